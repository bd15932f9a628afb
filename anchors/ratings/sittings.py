"""What a table tells of each listener's visit: what they wrote, and how far they got."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median_high

from anchors.ratings.grouping import grouped, page_of
from anchors.ratings.reading import Rating
from anchors.ratings.results import Comment, Unfinished
from assess.spreadsheet import read_table
from remixer.core.errors import InputError


def comments_in(ratings: Sequence[Rating]) -> list[Comment]:
    """A comment that stands on every row of a page is the page's, and is given once."""
    found = []
    for page in grouped(ratings, lambda one: (page_of(one), one.page or one.scale)).values():
        rows = sorted(page, key=lambda one: one.position or 0)
        is_shared = len({one.comment for one in rows}) == 1
        for own in [rows] if is_shared else [[one] for one in rows]:
            if (first := own[0]).comment:
                scales = tuple(dict.fromkeys(one.scale for one in own))
                conditions = tuple(dict.fromkeys(one.condition for one in own))
                place = first.listener, first.song, first.offset_db
                in_order = first.position is not None
                found.append(
                    Comment(*place, first.comment, scales, conditions, first.repeat, in_order)
                )
    return found


def unfinished_in(ratings: Sequence[Rating], table: Path | None) -> list[Unfinished]:
    """By pages for a test of `remix listen`; otherwise against the usual number of ratings."""
    by_listener = grouped(ratings, lambda one: one.listener)
    if not ratings or any(one.page is None for one in ratings):
        usual = median_high([*map(len, by_listener.values())] or [0])
        found = [Unfinished(name, len(own), usual, "ratings") for name, own in by_listener.items()]
    else:
        done = {name: len({one.page for one in own}) for name, own in by_listener.items()}
        began, total = _register(table) if table else ([], 0)
        total = max(total, *done.values())
        done |= {name: 0 for name in began if name not in done}
        found = [Unfinished(name, count, total, "pages") for name, count in done.items()]
    return [one for one in found if one.done < one.total]


def _register(table: Path) -> tuple[list[str], int]:
    """Who began but rated nothing, and the test's pages, if the server's list lies beside."""
    if table.name == "ratings.csv":
        with suppress(InputError):
            listed = read_table(table.with_name("listeners.csv"), expected=["listener", "pages"])
            rows = zip(listed.texts("listener"), listed.numbers("pages_done"), strict=True)
            total = max(filter(None, listed.numbers("pages")), default=0)
            return [name for name, done in rows if not done], round(min(total, 1e9))
    return [], 0
