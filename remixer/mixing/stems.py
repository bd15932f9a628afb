"""A song on disk, and the fewest stems of it that can carry out some strips."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

from remixer.core.audio import Samples
from remixer.core.blocks import BLOCK_SAMPLES, Spool
from remixer.core.errors import InputError
from remixer.core.gain_text import format_time
from remixer.core.progress import Progress
from remixer.core.threads import alongside, mapped, usable_cores
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.residue import frame_samples, with_residue
from remixer.dsp.voice_level import Sides, VoiceMeter
from remixer.io.source import Source, spooled
from remixer.io.stem_names import STEMS
from remixer.mixing.compensation import Overlap
from remixer.mixing.strips import Strip, Strips, moved
from remixer.separators import Separator
from remixer.separators.protocol import Traits
from remixer.separators.splitting import estimate_blocks, keep_silences
from remixer.separators.stem_tree import Formula, StemTree, estimates_for

FOUR_STEMS = StemTree.grown("a set of four stems", STEMS)

_CONTEXT_S = 1.5  # Heard on either side of a passage: a separator is at its worst at an edge.
_RESIDUE_BLOCK = 2 * BLOCK_SAMPLES
_ROUNDING_S = 0.01  # A song's length, as shown, may be typed back.

Stream = Callable[[], Iterator[Samples]]


class Span(NamedTuple):
    """The samples from `start` up to `stop` of a song."""

    start: int
    stop: int

    def within(self, position: int, count: int) -> slice:
        """What lies in the span, of `count` samples that start at `position` in the song."""
        return slice(*(min(max(edge - position, 0), count) for edge in self))


class Take:
    """A song that has been decoded to disk, with a `meter` that has heard it."""

    def __init__(self, song: Source, progress: Progress | None) -> None:
        self.meter = LoudnessMeter(song.rate_hz, song.channels, layout=song.layout)
        metered = replace(song, blocks=lambda: alongside(song.blocks(), self.meter.add))
        self.spool = spooled(metered, progress)
        self.whole = Span(0, self.spool.length)
        self.source = replace(song, blocks=self.spool.blocks, length_hint=self.spool.length)

    def close(self) -> None:
        self.spool.close()

    def part(self, span: Span) -> Source:
        blocks = partial(self.spool.blocks, *span)
        return replace(self.source, blocks=blocks, length_hint=span.stop - span.start)

    def span(self, from_s: float | None, to_s: float | None) -> Span:
        """Raises `InputError` if a time is past the song's end."""
        rate_hz, length = self.source.rate_hz, self.whole.stop
        end_s = length / rate_hz
        for time_s, latest_s in ((from_s, end_s - 1 / rate_hz), (to_s, end_s + _ROUNDING_S)):
            if time_s is not None and time_s > latest_s:
                cause = f"{format_time(time_s)} is past its end, which is at {format_time(end_s)}"
                raise InputError(self.source.name, cause)
        start = round((from_s or 0) * rate_hz)
        stop = length if to_s is None else min(round(to_s * rate_hz), length)
        return Span(start, max(stop, start + 1))


class Setting(NamedTuple):
    """A stem's gain, and the strips that do more to it, by their names. Like stems can merge."""

    gain_db: float = 0.0
    strips: tuple[str, ...] = ()

    def under(self, name: str, strip: Strip) -> "Setting":
        return Setting(self.gain_db + strip.gain_db, self.strips + (name,) * (not strip.is_fader))


@dataclass(frozen=True)
class Split:
    """Stems that sum to the mix. `rest` is not stored: it is what the others leave."""

    settings: dict[str, Setting]
    rest: str | None = None

    @property
    def stored(self) -> list[str]:
        return [name for name in self.settings if name != self.rest]

    @classmethod
    def fewest(cls, strips: Strips, tree: StemTree) -> "Split":
        """Only the stems that differ from most have to be separated."""
        settings = settings_by_stem(strips, tree)
        uses = Counter(settings.values())
        usual = settings.get("accompaniment", max(uses, key=lambda s: (uses[s], s == Setting())))
        apart = {name: setting for name, setting in settings.items() if setting != usual}
        rest = "accompaniment" if list(apart) == ["vocals"] else "rest"
        rest = "all else" if rest in apart else rest
        return cls(apart | {rest: usual}, rest)

    def under(self, strip_name: str) -> tuple[str, ...]:
        """The stems that a strip does more to than set their level."""
        return tuple(name for name, each in self.settings.items() if strip_name in each.strips)

    def buses(self, strips: Strips) -> list[tuple[str, Strip, tuple[str, ...]]]:
        """Each strip that processes, with its name and stems: a stem's before its group's."""
        found = ((n, replace(strip, above_lu=None), self.under(n)) for n, strip in strips.items())
        processing = ((n, strip, under) for n, strip, under in found if not strip.is_fader)
        return sorted((bus for bus in processing if bus[2]), key=lambda bus: len(bus[2]))


class Stems(Protocol):
    """The stems of a span of a song, on disk: a separator's estimates, or the user's own."""

    span: Span

    def split(self, strips: Strips) -> Split:
        """Which stems these strips need. Nothing is read yet."""

    def open(self, split: Split, span: Span) -> dict[str, Stream]:
        """The stored stems of a split, within the span that is held."""

    def close(self) -> None:
        """Give back the disk space."""


def settings_by_stem(strips: Strips, tree: StemTree) -> dict[str, Setting]:
    """The settings of stems that sum to the mix, with a group whole where it moves as one.

    Raises:
        UsageError: A strip would change a stem that the tree lacks.
    """
    strips = dict(strips)
    band = {strips.get(name, Strip()) for name in STEMS[1:]}
    if not all(map(tree.has, STEMS[1:])) and len(band) == 1 and (fader := band.pop()).is_fader:
        # Three faders that move alike say no more than a coarser tree can do.
        own = strips.get("accompaniment", Strip())
        strips = {name: strip for name, strip in strips.items() if name not in STEMS[1:]}
        strips["accompaniment"] = replace(own, gain_db=own.gain_db + fader.gain_db)
    settings = dict.fromkeys(tree.leaves, Setting())
    for name in moved(strips):
        for leaf in tree.leaves_of(name):
            settings[leaf] = settings[leaf].under(name, strips[name])
    whole = {
        leaf: group
        for group, leaves in tree.groups.items()
        if len(leaves) > 1 and len({settings[leaf] for leaf in leaves}) == 1
        for leaf in leaves
    }
    return {whole.get(leaf, leaf): setting for leaf, setting in settings.items()}


class EstimatedStems:
    """What a separator finds in a span. Each estimate is made once, when it is first needed.

    `separator` is None if no stem is to move. `names` are the stems that will be asked for, in case
    it cannot list its own.
    """

    def __init__(
        self,
        take: Take,
        span: Span,
        separator: Separator | None,
        names: Iterable[str] = (),
        progress: Progress | None = None,
    ) -> None:
        self.tree = StemTree.of(separator, names) if separator else FOUR_STEMS
        self.span, self._take, self.separator, self._progress = span, take, separator, progress
        self._estimates: dict[str, Spool] = {}
        self._muted: dict[str, Spool] = {}
        self._overlaps: dict[tuple[Formula, Span], Overlap] = {}
        self._sides: dict[Span, Sides] = {}

    def split(self, strips: Strips) -> Split:
        return Split.fewest(strips, self.tree)

    def open(self, split: Split, span: Span) -> dict[str, Stream]:
        self.fetch(split.stored)
        return {name: partial(self.blocks, name, span) for name in split.stored}

    def close(self) -> None:
        for spool in (*self._estimates.values(), *self._muted.values()):
            spool.close()

    def fetch(self, names: Collection[str], takes_any: bool = False) -> None:
        """Run the separator once, for whatever these stems still lack.

        With `takes_any`, a program that gives other stems than it offered changes the `tree`.
        """
        overlaps = {self.tree.formula(name): Overlap() for name in names}
        asked = estimates_for(overlaps)
        if self.separator is None or set(asked) <= set(self._estimates):
            return
        more = round(_CONTEXT_S * self._take.source.rate_hz)
        position = max(self.span.start - more, 0)
        heard = self._take.part(Span(position, min(self.span.stop + more, self._take.whole.stop)))
        spools: dict[str, Spool] = {}
        for mix, found in estimate_blocks(heard, self.separator, asked, self._progress, takes_any):
            kept = self.span.within(position, len(mix))
            position += len(mix)
            spools = spools or {name: Spool(mix.shape[1]) for name in found}
            for name, spool in spools.items():
                spool.append(found[name][kept])
            for formula in overlaps if list(spools) == asked else ():
                overlaps[formula] += Overlap.of(mix[kept], formula.of(mix, found)[kept])
        self._estimates.update(spools)
        if list(spools) == asked:
            self._overlaps |= {(formula, self.span): each for formula, each in overlaps.items()}
        else:
            self.tree = StemTree.grown(self.tree.owner, list(spools))

    def excerpt(self, take: Take, start: int) -> "EstimatedStems":
        """Those of a part of the song, which `take` holds, with all that has been fetched."""
        part, first = EstimatedStems(take, take.whole, self.separator), start - self.span.start
        part.tree = self.tree
        for name, spool in self._estimates.items():
            blocks = spool.blocks(first, first + take.whole.stop)
            part._estimates[name] = Spool.of(blocks, spool.channels)
        return part

    def holds(self, name: str) -> bool:
        """Whether a stem has been fetched."""
        return set(self.tree.formula(name).estimates) <= self._estimates.keys()

    def read(self, name: str, start: int, stop: int) -> Samples:
        """Some samples of a stem that has been fetched, by their places in the song."""
        formula, held = self.tree.formula(name), (start - self.span.start, stop - self.span.start)
        found = {each: self._estimates[each].read(*held) for each in formula.estimates}
        # A sum of estimates has no use for the mix, which spares reading it.
        mix = found[formula.plus[0]] if formula.plus else self._take.spool.read(start, stop)
        return formula.of(mix, found)

    def blocks(self, name: str, span: Span) -> Iterator[Samples]:
        for start in range(*span, BLOCK_SAMPLES):
            yield self.read(name, start, min(start + BLOCK_SAMPLES, span.stop))

    def muted_blocks(self, name: str, span: Span) -> Iterator[Samples]:
        """What to take out to mute a stem. It is worked out once, for all that is held."""
        if not (weight := Traits.of(self.separator).residue_weights.get(name)):
            return self.blocks(name, span)
        rate_hz = self._take.source.rate_hz
        more = frame_samples(rate_hz)

        def block_at(start: int) -> Samples:
            first, stop = max(start - more, self.span.start), start + _RESIDUE_BLOCK
            heard = first, min(stop + more, self.span.stop)
            mix, estimate = self._take.spool.read(*heard), self.read(name, *heard)
            keep_silences(mix, whole := with_residue(estimate, mix, rate_hz, weight))
            return whole[start - first : stop - first]

        if name not in self._muted:
            blocks = mapped(
                block_at, iter(range(*self.span, _RESIDUE_BLOCK)), min(usable_cores(), 4)
            )
            self._muted[name] = Spool.of(blocks, self._take.source.channels)
        return self._muted[name].blocks(span.start - self.span.start, span.stop - self.span.start)

    def overlap(self, name: str, span: Span) -> Overlap:
        if (key := (self.tree.formula(name), span)) not in self._overlaps:
            overlaps = map(Overlap.of, self._take.part(span).blocks(), self.blocks(name, span))
            self._overlaps[key] = sum(overlaps, Overlap())
        overlap = self._overlaps[key].made_by(self.separator, name)
        return overlap.as_voice(partial(self._voice_sides, span)) if name == "vocals" else overlap

    def _voice_sides(self, span: Span) -> Sides:
        if span not in self._sides:
            song = self._take.part(span)
            meter = VoiceMeter(song.rate_hz, song.layout, estimated=True)
            for mix, voice in zip(song.blocks(), self.blocks("vocals", span), strict=True):
                meter.add(voice, mix - voice)
            self._sides[span] = meter.sides()
        return self._sides[span]
