"""A running test: who is where, what they see next, and what they answered."""

import dataclasses
import logging
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

from anchors.listening import store, study, tables
from anchors.listening.answers import rating_rows
from anchors.listening.plan import Step, fingerprint, plan_steps
from anchors.listening.sounds import Sounds
from anchors.listening.store import Listener
from remixer.core.errors import InputError, OutputError, RemixError, UsageError
from remixer.io.source import version_of
from remixer.io.text import read_text

logger = logging.getLogger(__name__)

_CACHED_PLANS = 256


class NotFoundError(UsageError):
    """There is no such listener, step or sound."""


def holds_ratings(folder: Path) -> bool:
    """Whether a test's `ratings.csv` has anything below its header."""
    path = folder / tables.RATINGS_FILE
    return path.is_file() and "\n" in read_text(path).strip()


class Sitting:
    """Everything that the server does, without the HTTP. Safe to share between threads.

    Raises:
        InputError: The folder holds no valid test, or its answers belong to another.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.version = folder, version_of(folder / study.FILE_NAME)
        self._study = study.read_study(folder)
        self._fingerprint = fingerprint(self._study)
        self._sounds = Sounds(folder, self._study)
        self._store = store.Store(folder)
        self._tables = tables.Tables(folder, self._store, self._study.page_count)
        self._steps = lru_cache(_CACHED_PLANS)(self._plan)
        began_under = self._store.fingerprints()
        if began_under - {self._fingerprint}:
            raise InputError(
                folder / study.FILE_NAME,
                "its pages or scales have changed since listeners began: undo the change, "
                f"or move {store.FILE_NAME} and {tables.RATINGS_FILE} away to start afresh",
            )
        if not began_under and holds_ratings(folder):
            raise InputError(
                folder / tables.RATINGS_FILE,
                f"holds ratings that {store.FILE_NAME} lacks, and would be overwritten: "
                "move it away first",
            )
        self._write_tables()

    @property
    def has_begun(self) -> bool:
        return bool(self._store.fingerprints())

    def about(self) -> dict[str, Any]:
        """What anyone may know of the test."""
        return {
            "id": self._fingerprint[:8],
            "title": self._study.title,
            "instructions": self._study.instructions,
            "pages": self._study.page_count,
        }

    def join(self, name: object, ticket: object = "") -> dict[str, Any]:
        """Add a listener, unless this `ticket` has done so already, and give their step."""
        name, ticket = (each if isinstance(each, str) else "" for each in (name, ticket))
        listener = self._store.join(name, self._fingerprint, ticket)
        self._write_tables()
        return self.current_step(listener.code)

    def current_step(self, code: str) -> dict[str, Any]:
        """A listener's first unanswered step, with no song, condition or file named."""
        listener = self._find(code)
        steps, index = self._steps(listener), self._store.steps_done(listener)
        place = {
            "test_id": self.about()["id"],
            "code": listener.code,
            "name": listener.name,
            "index": index,
            "pages_done": _pages(steps[:index]),
        }
        return place | (self._describe(steps[index]) if index < len(steps) else {"kind": "done"})

    def sound(self, code: str, index: int, slot: int) -> bytes:
        files = self._reached(self._find(code), index).files
        if slot >= len(files):
            raise NotFoundError("There is no such sound.")
        return self._sounds.payload(files, slot)

    def answer(self, code: str, index: int, answer: dict[str, Any]) -> dict[str, Any]:
        """Put a step's answer on disk, and give the next step.

        A second answer changes nothing. If it differs, `already_answered` says so.
        """
        listener = self._find(code)
        step = self._reached(listener, index)
        place = {
            "listener": listener.name,
            "page_number": _pages(self._steps(listener)[:index]) + 1,
        }
        rows = [place | row for row in rating_rows(answer, step)]
        kept = self._store.record(listener, index, rows if step.kind == "page" else [])
        if step.kind == "page":
            self._write_tables()
        said = [[(row["rating"], row["comment"]) for row in each] for each in (kept, rows)]
        is_other = kept and said[0] != said[1]
        return self.current_step(code) | ({"already_answered": True} if is_other else {})

    def _plan(self, listener: Listener) -> list[Step]:
        return plan_steps(self._study, listener.number, listener.secret)

    def _find(self, code: str) -> Listener:
        listener = self._store.find(code)
        if listener is None:
            raise NotFoundError("No listener has that code.")
        return listener

    def _reached(self, listener: Listener, index: int) -> Step:
        steps = self._steps(listener)
        if index >= len(steps) or index > self._store.steps_done(listener):
            raise NotFoundError("That page has not been reached.")
        return steps[index]

    def _describe(self, step: Step) -> dict[str, Any]:
        task, files = step.task, step.files
        rate_hz, channels = self._sounds.formats[files[0]] if files else (None, None)
        return {
            "kind": step.kind,
            "part": step.part,
            "parts": len(self._study.tasks),
            "title": task.title,
            "instructions": task.instructions,
            "scales": [
                dataclasses.asdict(scale)
                | {"must_span": scale.outer_fifths if task.use_the_scale else None}
                for scale in task.scales
            ],
            "examples": list(task.examples) if step.page is None else [],
            "has_reference": bool(step.page and step.page.reference),
            "slots": len(files),
            "rate_hz": rate_hz,
            "channels": channels,
            "restart": task.restart,
            "min_listen_s": self._study.min_listen_s,
        }

    def _write_tables(self) -> None:
        try:
            self._tables.write()
        except OutputError as error:
            # On Windows a spreadsheet locks the file that it shows. That must not stop the test.
            logger.warning("%s; the answers are safe in %s", error, store.FILE_NAME)


class Latest:
    """The sitting of whatever test a folder holds now: it may be rebuilt while it is served."""

    def __init__(self, sitting: Sitting) -> None:
        self._sitting, self._version, self._lock = sitting, sitting.version, threading.Lock()

    def __call__(self) -> Sitting:
        with self._lock:
            if (version := version_of(self._sitting.folder / study.FILE_NAME)) != self._version:
                try:
                    self._sitting = Sitting(self._sitting.folder)
                except RemixError as error:
                    if not self._sitting.has_begun:
                        raise
                    logger.warning("%s; meanwhile the test is served as it was", error)
                self._version = version
            return self._sitting


def _pages(steps: list[Step]) -> int:
    return sum(step.kind == "page" for step in steps)
