"""A score's tone, and its measures over time."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from assess.hearing.constants import Floats
from assess.hearing.punch import STEP_S as PUNCH_STEP_S
from assess.report.figures import COLOURS, figure_html, new_figure
from assess.report.labels import short_labels
from assess.report.text import clock
from assess.scoring.burial import LOW_LU
from assess.scoring.results import Score
from assess.scoring.tables import original_tone_db
from assess.scoring.tone import tone_bands
from assess.scoring.tracks import PASSAGE_S, Masking
from remixer.dsp.loudness import STEP_S as LOUDNESS_STEP_S

_MOST_POINTS = 900
_ORIGINAL = "#8b95a3"
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800)


def tone_chart(score: Score, original: Score | None) -> Markup | None:
    """Draw each octave's level over a typical release's, on the usual range."""
    if not (bands := tone_bands(score)):
        return None
    edges_hz = [bands[0].low_hz, *(band.high_hz for band in bands)]
    places = np.arange(len(bands) + 1)
    with new_figure(height_in=2.3) as figure:
        axes = figure.subplots()
        low, high = np.array([(b.standing.usual_low, b.standing.usual_high) for b in bands]).T
        axes.stairs(high, places, baseline=low, fill=True, color=COLOURS[2], alpha=0.13)
        axes.axhline(0, color=_ORIGINAL, linewidth=0.8)
        if before_db := original_tone_db(score, original):
            axes.plot(places[:-1] + 0.5, before_db, "o-", color=_ORIGINAL, label="original")
        more_db = [band.difference_db for band in bands]
        axes.plot(places[:-1] + 0.5, more_db, "o-", color=COLOURS[0], label="new")
        axes.set_xticks(places, [f"{hz / 1000:g}k" if hz > 999 else str(hz) for hz in edges_hz])
        axes.set(xlim=(0, len(bands)), xlabel="Hz", ylabel="dB against released songs")
        _add_legend(axes)
    return figure_html(figure, alt="Each octave's level against that of released songs")


def clarity_chart(score: Score, original: Score | None) -> Markup | None:
    """Draw each window's score, with the worst marked."""
    if score.clarity.masking_score_db is None:
        return None
    with _time_chart(score.duration_s, "dB (higher means less clear)") as (figure, axes):
        for version, label, colour in _versions(score, original):
            windows = version.clarity.windows
            scores = np.array([window.masking_score_db for window in windows], dtype=float)
            edges = [0, *(window.end_s for window in windows)]
            axes.stairs(scores, edges, baseline=None, color=colour, linewidth=2, label=label)
        for passage in score.least_clear():
            axes.axvspan(passage.start_s, passage.end_s, color=COLOURS[1], alpha=0.1, linewidth=0)
        low, high = axes.get_ylim()
        room = max(0, 1 - (high - low)) / 2  # A tenth of a decibel should not look like a cliff.
        axes.set_ylim(low - room, high + room)
    return figure_html(figure, alt="Clarity score over time; higher means less clear")


def punch_chart(score: Score, original: Score | None) -> Markup | None:
    """Draw the range of the 280 ms blocks, and their mean over 3 s."""
    if score.punch.p95_db is None:
        return None
    with _time_chart(score.duration_s, "dB") as (figure, axes):
        time_s, peaks_db = _thinned(score.punch.curve_db, PUNCH_STEP_S)
        floor_db = score.punch.p95_db - 35
        axes.fill_between(time_s, floor_db, peaks_db, color=COLOURS[5], alpha=0.35, linewidth=0)
        top_db = peaks_db.max()
        for version, label, colour in _versions(score, original):
            power = 10 ** (version.punch.curve_db / 10)
            window = np.ones(min(len(power), round(3 / PUNCH_STEP_S)))
            mean = np.convolve(power, window, "same") / np.convolve(power > 0, window, "same")
            axes.plot(*_thinned(10 * np.log10(mean), PUNCH_STEP_S), color=colour, label=label)
            top_db = max(top_db, 10 * np.log10(mean.max()))
        axes.set_ylim(floor_db, top_db + 2)
    return figure_html(figure, alt="Punch over time")


def loudness_chart(score: Score, original: Score | None) -> Markup | None:
    """Draw short-term loudness, with the integrated loudness as a dotted line."""
    integrated_lufs = score.loudness.integrated_lufs
    if integrated_lufs is None or len(score.short_term_lufs) < 2:
        return None
    with _time_chart(score.duration_s, "LUFS") as (figure, axes):
        for version, label, colour in _versions(score, original):
            time_s, lufs = _thinned(np.maximum(version.short_term_lufs, -120), LOUDNESS_STEP_S)
            axes.plot(time_s + 1.5, lufs, color=colour, label=label)
        axes.axhline(integrated_lufs, color=COLOURS[0], linewidth=1, linestyle=":")
        low, high = axes.dataLim.intervaly
        axes.set_ylim(max(low - 3, integrated_lufs - 25), high + 2)
    return figure_html(figure, alt="Short-term loudness over time")


def voice_chart(score: Score, original: Score | None) -> Markup | None:
    """Draw the voice against the band where it sings, over the zone in which it is buried."""
    if score.buried_singing_percent is None:
        return None
    with _time_chart(score.duration_s, "LU") as (figure, axes):
        for version, label, colour in _versions(score, original):
            if burial := version.track_signals and version.track_signals.burial:
                # The lowest of each stretch is the one that matters.
                time_s, under_lu = _thinned(-burial.level_lu.clip(-30, 30), LOUDNESS_STEP_S)
                axes.plot(time_s, -under_lu, color=colour, linewidth=2, label=label)
        low, high = axes.dataLim.intervaly
        low, high = min(low, LOW_LU) - 3, max(high, 0) + 2
        axes.axhspan(low, LOW_LU, color=COLOURS[1], alpha=0.1, linewidth=0)
        axes.axhline(0, color=_ORIGINAL, linewidth=0.8)
        axes.set_ylim(low, high)
    return figure_html(figure, alt="The voice against the band over time")


def audibility_chart(masking: Masking, duration_s: float) -> Markup | None:
    """Draw each track's MUR over time as a strip of colour."""
    strips = {name: t.mur_over_time_percent for name, t in masking.tracks.items()}
    strips = {name: strip for name, strip in strips.items() if strip}
    if not strips:
        return None
    murs = np.array(list(strips.values()), dtype=float)
    with _time_chart(duration_s, "", height_in=1.2 + 0.28 * len(strips)) as (figure, axes):
        extent = (0, murs.shape[1] * PASSAGE_S, len(strips) - 0.5, -0.5)
        shades = PowerNorm(0.6, 0, 100)  # In a full mix most tracks are under 30%.
        image = axes.imshow(
            murs, "viridis", shades, aspect="auto", interpolation="nearest", extent=extent
        )
        labels = list(short_labels(strips, 18).values())
        axes.set_yticks(range(len(strips)), labels)
        axes.hlines(np.arange(1, len(strips)) - 0.5, 0, duration_s, color="white", linewidth=2)
        axes.grid(False)
        scale = figure.colorbar(image, location="top", shrink=0.6, aspect=40, anchor=(0, 0))
        scale.set_ticks([0, 10, 25, 50, 100])
        scale.set_label("% audible (MUR)")
    return figure_html(figure, alt="Each track's audibility over time")


@contextmanager
def _time_chart(
    duration_s: float, unit: str, *, height_in: float = 2.3
) -> Iterator[tuple[Figure, Axes]]:
    with new_figure(height_in=height_in) as figure:
        axes = figure.subplots()
        axes.set_ylabel(unit)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        yield figure, axes
        tick_s = next(step for step in _TICKS_S if duration_s / step < 7)
        axes.set_xticks(np.arange(0, duration_s + 0.01, tick_s))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock(time_s)))
        axes.set_xlim(0, duration_s)
        _add_legend(axes)


def _add_legend(axes: Axes) -> None:
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _versions(score: Score, original: Score | None) -> list[tuple[Score, str, str]]:
    earlier = [(original, "original", _ORIGINAL)] if original else []
    return [*earlier, (score, "new", COLOURS[0])]


def _thinned(values: Floats, step_s: float) -> tuple[Floats, Floats]:
    """Keep the highest value of each stretch, so that an hour draws as lightly as a minute."""
    stride = len(values) // _MOST_POINTS + 1
    starts = np.arange(0, len(values), stride)
    return (starts + (stride - 1) / 2) * step_s, np.fmax.reduceat(values, starts)
