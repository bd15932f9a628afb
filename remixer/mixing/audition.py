"""A song that is separated once, so that many balances can be heard before one is saved."""

import os
import threading
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self, Unpack, cast
from weakref import WeakKeyDictionary

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.blocks import reblock
from remixer.core.progress import Progress, tracked
from remixer.core.speakers import loudness_weights
from remixer.dsp.biquad import Biquad
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import STEP_S, Gate, k_weighting_sos
from remixer.io.atomic import StrPath
from remixer.io.formats.targets import default_extension
from remixer.io.reader import Song, open_audio
from remixer.io.source import Source
from remixer.mixing.analysis import analyse
from remixer.mixing.mastering import Master, ceilings_of
from remixer.mixing.options import Order, RemixOptions, flags_of, order_of
from remixer.mixing.recipe import Recipe
from remixer.mixing.render import Section, render
from remixer.mixing.session import Destination, Remixed, Session
from remixer.mixing.stems import EstimatedStems, Span
from remixer.separators import load_separator
from remixer.separators.protocol import SeparatorLike
from remixer.separators.stem_tree import StemTree

_STEPS_AT_ONCE = 16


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
        separator: SeparatorLike = "builtin",
        weights: StrPath | None = None,
        device: str | None = None,
        cache: bool = True,
        progress: Progress | None = None,
    ) -> None:
        source = open_audio(song)
        self._separator = load_separator(
            separator, weights=weights, device=device, cache=cache, progress=progress
        )
        self._spec = separator
        self._session = Session(source, progress)
        self._take, self.mix = self._session.take, self._session.take.source
        self._stems = self._stems_for(Recipe(), progress)
        self._progress = progress
        self._part: EstimatedStems | None = None  # Of the passage that was previewed last.
        self._sums: WeakKeyDictionary[EstimatedStems, _SumLoudness] = WeakKeyDictionary()
        self._is_separated = False
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give back the disk space."""
        self._session.close()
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
        blocks = partial(self._stems.blocks, self._stems.tree.find(name), self._take.whole)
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
        length = self._take.whole.stop
        start, stop = (min(max(edge, 0), length) for edge in (start, max(start, stop)))
        if name == "mix":
            return self._take.spool.read(start, stop)
        self.separate()
        stem, part = self._stems.read(name, start, stop), self._part
        if part and part.span == self._take.span(from_s, to_s):
            rows = part.span.within(start, stop - start)
            if rows.start < rows.stop:
                stem[rows] = part.read(name, start + rows.start, start + rows.stop)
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
        recipe = flags_of(
            {"gains_db": gains_db or {"vocals": 0}, "from_s": from_s, "to_s": to_s}
        ).over(None)
        self.separate()
        with self._lock:
            stems = self._stems_for(recipe, progress or self._progress)
            if stems is not self._stems:
                stems.tree = self._stems.tree
                stems.fetch(stems.tree.leaves)
                self._part = stems
            if (sums := self._sums.get(stems)) is None:
                sums = self._sums[stems] = _SumLoudness(stems, self.mix)
            plan = analyse(recipe, self._take, stems)
        section = plan.passages[0] if plan.passages else plan.whole
        gains = leaf_gains(section, stems.tree)
        both = dict.fromkeys(gains, 1.0), gains
        lufs, remix_lufs = (sums.lufs(each) for each in both)
        lufs, warnings = (None, []) if plan.passages else plan.target_lufs(lufs, remix_lufs)
        plain_db = 0.0 if lufs is None or remix_lufs is None else lufs - remix_lufs
        louder_db = 0.0
        if heard and not plan.passages:
            span = Span(*(round(max(time_s, 0) * self.mix.rate_hz) for time_s in heard))
            before, after = (sums.lufs(each, *span) for each in both)
            louder_db = 0.0 if before is None or after is None else after + plain_db - before
        limiter = replace(ceilings_of(self._take.meter, self.mix.rate_hz), gain_db=plain_db)
        if exact and lufs is not None and not section.changes_nothing:
            remixed, stage = render(section), f"{Path(self.mix.name).name}: mastering"
            blocks = partial(tracked, remixed.blocks(), progress, stage, remixed.length_hint)
            limiter = Master(replace(remixed, blocks=blocks)).limiter_for(lufs, limiter)
        gains = {name: gain * db_to_gain(limiter.gain_db) for name, gain in gains.items()}
        return Preview(gains, limiter.gain_db, limiter, (*plan.warnings, *warnings), louder_db)

    def file_name(self, *, extension: str | None = None, **options: Unpack[RemixOptions]) -> str:
        """What the command would call this remix. The options are those of `remix`."""
        suffix = f".{extension.lstrip('.')}" if extension else None
        name = Path(self.mix.name)
        label = self._order(options).recipe.label
        return name.stem + label + (suffix or default_extension(name, self.mix.origin))

    def save(
        self, output: StrPath, *, subtype: str | None = None, **options: Unpack[RemixOptions]
    ) -> Remixed:
        """Write the very file that `remix_file` would, without separating the song again.

        Options or a recipe that name another separator, or `stems`, get that in its place.
        """
        if (order := self._order(options)).separator is not self._separator:
            with closing(Session(self.mix, order.progress)) as session:
                return session.write(order, Destination(Path(output), subtype))
        self.separate()
        return self._session.write(order, Destination(Path(output), subtype))

    def _order(self, options: RemixOptions) -> Order:
        recipe = options.get("recipe")
        recipe = Recipe.read(recipe) if isinstance(recipe, str | os.PathLike) else recipe
        spec = options.get("separator", recipe.separator if isinstance(recipe, Recipe) else None)
        is_other = options.get("stems") is not None or options.get("weights") is not None
        if is_other or spec not in (None, self._spec, self._separator):
            return order_of(options)
        return order_of({**options, "separator": self._separator})

    def _stems_for(self, recipe: Recipe, progress: Progress | None) -> EstimatedStems:
        order = Order(recipe, None, self._separator, None, progress)
        return cast(EstimatedStems, self._session.stems(order))


def leaf_gains(section: Section, tree: StemTree) -> dict[str, float]:
    """Each of the finest stems has the gain of the stem that moves it, or else of the rest."""
    (rest_db,) = (gain for name, gain in section.gains_db.items() if name not in section.stems)
    moved_db = {leaf: section.gains_db[n] for n in section.stems for leaf in tree.leaves_of(n)}
    return {leaf: db_to_gain(moved_db.get(leaf, rest_db)) for leaf in tree.leaves}


class _SumLoudness:
    """The loudness of any weighted sum of stems, without going through their audio again.

    It keeps the mean product of every two K-weighted stems, over each 100 ms. The power of a sum
    with weights w is then `wᵀ · products · w`, and that is all that the gate of BS.1770 needs.
    """

    def __init__(self, stems: EstimatedStems, like: Source) -> None:
        self._names = stems.tree.leaves
        signals = [stems.blocks(name, stems.span) for name in self._names]
        self._step = step = round(like.rate_hz * STEP_S)
        scale = np.sqrt(np.array(loudness_weights(like.layout), np.float32))[:, None]
        filters = [Biquad(k_weighting_sos(like.rate_hz), single=True) for _ in signals]
        streams = (reblock(signal, like.channels, step * _STEPS_AT_ONCE) for signal in signals)
        products = []
        for blocks in zip(*streams, strict=True):
            steps = len(blocks[0]) // step
            heard = np.stack([f.process(b).T * scale for f, b in zip(filters, blocks, strict=True)])
            heard = heard[..., : steps * step].reshape(len(signals), like.channels, steps, step)
            heard = heard.transpose(2, 1, 0, 3)  # (steps, channels, signals, samples)
            products.append((heard @ heard.swapaxes(2, 3)).sum(axis=1, dtype=np.float64) / step)
        self._products = np.concatenate(products)

    def lufs(
        self, weights: Mapping[str, float], start: int = 0, stop: int | None = None
    ) -> float | None:
        """Integrated loudness of the sum between two samples; None if it is silent or too short."""
        factors = np.array([weights.get(name, 0.0) for name in self._names])
        last = None if stop is None else round(stop / self._step)
        products = self._products[round(start / self._step) : last]
        gate = Gate(1 / STEP_S)
        gate.add(np.maximum(products @ factors @ factors, 0))
        return gate.integrated_lufs()
