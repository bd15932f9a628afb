"""The song that is open: separated in the background, then previewed and saved."""

import math
import secrets
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np

from assess.hearing.levels import to_ears
from cli.studio.overview import Levels, levels_of, voice_spans_s
from cli.studio.previews import Previews
from cli.studio.results import Results
from cli.studio.upload import Upload
from cli.studio.wish import Wish
from remixer.core.errors import UsageError, describe
from remixer.core.gain_text import parse_time_s
from remixer.io.reader import open_audio
from remixer.mixing.audition import Audition
from remixer.separators import Separator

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
        self.id = secrets.token_hex(4)
        self._separator_options = separator_options
        self._upload = song if isinstance(song, Upload) else None
        self._path = song.path if isinstance(song, Upload) else song
        self._is_closed, self._progress = False, 0.0
        source = open_audio(self._path)
        source = self._upload.limited(source) if self._upload else source
        self._audition = Audition(source, separator=separator, progress=self._report)
        self._progress = 0.0
        self._mix = mix = self._audition.mix
        self._duration_s = (mix.length_hint or 0) / mix.rate_hz
        self._levels = levels_of(mix)
        self._news: dict[str, Any] = {}
        self._separating = threading.Thread(target=self._separate, daemon=True)
        self._previews = Previews(self._audition)
        self.results = Results(self._audition, song, self._report)

    def start(self) -> None:
        self._separating.start()

    def cancel(self) -> None:
        """Tell all work on it to end."""
        self._is_closed = True
        self._previews.cancel()

    def close(self) -> None:
        """End all work on it, and remove its temporary files."""
        self.cancel()
        try:
            if self._separating.is_alive():
                self._separating.join(_PATIENCE_S)
            self.results.close()
            self._audition.close()
        finally:
            if self._upload:
                self._upload.close()

    def state(self) -> dict[str, Any]:
        """What the page shows. It gains `stems` and `voice_s`, or `error`, when separated."""
        return {
            "id": self.id,
            "name": self._upload.name if self._upload else self._path.name,
            "rate_hz": self._mix.rate_hz,
            "channels": min(self._mix.channels, 2),
            "length": self._mix.length_hint,
            "duration_s": self._duration_s,
            "levels": self._drawn(self._levels),
            "progress": self._progress,
            **self._news,
        }

    def samples(self, kind: str, start: int, stop: int, part: Mapping[str, str]) -> bytes:
        """Some of the `mix`, or of each of the `stems` in turn, with surround folded to stereo.

        `part` is as `preview` gave it: a passage that changes alone has stems of its own.
        """
        longest = min(start + _LONGEST_READ_S * self._mix.rate_hz, self._mix.length_hint or 0)
        if kind not in ("mix", "stems") or not start < stop <= longest:
            raise UsageError("The song has no such samples.")
        from_s, to_s = (parse_time_s(part[key]) if key in part else None for key in _TIMES)
        names = [kind] if kind == "mix" else self._stems
        blocks = [self._audition.read(start, stop, n, from_s=from_s, to_s=to_s) for n in names]
        if self._mix.channels > 2:
            blocks = [_FOLD_DOWN_GAIN * to_ears(block, self._mix.layout) for block in blocks]
        return b"".join(block.T.astype("<f4").tobytes() for block in blocks)

    def preview(self, sent: dict[str, Any]) -> dict[str, Any]:
        """How the page is to play a wish, and the command that would save it."""
        wish = Wish.of(sent, self._stems, self._duration_s)
        name = self._upload.name if self._upload else str(self._path)
        times = zip(_TIMES, (wish.from_s, wish.to_s), strict=True)
        return {
            **self._previews.of(wish, exact=sent.get("exact") is True),
            "part": urlencode({key: time_s for key, time_s in times if time_s is not None}),
            "command": wish.command(name, self._separator_options),
        }

    def save(self, sent: dict[str, Any]) -> dict[str, Any]:
        return self.results.save(Wish.of(sent, self._stems, self._duration_s))

    def worded(self, text: str) -> str:
        """A message of the library's, with a dropped file under its own name."""
        return self._upload.as_named(text) if self._upload else text

    @property
    def _stems(self) -> list[str]:
        if "stems" not in self._news:
            raise UsageError("The song is not separated yet.")
        return [stem["name"] for stem in self._news["stems"]]

    def _report(self, stage: str, fraction: float) -> None:
        if self._is_closed:
            raise UsageError("The song has been closed.")
        self._progress = fraction

    def _separate(self) -> None:
        try:
            names = self._audition.stems
            with ThreadPoolExecutor(1) as beside:
                beside.submit(self._audition.preview, {})  # The first one measures the stems.
                levels = {name: levels_of(self._audition.stem(name)) for name in names}
            voices = [levels[name] ** 2 for name in levels if name in self._audition.voices]
            voice = np.sqrt(sum(voices, np.zeros_like(self._levels)))
            stems = [
                {
                    "name": name,
                    "is_voice": name in self._audition.voices,
                    "levels": self._drawn(each),
                    "rms": math.sqrt(np.mean(each**2)),
                }
                for name, each in levels.items()
            ]
            voice_s = voice_spans_s(voice, self._levels, self._duration_s)
            self._news = {"stems": stems, "voice_s": voice_s}
        except Exception as error:  # Nothing waits on this thread, so the page is told.
            self._news = {"error": self.worded(describe(error))}

    def _drawn(self, levels: Levels) -> list[int]:
        """In thousandths of the song's loudest column."""
        return list(np.rint(1000 * levels / (self._levels.max() or 1)).astype(int).tolist())
