"""Loudness and true peak, against a delivery target or against what any release needs."""

from collections.abc import Iterator
from typing import NamedTuple

from assess.report.text import clock, number
from assess.scoring.checks.places import LISTEN_S, worst
from assess.scoring.measurements import Finding, Severity
from assess.scoring.results import Score
from remixer.core.errors import UsageError


class Preset(NamedTuple):
    """What a destination asks for."""

    loudness_lufs: float
    tolerance_lu: float
    true_peak_dbtp: float


PRESETS = {"streaming": Preset(-14, 1, -1), "broadcast": Preset(-23, 0.5, -1)}

# Without a preset. Many releases pass 0 dBTP by a little, and a mix may be quiet until mastered.
_GRAVE_PEAK_DBTP = 1.0
_QUIETEST_LUFS, _LOUDEST_LUFS = -30.0, -6.0


def check_preset(preset: str | None) -> None:
    """Raise `UsageError` for a name that is not a preset's."""
    if preset is not None and preset not in PRESETS:
        raise UsageError(f"there is no preset {preset!r}, only {' and '.join(PRESETS)}")


def delivery_findings(score: Score) -> Iterator[Finding]:
    """Figures are judged as they are shown, to a tenth of a decibel."""
    if score.waveform is None:
        return
    if fault := _loudness(score):
        place = worst(score.waveform.power.sum(axis=1))
        yield Finding("loudness", *fault, place.start_s, place.end_s)
    peak_s = float(score.waveform.peak.argmax())
    if fault := _true_peak(score, clock(peak_s)):
        start_s = max(peak_s - 1, 0.0)
        yield Finding("true-peak", *fault, start_s, start_s + LISTEN_S)


def _loudness(score: Score) -> tuple[Severity, str] | None:
    if score.is_silent:
        return "problem", "It is silent, or quieter than −70 LUFS. Check the export."
    if score.loudness.integrated_lufs is None:
        return ("problem", "It is too short to have a loudness.") if score.preset else None
    lufs = round(score.loudness.integrated_lufs, 1)
    start = f"Its loudness of {number(lufs)} LUFS is"
    if score.preset:
        target_lufs, tolerance_lu, _ = PRESETS[score.preset]
        if abs(over_lu := lufs - target_lufs) <= tolerance_lu:
            return None
        side, way = ("above", "down") if over_lu > 0 else ("below", "up")
        return "problem", (
            f"{start} {abs(over_lu):.1f} LU {side} the {score.preset} target of "
            f"{number(target_lufs, 0)} LUFS. Turn it {way} by that much."
        )
    if lufs < _QUIETEST_LUFS:
        return "notice", f"{start} far below that of released songs. Turn it up before release."
    if lufs > _LOUDEST_LUFS:
        return "notice", (
            f"{start} above that of nearly all released songs, and streaming services will turn "
            "it down. Turn it down, or limit it less."
        )
    return None


def _true_peak(score: Score, time: str) -> tuple[Severity, str] | None:
    if score.loudness.true_peak_dbtp is None:
        return None
    dbtp = round(score.loudness.true_peak_dbtp, 1)
    ceiling_dbtp = PRESETS[score.preset].true_peak_dbtp if score.preset else 0.0
    if dbtp <= ceiling_dbtp:
        return None
    why = f"above the {score.preset} limit" if score.preset else "so it can distort on playback"
    return "problem" if score.preset or dbtp > _GRAVE_PEAK_DBTP else "notice", (
        f"The true peak is {number(dbtp, signed=True)} dBTP, near {time}, {why}. "
        f"Turn it down by {dbtp + 1:.1f} dB, or limit it to −1 dBTP."
    )
