"""Read ratings from the project's own table, from webMUSHRA's, or from any long table."""

import logging
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from unicodedata import normalize

from anchors.ratings.columns import FORMAT_VERSION, expected_headings, find_roles, missing_role
from anchors.trial_ids import parse_trial_id
from assess.spreadsheet import Table, column_key, read_table
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.io.format_versions import refuse_newer

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rating:
    """One position of one slider. Rows that differ only in `repeat` are of the same sound.

    `ends` and `is_hidden_reference` are None where the table does not say.
    """

    listener: str
    condition: str
    value: float
    _: KW_ONLY
    scale: str = "rating"
    song: str = ""
    offset_db: float | None = None
    repeat: int = 1
    comment: str = ""
    ends: tuple[float, float] | None = None
    is_hidden_reference: bool | None = None


def read_ratings(path: StrPath, *, columns: Mapping[str, str] | None = None) -> list[Rating]:
    """Read a table that has one rating a row.

    Args:
        path: A CSV file, or `-` for standard input.
        columns: Headings by role, where they are not the usual ones. The roles are `listener`,
            `condition` and `rating`, and optionally `scale`, `song`, `offset_db`, `repeat` and
            `comment`.

    Raises:
        InputError: The file is not such a table. The message names the line or the column.
    """
    table = read_table(path, expected=expected_headings(columns or {}))
    _check_version(table)
    roles = find_roles(table, columns or {})
    for role in ("rating", "condition"):
        if role not in roles:
            raise missing_role(table, role)

    def texts(role: str) -> list[str]:
        return table.texts(roles[role]) if role in roles else [""] * len(table.rows)

    def numbers(heading: str | None, unit: str = "") -> list[float | None]:
        return table.numbers(heading, unit=unit) if heading else [None] * len(table.rows)

    names = {role: one_spelling(table, texts(role)) for role in ("scale", "song", "condition")}
    names["listener"] = one_spelling(table, _listeners(table, roles))
    values, offsets_db = numbers(roles["rating"]), numbers(roles.get("offset_db"), "dB")
    lows, highs, hidden = (
        numbers(heading if heading in table else None)
        for heading in ("scale_min", "scale_max", "is_hidden_reference")
    )
    comments, repeats = texts("comment"), texts("repeat")

    ratings: dict[int, Rating] = {}
    for row, value in enumerate(values):
        if value is None:
            continue
        for role in ("listener", "condition", "scale"):
            if role in roles and not names[role][row]:
                raise table.error(row, f"the rating has no {role}")
        low, high = lows[row], highs[row]
        rating = Rating(
            names["listener"][row],
            names["condition"][row],
            value,
            scale=names["scale"][row] or Rating.scale,
            song=names["song"][row],
            offset_db=offsets_db[row],
            comment=comments[row],
            ends=None if low is None or high is None else (low, high),
            is_hidden_reference=None if hidden[row] is None else bool(hidden[row]),
        )
        low, high = rating.ends or (value, value)
        if not (math.isfinite(value) and low <= value <= high):
            raise table.error(row, f"the rating {value:g} lies outside its scale")
        if roles.get("song") == "trial_id" and (trial := parse_trial_id(rating.song)):
            if trial.number == 0:
                continue
            rating = replace(rating, scale=trial.scale, song=trial.song, offset_db=trial.offset_db)
        ratings[row] = rating
    if not ratings:
        raise InputError(path, f"has no ratings in its column {roles['rating']!r}")
    if blank := values.count(None):
        logger.warning("%s: %d row(s) without a rating were left out", path, blank)
    _note_gaps(table, ratings)
    numbered = _numbered(table, ratings, repeats)
    if not roles.keys() & {"song", "repeat"} and any(one.repeat > 1 for one in numbered):
        advice = "if they are of different songs, name that column with --columns song=HEADING"
        logger.warning("%s: a condition rated again was taken for a repeat; %s", path, advice)
    return numbered


def _check_version(table: Table) -> None:
    if "format_version" in table:
        version = max(number or 0 for number in table.numbers("format_version"))
        refuse_newer(table.path, version, FORMAT_VERSION)


def _note_gaps(table: Table, ratings: dict[int, Rating]) -> None:
    """A cell cleared by mistake would quietly make a sound of its own."""
    for role, blank in (("song", ""), ("offset_db", None)):
        gaps = [row for row, rating in ratings.items() if getattr(rating, role) == blank]
        if 0 < len(gaps) < len(ratings):
            logger.warning("%s", table.error(gaps[0], f"has no {role}, though other rows do"))


def _listeners(table: Table, roles: Mapping[str, str]) -> list[str]:
    if "listener" in roles:
        return table.texts(roles["listener"])
    if "session_test_id" not in table or "trial_id" not in table:
        raise missing_role(table, "listener")
    # webMUSHRA before July 2022 marks no sittings. One ends where the answers to its
    # questionnaire change, or where a sound that it has rated comes up again.
    questions = list(map(column_key, table.headings)).index("trialid")
    sounds = zip(table.texts("trial_id"), table.texts(roles["condition"]), strict=True)
    sittings, count, answers = [], 0, None
    rated: set[tuple[str, str]] = set()
    for cells, sound in zip(table.rows, sounds, strict=True):
        if cells[:questions] != answers or sound in rated:
            count, answers, rated = count + 1, cells[:questions], set()
        rated.add(sound)
        sittings.append(f"sitting {count}")
    return sittings


def one_spelling(table: Table, names: list[str]) -> list[str]:
    """Give names that differ only in case or spacing their commonest spelling."""
    spellings: dict[str, str] = {}
    chosen = {}
    for name, _ in Counter(names).most_common():
        chosen[name] = spellings.setdefault(
            " ".join(normalize("NFKC", name).casefold().split()), name
        )
    if merged := [f"{name!r} as {usual!r}" for name, usual in chosen.items() if name != usual]:
        more = f", and {len(merged) - 3} more" if len(merged) > 3 else ""
        logger.warning("%s: read %s%s", table.path, ", ".join(merged[:3]), more)
    return [chosen[name] for name in names]


def _numbered(table: Table, ratings: dict[int, Rating], repeats: list[str]) -> list[Rating]:
    """Number each listener's ratings of a sound: by the repeat column, or else as they come."""
    labels = sorted({repeats[row] for row in ratings}, key=lambda label: (len(label), label))
    counts: Counter[tuple[object, ...]] = Counter()
    numbered = []
    for row, rating in ratings.items():
        label = repeats[row]
        key = (
            rating.listener,
            rating.scale,
            rating.song,
            rating.offset_db,
            rating.condition,
            label,
        )
        counts[key] += 1
        if labels == [""]:
            numbered.append(replace(rating, repeat=counts[key]))
        elif counts[key] == 1:
            numbered.append(replace(rating, repeat=labels.index(label) + 1))
        else:
            sound = f"{rating.condition!r} in repeat {label or '(blank)'}"
            raise table.error(row, f"{rating.listener!r} has already rated {sound}")
    return numbered
