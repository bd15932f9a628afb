"""The headline figures of a score, named once for the table, the report, changes and limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from assess.scoring.measurements import NO_STEMS, Measurements
from assess.scoring.real_mixes import Standing, real_mixes


@dataclass(frozen=True)
class Measure:
    """One headline number.

    Attributes:
        meaning: How to read it, in a few words.
        read: Its value in a score.
        why_not: The reason, where that is None.
        better: Which way is better: 1 up, -1 down, or 0 for a matter of taste.
        kind: What else its range among real mixes depends on, as a suffix to its key.
        in_mono: Whether it hears only the mean of the channels.
    """

    label: str
    unit: str
    meaning: str
    read: Callable[[Measurements], float | None]
    why_not: Callable[[Measurements], str | None]
    better: Literal[-1, 0, 1] = 0
    kind: Callable[[Measurements], str] = lambda score: ""
    in_mono: bool = False
    digits: int = 1
    needs_tracks: bool = False

    @property
    def change_unit(self) -> str:
        return {"LUFS": "LU", "dBTP": "dB", "%": "points"}.get(self.unit, self.unit)


def _loudness_reason(score: Measurements) -> str | None:
    return score.loudness.reason


def _punch_reason(score: Measurements) -> str | None:
    return score.punch.reason or score.loudness.reason


def _masking_reason(score: Measurements) -> str | None:
    return score.masking.reason if score.masking else NO_STEMS


def _voice_reason(score: Measurements) -> str | None:
    if score.masking is None:
        return NO_STEMS
    voice = score.masking.voice
    return score.masking.tracks[voice].reason if voice else "no track is named as a vocal"


def _punch_kind(score: Measurements) -> str:
    return "/onsets" if score.onsets else ""


def _track_count(score: Measurements) -> str:
    tracks = score.masking.tracks.values() if score.masking else ()
    return f"/{sum(track.mur_percent is not None for track in tracks)}"


MEASURES = {
    "integrated_lufs": Measure(
        "Loudness",
        "LUFS",
        "over the whole song",
        lambda score: score.loudness.integrated_lufs,
        _loudness_reason,
    ),
    "range_lu": Measure(
        "Loudness range",
        "LU",
        "from quiet passages to loud",
        lambda score: score.loudness.range_lu,
        _loudness_reason,
    ),
    "true_peak_dbtp": Measure(
        "True peak",
        "dBTP",
        "above 0 clips on playback",
        lambda score: score.loudness.true_peak_dbtp,
        lambda score: "silent",
    ),
    "masking_score_db": Measure(
        "Clarity score",
        "dB",
        "higher means less clear",
        lambda score: score.clarity.masking_score_db,
        lambda score: score.clarity.reason,
        better=-1,
        kind=lambda score: f"/{score.clarity.model}",
        in_mono=True,
        digits=2,
    ),
    "punch_mean_db": Measure(
        "Punch",
        "dB",
        "on average; rises with level",
        lambda score: score.punch.mean_db,
        _punch_reason,
        kind=_punch_kind,
        in_mono=True,
    ),
    "punch_p95_db": Measure(
        "Punch of top hits",
        "dB",
        "95th percentile",
        lambda score: score.punch.p95_db,
        _punch_reason,
        kind=_punch_kind,
        in_mono=True,
    ),
    "punch_over_loudness_db": Measure(
        "Relative punch",
        "dB",
        "punch less loudness; higher is punchier",
        lambda score: score.punch_over_loudness_db,
        _punch_reason,
        kind=_punch_kind,
        in_mono=True,
    ),
    "mono_loss_db": Measure(
        "Lost in mono",
        "dB",
        "0 if centred, 3 if all at the sides",
        lambda score: score.mono_loss_db,
        lambda score: "silent",
    ),
    "voice_against_band_lu": Measure(
        "Voice against band",
        "LU",
        "its loudness less that of the rest",
        lambda score: score.voice_against_band_lu,
        lambda score: _voice_reason(score) or "the voice or the band is silent",
        needs_tracks=True,
    ),
    "voice_mur_percent": Measure(
        "Voice audibility",
        "%",
        "of its loudness is left in the mix (MUR)",
        lambda score: score.voice_mur_percent,
        _voice_reason,
        better=1,
        needs_tracks=True,
    ),
    "mur_percent": Measure(
        "Mean audibility",
        "%",
        "the same, averaged over tracks",
        lambda score: score.masking.mur_percent if score.masking else None,
        _masking_reason,
        better=1,
        kind=_track_count,
        needs_tracks=True,
    ),
    "objective": Measure(
        "Masking objective",
        "",
        "lower is less masked",
        lambda score: score.masking.objective if score.masking else None,
        _masking_reason,
        better=-1,
        kind=_track_count,
        in_mono=True,
        needs_tracks=True,
    ),
}


def measures_of(score: Measurements) -> dict[str, Measure]:
    """The figures that were measured for a score."""
    return {key: m for key, m in MEASURES.items() if score.masking or not m.needs_tracks}


def standing(key: str, score: Measurements) -> Standing | None:
    """Place a figure among real mixes; None if it is undefined, or none like it were measured."""
    measure = MEASURES[key]
    value, usual = measure.read(score), real_mixes().ranges.get(key + measure.kind(score))
    if value is None or usual is None or (measure.in_mono and cancels_in_mono(score)):
        return None
    return usual.place(value)


def cancels_in_mono(score: Measurements) -> bool:
    """Whether the mean of the channels lacks an important part of what a listener hears."""
    return any(
        found.check in ("polarity", "mono-loss") and found.severity == "problem"
        for found in score.findings
    )
