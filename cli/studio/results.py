"""Saving: beside the song, as the command does, or else to a temporary folder, to be downloaded."""

import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from assess.report.notes import kept_notes
from cli.studio.upload import Upload, temporary_folder
from remixer.core.errors import OutputError, UsageError, describe

Write = Callable[[Path], tuple[str, list[str]]]
"""Writes a file, and gives a line of facts about it, and any warnings."""


class Results:
    """`latest` says how the last save is going, for a page that was reloaded meanwhile."""

    def __init__(self, song: Path | Upload) -> None:
        self._song = song
        self._saved: list[tuple[Path, str]] = []
        self._downloads: tempfile.TemporaryDirectory[str] | None = None
        self._saving = threading.Lock()
        self.latest: dict[str, Any] | None = None

    def is_taken(self, name: str) -> bool:
        return isinstance(self._song, Path) and os.path.isfile(self._song.with_name(name))  # noqa: PTH113

    def save(self, name: str, write: Write, ticket: object) -> dict[str, Any]:
        """Describe it for the page, which knows its `ticket`. No `folder` means a download."""
        with self._saving, kept_notes() as logged:
            self.latest = {"ticket": ticket, "is_busy": True}
            try:
                saved = self._written(name, write)
            except Exception as error:
                self.latest = {"ticket": ticket, "error": self.worded(describe(error))}
                raise
            saved["notes"] += map(self.worded, logged)
            self.latest = saved | {"ticket": ticket}
            return saved

    def worded(self, text: str) -> str:
        """A message of the library's, with a dropped file under its own name."""
        return self._song.as_named(text) if isinstance(self._song, Upload) else text

    def file(self, number: int) -> tuple[Path, str]:
        """A file that was saved, and the name to download it under."""
        if number >= len(self._saved) or not self._saved[number][0].is_file():
            raise UsageError("That file is gone: save it again.")
        return self._saved[number]

    def wait(self) -> None:
        """Until any save has ended."""
        with self._saving:
            pass

    def close(self) -> None:
        """Wait for any saving to end, and remove the temporary files."""
        with self._saving:
            if self._downloads:
                self._downloads.cleanup()

    def _written(self, name: str, write: Write) -> dict[str, Any]:
        folder, notes = None, []
        if isinstance(self._song, Upload):
            facts, warnings = write(path := self._emptied_downloads() / name)
            name = self.worded(str(self._song.path.with_name(name)))
        else:
            try:
                facts, warnings = write(path := self._song.with_name(name))
                folder = str(self._song.parent.absolute())
            except OutputError as error:  # The song may be on a disc, or in another's folder.
                facts, warnings = write(path := self._emptied_downloads() / name)
                notes = [f"beside the song, the file {error.cause}"]
        self._saved.append((path, name))
        place = {"number": len(self._saved) - 1, "name": name, "folder": folder}
        return place | {"facts": facts, "notes": [*notes, *warnings]}

    def _emptied_downloads(self) -> Path:
        """The browser has taken the earlier ones, and the disk should not fill."""
        self._downloads = self._downloads or temporary_folder()
        for earlier in Path(self._downloads.name).iterdir():
            with suppress(OSError):
                earlier.unlink()
        return Path(self._downloads.name)
