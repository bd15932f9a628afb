"""TOML in and out: read however an editor saved it, and written as a person would."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_TOML_BYTES
from remixer.io.atomic import StrPath
from remixer.io.text import read_text

# What word processors, web pages and phones make of quotes, minus signs and spaces.
_TYPOGRAPHY = str.maketrans("“”„‘’−–—\u00a0\u202f\u3000", '"""\'\'---   ', "\u200b\ufeff")
_LONGEST_LINE = 10_000  # The parser's work grows with the square of a dotted key's length.


def read_toml(path: StrPath) -> dict[str, Any]:
    """Raises `InputError`, with the line, if it is not TOML."""
    text = read_text(path, max_bytes=MAX_TOML_BYTES)
    if text.startswith("{\\rtf"):
        raise InputError(path, "is rich text: save it as plain text")
    if max(map(len, text.split("\n"))) > _LONGEST_LINE:
        raise InputError(path, f"has a line longer than the limit of {_LONGEST_LINE:,} characters")
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        cause = str(error)[:1].lower() + str(error)[1:200]
        if place := re.search(r"at line (\d+)", cause):
            line = text.split("\n")[int(place[1]) - 1].strip()
            hint = "; words, units and clock times go in quotes" * bool(
                re.search(r"= *[^\s\"']", line)
            )
            cause = f"line {place[1]}, {line!r:.60}: {cause.rpartition(' (at')[0]}{hint}"
        raise InputError(path, f"is not valid TOML: {cause}") from None


def toml_text(table: Mapping[str, Any]) -> str:
    """Tables get headings down to the first that holds a value. None leaves a key out.

    Example:
        >>> print(toml_text({"v": 1, "stems": {"lead vox": {"eq": [{"q": 0.5}], "pan": None}}}))
        v = 1
        <BLANKLINE>
        [stems."lead vox"]
        eq = [{ q = 0.5 }]
        <BLANKLINE>
    """
    return "".join(f"{line}\n" for line in _lines(table, ""))


def _lines(table: Mapping[str, Any], heading: str) -> Iterator[str]:
    """Of the top table, or of an item in one of its lists."""
    for key, value in table.items():
        if not isinstance(value, Mapping | list | None):
            yield f"{_key(key)} = {_value(value)}"
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _sections(value, heading + _key(key))
        for item in value if isinstance(value, list) else ():
            yield from ("", f"[[{_key(key)}]]", *_lines(item, f"{_key(key)}."))


def _sections(table: Mapping[str, Any], heading: str) -> Iterator[str]:
    if all(isinstance(value, Mapping) for value in table.values()):
        for key, value in table.items():
            yield from _sections(value, f"{heading}.{_key(key)}")
    else:
        yield from ("", f"[{heading}]", *_pairs(table))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        items = list(map(_value, value))
        return (
            f"[{items[0]}]"
            if len(items) == 1
            else "[\n" + "".join(f"    {i},\n" for i in items) + "]"
        )
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
