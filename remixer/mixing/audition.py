"""A song that is separated once, so that many balances can be heard before one is saved."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self, Unpack
from weakref import WeakKeyDictionary

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import Spool
from remixer.core.progress import Progress, tracked
from remixer.core.threads import alongside
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import LoudnessMeter
from remixer.io.atomic import StrPath
from remixer.io.formats.targets import default_extension
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.mixing.balance import Balance
from remixer.mixing.estimated_stems import EstimatedStems
from remixer.mixing.finishing import ceilings_of
from remixer.mixing.mastering import Master
from remixer.mixing.options import Recipe, RemixOptions, faders_of, times_of
from remixer.mixing.passage import Passage
from remixer.mixing.remixing import Remixed, write_remix
from remixer.mixing.sum_loudness import SumLoudness
from remixer.separators import Separator, load_separator
from remixer.separators.stem_tree import StemTree


@dataclass(frozen=True)
class Preview:
    """How to play a remix: as the sum of an `Audition`'s stems, each times its gain."""

    stem_gains: dict[str, float]
    """Linear, with the compensation and `loudness_db` in them."""
    loudness_db: float
    """The gain that brings the remix back to the song's loudness."""
    limiter: Limiter
    """What then holds the peaks of the saved file. Its gain is `loudness_db`."""
    warnings: tuple[str, ...]
    louder_db: float = 0.0
    """How much louder than the song the remix is in the span that is `heard`."""


class Audition:
    """Decodes a song to disk, and separates it when a stem is first needed. Use it in a `with`.

    Any thread may call it. The arguments are those of `separate`.

    Raises:
        InputError: The song cannot be read.
    """

    def __init__(
        self,
        song: Song,
        *,
        separator: StrPath | Separator = "builtin",
        weights: StrPath | None = None,
        device: str | None = None,
        cache: bool = True,
        progress: Progress | None = None,
    ) -> None:
        source = open_audio(song)
        self._separator = load_separator(
            separator, weights=weights, device=device, cache=cache, progress=progress
        )
        self._own = LoudnessMeter(source.rate_hz, source.channels, layout=source.layout)
        stage = f"{Path(source.name).name}: reading"
        blocks = tracked(source.blocks(), progress, stage, source.length_hint)
        self._spool = Spool.of(alongside(blocks, self._own.add), source.channels)
        self.mix = replace(source, blocks=self._spool.blocks, length_hint=self._spool.length)
        self._stems = EstimatedStems(Passage.of(self.mix), self._separator, progress=progress)
        self._progress = progress
        self._part: EstimatedStems | None = None  # Of the passage that was previewed last.
        self._sums: WeakKeyDictionary[EstimatedStems, SumLoudness] = WeakKeyDictionary()
        self._is_separated = False
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give back the disk space."""
        self._spool.close()
        self._stems.close()
        self._part = None

    def separate(self) -> None:
        """Make all the stems now, unless that has been done."""
        if not self._is_separated:
            with self._lock:
                if not self._is_separated:
                    self._stems.fetch(self._stems.tree.leaves, takes_any=True)
                    self._is_separated = True

    @property
    def stems(self) -> tuple[str, ...]:
        """The names of the stems, which sum to the mix."""
        self.separate()
        return self._stems.tree.leaves

    @property
    def voices(self) -> tuple[str, ...]:
        """Those of `stems` that make up `vocals`."""
        self.separate()
        return self._stems.tree.groups.get("vocals", ())

    def stem(self, name: str) -> Source:
        """One of `stems`, or `vocals` or `accompaniment`. Raises `UsageError` if there is none."""
        self.separate()
        blocks = partial(self._stems.blocks, self._stems.tree.find(name))
        return replace(self.mix, blocks=blocks, origin=None)

    def read(
        self,
        start: int,
        stop: int,
        name: str = "mix",
        *,
        from_s: float | None = None,
        to_s: float | None = None,
    ) -> Samples:
        """The samples from `start` up to `stop`, or to the end, of the song or of a `stem`.

        If `from_s` and `to_s` are those of the last passage to be previewed, a stem is within them
        what separating that passage alone has made of it.
        """
        start, stop = (min(max(edge, 0), self._spool.length) for edge in (start, max(start, stop)))
        mix = self._spool.read(start, stop)
        if name == "mix":
            return mix
        self.separate()
        stem, part = self._stems.beside(mix, start, name), self._part
        if part and part.passage == Passage.of(self.mix, from_s, to_s):
            span = part.passage.span_in(start, len(mix))
            if span.start < span.stop:
                stem[span] = part.beside(mix[span], start + span.start - part.passage.start, name)
        return stem

    def preview(
        self,
        gains_db: Mapping[str, float | str],
        *,
        from_s: float | None = None,
        to_s: float | None = None,
        heard: tuple[float, float] | None = None,
        exact: bool = False,
        progress: Progress | None = None,
    ) -> Preview:
        """The gains and warnings that `save` would have, in a few milliseconds after the first.

        Args:
            gains_db: Gains by stem, as for `remix`.
            from_s, to_s: The passage to change. A new one is separated alone, as `save` will do.
            heard: The start and end, in seconds, of what is listened to in a whole song.
            exact: Rehearse the limiter, which takes a pass over the audio, and make up for what
                it takes. Otherwise the sum has the right loudness with no limiter.
            progress: Told how far such work has come.
        """
        faders = faders_of({"gains_db": gains_db})
        passage = Passage.of(self.mix, *times_of({"from_s": from_s, "to_s": to_s}))
        with self._lock:
            stems = self._stems_of(passage, progress or self._progress)
            if (sums := self._sums.get(stems)) is None:
                leaves = {n: replace(self.mix, blocks=partial(stems.blocks, n)) for n in self.stems}
                sums = self._sums[stems] = SumLoudness(leaves)
            balance = stems.balance(faders, compensate=True)
        gains = _leaf_gains(balance, stems.tree)
        both = dict.fromkeys(gains, 1.0), gains
        lufs, remix_lufs = (sums.lufs(each) for each in both)
        plain_db = 0.0 if lufs is None or remix_lufs is None else lufs - remix_lufs
        louder_db = 0.0
        if heard and passage.is_whole:
            start, stop = (round(max(time_s, 0) * self.mix.rate_hz) for time_s in heard)
            before, after = (sums.lufs(each, start, stop) for each in both)
            louder_db = 0.0 if before is None or after is None else after + plain_db - before
        limiter = ceilings_of(self._own, self.mix, keeps_overs=False)
        if exact and not balance.changes_nothing:
            mix, stage = balance.mix, f"{Path(self.mix.name).name}: mastering"
            blocks = partial(tracked, balance.blocks(), progress, stage, mix.length_hint)
            master = Master(blocks, mix.rate_hz, mix.channels, layout=mix.layout)
            limiter = master.limiter_for(lufs, limiter)
        else:
            limiter = replace(limiter, gain_db=plain_db)
        gains = {name: gain * db_to_gain(limiter.gain_db) for name, gain in gains.items()}
        return Preview(gains, limiter.gain_db, limiter, tuple(balance.warnings), louder_db)

    def file_name(self, *, extension: str | None = None, **options: Unpack[RemixOptions]) -> str:
        """What the command would call this remix. The options are those of `remix`."""
        suffix = f".{extension.lstrip('.')}" if extension else None
        name = Path(self.mix.name)
        label = self._recipe(options).label()
        return name.stem + label + (suffix or default_extension(name, self.mix.origin))

    def save(
        self, output: StrPath, *, subtype: str | None = None, **options: Unpack[RemixOptions]
    ) -> Remixed:
        """Write the very file that `remix_file` would, without separating the song again."""
        self.separate()
        recipe = replace(self._recipe(options), separated=self._stems)
        return write_remix(recipe, self.mix, Path(output), subtype)

    def _recipe(self, options: RemixOptions) -> Recipe:
        return Recipe.of({**options, "separator": self._separator})

    def _stems_of(self, passage: Passage, progress: Progress | None) -> EstimatedStems:
        self.separate()
        if passage.is_whole:
            return self._stems
        if self._part is None or self._part.passage != passage:
            part = EstimatedStems(passage, self._separator, progress=progress)
            part.tree = self._stems.tree
            part.fetch(part.tree.leaves)
            self._part = part
        return self._part


def _leaf_gains(balance: Balance, tree: StemTree) -> dict[str, float]:
    """Each of the finest stems has the gain of the stem that moves it, or else of the rest."""
    (rest_db,) = (gain for name, gain in balance.gains_db.items() if name not in balance.stems)
    moved_db = {leaf: balance.gains_db[n] for n in balance.stems for leaf in tree.leaves_of(n)}
    return {leaf: db_to_gain(moved_db.get(leaf, rest_db)) for leaf in tree.leaves}
