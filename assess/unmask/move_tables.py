"""The moves and their effect as tables of text, for the terminal and the report alike."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from assess.report.text import MISSING, number
from assess.unmask.autoeq.live import OCTAVES_HZ
from assess.unmask.results import Unmasked
from assess.unmask.settings import Strip
from assess.unmask.strips import CURVE_HZ
from remixer.dsp.equaliser import Bell, Doubles, bell_response_db, curve_db
from remixer.mixing.render import Channel


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def strips_by_label(result: Unmasked) -> Iterator[tuple[str, Strip, Channel]]:
    """Give every track's strip, then every group's, each with the channel that ran it."""
    for name, strip in result.settings.tracks.items():
        yield name, strip, result._console.tracks[name]
    for name, group in result.settings.groups.items():
        yield f"{name} (group)", group.strip, result._console.groups[name]


def has_moves(result: Unmasked) -> bool:
    """Whether anything is done to any track."""
    settings = result.settings
    strips = (
        replace(s, eq=tuple(b for b in s.eq if b.gain_db)) for _, s, _ in strips_by_label(result)
    )
    return bool(settings.live_eq or settings.output_gain_db) or any(s != Strip() for s in strips)


def move_tables(result: Unmasked) -> list[Table]:
    """List what to set in a DAW, in the order of the signal."""
    if not has_moves(result):
        return []
    if result.moves:
        return [_purpose_table(result)]
    tables = [_live_table(result), _eq_table(result), _compressor_table(result), _groups(result)]
    return [table for table in tables if table and table.rows]


def curves_db(result: Unmasked) -> Iterator[tuple[Doubles, Doubles]]:
    """Give the mean and the deepest response at `CURVE_HZ` of each of `strips_by_label`."""
    live = result._console.live
    for index, (_, strip, _) in enumerate(strips_by_label(result)):
        fixed_db = curve_db(strip.eq, CURVE_HZ, result._tracks.rate_hz)
        if live and index < len(live.mean_db):
            yield fixed_db + live.mean_db[index], fixed_db + live.deepest_db[index]
        else:
            yield fixed_db, fixed_db


def effect_tables(result: Unmasked) -> list[Table]:
    """Compare the figures before and after: of each track, and of the mix."""
    before, after = result.before, result.after
    tracks = [
        [
            name,
            *(number(v, 2) for v in (old.mpeg, new.mpeg)),
            *map(number, (old.mur_percent, new.mur_percent)),
        ]
        for (name, old), new in zip(before.tracks.items(), after.tracks.values(), strict=True)
    ]
    clarity = before.clarity_masking_score_db, after.clarity_masking_score_db
    loudness = before.integrated_lufs, after.integrated_lufs
    objective, mur = (before.objective, after.objective), (before.mur_percent, after.mur_percent)
    mix = [
        [
            "Masking objective (lower is better)",
            *map(number, objective),
            percent_change(*objective),
        ],
        ["Mean MUR, % (higher is better)", *map(number, mur), percent_change(*mur)],
        [
            "Clarity score, dB (lower is clearer)",
            *(number(v, 2) for v in clarity),
            change(*clarity, "dB"),
        ],
        ["Loudness, LUFS", *map(number, loudness), change(*loudness, "LU")],
    ]
    headings = ["Track", "Masking before", "after", "Audible % before", "after"]
    return [
        Table(
            "Masking of each track (lower is better), and how audible it is (MUR)", headings, tracks
        ),
        Table("The mix", ["Measure", "Before", "After", "Change"], mix),
    ]


def master_text(result: Unmasked) -> str:
    """Say what is done after the strips, and how far the tone moved."""
    gain_db = result.settings.output_gain_db
    parts = [f"Output gain {_db(gain_db, 2)} dB" if gain_db else "No output gain"]
    if shifts := [abs(shift) for shift in result.tone_shift_db.values() if shift is not None]:
        parts.append(f"no octave of the sum moved by more than {number(max(shifts))} dB")
    if round(result.master_gain_db, 1):
        parts.append(f"then {_db(result.master_gain_db)} dB on the mix alone")
    if round(result.limiter_reduction_db, 1):
        parts.append(f"its peaks are limited by up to {number(result.limiter_reduction_db)} dB")
    return "; ".join(parts) + "."


def strip_text(strip: Strip) -> str:
    """Spell a strip's filters and gain out on one line."""
    return ", ".join([*_bells(strip), f"then {_db(strip.gain_db)} dB"])


def bell_text(bell: Bell) -> str:
    return f"{_db(bell.gain_db)} dB at {bell.frequency_hz:.0f} Hz (Q {bell.q:g})"


def short_hertz(frequency_hz: float) -> str:
    return f"{frequency_hz:g}" if frequency_hz < 1000 else f"{frequency_hz / 1000:g}k"


def percent_change(before: float | None, after: float | None) -> str:
    if not before or after is None:
        return MISSING
    return f"{number(100 * (after / before - 1), signed=True)}%"


def change(before: float | None, after: float | None, unit: str) -> str:
    return MISSING if before is None or after is None else f"{_db(after - before, 2)} {unit}"


def _purpose_table(result: Unmasked) -> Table:
    rows = []
    for name, strip in result.settings.tracks.items():
        bells = [[bell_text(m.bell), m.purpose] for m in result.moves if m.track == name]
        first, *rest = bells or [["none", ""]]
        rows.append([name, *first, _db(strip.gain_db, 2) if bells else ""])
        rows += [["", *bell, ""] for bell in rest]
    title = "EQ, and the make-up gain that keeps each track as loud as it was"
    return Table(title, ["Track", "Bell", "What it is for", "Make-up dB"], rows, 3)


def _eq_table(result: Unmasked) -> Table | None:
    strips = {label: strip for label, strip, _ in strips_by_label(result)}
    if result.settings.live_eq and all(strip == Strip() for strip in strips.values()):
        return None
    placed = [[(bell.frequency_hz, bell.q) for bell in strip.eq] for strip in strips.values()]
    bands = max(placed, key=len, default=[])
    # Where the tracks share their bells, as the automatic mix's do, each bell gets a column.
    if sum(map(bool, placed)) > 1 and all(places == bands[: len(places)] for places in placed):
        title = f"EQ and gain, dB (bells of Q {', '.join(f'{q:g}' for _, q in bands)})"
        headings = [f"{hz:g} Hz" for hz, _ in bands]
        cells = [[_db(bell.gain_db) for bell in strip.eq] for strip in strips.values()]
        cells = [row + [_db(0)] * (len(bands) - len(row)) for row in cells]
    else:
        title, headings = "EQ and gain", ["Bells"]
        cells = [[", ".join(_bells(strip)) or "none"] for strip in strips.values()]
    text_columns = 2 if headings == ["Bells"] else 1
    for heading, gains_db in (
        ("Input gain", [strip.input_gain_db for strip in strips.values()]),
        ("Make-up", [strip.gain_db for strip in strips.values()]),
    ):
        if any(gains_db):
            headings.append(heading)
            cells = [[*row, _db(gain_db)] for row, gain_db in zip(cells, gains_db, strict=True)]
    rows = [[label, *row] for label, row in zip(strips, cells, strict=True)]
    return Table(title, ["Track", *headings], rows, text_columns)


def _compressor_table(result: Unmasked) -> Table:
    rows = [
        [
            label,
            number(dynamics.threshold_db),
            f"{dynamics.ratio:g}:1",
            f"{1000 * dynamics.attack_s:g}",
            f"{1000 * dynamics.release_s:g}",
            number(channel.deepest_reduction_db),
        ]
        for label, strip, channel in strips_by_label(result)
        if (dynamics := strip.compressor)
    ]
    headings = ["Track", "Threshold dB", "Ratio", "Attack ms", "Release ms", "Most reduction dB"]
    return Table("Compressors (after the EQ; peak, hard knee)", headings, rows)


def _live_table(result: Unmasked) -> Table | None:
    live, controls = result._console.live, result.settings.live_eq
    if live is None or controls is None:
        return None
    rate_hz = result._tracks.rate_hz
    rows = [
        [name, *map(_db, _bells_for(mean_db, controls.q, rate_hz)), _db(deepest_db.min())]
        for name, mean_db, deepest_db in zip(
            result.before.tracks, live.mean_db, live.deepest_db, strict=True
        )
    ]
    title = f"Fixed bells of Q {controls.q:g} that give the moving EQ's mean curve, dB, by Hz"
    return Table(title, ["Track", *map(short_hertz, OCTAVES_HZ), "Deepest cut"], rows)


def _bells_for(response_db: Doubles, q: float, rate_hz: int) -> Doubles:
    """Neighbouring bells overlap, so each is shallower than the curve at its frequency."""

    def errors_db(gains_db: Doubles) -> Doubles:
        bells_db = bell_response_db(CURVE_HZ, OCTAVES_HZ[:, None], gains_db[:, None], q, rate_hz)
        return np.asarray(bells_db.sum(axis=0) - response_db)[rate_hz / 2 > CURVE_HZ]

    start_db = np.full(len(OCTAVES_HZ), -0.01)
    return np.asarray(least_squares(errors_db, start_db, bounds=(-np.inf, 0), method="dogbox").x)


def _groups(result: Unmasked) -> Table:
    rows = [[name, ", ".join(group.tracks)] for name, group in result.settings.groups.items()]
    return Table("Groups", ["Group", "Tracks"], rows, 2)


def _bells(strip: Strip) -> list[str]:
    return [bell_text(bell) for bell in strip.eq if bell.gain_db]


def _db(gain_db: float, digits: int = 1) -> str:
    return "mute" if gain_db == -np.inf else number(gain_db, digits, signed=True)
