"""The ratings' report: one HTML file."""

from pathlib import Path

from anchors.ratings import charts, wording
from anchors.ratings.reading import files_of
from anchors.ratings.results import RatingsResult
from assess.destinations import check_report_path
from assess.report import render_page
from remixer.io.atomic import StrPath
from remixer.io.guard import guarded
from remixer.io.text import write_text

_MOST_ROWS = 10_000  # In one table. A browser stalls on many more.


@guarded()
def write_ratings_report(result: RatingsResult, path: StrPath) -> None:
    """Write the statistics with their charts, as a page that needs no other file.

    Raises:
        OutputError: The page cannot be written, or would replace the ratings or part of their test.
    """
    check_report_path(path, files_of(result.input))
    page = render_page(
        "ratings.html",
        package="anchors.ratings",
        title="Listening test results",
        source=Path(result.input).name,
        result=result,
        most_rows=_MOST_ROWS,
        charts=charts,
        wording=wording,
    )
    write_text(path, page)
