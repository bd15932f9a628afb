"""The charts of a scale's ratings. Each is None where the ratings do not call for it."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from anchors.ratings.grouping import grouped, offset_order
from anchors.ratings.results import ScaleResult
from anchors.ratings.summaries import ConditionSummary, SoundSummary
from anchors.ratings.wording import SIGNIFICANT, offset_text
from assess.report import COLOURS, figure_html, new_figure
from assess.report.labels import short_labels
from assess.report.text import number

_MARKERS = "osD^vP*X"
_PANELS_ACROSS = 3
_MOST_SONG_PANELS = 24
_MOST_SCATTER_PANELS = 9
_MOST_CONDITIONS = 100
_MOST_OFFSET_PANELS = 24
_MOST_POINTS_DRAWN = 2000  # More are embedded as one picture.
_LONGEST_LABEL = 22
_LEGEND_LETTERS = 48


def can_draw(scale: ScaleResult) -> bool:
    """Whether there are few enough conditions for each to have a row in a chart."""
    return len({summary.condition for summary in scale.conditions}) <= _MOST_CONDITIONS


def ranking(scale: ScaleResult) -> list[str]:
    """The reference, then the systems from the best down, then the anchors."""
    own = grouped(scale.conditions, lambda summary: summary.condition)
    return sorted(
        own,
        key=lambda name: (
            name != scale.reference,
            name in scale.controls,
            -fmean(summary.median for summary in own[name]),
        ),
    )


def conditions_chart(scale: ScaleResult) -> Markup | None:
    """Each condition's median and interval, as in Parker and Fenton's figure 1."""
    if not scale.conditions or not can_draw(scale):
        return None
    height_in = 0.9 + len(ranking(scale)) * (0.14 + 0.08 * len(_offsets(scale)))
    with new_figure(height_in=height_in) as figure:
        axes = figure.subplots()
        _draw_medians(axes, scale, scale.conditions)
        axes.set_xlabel("Median rating, with its 95% interval")
        _add_legend(figure, axes)
        return figure_html(figure, alt="The median rating of each condition")


def songs_chart(scale: ScaleResult) -> Markup | None:
    """The medians song by song, as in Wierstorf et al.'s figure 2."""
    songs = grouped(scale.sounds, lambda sound: sound.song)
    if not 1 < len(songs) <= _MOST_SONG_PANELS or not can_draw(scale):
        return None
    most = max(len({sound.condition for sound in sounds}) for sounds in songs.values())
    panel_in = 0.6 + most * (0.11 + 0.06 * len(_offsets(scale)))
    with new_figure() as figure:
        panels = _panels(figure, len(songs), panel_in)
        titles = short_labels(songs, _LONGEST_LABEL)
        for axes, (song, sounds) in zip(panels, songs.items(), strict=True):
            _draw_medians(axes, scale, sounds)
            axes.set_title(titles[song])
        _add_legend(figure, panels[0])
        return figure_html(figure, alt="The median ratings of each song", fit_phone=False)


def offsets_chart(scale: ScaleResult) -> Markup | None:
    """Each system's ratings as the voice is raised, as in Wierstorf et al.'s figure 3."""
    offsets_db = [offset_db for offset_db in _offsets(scale) if offset_db is not None]
    systems = [name for name in ranking(scale) if name not in scale.controls]
    if len(offsets_db) < 2 or not systems or not can_draw(scale):
        return None
    dodge_db = 0.1 * min(np.diff(offsets_db)) / len(systems)
    with new_figure(height_in=3.4) as figure:
        axes = figure.subplots()
        for index, (name, label) in enumerate(zip(systems, _labels(scale, systems), strict=True)):
            points = [
                (one.offset_db + (index - (len(systems) - 1) / 2) * dodge_db, one.mean, one.sd)
                for one in scale.conditions
                if one.condition == name and one.offset_db is not None
            ]
            x, mean, sd = np.reshape(points, (-1, 3)).T
            marker = _MARKERS[index % len(_MARKERS)]
            axes.errorbar(x, mean, np.nan_to_num(sd), marker=marker, label=label, lw=1.2)
        axes.set_xticks(offsets_db, [offset_text(offset_db) for offset_db in offsets_db])
        axes.set(xlabel="Change of the voice's level", ylabel="Mean of songs' medians, ± SD")
        axes.set_ylim(*_limits(scale))
        _add_legend(figure, axes)
        return figure_html(figure, alt="Each system's rating against the offset")


def comparisons_chart(scale: ScaleResult) -> Markup | None:
    """Which pairs differ after Holm's correction, and which way."""
    by_offset = grouped(scale.comparisons, lambda comparison: comparison.offset_db)
    if not 0 < len(by_offset) <= _MOST_OFFSET_PANELS or not can_draw(scale):
        return None
    meanings = {"Row rated lower": COLOURS[1], "No clear difference": "#dde1e7"}
    meanings["Row rated higher"] = COLOURS[0]
    order = ranking(scale)
    with new_figure() as figure:
        panel_in = 1.6 + len(order) * (0.2 if len(by_offset) == 1 else 0.16)
        panels = _panels(figure, len(by_offset), panel_in)
        for axes, (offset_db, pairs) in zip(panels, by_offset.items(), strict=True):
            names = [n for n in order if any(n in (pair.first, pair.second) for pair in pairs)]
            grid = np.full((len(names), len(names)), np.nan)
            for pair in pairs:
                row, column = names.index(pair.first), names.index(pair.second)
                grid[row, column] = pair.direction if pair.p_holm < SIGNIFICANT else 0
                grid[column, row] = -grid[row, column]
            colours = ListedColormap(list(meanings.values()))
            axes.pcolormesh(grid, cmap=colours, vmin=-1, vmax=1, edgecolor="white", linewidth=1)
            ticks, labels = np.arange(len(names)) + 0.5, _labels(scale, names)
            axes.set_xticks(ticks, labels, rotation=90)
            axes.set_yticks(ticks, labels)
            axes.set(aspect="equal", ylim=(len(names), 0))
            axes.set_title("" if offset_db is None else offset_text(offset_db))
            axes.grid(visible=False)
        patches = [Patch(color=colour, label=meaning) for meaning, colour in meanings.items()]
        figure.legend(handles=patches[::-1], loc="outside upper center", ncols=3)
        return figure_html(figure, alt="Which pairs of conditions differ", fit_phone=False)


def correlations_chart(scale: ScaleResult) -> Markup | None:
    """The listeners' medians against the closest measures, as in Parker and Fenton's figure 2."""
    pooled = [one for one in scale.correlations if one.offset_db is None][:_MOST_SCATTER_PANELS]
    if not pooled:
        return None
    labels = short_labels((one.metric for one in pooled), _LONGEST_LABEL)
    with new_figure() as figure:
        for axes, one in zip(_panels(figure, len(pooled), 2.6), pooled, strict=True):
            scores, medians = np.transpose(one.points)
            is_dense = len(scores) > _MOST_POINTS_DRAWN
            axes.scatter(scores, medians, s=14, alpha=0.75, linewidths=0, rasterized=is_dense)
            axes.set_title(f"r = {number(one.pearson, 2)}, ρ = {number(one.spearman, 2)}")
            axes.set(xlabel=labels[one.metric], ylabel="Median rating", ylim=_limits(scale))
        return figure_html(figure, alt="Median ratings against objective scores", fit_phone=False)


def _draw_medians(
    axes: Axes, scale: ScaleResult, summaries: Sequence[ConditionSummary | SoundSummary]
) -> None:
    present = {one.condition for one in summaries}
    names, offsets_db = [name for name in ranking(scale) if name in present], _offsets(scale)
    for index, offset_db in enumerate(offsets_db):
        shift = 0.7 * (index - (len(offsets_db) - 1) / 2) / len(offsets_db)
        points = [
            (names.index(one.condition) + shift, one.median, one.low, one.high)
            for one in summaries
            if one.offset_db == offset_db
        ]
        y, median, low, high = np.reshape(points, (-1, 4)).T
        axes.errorbar(
            median,
            y,
            xerr=(median - low, high - median),
            fmt=_MARKERS[index % len(_MARKERS)],
            markersize=4.5,
            label=offset_text(offset_db),
        )
    axes.set_yticks(range(len(names)), _labels(scale, names))
    axes.set(xlim=_limits(scale), ylim=(len(names) - 0.4, -0.6))


def _panels(figure: Figure, count: int, panel_in: float) -> list[Axes]:
    across = min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    figure.set_figheight(down * panel_in + 0.3)
    return [figure.add_subplot(down, across, index + 1) for index in range(count)]


def _add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        columns = min(_LEGEND_LETTERS // (max(map(len, labels)) + 6), 4)  # To fit a phone.
        figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def _offsets(scale: ScaleResult) -> list[float | None]:
    return sorted({one.offset_db for one in scale.conditions}, key=offset_order)


def _limits(scale: ScaleResult) -> tuple[float, float]:
    low, high = scale.ends
    return low - 0.03 * (high - low), high + 0.03 * (high - low)


def _labels(scale: ScaleResult, names: Sequence[str]) -> list[str]:
    """For some conditions, each as it is in every other chart."""
    labels = short_labels((one.condition for one in scale.conditions), _LONGEST_LABEL)
    return [labels[name] for name in names]
