"""The report's charts."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from assess.bench.balance import EXACT_DB
from assess.bench.ranking import Standing
from assess.bench.settings import Settings, curve_offsets_db, quality_curve_db
from assess.bench.systems import DO_NOTHING
from assess.bench.tables import OUT_OF_REACH, offset_label, title_of
from assess.report import COLOURS, figure_html, new_figure
from assess.report.labels import short_labels
from assess.separation.quality import PERFECT_QUALITY
from assess.statistics import median_interval

_GREY = "#7b8594"
_MARKERS = "osD^v"


def quality_chart(standings: Sequence[Standing], settings: Settings) -> Markup:
    """Quality against the delivered level: a line for each system, as far as it can go."""
    delivered, offset = np.array(quality_curve_db(settings)), settings.strongest_db
    with new_figure(height_in=4.2) as figure:
        axes = figure.subplots()
        lines = []
        for index, (standing, colour) in enumerate(
            zip(standings, _colours(standings), strict=True)
        ):
            curves = np.array([o.quality_curve for o in standing.outcomes.values()], float)
            medians = np.median(np.where(np.isnan(curves), -math.inf, curves), axis=0)
            reached = np.isfinite(medians)
            medians[~reached] = math.nan  # A gap, which no line may cross.
            lines += axes.plot(delivered, medians, _line(standing, index), c=colour)
            if standing.name == DO_NOTHING:
                lines[-1].set(marker="o", linestyle="", clip_on=False)
                continue
            beside = np.pad(reached, 1, constant_values=True)
            ends = reached & ~(beside[:-2] & beside[2:])
            axes.plot(delivered[ends], medians[ends], "x", c=colour, markersize=8, clip_on=False)
            plain = (
                standing.median(metric, offset).value for metric in ("delivered_db", "quality")
            )
            axes.plot(*plain, "o", color=colour, markersize=5)
        axes.set(xlabel="Delivered (dB)", ylabel="Sound quality", ylim=(0, PERFECT_QUALITY + 0.3))
        figure.legend(lines, _labels(standings), loc="outside right upper")
        return figure_html(figure, alt="Sound quality against delivered level", fit_phone=False)


def ranking_chart(standings: Sequence[Standing], settings: Settings) -> Markup:
    """Each system's median and interval, over a dot for each song."""
    metric, offset = settings.ranking_metric, settings.strongest_db
    with new_figure(height_in=0.8 + 0.3 * len(standings)) as figure:
        axes = figure.subplots()
        for row, (standing, colour) in enumerate(zip(standings, _colours(standings), strict=True)):
            songs = list(standing.values(metric.name, metric.at(offset)).values())
            median = standing.median(metric.name, metric.at(offset))
            axes.plot(songs, [row] * len(songs), "|", color=colour, alpha=0.6, markersize=8)
            if median.value == -math.inf:
                at_the_left = axes.get_yaxis_transform()
                axes.text(0.01, row, OUT_OF_REACH, transform=at_the_left, va="center", c=colour)
                continue
            low = max(median.low, min(songs, default=median.low))
            axes.plot([low, median.high], [row, row], color=colour, linewidth=3, alpha=0.45)
            axes.plot(median.value, row, "o", color=colour)
        axes.set_yticks(range(len(standings)), _labels(standings))
        axes.set_ylim(len(standings) - 0.5, -0.5)
        axes.set_xlabel(title_of(metric, offset) + " (dB)" * metric.is_in_db)
        return figure_html(
            figure, alt=f"Median {metric.label} of each separator, with its interval"
        )


def delivery_chart(standings: Sequence[Standing], settings: Settings) -> Markup:
    """Delivered against asked level, plain and compensated."""
    asked = curve_offsets_db(settings)
    with new_figure(height_in=4.0) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, compensated in zip(panels, (False, True), strict=True):
            axes.fill_between(
                asked, [a - 1 for a in asked], [a + 1 for a in asked], color="#e9ecf0"
            )
            axes.plot(asked, asked, color="#1b2330", linewidth=0.7)
            lines = [
                axes.plot(asked, _median_curve_db(s, compensated), _line(s, index), color=colour)[0]
                for index, (s, colour) in enumerate(
                    zip(standings, _colours(standings), strict=True)
                )
            ]
            axes.set(title="Compensated" if compensated else "Plain sum", xlabel="Asked (dB)")
            axes.set_xlim(asked[0], asked[-1])
        panels[0].set_ylabel("Delivered (dB)")
        figure.legend(lines, _labels(standings), loc="outside right upper")
        return figure_html(figure, alt="Delivered against asked level", fit_phone=False)


def trade_off_chart(standings: Sequence[Standing], settings: Settings) -> Markup:
    """Level against artefacts, with an arrow to where compensation takes each system."""
    offset = settings.strongest_db
    with new_figure(height_in=3.8) as figure:
        axes: Axes = figure.subplots()
        marks, labels = [], []
        for index, (standing, colour) in enumerate(
            zip(standings, _colours(standings), strict=True)
        ):
            plain, corrected = (
                tuple(
                    standing.median(p + m, offset).value for m in ("delivered_db", "artefacts_db")
                )
                for p in ("", "compensated_")
            )
            if plain[1] <= -EXACT_DB:
                continue
            marks += axes.plot(*plain, _MARKERS[index % len(_MARKERS)], color=colour)
            labels.append(_labels(standings)[index])
            axes.plot(*corrected, alpha=0)  # So that the axes make room for the arrow.
            arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 4}
            axes.annotate("", (corrected[0], corrected[1]), (plain[0], plain[1]), arrowprops=arrow)
        axes.axvline(offset, color="#1b2330", linewidth=0.7)
        axes.set(xlabel=f"Delivered at {offset_label(offset)} dB (dB)", ylabel="Artefacts (dB)")
        if marks:
            figure.legend(marks, labels, loc="outside right upper")
        return figure_html(figure, alt="Artefacts against delivered level", fit_phone=False)


def _colours(standings: Sequence[Standing]) -> list[str]:
    ranked = [standing.name for standing in standings if not standing.is_yardstick]
    usable = COLOURS[:-1]  # The last is too like the yardsticks' grey.
    return [
        _GREY if s.is_yardstick else usable[ranked.index(s.name) % len(usable)] for s in standings
    ]


def _line(standing: Standing, index: int) -> str:
    if standing.is_yardstick:
        return ":" if standing.name == DO_NOTHING else "--"
    return "-" if index < len(COLOURS) else "-."


def _labels(standings: Sequence[Standing]) -> list[str]:
    return list(short_labels((standing.name for standing in standings), 24).values())


def _median_curve_db(standing: Standing, compensated: bool) -> list[float]:
    curves = [o.compensated_curve if compensated else o.curve for o in standing.outcomes.values()]
    return [median_interval(column).value for column in np.array(curves, float).T]
