"""`remix ratings FILE.csv`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cli.terminal import print_error, print_json, print_line, print_table
from remixer.core.errors import UsageError

if TYPE_CHECKING:
    from anchors.ratings.results import ScaleResult


def ratings(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="FILE.csv",
            help="A table of ratings, a test's folder, or - for standard input.",
            readable=False,
        ),
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADING,...",
            help="Headings for listener, condition, rating, and any of scale, song, offset_db, "
            "repeat, comment and ignore. A+B names several.",
        ),
    ] = None,
    objective: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Scores to correlate with: results.csv, or the JSON of eval or score.",
        ),
    ] = None,
    metric: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Correlate only with this measure.")
    ] = None,
    screen: Annotated[
        Literal["auto", "reference", "consistency", "both", "none"],
        typer.Option(help="How to screen listeners; auto prefers the hidden reference."),
    ] = "auto",
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="The hidden reference, if named otherwise.")
    ] = None,
    anchor: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A condition that is an anchor.")
    ] = None,
    ends: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="The ends of the scale, such as 1,5.")
    ] = None,
    stretch: Annotated[
        bool, typer.Option("--stretch", help="Stretch each listener's page over the whole scale.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with charts.")
    ] = None,
) -> None:
    """Screen listeners, and give medians, pairwise tests and correlations.

    It reads the ratings.csv of `remix listen`, webMUSHRA's results, and any other table:
    with one rating a row, or with a column for each system.

    \b
    Examples:
      remix ratings test/ratings.csv --objective bench/results.csv --report report.html
      remix ratings marks.csv --columns listener=Who,condition=Mix,rating=Mark
    """
    import anchors  # Its names load late, so that --help stays fast.
    from anchors.ratings import wording
    from anchors.ratings.columns import parse_columns
    from anchors.ratings.reading import files_of
    from assess.destinations import check_report_path

    if table.is_dir():
        table /= "ratings.csv"
    if report:
        check_report_path(report, [*files_of(table), *(objective or [])])
    result = anchors.analyse_ratings(
        table,
        columns=parse_columns(",".join(columns or [])),
        objective=objective or [],
        metrics=metric or [],
        screen=screen,
        reference=reference,
        anchors=anchor or [],
        ends=_parse_ends(ends) if ends else None,
        stretch=stretch,
    )
    for scale in result.scales:
        for line in wording.unscored(scale):
            print_error(f"{scale.scale}: {line}")
    if report:
        anchors.write_ratings_report(result, report)
    if str(report) == "-":
        return
    if as_json:
        print_json(result.as_dict())
        return
    for line in (*wording.columns_read(result), *wording.unfinished(result)):
        print_line(line)
    for scale in result.scales:
        print_line("")
        _print_scale(scale)


def _parse_ends(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise UsageError(f"{text!r} is not the ends of a scale: write them like 1,5") from None
    return low, high


def _print_scale(scale: "ScaleResult") -> None:
    from anchors.ratings import wording

    print_line(f"{scale.scale}: {wording.headline(scale)}")
    for one in scale.listeners:
        if one.excluded:
            print_line(f"  left out {one.listener}: {one.excluded}")
    for caveat in wording.caveats(scale):
        print_line(f"  {caveat}")
    correlations = wording.correlations_table(scale, pooled_only=True)
    for cells in (wording.conditions_table(scale), correlations):
        if cells.rows:
            print_line("")
            print_table(cells.headings, cells.rows, text_columns=cells.text_columns)
    if scale.comparisons:
        print_line("")
        for line in wording.differences(scale):
            print_line(line)
