"""Read ratings from the project's own table, from webMUSHRA's, or from any other, long or wide."""

import logging
import math
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from unicodedata import normalize

from anchors.conditions import REFERENCE
from anchors.ratings.columns import (
    FORMAT_VERSION,
    SCALE_COLUMNS,
    Columns,
    Places,
    expected_headings,
    find_roles,
    is_own,
    keep_sounds_apart,
    missing_role,
    names_in,
)
from anchors.ratings.wide import lengthened, rating_columns
from anchors.trial_ids import parse_trial_id
from assess.spreadsheet import Table, parse_table
from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.io.format_versions import refuse_newer
from remixer.io.text import read_text

logger = logging.getLogger(__name__)

_NAMED = ("listener", "condition", "scale", "song")
_UNSEEN = {0x200B: "<U+200B>", 0xFEFF: "<U+FEFF>"}


@dataclass(frozen=True)
class Rating:
    """One position of one slider. Rows that differ only in `repeat` are of the same sound.

    `ends` and `is_hidden_reference` are None where the table does not say. So are `page`, the
    listener's own count, and the sound's `position` there, which only `remix listen` records.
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
    page: int | None = field(default=None, compare=False)
    position: int | None = field(default=None, compare=False)


def read_ratings(path: StrPath, *, columns: Mapping[str, str] | None = None) -> list[Rating]:
    """Read a table that has one rating a row, or a column of ratings for each condition.

    Args:
        path: A CSV file, or `-` for standard input.
        columns: Headings by role, where they are not the usual ones. The roles are `listener`,
            `condition` and `rating`, and optionally `scale`, `song`, `offset_db`, `repeat` and
            `comment`. `A+B` names several columns, and the role `ignore` leaves some unread.

    Raises:
        InputError: The file is not such a table. The message names the line or the column.
    """
    return read_ratings_and_columns(path, columns or {})[0]


def files_of(table: StrPath) -> list[Path]:
    """A table of ratings and, if it lies in a listening test's folder, all of that test."""
    folders = {Path(table).parent, Path(os.path.realpath(table)).parent}
    tests = [f for f in folders if any(f.glob("test.json")) or any(f.glob("answers.sqlite"))]
    parts = ("test.json", "answers.sqlite*", "ratings.csv", "listeners.csv", "sounds/**/*")
    return [Path(table), *(path for test in tests for part in parts for path in test.glob(part))]


def read_ratings_and_columns(
    path: StrPath, chosen: Mapping[str, str]
) -> tuple[list[Rating], Columns]:
    """`read_ratings`, and what was made of each column."""
    text, expected = read_text(path), expected_headings(chosen)
    table = parse_table(path, text, expected=expected)
    if is_own(table) and _has_namesakes(table, str):
        # A server once took names that differ only by what cannot be seen.
        table = parse_table(path, text.translate(_UNSEEN), expected=expected)
    _check_version(table)
    roles = find_roles(table, chosen)
    if rated := rating_columns(table, roles, chosen):
        roles["rating"] = rated
    is_wide = len(roles.get("rating", [])) > 1
    for role in ("rating",) if is_wide else ("rating", "condition"):
        if role not in roles:
            raise missing_role(table, role)
    given, given_roles = table, dict(roles)
    if "listener" not in roles:
        table = table.with_column("", _sittings(table, roles))
        roles["listener"] = [len(given.headings)]
    if is_wide:
        table, roles = lengthened(table, roles)
    else:
        roles = keep_sounds_apart(table, roles, chosen)
        given_roles["condition"] = roles["condition"]

    ratings = _ratings(table, roles)
    if not roles.keys() & {"song", "repeat"} and any(one.repeat > 1 for one in ratings):
        advice = "if they are of different songs, name that column with --columns song=HEADING"
        logger.warning("%s: a condition rated again was taken for a repeat; %s", path, advice)
    return ratings, Columns.of(given, given_roles)


def _has_namesakes(table: Table, key: Callable[[str], str]) -> bool:
    """Whether, by these names, a listener has none, or has sent a page or rated a sound twice."""
    listeners, conditions, scales, songs = (list(map(cache(key), table.texts(r))) for r in _NAMED)
    pages_rated = songs, table.texts("offset_db"), table.texts("repeat")
    numbers, *times = map(table.texts, ("page_number", "page_s", "submitted_at"))
    sent = set(zip(listeners, numbers, *times, *pages_rated, strict=True))
    sounds = set(zip(listeners, conditions, scales, *pages_rated, strict=True))
    pages = {page[:2] for page in sent}
    return not all(listeners) or len(pages) < len(sent) or len(sounds) < len(table.rows)


def _ratings(table: Table, roles: Places) -> list[Rating]:
    def numbers(role: str, unit: str = "") -> list[float | None]:
        heading = table.headings[roles[role][0]] if role in roles else role
        is_there = role in roles or (role in SCALE_COLUMNS and role in table)
        return table.numbers(heading, unit=unit) if is_there else [None] * len(table.rows)

    names = {role: names_in(table, roles.get(role, [])) for role in _NAMED}
    values, offsets_db = numbers("rating"), numbers("offset_db", "dB")
    lows, highs, hidden = map(numbers, SCALE_COLUMNS)
    rows = [row for row, value in enumerate(values) if value is not None]
    if blank := len(values) - len(rows):
        logger.warning("%s: %d blank rating(s) were left out", table.path, blank)
    if "trial_id" in table and roles.get("song") == [table.place("trial_id")]:
        rows = _restore_names(rows, names, offsets_db, hidden)
    if not rows:
        heading = table.headings[roles["rating"][0]]
        raise InputError(table.path, f"has no ratings in its column {heading!r}")
    pages = positions = list[float | None]([None] * len(table.rows))
    if is_own(table):
        pages, positions = map(table.numbers, ("page_number", "position"))
    # The server keeps apart names that a person's table would mean as one.
    if not (is_own(table) and _has_namesakes(table, _spelling_key)):
        names = {role: one_spelling(table, each) for role, each in names.items()}
    for role in ("listener", "condition", "scale"):
        if (
            role in roles
            and (row := next((r for r in rows if not names[role][r]), None)) is not None
        ):
            raise table.error(row, f"the rating has no {role}")
    _note_gaps(table, rows, "song", [bool(song) for song in names["song"]])
    _note_gaps(table, rows, "offset_db", [offset_db is not None for offset_db in offsets_db])

    sounds = list(zip(*(names[role] for role in _NAMED), offsets_db, strict=True))
    repeats = _repeats(table, rows, sounds, names_in(table, roles.get("repeat", [])))
    comments, ratings = names_in(table, roles.get("comment", [])), []
    for row, repeat in zip(rows, repeats, strict=True):
        listener, condition, scale, song, offset_db = sounds[row]
        value, low, high = values[row] or 0.0, lows[row], highs[row]
        ends = None if low is None or high is None else (low, high)
        if not math.isfinite(value) or (ends and not ends[0] <= value <= ends[1]):
            raise table.error(row, f"the rating {value:g} lies outside its scale")
        ratings.append(
            Rating(
                listener,
                condition,
                value,
                scale=scale or Rating.scale,
                song=song,
                offset_db=offset_db,
                repeat=repeat,
                comment=comments[row],
                ends=ends,
                is_hidden_reference=None if hidden[row] is None else bool(hidden[row]),
                page=_whole(pages[row]),
                position=_whole(positions[row]),
            )
        )
    return ratings


def _whole(number: float | None) -> int | None:
    return int(number) if number is not None and math.isfinite(number) else None


def _restore_names(
    rows: list[int],
    names: dict[str, list[str]],
    offsets_db: list[float | None],
    hidden: list[float | None],
) -> list[int]:
    """Put in what an exported test's ids stand for, and give the rows that are not training."""
    kept, parse = [], cache(parse_trial_id)
    for row in rows:
        if trial := parse(names["song"][row]):
            sound_id = names["condition"][row]
            names["scale"][row], names["song"][row], offsets_db[row] = trial[:3]
            names["condition"][row] = trial.condition(sound_id)
            if trial.hidden is not None:
                hidden[row] = bool(trial.hidden) and sound_id == REFERENCE
        if not trial or trial.number:
            kept.append(row)
    return kept


def _check_version(table: Table) -> None:
    if "format_version" in table:
        version = max(number or 0 for number in table.numbers("format_version"))
        refuse_newer(table.path, version, FORMAT_VERSION)


def _note_gaps(table: Table, rows: list[int], role: str, filled: list[bool]) -> None:
    """A cell cleared by mistake would quietly make a sound of its own."""
    gaps = [row for row in rows if not filled[row]]
    if 0 < len(gaps) < len(rows):
        logger.warning("%s", table.error(gaps[0], f"has no {role}, though other rows do"))


def _sittings(table: Table, roles: Places) -> list[str]:
    if "session_test_id" not in table or "trial_id" not in table:
        raise missing_role(table, "listener")
    # webMUSHRA before July 2022 marks no sittings. One ends where the answers to its
    # questionnaire change, or where a sound that it has rated comes up again.
    questions = table.place("trial_id")
    sounds = zip(table.texts("trial_id"), names_in(table, roles.get("condition", [])), strict=True)
    sittings, count, answers = [], 0, None
    rated: set[tuple[str, str]] = set()
    for cells, sound in zip(table.rows, sounds, strict=True):
        if cells[:questions] != answers or sound in rated:
            count, answers, rated = count + 1, cells[:questions], set()
        rated.add(sound)
        sittings.append(f"sitting {count}")
    return sittings


def _spelling_key(name: str) -> str:
    key = " ".join(normalize("NFKC", name).casefold().split())
    return key.removesuffix(".") or key


def one_spelling(table: Table, names: list[str]) -> list[str]:
    """Give names that differ only in case, spacing or a final stop their commonest spelling."""
    spellings: dict[str, str] = {}
    chosen = {}
    for name, _ in Counter(names).most_common():
        chosen[name] = spellings.setdefault(_spelling_key(name), name)
    if merged := [f"{name!r} as {usual!r}" for name, usual in chosen.items() if name != usual]:
        more = f", and {len(merged) - 3} more" if len(merged) > 3 else ""
        logger.warning("%s: read %s%s", table.path, ", ".join(merged[:3]), more)
    return [chosen[name] for name in names]


def _repeats(
    table: Table, rows: list[int], sounds: Sequence[tuple[Any, ...]], labels: list[str]
) -> list[int]:
    """Number each listener's ratings of a sound: by the repeat column, or else as they come."""
    in_order = sorted({labels[row] for row in rows}, key=lambda label: (len(label), label))
    numbers = {label: number for number, label in enumerate(in_order, 1)}
    counts: dict[object, int] = {}
    repeats = []
    for row in rows:
        key = sounds[row], labels[row]
        counts[key] = count = counts.get(key, 0) + 1
        if count > 1 and in_order != [""]:
            listener, condition = sounds[row][:2]
            sound = f"{condition!r} in repeat {labels[row] or '(blank)'}"
            raise table.error(row, f"{listener!r} has already rated {sound}")
        repeats.append(count if in_order == [""] else numbers[labels[row]])
    return repeats
