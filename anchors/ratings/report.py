"""The ratings' report: one HTML file."""

from pathlib import Path

from anchors.ratings import charts, wording
from anchors.ratings.results import RatingsResult
from assess.report import render_page
from remixer.io.atomic import StrPath
from remixer.io.text import write_text

_MOST_ROWS = 10_000  # In one table. A browser stalls on many more.


def write_ratings_report(result: RatingsResult, path: StrPath) -> None:
    """Write the statistics with their charts, as a page that needs no other file."""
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
