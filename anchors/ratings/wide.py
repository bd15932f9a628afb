"""Wide tables, which have a column of ratings for each condition."""

import logging
from collections.abc import Mapping

from anchors.ratings.columns import (
    OWN_COLUMNS,
    SCALE_COLUMNS,
    Places,
    ignored_places,
    names_in,
)
from assess.spreadsheet import Table, column_key
from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_TABLE_LINES

logger = logging.getLogger(__name__)

_SUMMARIES = {"total", "sum", "mean", "average", "avg", "median", "sd", "std", "stdev"}
# Numbers that forms and scripts put beside the ratings.
_NOT_CONDITIONS = {
    *("", "unnamed0", "id", "index", "row", "no", "number", "order", "session", "group"),
    *("age", "gender", "sex", "experience", "date", "time", "timestamp", "duration"),
    *_SUMMARIES,
    *map(column_key, OWN_COLUMNS),
}


def rating_columns(table: Table, roles: Places, chosen: Mapping[str, str]) -> list[int]:
    """The columns of numbers that have no other role, if the table has the look of a wide one."""
    if "condition" in roles or "rating" in roles:
        return []
    taken = {place for places in roles.values() for place in places}
    taken |= set(ignored_places(table, chosen))
    free = [
        place
        for place, name in enumerate(table.headings)
        if place not in taken and column_key(name) not in _NOT_CONDITIONS
    ]
    numeric = [place for place in free if table.is_numeric(place)]
    pages = [names_in(table, places) for role, places in roles.items() if role != "comment"]
    count = len(set(zip(*pages, strict=True)))
    for place in set(free) - set(numeric):
        # Labels that tell a listener's rows apart: a long table, under headings of its own.
        if len(set(zip(*pages, names_in(table, [place]), strict=True))) > 1.5 * count:
            return []
    return numeric if len(numeric) > 1 else []


def lengthened(table: Table, roles: Places) -> tuple[Table, Places]:
    """The same ratings with one in each row, and the roles of that table's columns."""
    rated = roles["rating"]
    if len(rated) * len(table.rows) > MAX_TABLE_LINES:
        raise InputError(table.path, f"has more ratings than the limit of {MAX_TABLE_LINES:,}")
    if len({table.headings[place] for place in rated}) < len(rated):
        raise InputError(table.path, "has two columns of ratings under one heading")
    kept = [place for role, places in roles.items() if role != "rating" for place in places]
    kept += [table.place(name) for name in SCALE_COLUMNS if name in table]
    rows, lines = [], []
    for row, line, who in zip(
        table.rows, table.lines, names_in(table, roles["listener"]), strict=True
    ):
        if who.casefold().rstrip(":.") in _SUMMARIES - {"sd"}:  # Those may be someone's initials.
            logger.warning(
                "%s: line %d: %r is no listener, and was left out", table.path, line, who
            )
            continue
        lines += [line] * len(rated)
        shared = [row[place] for place in kept]
        rows += [(*shared, table.headings[place], row[place]) for place in rated]
    headings = [*(table.headings[place] for place in kept), "heading", "rating"]
    moved = {
        role: [kept.index(place) for place in places]
        for role, places in roles.items()
        if role != "rating"
    }
    moved |= {"condition": [*moved.get("condition", []), len(kept)], "rating": [len(kept) + 1]}
    return Table(table.path, headings, rows, lines, table.delimiter), moved
