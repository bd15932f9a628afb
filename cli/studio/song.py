"""The song that is open: separated in the background, heard meanwhile, and saved."""

import math
import secrets
import threading
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from assess.hearing.levels import to_ears
from cli.remix import facts_of
from cli.studio.overview import Levels, levels_of, voice_spans_s
from cli.studio.plain_gains import PlainGains
from cli.studio.renditions import Renditions
from cli.studio.results import Results
from cli.studio.upload import Upload
from cli.studio.wish import Wish, fitted, passage_in
from remixer.core.errors import UsageError, describe
from remixer.core.gain_text import parse_time_s
from remixer.core.progress import Progress
from remixer.io.reader import open_audio
from remixer.mixing.recipe import Recipe
from remixer.mixing.rehearsal import Rehearsal
from remixer.mixing.strips import key_among
from remixer.separators import Separator
from remixer.separators.catalogue import name_for_recipe
from remixer.separators.protocol import Traits
from remixer.separators.stem_tree import StemTree

_LONGEST_READ_S = 10
_FOLD_DOWN_GAIN = 0.5  # Room for the channels that add up.
_TIMES = ("from_s", "to_s")
_PATIENCE_S = 5.0  # For a separator to notice that it is no longer wanted.


class OpenSong:
    """Reads a song at once, and raises `InputError` if it cannot; `start` separates it.

    Args:
        song: A file that the user named, or one that was dropped.
        separator: What makes the stems.
        separator_options: How the command line chose it.
    """

    def __init__(
        self, song: Path | Upload, separator: Separator, separator_options: Sequence[str]
    ) -> None:
        self.id, self.given = secrets.token_hex(4), song
        self._separator, self._separator_options = separator, separator_options
        self._upload = song if isinstance(song, Upload) else None
        self._path = song.path if isinstance(song, Upload) else song
        self._is_closed, self._progress = False, 0.0
        source = open_audio(self._path)
        source = self._upload.limited(source) if self._upload else source
        self._rehearsal = Rehearsal(source, separator, self._report)
        self._progress = 0.0
        self._mix = mix = self._rehearsal.mix
        self._duration_s = (mix.length_hint or 0) / mix.rate_hz
        self._levels = levels_of(mix)
        self._separated: dict[str, Any] = {}
        self._separating = threading.Thread(target=self._separate, daemon=True)
        self._renditions, self.results = Renditions(self._rehearsal), Results(song)

    def start(self) -> None:
        self._separating.start()

    def cancel(self) -> None:
        """Tell all work on it to end."""
        self._is_closed = True

    def close(self) -> None:
        """End all work on it, and remove its temporary files."""
        self.cancel()
        try:
            if self._separating.is_alive():
                self._separating.join(_PATIENCE_S)
            self.results.close()
            self._rehearsal.close()
        finally:
            if self._upload:
                self._upload.close()

    def news(self) -> dict[str, Any]:
        """What changes by itself. When `id` or `is_separated` does, so does the `state`."""
        return {
            "id": self.id,
            "progress": self._progress,
            "is_separated": bool(self._separated),
            "has_changed": self._has_changed,
            "save": self.results.latest,
        }

    def state(self) -> dict[str, Any]:
        """What the page shows. It gains `stems` and `voice_s`, or `error`, when separated."""
        news, tree, ceilings = self.news(), self._rehearsal.tree, self._rehearsal.ceilings
        voices = tree.groups.get("vocals", ()) if tree else ()
        return {
            **news,
            "name": self._upload.name if self._upload else self._path.name,
            "rate_hz": self._mix.rate_hz,
            "channels": min(self._mix.channels, 2),
            "length": self._mix.length_hint,
            "duration_s": self._duration_s,
            "levels": self._drawn(self._levels),
            "ceiling_db": min(ceilings.ceiling_dbtp, ceilings.sample_ceiling_dbfs),
            "faders": tree
            and [{"name": key_among(n, {}), "is_voice": n in voices} for n in tree.leaves],
            "groups": tree and [name for name in tree.groups if name not in tree.leaves],
            **self._separated,
        }

    def samples(self, kind: str, start: int, stop: int, part: Mapping[str, str]) -> bytes:
        """Some of the `mix`, of each of the `stems`, or of each sound of a rendition, in turn.

        Surround is folded to stereo. `part` is as `preview` gave it.
        """
        is_plain = kind in ("mix", "stems")
        end = (self._mix.length_hint or 0) if is_plain else stop
        if not start < stop <= min(start + _LONGEST_READ_S * self._mix.rate_hz, end):
            raise UsageError("The song has no such samples.")
        if is_plain:
            from_s, to_s = (parse_time_s(part[key]) if key in part else None for key in _TIMES)
            names = [kind] if kind == "mix" else self._tree.leaves
            blocks = [self._rehearsal.read(start, stop, n, from_s=from_s, to_s=to_s) for n in names]
        else:
            blocks = self._renditions.read(kind, start, stop)
        if self._mix.channels > 2:
            blocks = [_FOLD_DOWN_GAIN * to_ears(block, self._mix.layout) for block in blocks]
        return b"".join(block.T.astype("<f4").tobytes() for block in blocks)

    def draft(self, sent: dict[str, Any]) -> dict[str, Any]:
        """A rendition that can be played at once, and the command that would save it."""
        wish = self._wish(sent)
        said = {"command": self._command(wish), "needs_recipe": wish.words is None}
        return self._renditions.draft(wish.recipe) | said

    def exact(self, sent: dict[str, Any], progress: Progress) -> dict[str, Any]:
        """The rendition that is the file's own sound."""

        def go_on(stage: str, fraction: float) -> None:
            self._go_on(stage, fraction)
            progress(stage, fraction)

        heard = passage_in(sent, self._duration_s)
        return self._renditions.exact(self._wish(sent).recipe, heard, go_on)

    def preview(self, sent: dict[str, Any]) -> dict[str, Any]:
        gains = PlainGains.of(sent, self._tree.leaves, self._duration_s)
        preview = gains.preview(self._rehearsal, exact=sent.get("exact") is True)
        return preview | {"command": self._command(self._wish(sent))}

    def save(self, sent: dict[str, Any]) -> dict[str, Any]:
        """The remix, or with `as_recipe` its recipe. If it may not `replace`, it may be `taken`."""
        wish = self._wish(sent)
        if wish.recipe == Recipe():
            raise UsageError("no fader has moved yet")

        def write_remix(path: Path) -> tuple[str, list[str]]:
            if self._has_changed:
                raise UsageError(f"{self._path.name} has changed since it was opened: reload it")
            result = self._rehearsal.save(path, recipe=wish.recipe, progress=self._go_on)
            return facts_of(result), list(result.warnings)

        def write_recipe(path: Path) -> tuple[str, list[str]]:
            replace(wish.recipe, separator=name_for_recipe(self._separator.name)).write(path)
            return "", []

        is_recipe = sent.get("as_recipe") is True
        name = wish.recipe_name(self._path.name) if is_recipe else self._file_name(wish)
        if sent.get("replace") is False and self.results.is_taken(name):
            return {"taken": name}
        write = write_recipe if is_recipe else write_remix
        return self.results.save(name, write, str(sent.get("ticket")))

    def table_of(self, recipe: Recipe) -> dict[str, Any]:
        """A recipe's keys, for the page to edit."""
        return tomllib.loads(str(fitted(recipe, self._tree)))

    @property
    def _has_changed(self) -> bool:
        origin = self._mix.origin  # A pipe has none.
        return bool(origin and origin.has_changed)

    @property
    def _tree(self) -> StemTree:
        if (tree := self._rehearsal.tree) is None:
            raise UsageError("The song is not separated yet.")
        return tree

    def _wish(self, sent: dict[str, Any]) -> Wish:
        if "recipe" not in sent:
            sent = sent | {"recipe": PlainGains.of(sent, self._tree.leaves, self._duration_s).table}
        return Wish.of(sent, self._tree)

    def _file_name(self, wish: Wish) -> str:
        return self._rehearsal.file_name(extension=wish.extension, recipe=wish.recipe)

    def _command(self, wish: Wish) -> str:
        song = self._upload.name if self._upload else str(self._path)
        result = self.results.worded(str(self._path.with_name(self._file_name(wish))))
        return wish.command(song, Path(result).name, self._separator_options)

    def _go_on(self, stage: str, fraction: float) -> None:
        if self._is_closed:
            raise UsageError("The song has been closed.")

    def _report(self, stage: str, fraction: float) -> None:
        self._go_on(stage, fraction)
        self._progress = fraction

    def _separate(self) -> None:
        rehearsal = self._rehearsal
        try:
            if Traits.of(self._separator).is_quick:  # What is heard first is separated first.
                rehearsal.draft(Recipe(), 0, 1)
            levels = {name: levels_of(rehearsal.stem(name)) for name in rehearsal.stems}
            voices = [levels[name] ** 2 for name in rehearsal.voices]
            voice = np.sqrt(sum(voices, np.zeros_like(self._levels)))
            stems = [
                {
                    "name": name,
                    "is_voice": name in rehearsal.voices,
                    "levels": self._drawn(each),
                    "rms": math.sqrt(np.mean(each**2)),
                }
                for name, each in levels.items()
            ]
            voice_s = voice_spans_s(voice, self._levels, self._duration_s)
            self._separated = {"stems": stems, "voice_s": voice_s}
        except Exception as error:  # Nothing waits on this thread, so the page is told.
            self._separated = {"error": self.results.worded(describe(error))}

    def _drawn(self, levels: Levels) -> list[int]:
        """In thousandths of the song's loudest column."""
        return list(np.rint(1000 * levels / (self._levels.max() or 1)).astype(int).tolist())
