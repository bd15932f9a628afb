"""Read a CSV table, however a spreadsheet or a person saved it."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain, islice

from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_LINES
from remixer.io.atomic import StrPath
from remixer.io.text import read_text, spreadsheet_safe

_DELIMITERS = ",;\t|"
_ROWS_SEARCHED_FOR_HEADER = 50
_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


Row = tuple[str, ...]


class _TooWideError(InputError):
    """No other delimiter is worth trying after this."""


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
    rows: list[Row]
    lines: list[int]
    delimiter: str

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(self.headings):
            places.setdefault(column_key(name), []).append(place)
        return places

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self._places

    def place(self, column: str) -> int:
        """A column's index. Raises `InputError` unless exactly one column has that name."""
        found = self._places.get(column_key(column), [])
        if len(found) > 1 and column_key(column) != column.casefold():  # As +6dB beside -6dB.
            found = [place for place in found if self.headings[place] == column] or found
        if len(found) > 1:
            raise InputError(self.path, f"has {len(found)} columns named {column!r}")
        if not found:
            raise InputError(self.path, f"has no column {column!r}; {self.describe_columns()}")
        return found[0]

    def texts(self, column: str) -> list[str]:
        """A column's cells."""
        place = self.place(column)
        return [row[place] for row in self.rows]

    def with_column(self, heading: str, cells: Sequence[str]) -> "Table":
        rows = [(*row, cell) for row, cell in zip(self.rows, cells, strict=True)]
        return replace(self, headings=[*self.headings, heading], rows=rows)

    def is_numeric(self, place: int) -> bool:
        """Whether most of a column's filled cells are numbers. A stray word is then a mistake."""
        filled = numbers = 0
        for cell, count in Counter(row[place] for row in self.rows).items():
            if (text := _plain_number(cell, "")) not in _MISSING:
                filled += count
                numbers += count * bool(_NUMBER.fullmatch(text.replace(",", ".")))
        return 2 * numbers > filled

    def numbers(self, column: str, *, unit: str = "") -> list[float | None]:
        """A column's numbers, with a decimal point or comma; None where one is missing.

        Raises:
            InputError: A cell is not a number, or could be either of two, as 1,234 can.
        """
        cells = self.texts(column)
        plain = {cell: _plain_number(cell, unit) for cell in dict.fromkeys(cells)}
        unambiguous = (text for text in plain.values() if not _COULD_BE_THOUSANDS.fullmatch(text))
        sure = {mark for text in unambiguous for mark in ".," if mark in text}
        decimal_marks = sure or {",": {"."}, ";": {".", ","}}.get(self.delimiter, {"."})
        values: dict[str, float | None] = {}
        for cell, text in plain.items():
            if text in _MISSING:
                values[cell] = None
            elif not _NUMBER.fullmatch(text.replace(",", ".")):
                raise self.error(cells.index(cell), f"{column} {cell!r:.40} is not a number")
            elif _COULD_BE_THOUSANDS.fullmatch(text) and text[-4] not in decimal_marks:
                cause = f"{column} {cell!r} may have decimals or thousands"
                advice = "use a decimal point, and no thousands mark"
                raise self.error(cells.index(cell), f"{cause}: {advice}")
            else:
                values[cell] = float(text.replace(",", "."))
        return [values[cell] for cell in cells]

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
        InputError: The file is not a table, has no rows, has a row that overflows the header, or
            is past the limits.
    """
    return parse_table(path, read_text(path), expected=expected)


def parse_table(path: StrPath, text: str, *, expected: Collection[str] = ()) -> Table:
    """`read_table` for text that has been read already."""
    if (count := text.count("\n")) > MAX_TABLE_LINES:
        raise InputError(path, f"has {count:,} lines, above the limit of {MAX_TABLE_LINES:,}")
    delimiter, header_line = _find_header(path, text, {column_key(name) for name in expected})
    if not header_line:
        raise InputError(path, "is empty")
    found = (row for row in _rows(path, text, delimiter) if row[0] >= header_line)
    _, headings = next(found)
    width, keys, key_of = len(headings), list(map(column_key, headings)), cache(column_key)
    if max(width * count, text.count(delimiter)) > MAX_TABLE_CELLS:
        raise InputError(path, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    body = [
        (line, cells)
        for line, cells in found
        if key_of(cells[0]) != keys[0] or list(map(key_of, cells)) != keys
    ]
    if not body:
        raise InputError(path, "has no rows below its header")
    # Empty cells past the header are harmless only if every row has them.
    allowed = max(width, min(len(cells) for _, cells in body))
    for line, cells in body:
        if len(cells) > allowed or any(cells[width:]):
            raise InputError(
                path,
                f"line {line} has {len(cells)} cells, but the header has {width}: "
                f"put quotes round any cell that holds {delimiter!r}",
            )
    rows = [cells + ("",) * (width - len(cells)) for _, cells in body]
    return Table(path, list(headings), rows, [line for line, _ in body], delimiter)


def _find_header(path: StrPath, text: str, keys: set[str]) -> tuple[str, int]:
    """The delimiter and line that give the most expected headings, or else the most cells."""
    best, found = (-1, 0), (",", 0)
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows(path, text, delimiter), _ROWS_SEARCHED_FOR_HEADER):
                merit = (len(keys & set(map(column_key, cells))), sum(map(bool, cells)))
                if merit > best:
                    best, found = merit, (delimiter, line)
        except _TooWideError:
            raise
        except InputError:
            continue  # If this is the right delimiter, the real reading names the fault.
    return found


def _rows(path: StrPath, text: str, delimiter: str) -> Iterator[tuple[int, Row]]:
    # An unclosed quote swallows all that follows it. The last line shows whether one did.
    lines = chain((found[0] for found in re.finditer(".*\n?", text)), ["\0"])
    clean = cache(cleaned)  # Equal cells then share their memory too.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == ["\0"]:
                return
            if len(row) > MAX_TABLE_COLUMNS:
                cause = f"has {len(row):,} columns, above the limit of {MAX_TABLE_COLUMNS:,}"
                raise _TooWideError(path, f"line {line} {cause}")
            cells = tuple(map(clean, row))
            if any(cells[1:]) or (cells and cells[0] and not cells[0].startswith("#")):
                yield line, cells
            begun, line = line, reader.line_num + 1
    except csv.Error:
        begun = line
    raise InputError(path, f"line {begun}: a quotation mark is never closed")


def cleaned(cell: str) -> str:
    """Without what programs and people add to a cell unseen."""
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
