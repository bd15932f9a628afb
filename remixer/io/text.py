"""Text in and out: read however it was saved, and written as UTF-8, safe cells or strict JSON."""

import codecs
import io
import json
import logging
import math
import os
import re
import sys
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from remixer.core.errors import InputError, system_cause
from remixer.core.input_limits import MAX_TEXT_BYTES
from remixer.io.atomic import StrPath, atomic_path, is_standard_stream
from remixer.io.guard import protect

logger = logging.getLogger(__name__)

# UTF-32 LE starts with the mark of UTF-16 LE, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text, whole or not at all, with its line ends as given."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", errors="backslashreplace"))


def read_text(path: StrPath, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read text saved as UTF-8, UTF-16, UTF-32 or Windows-1252, with line ends made `\\n`.

    A code page cannot be told from the bytes, so falling back on Windows-1252 is noted.

    Raises:
        InputError: The file cannot be read, is not text, or is larger than `max_bytes`.
    """
    data = read_bytes(path, max_bytes)
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if not marked and _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            cause = f"is UTF-8, but line {line} has a letter in another encoding: type it again"
            raise InputError(path, cause) from error
        text = data.decode("cp1252", errors="replace")
        if marked or "\ufffd" in text:
            raise InputError(path, "is not text in a known encoding: save it as UTF-8") from error
        if "\0" not in text:
            logger.warning("%s: is not UTF-8, so it was read as Windows-1252", path)
    text = text.rstrip("\0\x1a")  # Padding and the end-of-file mark of old DOS programs.
    if "\0" in text:
        raise InputError(path, "is not a text file")
    text = text.lstrip("\ufeff")
    if "\r\r" in text:  # Line ends that were converted twice.
        text = re.sub(r"(?<!\r)\r+\n", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


class Verbatim:
    """Text whose ASCII can be read and changed, and all else kept, whatever its encoding."""

    def __init__(self, data: bytes) -> None:
        self._mark = next((mark for mark in _BYTE_ORDER_MARKS if data.startswith(mark)), b"")
        encoding, self._data = _marked_encoding(data) or "utf-8", data[len(self._mark) :]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._mark.startswith(codecs.BOM_UTF16_LE) else "-be"
        self._encoding = "latin-1" if encoding == "utf-8" else encoding  # Any bytes survive it.
        self.words = self._data.decode(self._encoding, "replace")

    def spelt(self, words: str) -> str:
        """Any other words, as they would stand in this text."""
        if self._encoding != "latin-1":
            return words
        if not _is_mostly_utf8(self._data):
            with suppress(UnicodeError):
                return words.encode("cp1252").decode("latin-1")
        return words.encode(errors="surrogateescape").decode("latin-1")

    def encoded(self, words: str) -> bytes:
        return self._mark + words.encode(self._encoding, "replace")


def read_bytes(path: StrPath, max_bytes: int) -> bytes:
    """A pipe has no size to ask for, so it is read in parts until it passes the limit."""
    data = io.BytesIO()
    is_piped = is_standard_stream(path)
    if is_piped and sys.stdin is None:
        raise InputError("standard input", "is closed")
    protect(path)
    try:
        size = 0 if is_piped else Path(path).stat().st_size
        with nullcontext(sys.stdin.buffer) if is_piped else Path(path).open("rb") as file:
            while max(size, data.tell()) <= max_bytes:
                if not data.write(file.read(2**20)):
                    return data.getvalue()
    except OSError as error:
        raise InputError(path, system_cause(error)) from error
    raise InputError(path, f"is larger than the limit of {max_bytes / 10**6:g} MB")


def _is_mostly_utf8(data: bytes) -> bool:
    """Read in a code page, such a file would have each of its other accents garbled."""
    beyond_ascii = re.findall(r"[^\0-\x7f]", data.decode("utf-8", errors="replace"))
    return b"\0" not in data and 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Mostly Latin text in UTF-16 has a zero in every other byte.
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    return None


def with_foreign_bytes_read(text: str) -> str:
    """Text for display, in which the bytes of a file name that is not UTF-8 are Windows-1252.

    Example:
        >>> with_foreign_bytes_read(b"Fl\\xf6te".decode(errors="surrogateescape"))
        'Flöte'
    """

    def letter(surrogate: re.Match[str]) -> str:
        return bytes([ord(surrogate[0]) & 0xFF]).decode("cp1252", errors="replace")

    return re.sub(r"[\ud800-\udfff]", letter, text)


def spreadsheet_safe(text: str) -> str:
    """Keep a spreadsheet from running text as a formula, by putting an apostrophe before it.

    Example:
        >>> spreadsheet_safe("=1+1"), spreadsheet_safe("Intro")
        ("'=1+1", 'Intro')
    """
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text


def to_json(value: object, *, indent: int | None = None) -> str:
    """Strict JSON: NaN and infinities become null; numpy values and paths become plain ones.

    Example:
        >>> to_json({"peak": float("-inf"), "input": Path("a.wav")})
        '{"peak": null, "input": "a.wav"}'
    """
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
