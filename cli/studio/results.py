"""Saving: beside the song, as the command does, or else to a temporary folder, to be downloaded."""

import tempfile
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from cli.remix import facts_of
from cli.studio.upload import Upload, temporary_folder
from cli.studio.wish import Wish
from remixer.core.errors import OutputError, UsageError
from remixer.core.progress import Progress
from remixer.mixing.audition import Audition


class Results:
    def __init__(self, audition: Audition, song: Path | Upload, progress: Progress) -> None:
        self._audition, self._song, self._progress = audition, song, progress
        self._saved: list[tuple[Path, str]] = []
        self._downloads: tempfile.TemporaryDirectory[str] | None = None
        self._saving = threading.Lock()

    def save(self, wish: Wish) -> dict[str, Any]:
        """Write a remix, and describe it for the page. A `folder` of None means a download."""
        if not wish.gains_db:
            raise UsageError("no fader has moved yet")
        name = self._audition.file_name(extension=wish.extension, **wish.options())
        options = wish.options() | {"progress": self._progress}
        write = partial(self._audition.save, **options)
        folder, notes = None, []
        with self._saving:
            if isinstance(self._song, Upload):
                result = write(self._emptied_downloads() / name)
                name = self._song.as_named(str(self._song.path.with_name(name)))
            else:
                try:
                    result = write(self._song.with_name(name))
                    folder = str(self._song.parent.absolute())
                except OutputError as error:  # The song may be on a disc, or in another's folder.
                    result = write(self._emptied_downloads() / name)
                    notes = [f"beside the song, the file {error.cause}"]
            self._saved.append((result.path, name))
            return {
                "number": len(self._saved) - 1,
                "name": name,
                "folder": folder,
                "facts": facts_of(result),
                "notes": [*notes, *result.warnings],
            }

    def file(self, number: int) -> tuple[Path, str]:
        """A file that was saved, and the name to download it under."""
        if number >= len(self._saved) or not self._saved[number][0].is_file():
            raise UsageError("That file is gone: save it again.")
        return self._saved[number]

    def close(self) -> None:
        """Wait for any saving to end, and remove the temporary files."""
        with self._saving:
            if self._downloads:
                self._downloads.cleanup()

    def _emptied_downloads(self) -> Path:
        """The browser has taken the earlier ones, and the disk should not fill."""
        self._downloads = self._downloads or temporary_folder()
        for earlier in Path(self._downloads.name).iterdir():
            with suppress(OSError):
                earlier.unlink()
        return Path(self._downloads.name)
