"""The page that shows what unmasking did: each track's curves, and the figures."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from assess.hearing.constants import RATE_HZ
from assess.report import COLOURS, figure_html, new_figure, players_html, render_page
from assess.report.labels import short_labels
from assess.scoring.tracks import find_voice
from assess.unmask import move_tables
from assess.unmask.results import Unmasked
from assess.unmask.settings import Strip
from assess.unmask.strips import CURVE_HZ
from assess.unmask.tone import frame_magnitudes
from remixer.core.audio import Audio, Samples
from remixer.core.blocks import reblock
from remixer.dsp.compressor import Dynamics
from remixer.dsp.equaliser import Doubles
from remixer.io.atomic import StrPath
from remixer.io.source import Source
from remixer.io.text import write_text

_TICKS_HZ = {50: "50", 200: "200", 1000: "1k", 5000: "5k", 16000: "16k"}
_SPECTRUM_SIZE = 8192
_SPECTRUM_RANGE_DB = 50.0
_GREY = "#8b95a3"
_PASSAGE_S = 20
_METHODS = {
    "gentle": "A few small EQ moves that make the tracks easier to hear",
    "eq": "Fixed cuts, by Hafezi and Reiss's offline equaliser",
    "live-eq": "Moving cuts, by Hafezi and Reiss's real-time equaliser",
    "optimise": "EQ and compression, by Ronan et al.'s automatic mix",
}


class _Curves(NamedTuple):
    """One strip: its mean and its deepest response at `CURVE_HZ`, and its track's spectrum."""

    label: str
    strip: Strip
    mean_db: Doubles
    deepest_db: Doubles
    spectrum: Doubles


def write_report(path: StrPath, result: Unmasked, *, audio: bool = True) -> None:
    """Write one self-contained HTML page; with `audio`, it plays a passage before and after."""
    curves, is_moved = _curves(result), move_tables.has_moves(result)
    lowest_db = min(-6.0, *(curve.deepest_db.min() for curve in curves))
    highest_db = max(3.0, *(curve.mean_db.max() for curve in curves))
    span_db = math.floor(lowest_db) - 1, math.ceil(highest_db) + 1
    page = render_page(
        "unmask.html",
        package="assess.unmask",
        title=f"Unmasking {Path(result.name).name or result.name}",
        method=_subtitle(result),
        result=result,
        moves=move_tables,
        voice=find_voice(result.before.tracks),
        players=_players(result) if audio and is_moved else None,
        cards=[(c.label, c.strip, _strip_chart(c, span_db)) for c in curves if is_moved],
        mur_chart=_mur_chart(result),
        tone_chart=_tone_chart(result),
    )
    write_text(path, page)


def _subtitle(result: Unmasked) -> str:
    if not move_tables.has_moves(result):
        return "No moves: the tracks are left as they are"
    return "Your own settings" if result.replayed else _METHODS[result.settings.method]


def _curves(result: Unmasked) -> list[_Curves]:
    spectra = list(_spectra(result))
    for group in result.settings.groups.values():
        spectra.append(sum(spectra[result._tracks.names.index(name)] for name in group.tracks))
    each = zip(
        move_tables.strips_by_label(result), move_tables.curves_db(result), spectra, strict=True
    )
    return [
        _Curves(label, strip, *both_db, spectrum) for (label, strip, _), both_db, spectrum in each
    ]


def _players(result: Unmasked) -> tuple[float, Markup] | None:
    """Give the start of the passage that the moves change most, and players of it.

    Neither version is limited, so that only the moves differ.
    """
    old, new = result._original, result._tracks.mix()
    if old is None or result.before.integrated_lufs is None:
        return None

    def half_seconds(mix: Source) -> Iterator[Samples]:
        return reblock(mix.blocks(), mix.channels, mix.rate_hz // 2)

    pairs = zip(*map(half_seconds, (old, new)), strict=True)
    # Square roots, so that one loud hit does not choose the passage.
    changes = np.array([np.sqrt(np.mean(np.square(b - a))) for a, b in pairs])
    steps = min(2 * _PASSAGE_S, len(changes))
    start = int(np.convolve(changes, np.ones(steps), "valid").argmax())

    def passage(mix: Source) -> Audio:
        blocks = islice(half_seconds(mix), start, start + steps)
        return Audio(np.concatenate(list(blocks)), mix.rate_hz)

    return start / 2, players_html({"Before": passage(old), "After": passage(new)})


def _spectra(result: Unmasked) -> Doubles:
    """Give each processed track's power in a third of an octave around each of `CURVE_HZ`."""
    power = np.zeros((len(result._tracks.names), _SPECTRUM_SIZE // 2 + 1))
    for frames in frame_magnitudes(result._tracks.mono_blocks(RATE_HZ), *[_SPECTRUM_SIZE] * 2):
        power += np.square(frames).sum(axis=1)
    octaves = np.log2(np.fft.rfftfreq(_SPECTRUM_SIZE, 1 / RATE_HZ)[1:, None] / CURVE_HZ)
    return np.asarray(power[:, 1:] @ np.exp(-((6 * octaves) ** 2)))


def _strip_chart(curves: _Curves, span_db: tuple[int, int]) -> Markup:
    low_db, high_db = span_db
    with new_figure(height_in=1.75) as figure:
        figure.set_figwidth(4.3)
        if curves.strip.compressor:
            axes, beside = figure.subplots(1, 2, width_ratios=(5, 2))
            _draw_static_curve(beside, curves.strip.compressor)
        else:
            axes = figure.subplots()
        if curves.spectrum.any():
            level_db = 10 * np.log10(curves.spectrum / curves.spectrum.max() + 1e-12)
            height = 0.95 * np.maximum(1 + level_db / _SPECTRUM_RANGE_DB, 0)
            top_db = low_db + height * (high_db - low_db)
            axes.fill_between(CURVE_HZ, low_db, top_db, color=_GREY, alpha=0.18, linewidth=0)
        axes.axhline(0, color=_GREY, linewidth=0.8)
        axes.fill_between(CURVE_HZ, curves.deepest_db, curves.mean_db, alpha=0.2, linewidth=0)
        axes.plot(CURVE_HZ, curves.mean_db, color=COLOURS[0], linewidth=2)
        axes.set(
            xscale="log", xlim=(CURVE_HZ[0], CURVE_HZ[-1]), ylim=span_db, xlabel="Hz", ylabel="dB"
        )
        axes.set_xticks(list(_TICKS_HZ), list(_TICKS_HZ.values()))
        axes.xaxis.set_minor_locator(NullLocator())
    return figure_html(figure, alt=f"EQ curve of {curves.label}", fit_phone=False)


def _draw_static_curve(axes: Axes, dynamics: Dynamics) -> None:
    knee_db = min(dynamics.threshold_db, 0)
    ends_db = min(-40, knee_db - 10), 0
    axes.plot(ends_db, ends_db, color=_GREY, linewidth=0.8)
    out_db = [ends_db[0], knee_db, knee_db - knee_db / dynamics.ratio]
    axes.plot([ends_db[0], knee_db, 0], out_db, color=COLOURS[1], linewidth=2)
    axes.set(xlim=ends_db, ylim=ends_db, xlabel="dB in")


def _mur_chart(result: Unmasked) -> Markup | None:
    if result.before.mur_percent is None:
        return None
    names = list(short_labels(result.before.tracks, 20).values())
    rows = np.arange(len(names))
    with new_figure(height_in=0.9 + 0.3 * len(names)) as figure:
        axes = figure.subplots()
        versions = (
            (result.before, -0.19, _GREY, "Before"),
            (result.after, 0.19, COLOURS[0], "After"),
        )
        for measures, offset, colour, label in versions:
            murs = [track.mur_percent or 0 for track in measures.tracks.values()]
            axes.barh(rows + offset, murs, height=0.36, color=colour, label=label)
        axes.set_yticks(rows, names)
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="MUR, %")
        axes.grid(axis="y", visible=False)
        figure.legend(loc="outside upper right", ncols=2)
    return figure_html(figure, alt="Each track's MUR before and after")


def _tone_chart(result: Unmasked) -> Markup | None:
    shifts = {hz: shift for hz, shift in result.tone_shift_db.items() if shift is not None}
    if not shifts:
        return None
    reach_db = max(2.5, *(1.1 * abs(shift) for shift in shifts.values()))
    with new_figure(height_in=2.0) as figure:
        axes = figure.subplots()
        axes.bar([move_tables.short_hertz(hz) for hz in shifts], list(shifts.values()), width=0.55)
        axes.axhline(0, color=_GREY, linewidth=0.8)
        axes.set(ylim=(-reach_db, reach_db), xlabel="Octave, Hz", ylabel="dB")
        axes.grid(axis="x", visible=False)
    return figure_html(figure, alt="Change of the mix's level in each octave")
