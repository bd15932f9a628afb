"""Refusing JSON that is nested so deeply that a parser would run out of stack."""

import re

import numpy as np

from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_NESTING
from remixer.io.atomic import StrPath

_ALL_BUT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++)++', re.DOTALL)


def refuse_deep_json(path: StrPath, text: str) -> None:
    """Raise `InputError` if lists and objects lie inside each other more deeply than the limit.

    Example:
        >>> refuse_deep_json("a.json", '{"text": "' + "[" * 99 + '"}')
    """
    brackets = np.frombuffer(_ALL_BUT_BRACKETS.sub("", text).encode(), np.uint8)
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(path, f"is nested more deeply than the limit of {MAX_NESTING} levels")
