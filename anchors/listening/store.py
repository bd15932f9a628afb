"""Listeners and their answers, in a SQLite file that survives a kill or a power cut."""

import hashlib
import json
import secrets
import sqlite3
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from assess.spreadsheet import cleaned
from remixer.core.errors import OutputError, UsageError
from remixer.io.format_versions import refuse_newer
from remixer.io.text import spreadsheet_safe

FILE_NAME = "answers.sqlite"
VERSION = 1
MAX_LISTENERS = 10_000
MAX_NAME_CHARACTERS = 80

_CODE_LETTERS = "ABCDEFGHJKMNPQRSTVWXYZ23456789"  # None that are easily taken for another.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS listeners (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL, code TEXT NOT NULL UNIQUE,
    secret TEXT NOT NULL, began_at TEXT NOT NULL,
    name_key TEXT NOT NULL UNIQUE, fingerprint TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS answers (
    listener INTEGER NOT NULL REFERENCES listeners, step INTEGER NOT NULL, ratings TEXT NOT NULL,
    PRIMARY KEY (listener, step)
);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_LISTENERS = "SELECT number, name, code, secret, began_at FROM listeners"

Row = dict[str, Any]


@dataclass(frozen=True)
class Listener:
    """`code` lets the listener back in; `secret` sets their order, and never leaves the server."""

    number: int
    name: str
    code: str
    secret: str
    began_at: str


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def as_read(name: str) -> str:
    """What a name is once it has been written to a table and read back."""
    return cleaned(spreadsheet_safe(name))


class Store:
    """The answers to one test. Safe to share between threads; a change is on disk on return."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._lock = threading.Lock()
        with self._transaction() as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            refuse_newer(self.path, version, VERSION)
            database.executescript(_SCHEMA)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, closing(sqlite3.connect(self.path, timeout=30)) as database, database:
                database.execute("PRAGMA synchronous = EXTRA")
                yield database
        except sqlite3.Error as error:
            raise OutputError(self.path, f"cannot keep answers: {error}") from error

    def _query(self, sql: str, *values: object) -> list[Any]:
        with self._transaction() as database:
            return database.execute(sql, values).fetchall()

    def join(self, name: str, fingerprint: str, ticket: str = "") -> Listener:
        """Add a listener. Raises `UsageError`, worded for them, if the name will not do.

        The same name with the same `ticket` gives the same listener again.
        """
        name = " ".join(as_read(name).split())
        unprintable = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
        if unprintable or not 0 < len(name) <= MAX_NAME_CHARACTERS:
            raise UsageError(f"Please give a name of 1 to {MAX_NAME_CHARACTERS} characters.")
        seed = f"{ticket or secrets.token_hex(16)}/{name.casefold()}".encode(errors="replace")
        digest = hashlib.sha256(seed).digest()[:10]
        code = _formatted("".join(_CODE_LETTERS[byte % len(_CODE_LETTERS)] for byte in digest))
        values = (name, code, secrets.token_hex(16), now())
        with self._transaction() as database:
            if again := database.execute(f"{_LISTENERS} WHERE code = ?", (code,)).fetchone():
                return Listener(*again)
            if database.execute("SELECT count(*) FROM listeners").fetchone()[0] >= MAX_LISTENERS:
                raise UsageError("This test is full.")
            added = database.execute(
                "INSERT OR IGNORE INTO listeners VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                (*values, name.casefold(), fingerprint),
            )
            if not added.rowcount:
                raise UsageError(
                    "Someone has begun under that name. If it was you, continue with your code; "
                    "if not, add something to the name."
                )
            return Listener(added.lastrowid or 0, *values)

    def find(self, code: str) -> Listener | None:
        """The listener with this code, however its case, spaces and dash were typed."""
        letters = "".join(letter for letter in code.upper() if letter.isalnum())
        found = self._query(f"{_LISTENERS} WHERE code = ?", _formatted(letters))
        return Listener(*found[0]) if found else None

    def listeners(self) -> list[Listener]:
        return [Listener(*row) for row in self._query(f"{_LISTENERS} ORDER BY number")]

    def fingerprints(self) -> set[str]:
        """The layouts of the test under which listeners began."""
        return {row[0] for row in self._query("SELECT DISTINCT fingerprint FROM listeners")}

    def steps_done(self, listener: Listener) -> int:
        sql = "SELECT count(*) FROM answers WHERE listener = ?"
        return int(self._query(sql, listener.number)[0][0])

    def record(self, listener: Listener, step: int, ratings: list[Row]) -> list[Row]:
        """Keep a step's answer, unless it has one. The first stands, and is given back."""
        sql = "INSERT OR IGNORE INTO answers VALUES (?, ?, ?)"
        self._query(sql, listener.number, step, json.dumps(ratings))
        sql = "SELECT ratings FROM answers WHERE listener = ? AND step = ?"
        return list(json.loads(self._query(sql, listener.number, step)[0][0]))

    def answers(self, *, skip: int = 0) -> list[tuple[int, list[Row]]]:
        """Each answer's listener number and ratings, in the order of their arrival."""
        sql = "SELECT listener, ratings FROM answers ORDER BY rowid LIMIT -1 OFFSET ?"
        return [(number, json.loads(ratings)) for number, ratings in self._query(sql, skip)]


def _formatted(letters: str) -> str:
    return f"{letters[:5]}-{letters[5:]}"
