"""The scores of one song's stems, and their form in museval's JSON."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

METRICS = ("sdr", "sir", "sar", "isr")
_JSON_VERSION = 1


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


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The scores of each estimated stem of a song. `name` and `reference` say what was compared."""

    name: str
    stems: dict[str, StemScores]
    mode: str
    window_s: float
    hop_s: float
    notes: tuple[str, ...] = ()
    reference: str | None = None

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
