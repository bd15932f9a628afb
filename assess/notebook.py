"""How a result shows in a notebook or at Python's prompt: as a short table."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from remixer.io.text import with_foreign_bytes_read

_MOST_ROWS = 20
_MOST_NOTES = 5
# Jupyter and Colab would typeset what stands between two dollar signs in a song's name.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"

Cell = str | float | None


@dataclass(frozen=True)
class ShortTable:
    """A title, a table and notes, all plain text. What passes a screenful is counted, not shown.

    A float shows with two decimals, and None and NaN as `-`. The first `text_columns` align left.

    Example:
        >>> print(ShortTable("Scores", ["stem", "SDR"], [["vocals", 7.126], ["bass", None]]).text())
        Scores
        stem     SDR
        vocals  7.13
        bass       -
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    text_columns: int = 1

    def text(self) -> str:
        from rich.cells import cell_len  # Wide characters take two places.

        table = self._cells()
        widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]

        def padded(place: int, cell: str) -> str:
            gap = " " * (widths[place] - cell_len(cell))
            return cell + gap if place < self.text_columns else gap + cell

        lines = ("  ".join(map(padded, range(len(row)), row)).rstrip() for row in table)
        return "\n".join([_shown(self.title), *lines, *self._footnotes()])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if p < self.text_columns else "right" for p in range(len(cells)))
            tagged = (
                f'<{tag} style="text-align:{side};padding:.2em .6em">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        headings, *rows = self._cells()
        body = "".join(line("td", row) for row in rows)
        notes = "".join(f"<div><small>{escape(note)}</small></div>" for note in self._footnotes())
        return (
            f'<div class="{_NO_MATHS}"><div><b>{escape(_shown(self.title))}</b></div>'
            f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
            f"{notes}</div>"
        )

    def _cells(self) -> list[list[str]]:
        return [list(map(_shown, row)) for row in (self.headings, *self.rows[:_MOST_ROWS])]

    def _footnotes(self) -> list[str]:
        def more(count: int, what: str) -> list[str]:
            return [f"and {count} more {what}{'s' * (count > 1)}"] * (count > 0)

        return [
            *more(len(self.rows) - _MOST_ROWS, "row"),
            *map(_shown, self.notes[:_MOST_NOTES]),
            *more(len(self.notes) - _MOST_NOTES, "note"),
        ]


class Tabular(ABC):
    """A result that shows as a `ShortTable`. A dataclass needs `repr=False` to keep that."""

    @abstractmethod
    def rows(self) -> Iterable[Any]:
        """Its figures, unrounded, as dicts or named tuples: `pandas.DataFrame` takes them."""

    @abstractmethod
    def _short_table(self) -> ShortTable: ...

    def __repr__(self) -> str:
        return self._short_table().text()

    def _repr_html_(self) -> str:
        return self._short_table().html()


def _shown(cell: Cell) -> str:
    if isinstance(cell, str):
        # A file's name may hold control codes, or bytes that a notebook's JSON cannot carry.
        return re.sub(r"[\0-\x1f\x7f-\x9f]", " ", with_foreign_bytes_read(cell))
    if cell is None or math.isnan(cell):
        return "-"
    return str(cell) if isinstance(cell, int) else f"{cell:z.2f}"
