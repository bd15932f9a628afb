"""Keeping text readable where the output is not Unicode, as in a file or pipe on Windows."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "remix.readable"

# fmt: off
_PLAIN_SYMBOLS = str.maketrans({
    "−": "-", "–": "-", "—": "-", "‐": "-", "·": "-", "•": "*", "…": "...",
    "‘": "'", "’": "'", "“": '"', "”": '"', "„": '"',
    "×": "x", "±": "+/-", "≈": "~", "≤": "<=", "≥": ">=", "∞": "inf", "→": "->", "←": "<-",
})
# fmt: on


def keep_output_readable() -> None:
    """Have standard output and error take any text, whatever their encoding."""
    codecs.register_error(_HANDLER, _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors=_HANDLER)
        elif stream is sys.stdout:  # A file name that is not UTF-8 comes out as its own bytes.
            stream.reconfigure(errors="surrogateescape")


def for_any_reader(text: str) -> str:
    """Text for standard output, with only ASCII symbols unless that is UTF-8.

    Python writes one code page on Windows and PowerShell reads another, and they share only ASCII.
    """
    if sys.stdout is None or sys.stdout.errors != _HANDLER:
        return text
    encoding = sys.stdout.encoding
    return text.translate(_PLAIN_SYMBOLS).encode(encoding, _HANDLER).decode(encoding)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return _nearest_ascii(error.object[error.start]), error.start + 1


def _nearest_ascii(character: str) -> str:
    """A symbol's plain form, a letter without its accent, or failing those its number.

    Example:
        >>> print(*map(_nearest_ascii, "−→ř²歌"))
        - -> r 2 \\u6b4c
    """
    parts = unicodedata.normalize("NFKD", character).translate(_PLAIN_SYMBOLS)
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()
