"""Read a CSV table, however a spreadsheet or a person saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from remixer.core.errors import InputError
from remixer.io.atomic import StrPath
from remixer.io.text import read_text, spreadsheet_safe

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 50
_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def column_key(name: str) -> str:
    """A heading without its case, spaces and punctuation.

    Example:
        >>> column_key(" Offset (dB) "), column_key("offsetDb"), column_key("offset_db")
        ('offsetdb', 'offsetdb', 'offsetdb')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    """Trimmed cells under their headings. A column is found by its `column_key`."""

    path: StrPath
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    def __contains__(self, column: str) -> bool:
        return column_key(column) in map(column_key, self.headings)

    def texts(self, column: str) -> list[str]:
        """A column's cells. Raises `InputError` unless exactly one column has that name."""
        found = [
            i for i, name in enumerate(self.headings) if column_key(name) == column_key(column)
        ]
        if len(found) > 1:
            raise InputError(self.path, f"has {len(found)} columns named {column!r}")
        if not found:
            raise InputError(self.path, f"has no column {column!r}; {self.describe_columns()}")
        return [row[found[0]] for row in self.rows]

    def numbers(self, column: str, *, unit: str = "") -> list[float | None]:
        """A column's numbers, with a decimal point or comma; None where one is missing.

        Raises:
            InputError: A cell is not a number, or could be either of two, as 1,234 can.
        """
        cells = self.texts(column)
        plain = [_plain_number(cell, unit) for cell in cells]
        sure = {m for c in plain if not _COULD_BE_THOUSANDS.fullmatch(c) for m in ".," if m in c}
        decimal_marks = sure or {",": {"."}, ";": {".", ","}}.get(self.delimiter, {"."})
        values: list[float | None] = []
        for index, text in enumerate(plain):
            if text in _MISSING:
                values.append(None)
            elif not _NUMBER.fullmatch(text.replace(",", ".")):
                raise self.error(index, f"{column} {cells[index]!r:.40} is not a number")
            elif _COULD_BE_THOUSANDS.fullmatch(text) and text[-4] not in decimal_marks:
                cause = f"{column} {cells[index]!r} may have decimals or thousands"
                raise self.error(index, f"{cause}: use a decimal point, and no thousands mark")
            else:
                values.append(float(text.replace(",", ".")))
        return values

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.path, f"line {self.lines[row]}: {cause}")

    def describe_columns(self) -> str:
        return "its columns are " + ", ".join(
            f"{name!r:.40}" for name in self.headings[:30] if name
        )


def read_table(path: StrPath, *, expected: Collection[str] = ()) -> Table:
    """Read a table with any common encoding and delimiter.

    Titles above the header, empty rows, `#` comments and repeats of the header are passed over.

    Args:
        path: The file, or `-` for standard input.
        expected: Headings to look for. The row with most of them is the header.

    Raises:
        InputError: The file is not a table, has no rows, or has a row that overflows the header.
    """
    return parse_table(path, read_text(path), expected=expected)


def parse_table(path: StrPath, text: str, *, expected: Collection[str] = ()) -> Table:
    """`read_table` for text that has been read already."""
    delimiter, header_line = _find_header(text, {column_key(name) for name in expected})
    if not header_line:
        raise InputError(path, "is empty")
    (_, headings), *body = (row for row in _rows(path, text, delimiter) if row[0] >= header_line)
    keys = list(map(column_key, headings))
    body = [
        (line, cells)
        for line, cells in body
        if column_key(cells[0]) != keys[0] or list(map(column_key, cells)) != keys
    ]
    if not body:
        raise InputError(path, "has no rows below its header")
    width = len(headings)
    # Empty cells past the header are harmless only if every row has them.
    allowed = max(width, min(len(cells) for _, cells in body))
    for line, cells in body:
        if len(cells) > allowed or any(cells[width:]):
            raise InputError(
                path,
                f"line {line} has {len(cells)} cells, but the header has {width}: "
                f"put quotes round any cell that holds {delimiter!r}",
            )
    rows = [cells + [""] * (width - len(cells)) for _, cells in body]
    return Table(path, headings, rows, [line for line, _ in body], delimiter)


def _find_header(text: str, keys: set[str]) -> tuple[str, int]:
    """The delimiter and line that give the most expected headings, or else the most cells."""
    best, found = (-1, 0), (",", 0)
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows("", text, delimiter), _ROWS_SEARCHED_FOR_HEADER):
                merit = (len(keys & set(map(column_key, cells))), sum(map(bool, cells)))
                if merit > best:
                    best, found = merit, (delimiter, line)
        except InputError:
            continue  # If this is the right delimiter, the real reading names the fault.
    return found


def _rows(path: StrPath, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # An unclosed quote swallows all that follows it. The last line shows whether one did.
    lines = [*io.StringIO(text + "\n"), "\0"]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == ["\0"]:
                return
            cells = [_clean(cell) for cell in row]
            if any(cells[1:]) or (cells and cells[0] and not cells[0].startswith("#")):
                yield line, cells
            begun, line = line, reader.line_num + 1
    except csv.Error:
        begun = line
    raise InputError(path, f"line {begun}: a quotation mark is never closed")


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
        cell = cell.replace("\ufeff", "").replace("\u200b", "")
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):  # How exports make Excel keep leading zeros.
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell


def _plain_number(cell: str, unit: str) -> str:
    text = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").replace("–", "-")
    return text.removeprefix("'").removesuffix(unit.casefold()).strip()
