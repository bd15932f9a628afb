"""Which column of a table plays which role."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

from assess.spreadsheet import Table, column_key
from remixer.core.errors import InputError, UsageError

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
OWN_COLUMNS = (
    *("listener", "scale", "song", "offset_db", "condition", "repeat", "rating"),
    *(
        "scale_min",
        "scale_max",
        "is_hidden_reference",
        "page_number",
        "position",
        "heard_s",
        "page_s",
    ),
    *("comment", "submitted_at", "format_version"),
)

# Each role's usual headings, best first. webMUSHRA's come before any that a questionnaire may add.
HEADINGS = {
    "listener": (
        *("session_uuid", "listener", "subject", "participant", "assessor", "rater"),
        *("listener_id", "subject_id", "participant_id", "assessor_id", "rater_id"),
    ),
    "scale": ("scale", "task", "experiment", "attribute"),
    "song": ("trial_id", "song", "item", "page", "trial", "track", "excerpt"),
    "offset_db": ("offset_db", "offset"),
    "condition": (
        *("rating_stimulus", "condition", "separator", "system"),
        *("sound", "stimulus", "stimuli", "method"),
    ),
    "repeat": ("repeat", "repetition"),
    "rating": ("rating_score", "stimuli_rating", "rating", "score", "value", "response"),
    "comment": ("rating_comment", "comment", "comments"),
}
IGNORE = "ignore"
SCALE_COLUMNS = ("scale_min", "scale_max", "is_hidden_reference")

_NAME_SYSTEMS = ("condition", "separator", "system", "method")
_ROWS_COMPARED = 20_000


@dataclass(frozen=True)
class Columns:
    """What was made of a table's columns: the headings in each role, and those left unread."""

    used: dict[str, list[str]]
    ignored: list[str]

    @classmethod
    def of(cls, table: Table, places: Mapping[str, list[int]]) -> "Columns":
        read = (*SCALE_COLUMNS, "format_version", *("page_number", "position") * is_own(table))
        own = {name: [table.place(name)] for name in read if name in table}
        used = {role: [table.headings[p] for p in taken] for role, taken in places.items()}
        taken = {place for each in (*places.values(), *own.values()) for place in each}
        ignored = [
            name or f"column {place + 1}"
            for place, name in enumerate(table.headings)
            if place not in taken and (name or any(row[place] for row in table.rows))
        ]
        return cls(used, ignored)


def is_own(table: Table) -> bool:
    """Whether `remix listen` wrote it."""
    return all(name in table for name in OWN_COLUMNS)


def expected_headings(chosen: Mapping[str, str]) -> list[str]:
    parts = (part for heading in chosen.values() for part in heading.split("+"))
    return [*chosen.values(), *parts, *(name for names in HEADINGS.values() for name in names)]


def parse_columns(text: str) -> dict[str, str]:
    """Read `--columns`.

    Example:
        >>> parse_columns("Listener=who, rating=Mark")
        {'listener': 'who', 'rating': 'Mark'}
    """
    pairs = [part.partition("=") for part in text.split(",") if part.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise UsageError(f"{text!r} does not map columns: write it like listener=who,rating=mark")
    return {role.strip().lower(): heading.strip() for role, _, heading in pairs}


Places = dict[str, list[int]]
"""The columns of each role. Several make one name together, or hold a wide table's ratings."""


def find_roles(table: Table, chosen: Mapping[str, str]) -> Places:
    """The columns for each role that has any. A role chosen as "" is left without."""
    for role in chosen:
        if role not in (*HEADINGS, IGNORE):
            known = ", ".join((*HEADINGS, IGNORE))
            raise UsageError(f"{role!r} is not a role for a column: use {known}")
    named = {role: _places(table, heading) for role, heading in chosen.items()}
    taken = {place for places in named.values() for place in places}
    roles = {}
    for role, usual in HEADINGS.items():
        present = (table.place(name) for name in usual if name in table)
        free = ([place] for place in present if place not in taken)
        if places := named[role] if role in named else next(free, []):
            roles[role] = places
    return roles


def ignored_places(table: Table, chosen: Mapping[str, str]) -> list[int]:
    return _places(table, chosen.get(IGNORE, ""))


def _places(table: Table, headings: str) -> list[int]:
    parts = [headings] if headings in table and headings else filter(None, headings.split("+"))
    return [table.place(part.strip()) for part in parts]


def names_in(table: Table, places: list[int]) -> list[str]:
    """Each row's name in a role; blank if the role has no column."""
    if len(places) == 1:
        return [row[places[0]] for row in table.rows]
    return (
        [" / ".join(filter(None, [row[p] for p in places])) for row in table.rows]
        if places
        else [""] * len(table.rows)
    )


def keep_sounds_apart(
    table: Table, roles: Places, chosen: Mapping[str, str], *, point_out: bool = True
) -> Places:
    """Look for an unread column that tells apart rows which would otherwise be of one sound.

    One that names a system becomes part of the condition. Any other is pointed out, if it holds
    a few labels rather than times or figures.
    """
    identity = (places for role, places in roles.items() if role not in ("rating", "comment"))
    keys = list(zip(*(names_in(table, places) for places in identity), strict=True))
    repeated = (key for key, count in Counter(keys).items() if count > 1)
    groups: dict[tuple[str, ...], list[tuple[str, ...]]] = {
        key: [] for key in islice(repeated, _ROWS_COMPARED)
    }
    if not groups:
        return roles
    for key, row in zip(keys, table.rows, strict=True):
        if key in groups:
            groups[key].append(row)

    taken = {place for places in roles.values() for place in places}
    taken |= set(ignored_places(table, chosen))
    condition = table.headings[roles["condition"][0]]
    can_join = "condition" not in chosen and column_key(condition) in _NAME_SYSTEMS
    for place, heading in enumerate(table.headings):
        if place in taken or heading in OWN_COLUMNS:
            continue
        labels = [{row[place] for row in rows} for rows in groups.values()]
        if (most := max(map(len, labels))) == 1:
            continue
        if can_join and column_key(heading) in _NAME_SYSTEMS:
            message = "%s: both %r and %r tell its sounds apart, so a condition is named by both"
            logger.warning(message, table.path, condition, heading)
            roles = roles | {"condition": [*roles["condition"], place]}
        elif point_out and (
            column_key(heading) in HEADINGS["condition"] or len(set().union(*labels)) <= 2 * most
        ):
            logger.warning(
                "%s: rows that differ in %r were taken to be of one sound; if they are not, give "
                "that column a role, as in --columns condition=%s+%s",
                *(table.path, heading, condition, heading),
            )
    return roles


def missing_role(table: Table, role: str) -> InputError:
    cause = f"has no column for the {role}: name it with --columns {role}=HEADING"
    return InputError(table.path, f"{cause}; {table.describe_columns()}")
