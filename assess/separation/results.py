"""The scores of one song's stems, and their form in museval's JSON."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assess.notebook import ShortTable, Tabular

METRICS = ("sdr", "sir", "sar", "isr")
_JSON_VERSION = 1
_HEADINGS = ["stem", *map(str.upper, METRICS), "clip SDR", "SI-SDR", "quality"]


def median_of_defined(values: ArrayLike) -> float:
    """The median of the values that are not NaN, or NaN if there are none."""
    scores = np.asarray(values, dtype=np.float64)
    defined = scores[~np.isnan(scores)]
    with np.errstate(invalid="ignore"):
        return float(np.median(defined)) if len(defined) else math.nan


@dataclass(frozen=True, eq=False)
class StemScores:
    """One estimate's scores in dB: NaN where undefined, inf where there is no error.

    Attributes:
        frames: For each of `sdr`, `sir`, `sar` and `isr`, its value in each frame.
        clip_sdr: SDR over the whole clip.
        si_sdr: Scale-invariant SDR over the whole clip.
        reason: Why some values are not finite.
        estimate: The estimate's name, where it was paired by its scores and not by name.
        quality: Its `sound_quality`, which is not in dB; None unless that was asked for.
    """

    frames: dict[str, NDArray[np.float64]]
    clip_sdr: float
    si_sdr: float
    reason: str | None = None
    estimate: str | None = None
    quality: float | None = None

    def median(self, metric: str) -> float:
        """The median over the frames that have a score, which is what SiSEC reports."""
        return median_of_defined(self.frames[metric])


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Tabular):
    """The scores of each estimated stem of a song. `name` and `reference` say what was compared."""

    name: str
    stems: dict[str, StemScores]
    mode: str
    window_s: float
    hop_s: float
    notes: tuple[str, ...] = ()
    reference: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        """A row for each stem, for `pandas.DataFrame`, with the medians over its frames."""
        return [
            {"input": self.name, "stem": name, **_figures(scores), "reason": scores.reason}
            for name, scores in self.stems.items()
        ]

    def _short_table(self) -> ShortTable:
        return song_table(self)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints, in museval's track schema, but with NaN for null."""
        return {
            "input": self.name,
            "reference": self.reference,
            "version": _JSON_VERSION,
            "mode": self.mode,
            "notes": self.notes,
            "targets": [self._target(name, scores) for name, scores in self.stems.items()],
        }

    def _target(self, name: str, scores: StemScores) -> dict[str, Any]:
        frames = [
            {
                "time": round(index * self.hop_s, 9),
                "duration": self.window_s,
                "metrics": {m.upper(): round(float(scores.frames[m][index]), 5) for m in METRICS},
            }
            for index in range(len(scores.frames["sdr"]))
        ]
        return {
            "name": name,
            "estimate": scores.estimate or name,
            "median": {metric.upper(): round(scores.median(metric), 5) for metric in METRICS},
            "clip_sdr": round(scores.clip_sdr, 5),
            "si_sdr": round(scores.si_sdr, 5),
            **({} if scores.quality is None else {"quality": round(scores.quality, 5)}),
            "reason": scores.reason,
            "frames": frames,
        }


def song_table(result: Evaluation) -> ShortTable:
    rows = []
    for name, scores in result.stems.items():
        label = name if scores.estimate in (None, name) else f"{name} = {scores.estimate}"
        rows.append((label, list(_figures(scores).values())))
    reasons = [f"{name}: {each.reason}" for name, each in result.stems.items() if each.reason]
    title = f"{result.name}: BSS Eval {result.mode}, median of {result.window_s:.4g} s frames, dB"
    return _table(title, rows, [*result.notes, *reasons])


def corpus_table(results: Sequence[Evaluation]) -> ShortTable:
    """The median over songs of the median over frames, which is what papers report."""
    by_stem: dict[str, list[list[float]]] = {}
    for result in results:
        for name, scores in result.stems.items():
            by_stem.setdefault(name, []).append(list(_figures(scores).values()))
    rows = [
        (
            name if len(songs) == len(results) else f"{name} ({len(songs)} of them)",
            [median_of_defined(values) for values in zip(*songs, strict=True)],
        )
        for name, songs in by_stem.items()
    ]
    return _table(f"Median of {len(results)} songs, dB", rows, [])


def _table(title: str, rows: list[tuple[str, list[float]]], notes: list[str]) -> ShortTable:
    headings = _HEADINGS[: 1 + max((len(values) for _, values in rows), default=0)]
    title += "; quality from 0 to 10" * ("quality" in headings)
    return ShortTable(title, headings, [[label, *values] for label, values in rows], notes)


def _figures(scores: StemScores) -> dict[str, float]:
    medians = {metric: scores.median(metric) for metric in METRICS}
    quality = {} if scores.quality is None else {"quality": scores.quality}
    return medians | {"clip_sdr": scores.clip_sdr, "si_sdr": scores.si_sdr} | quality
