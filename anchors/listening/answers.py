"""Check what a browser sent for a page, and name each rating's condition."""

import math
import unicodedata
from typing import Any

from anchors.listening.plan import Step
from anchors.listening.store import Row, now
from anchors.listening.study import Scale
from remixer.core.errors import UsageError

MAX_COMMENT_CHARACTERS = 2000
_LONGEST_S = 1e9


def rating_rows(answer: dict[str, Any], step: Step) -> list[Row]:
    """One row for each sound and scale of a page.

    Raises:
        UsageError: The answer is incomplete or breaks a rule. It is worded for the listener.
    """
    page, scales = step.page, step.task.scales
    if page is None:
        return []
    heard_s = [_seconds(value) for value in _list(answer.get("heard_s"), len(step.files))]
    if not all(heard_s):
        raise UsageError("Every sound must be heard.")
    by_sound = [_list(one, len(scales)) for one in _list(answer.get("ratings"), len(page.sounds))]
    shared = {
        "song": page.song,
        "offset_db": page.offset_db,
        "repeat": step.repeat,
        "page_s": round(_seconds(answer.get("seconds")), 1),
        "comment": _comment(answer.get("comment", "")),
        "submitted_at": now(),
    }
    rows = []
    for scale, values in zip(scales, zip(*by_sound, strict=True), strict=True):
        _check_ratings(values, scale, step.task.use_the_scale)
        rows += [
            shared
            | {"scale": scale.name, "scale_min": scale.minimum, "scale_max": scale.maximum}
            | {"condition": condition, "rating": value, "position": index + 1}
            | {"is_hidden_reference": int(page.is_hidden_reference(condition))}
            | {"heard_s": round(heard_s[index - len(values)], 2)}
            for index, (condition, value) in enumerate(zip(step.conditions, values, strict=True))
        ]
    return rows


def _check_ratings(values: tuple[Any, ...], scale: Scale, use_the_scale: bool) -> None:
    if not all(_is_between(value, scale.minimum, scale.maximum) for value in values):
        raise UsageError(f"Every sound needs a rating from {scale.minimum} to {scale.maximum}.")
    low, high = scale.outer_fifths
    if use_the_scale and not (min(values) < low and max(values) > high):
        raise UsageError(f"At least one sound must be rated below {low:g}, and one above {high:g}.")


def _is_between(value: object, low: float, high: float = math.inf) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _list(value: object, length: int) -> list[Any]:
    if not isinstance(value, list) or len(value) != length:
        raise UsageError("The answer does not fit this page.")
    return value


def _seconds(value: Any) -> float:
    if not _is_between(value, 0, _LONGEST_S):
        raise UsageError("The answer's times are not valid.")
    return float(value)


def _comment(value: object) -> str:
    if not isinstance(value, str) or len(value) > MAX_COMMENT_CHARACTERS:
        raise UsageError(f"A comment may have up to {MAX_COMMENT_CHARACTERS} characters.")
    # One line, so that no program can take part of a comment for a row of its own.
    printable = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in value)
    return " ".join("".join(printable).split())
