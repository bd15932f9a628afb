"""Loudness and true peak, against a delivery target or against what any release needs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from assess.report.text import clock, number
from assess.scoring.checks.places import LISTEN_S, Place, worst
from assess.scoring.measurements import Finding, Severity
from assess.scoring.results import Score
from remixer.core.errors import UsageError
from remixer.dsp.limiter import CEILING_DBTP
from remixer.mixing.recipe import Recipe
from remixer.mixing.strips import MasterStrip


class Preset(NamedTuple):
    """What a destination asks for."""

    loudness_lufs: float
    tolerance_lu: float
    true_peak_dbtp: float


# Broadcast is EBU R 128 (2023), with its tolerance for quality control.
PRESETS = {"streaming": Preset(-14, 1, -1), "broadcast": Preset(-23, 0.2, -1)}

# Without a preset. Many releases pass 0 dBTP by a little, and a mix may be quiet until mastered.
_GRAVE_PEAK_DBTP = 1.0
_QUIETEST_LUFS, _LOUDEST_LUFS = -30.0, -6.0
_QUIET_AIM_LUFS, _LOUD_AIM_LUFS = (-23.0, -14.0), -9.0
_MOST_LIMITING_DB = 2.0  # A remedy that is free to choose the loudness limits no more.
_PEAK_STEP_DB = 0.5


def check_preset(preset: str | None) -> None:
    """Raise `UsageError` for a name that is not a preset's."""
    if preset is not None and preset not in PRESETS:
        raise UsageError(f"there is no preset {preset!r}, only {' and '.join(PRESETS)}")


def delivery_findings(score: Score) -> Iterator[Finding]:
    """Figures are judged as they are shown, to a tenth of a decibel."""
    if score.waveform is None:
        return
    loudness = _loudness(score, worst(score.waveform.power.sum(axis=1)))
    is_free = score.preset is None and loudness is None
    yield from filter(None, [loudness, _true_peak(score, may_turn_down=is_free)])


def _loudness(score: Score, place: Place) -> Finding | None:
    def finding(
        severity: Severity, text: str, off_lu: float = 0, aim: float | None = None
    ) -> Finding:
        remedy = None if aim is None else Recipe(master=MasterStrip(loudness=float(aim)))
        return Finding("loudness", severity, text, *place[1:], size=off_lu, remedy=remedy)

    if score.is_silent:
        return finding("problem", "It is silent, or quieter than −70 LUFS. Check the export.", 70)
    if score.loudness.integrated_lufs is None:
        return finding("problem", "It is too short to have a loudness.") if score.preset else None
    lufs = round(score.loudness.integrated_lufs, 1)
    start = f"Its loudness of {number(lufs)} LUFS is"
    if score.preset:
        target_lufs, tolerance_lu, _ = PRESETS[score.preset]
        if abs(over_lu := round(lufs - target_lufs, 1)) <= tolerance_lu:
            return None
        side, way = ("above", "down") if over_lu > 0 else ("below", "up")
        text = (
            f"{start} {abs(over_lu):.1f} LU {side} the {score.preset} target of "
            f"{number(target_lufs, 0)} LUFS, which allows {tolerance_lu:g}. "
            f"Turn it {way} by {abs(over_lu):.1f} dB."
        )
        return finding("problem", text, abs(over_lu), target_lufs)
    if lufs < _QUIETEST_LUFS:
        room_db = CEILING_DBTP + _MOST_LIMITING_DB - (score.loudness.true_peak_dbtp or 0)
        aim_lufs = round(min(max(lufs + room_db, _QUIET_AIM_LUFS[0]), _QUIET_AIM_LUFS[1]))
        advice = f"Turn it up by {aim_lufs - lufs:.0f} dB before release"
        text = f"{start} far below that of released songs. {advice}."
        return finding("notice", text, _QUIETEST_LUFS - lufs, aim_lufs)
    if lufs > _LOUDEST_LUFS:
        text = (
            f"{start} above that of nearly all released songs, and streaming services will turn "
            f"it down. Turn it down by {lufs - _LOUD_AIM_LUFS:.0f} dB, or limit it that much less."
        )
        return finding("notice", text, lufs - _LOUDEST_LUFS, _LOUD_AIM_LUFS)
    return None


def _true_peak(score: Score, *, may_turn_down: bool) -> Finding | None:
    if score.loudness.true_peak_dbtp is None:
        return None
    dbtp, lufs = round(score.loudness.true_peak_dbtp, 1), score.loudness.integrated_lufs
    if dbtp <= (PRESETS[score.preset].true_peak_dbtp if score.preset else 0.0):
        return None
    why = f"above the {score.preset} limit" if score.preset else "so it can distort on playback"
    text = (
        f"The true peak is {number(dbtp, signed=True)} dBTP, near {clock(score.true_peak_s)}, "
        f"{why}. Turn it down by {dbtp - CEILING_DBTP:.1f} dB, or limit it to −1 dBTP."
    )
    master = MasterStrip(ceiling_dbtp=CEILING_DBTP)
    if may_turn_down and lufs is not None:
        # A song that is quiet for its peak has only a few such peaks, which a limiter takes well.
        aim_lufs = max(lufs - (dbtp - CEILING_DBTP - _MOST_LIMITING_DB), _QUIET_AIM_LUFS[1])
        master = replace(master, loudness=round(aim_lufs, 1)) if aim_lufs < lufs else master
    severity: Severity = "problem" if score.preset or dbtp > _GRAVE_PEAK_DBTP else "notice"
    start_s = max(round(score.true_peak_s) - 1.0, 0.0)
    size, remedy = dbtp / _PEAK_STEP_DB, Recipe(master=master)
    return Finding("true-peak", severity, text, start_s, start_s + LISTEN_S, "", size, remedy)
