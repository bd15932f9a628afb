"""`ratings.csv` and `listeners.csv`: the stored answers, as tables for the researcher."""

import csv
import io
import threading
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from anchors.listening.store import Listener, Store, as_read
from anchors.ratings.columns import FORMAT_VERSION, OWN_COLUMNS
from remixer.io.guard import unguarded
from remixer.io.text import spreadsheet_safe, write_text

RATINGS_FILE = "ratings.csv"
LISTENERS_FILE = "listeners.csv"
_LISTENER_COLUMNS = ("listener", "code", "pages_done", "pages", "began_at", "format_version")
_BYTE_ORDER_MARK = "\ufeff"  # Without it, Excel garbles names that are not ASCII.


class Tables:
    """Keeps the tables in step with the store. Each answer is formatted only once."""

    def __init__(self, folder: Path, store: Store, page_count: int) -> None:
        self._folder, self._store, self._page_count = folder, store, page_count
        self._lock = threading.Lock()
        self._answers: list[str] = []
        self._pages_done: Counter[int] = Counter()

    def write(self) -> None:
        """Replace both tables. Raises `OutputError` if one cannot be written."""
        with self._lock:
            answers = self._store.answers(skip=len(self._answers))
            names = _names_apart(everyone := self._store.listeners())
            for number, ratings in answers:
                shared = {"listener": names[number], "format_version": FORMAT_VERSION}
                rows = [rating | shared for rating in ratings]
                self._answers.append(_lines([row[name] for name in OWN_COLUMNS] for row in rows))
                self._pages_done[number] += bool(ratings)
            self._write(RATINGS_FILE, OWN_COLUMNS, "".join(self._answers))
            done, pages = self._pages_done, self._page_count
            listeners = _lines(
                (names[one.number], one.code, done[one.number], pages, one.began_at, FORMAT_VERSION)
                for one in everyone
            )
            self._write(LISTENERS_FILE, _LISTENER_COLUMNS, listeners)

    @unguarded()
    def _write(self, name: str, columns: Iterable[str], lines: str) -> None:
        write_text(self._folder / name, f"{_BYTE_ORDER_MARK}{','.join(columns)}\r\n{lines}")


def _names_apart(listeners: list[Listener]) -> dict[int, str]:
    """By number. An older store may hold two names that a table cannot tell apart."""
    numbers: dict[str, int] = {}
    for one in listeners:
        name = as_read(one.name)
        while not name or name in numbers:
            name = f"{name} ({one.number})".strip()
        numbers[name] = one.number
    return {number: name for name, number in numbers.items()}


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [spreadsheet_safe(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
