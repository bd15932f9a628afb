"""Which column of a table plays which role."""

from collections.abc import Mapping

from assess.spreadsheet import Table
from remixer.core.errors import InputError, UsageError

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
    "listener": ("session_uuid", "listener", "subject", "participant", "assessor", "rater"),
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


def expected_headings(chosen: Mapping[str, str]) -> list[str]:
    return [*chosen.values(), *(name for names in HEADINGS.values() for name in names)]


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


def find_roles(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """The heading for each role that has one. A role chosen as "" is left without."""
    for role in chosen:
        if role not in HEADINGS:
            raise UsageError(f"{role!r} is not a role for a column: use {', '.join(HEADINGS)}")
    roles = {}
    for role, usual in HEADINGS.items():
        free = (name for name in usual if name in table and name not in chosen.values())
        if heading := chosen.get(role, next(free, "")):
            roles[role] = heading
    return roles


def missing_role(table: Table, role: str) -> InputError:
    cause = f"has no column for the {role}: name it with --columns {role}=HEADING"
    return InputError(table.path, f"{cause}; {table.describe_columns()}")
