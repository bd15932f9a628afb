"""The ranking as a table for a paper."""

import re
from collections.abc import Sequence

from assess.bench.metrics import METRICS, Metric
from assess.bench.ranking import Standing
from assess.bench.results import Benchmark
from assess.bench.tables import figure, title_of
from remixer.io.text import with_foreign_bytes_read

_SHOWN = ("fidelity", "sdr", "sir", "sar", "bleedless", "fullness")
_ESCAPES = {character: rf"\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "[": "{[}",  # At the start of a row, these two would belong to the line break before it.
    "*": "{*}",
    "−": "$-$",
    "–": "--",
}


def latex_table(result: Benchmark) -> str:
    """A block of rows for each target, with the median and the mean of each metric."""
    settings = result.settings
    metrics = list(dict.fromkeys([settings.ranking_metric, *(METRICS[name] for name in _SHOWN)]))
    titles = [title_of(metric, settings.strongest_db) for metric in metrics]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_escaped(_caption(result))}}}",
        rf"\begin{{tabular}}{{l{'r' * len(metrics)}}}",
        r"\toprule",
        _row(["Separator", *map(_escaped, titles)]),
    ]
    for target, each in result.by_target.items():
        lines.append(r"\midrule")
        if result.others:
            lines.append(_row([rf"\emph{{{_escaped(target)}}}", *[""] * len(metrics)]))
        for standing in each.standings:
            name = f"({standing.name})" if standing.is_yardstick else standing.name
            cells = [_cell(standing, metric, settings.strongest_db) for metric in metrics]
            if standing.name == each.verdict.best:
                cells[0] = rf"\textbf{{{cells[0]}}}"
            lines.append(_row([_escaped(name), *cells]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table*}", ""])


def _caption(result: Benchmark) -> str:
    songs = "; ".join(f"{target} on {each.basis}" for target, each in result.by_target.items())
    has_bold = any(each.verdict.best for each in result.by_target.values())
    test = "each of the others (Wilcoxon's signed-rank test, Holm-corrected p < 0.05)"
    return (
        f"Median / mean over songs: {songs}. "
        "SDR, SIR and SAR are BSS Eval version 4, in dB. Yardsticks are in brackets."
        + f" Bold: better than {test}."
        * has_bold
    )


def _cell(standing: Standing, metric: Metric, offset_db: float) -> str:
    averages = (of(metric.name, metric.at(offset_db)) for of in (standing.median, standing.mean))
    return _escaped(" / ".join(figure(metric.name, each.value, digits=2) for each in averages))


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(text: str) -> str:
    one_line = re.sub(r"[\0-\x1f\x7f]", " ", with_foreign_bytes_read(text))
    apart = re.split("(?<=-)(?=-)", one_line)  # Or two hyphens would make a dash.
    return "{}".join(part.translate(str.maketrans(_ESCAPES)) for part in apart)
