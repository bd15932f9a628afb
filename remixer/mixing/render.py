"""What will be done to a song, and doing it: `mix + Σ (strip(stem) − stem)`, block by block."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import accumulate, starmap
from typing import Protocol

import numpy as np

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.core.blocks import Spool, cross_fade
from remixer.core.gain_text import LoudnessTarget
from remixer.core.key_tempo import KeyTempo
from remixer.dsp.compressor import Compressor
from remixer.dsp.de_esser import DeEsser
from remixer.dsp.equaliser import Band, Equaliser
from remixer.io.source import Source
from remixer.mixing.riding import Ride, VoiceRide, summary
from remixer.mixing.stems import Span, Stream
from remixer.mixing.strips import Strip

FADE_S = 0.05

Blocks = dict[str, Samples]
"""The same stretch of each stem."""


@dataclass(frozen=True)
class VoiceMove:
    """The voice's gain, and its level against the band: as measured, and as expected after."""

    gain_db: float
    before_lu: float
    after_lu: float


@dataclass(frozen=True)
class Bus:
    """A strip on some stems, which it treats as one.

    Attributes:
        panning: The matrix that carries out the strip's `invert` and `pan`.
        shares_db: How loud each stem will be beside the others, which its compressor allows for.
    """

    strip: Strip
    stems: tuple[str, ...]
    panning: Samples | None = None
    shares_db: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Section:
    """A span of a song whose settings do not change.

    Attributes:
        stems: One stem of `gains_db` may be missing here: it is what the others leave of the mix.
        buses: In their order.
        gains_db: The faders, which come after them.
        voices: The stems that `ride` lifts.
        ride: It comes after the faders.
        signs, eq: On the sum. The first inverts its channels.
        loudness_lufs: The section's own target.
        expected_db: How far each estimated stem should really move against the rest.
        overdone: The stems that are asked to move further than the song will bear.
    """

    span: Span
    mix: Source
    stems: dict[str, Stream] = field(default_factory=dict)
    buses: list[Bus] = field(default_factory=list)
    gains_db: dict[str, float] = field(default_factory=dict)
    voices: tuple[str, ...] = ()
    ride: Ride | None = None
    signs: Samples | None = None
    eq: tuple[Band, ...] = ()
    loudness_lufs: float | None = None
    warnings: list[str] = field(default_factory=list)
    expected_db: dict[str, float] = field(default_factory=dict)
    overdone: set[str] = field(default_factory=set)
    voice: VoiceMove | None = None

    @property
    def is_flat(self) -> bool:
        """Whether it changes nothing but where it rides."""
        is_set = any(self.gains_db.values()) or self.buses or self.eq or self.signs is not None
        return not is_set and self.loudness_lufs is None

    @property
    def ridden_spans(self) -> list[Span]:
        return self.ride.spans if self.ride else []

    @property
    def changes_nothing(self) -> bool:
        return self.is_flat and not self.ridden_spans

    def with_stems(self, names: Iterable[str]) -> Iterator[tuple[Samples, Blocks]]:
        """Each block of the mix, with those of some stems."""
        stored = {name: blocks() for name, blocks in self.stems.items()}
        for mix in self.mix.blocks():
            parts = {name: next(blocks) for name, blocks in stored.items()}
            yield mix, {n: parts[n] if n in parts else mix - sum(parts.values()) for n in names}


@dataclass(frozen=True)
class Plan:
    """A recipe, worked out for one song. The passages lie over the whole, in order of time."""

    whole: Section
    passages: list[Section]
    loudness: LoudnessTarget
    ceiling_dbtp: float | None
    leftovers_lu: float
    """A remix that is this much quieter than its song holds only what muting has missed."""
    change: KeyTempo = field(default_factory=KeyTempo)
    """It comes after the passages, whose times are the song's own."""

    def target_lufs(
        self, song_lufs: float | None, remix_lufs: float | None
    ) -> tuple[float | None, list[str]]:
        """The loudness to bring the remix to, and any warning. Leftovers are never blown up."""
        lufs = song_lufs if isinstance(self.loudness, str) else self.loudness
        if lufs is None or song_lufs is None or remix_lufs is None:
            return lufs, []
        all_down_db = min(max(self.whole.gains_db.values(), default=0), 0)
        if (lost_lu := song_lufs + all_down_db - remix_lufs) <= self.leftovers_lu:
            return lufs, []
        return lufs - lost_lu, [
            f"loudness not matched: what is left is {lost_lu:.0f} LU under the song"
        ]

    @property
    def keeps_the_rest(self) -> bool:
        """Whether all outside the `changed_spans` stays as it is."""
        is_mastered = self.ceiling_dbtp is not None or not isinstance(self.loudness, str)
        return self.whole.is_flat and not (is_mastered or self.change)

    @property
    def changed_spans(self) -> list[Span]:
        """In the order of their starts. They may overlap."""
        return sorted([*self.whole.ridden_spans, *(passage.span for passage in self.passages)])

    @property
    def changes_nothing(self) -> bool:
        return self.keeps_the_rest and all(s.changes_nothing for s in (self.whole, *self.passages))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(w for s in (self.whole, *self.passages) for w in s.warnings))

    @property
    def voice(self) -> VoiceMove | None:
        return next(filter(None, (s.voice for s in (self.whole, *self.passages))), None)

    @property
    def ride(self) -> VoiceRide | None:
        parts = [(each.ride, each.ride.within(each.span)) for each in self.passages if each.ride]
        if ride := self.whole.ride:
            is_heard = ride.within(self.whole.span)
            for passage in self.passages:
                is_heard &= ~ride.within(passage.span)
            parts.append((ride, is_heard))
        return summary(parts)


class Processor(Protocol):
    """It is made for one rate and one reading, keeps its state, and adds no delay."""

    def process(self, blocks: Blocks) -> Blocks:
        """Give the next blocks of all the stems, with some changed."""


class Channel:
    """A bus at work. It keeps its stems apart, and they add up to its processed submix."""

    def __init__(self, bus: Bus, rate_hz: int) -> None:
        self.bus, self._panning, strip = bus, bus.panning, bus.strip
        self._equalisers = {name: Equaliser(strip.eq, rate_hz) for name in bus.stems}
        self._de_essers = {
            n: DeEsser(strip.de_ess_db, rate_hz) for n in bus.stems if strip.de_ess_db
        }
        self._compressor = strip.compressor and Compressor(strip.compressor, rate_hz)
        self.deepest_reduction_db = 0.0

    def retune(self, bus: Bus) -> None:
        """Go on with slightly other settings of the same processors."""
        self.bus = bus
        for equaliser in self._equalisers.values():
            equaliser.retune(bus.strip.eq)
        for de_esser in self._de_essers.values():
            de_esser.retune(bus.strip.de_ess_db)

    def process(self, blocks: Blocks) -> Blocks:
        bus, strip = self.bus, self.bus.strip
        done = {
            name: equaliser.process(_amplified(blocks[name], strip.input_gain_db))
            for name, equaliser in self._equalisers.items()
        }
        done |= {name: de_esser.process(done[name]) for name, de_esser in self._de_essers.items()}
        if self._compressor:
            first, *rest = (_amplified(done[name], bus.shares_db.get(name, 0)) for name in done)
            gain = self._compressor.gain(sum(rest, start=first))
            reduction_db = -gain_to_db(float(gain.min(initial=1)))
            self.deepest_reduction_db = max(self.deepest_reduction_db, reduction_db)
            done = {name: block * gain for name, block in done.items()}
        if strip.insert:
            done = {name: strip.insert(block) for name, block in done.items()}
        if bus.panning is not None:
            done = {name: self._panned(block, bus.panning) for name, block in done.items()}
            self._panning = bus.panning
        return {
            **blocks,
            **{n: _amplified(block, strip.gain_db) for n, block in done.items()},
        }

    def _panned(self, block: Samples, panning: Samples) -> Samples:
        panned = block @ panning
        if self._panning is not None and self._panning is not panning:
            cross_fade(block @ self._panning, panned)
        return panned


def processed(blocks: Blocks, processors: Iterable[Processor]) -> Blocks:
    """The next blocks of the stems, through each processor in turn."""
    return reduce(lambda done, processor: processor.process(done), processors, blocks)


def _amplified(block: Samples, gain_db: float) -> Samples:
    return block * np.float32(db_to_gain(gain_db)) if gain_db else block


def faded(section: Section) -> Iterator[tuple[Samples, Samples]]:
    """Each block of the sum after the buses and faders, with what it holds of the `voices`."""
    shaped = {name for bus in section.buses for name in bus.stems}
    gains = {name: db_to_gain(gain_db) for name, gain_db in section.gains_db.items()}
    needed = [name for name in gains if gains[name] != 1 or name in (*shaped, *section.voices)]
    channels = [Channel(bus, section.mix.rate_hz) for bus in section.buses]
    for mix, stems in section.with_stems(needed):
        done = processed(stems, channels)
        for name, stem in stems.items():
            if name in shaped:
                mix = mix - stem + np.float32(gains[name]) * done[name]
            elif gains[name] != 1:
                mix = mix + np.float32(gains[name] - 1) * stem
        voices = [_amplified(done[name], section.gains_db[name]) for name in section.voices]
        yield mix, reduce(np.add, voices) if voices else mix[:0]


def _finished(section: Section) -> Callable[[Samples, Samples], Samples]:
    """What follows the faders, for each next block of a sound with the voice that it holds."""
    equaliser, position = Equaliser(section.eq, section.mix.rate_hz), section.span.start

    def process(sound: Samples, voice: Samples) -> Samples:
        nonlocal position
        sound = section.ride.process(sound, voice, position) if section.ride else sound
        position += len(sound)
        return equaliser.process(sound if section.signs is None else sound * section.signs)

    return process


def render(section: Section) -> Source:
    """The section's remix, before mastering. The work is done at each reading."""

    def blocks() -> Iterator[Samples]:
        return starmap(_finished(section), faded(section))

    return section.mix if section.changes_nothing else replace(section.mix, blocks=blocks)


def rendered_stems(section: Section) -> Iterator[Blocks]:
    """Each stem as it sounds in `render`."""
    channels = [Channel(bus, section.mix.rate_hz) for bus in section.buses]
    finishers = {name: _finished(section) for name in section.gains_db}
    for _, stems in section.with_stems(section.gains_db):
        done = {
            n: _amplified(s, section.gains_db[n]) for n, s in processed(stems, channels).items()
        }
        yield {n: finishers[n](stem, stem * (n in section.voices)) for n, stem in done.items()}


def overlaid(song: Source, spans: Sequence[Span], passages: Spool) -> Source:
    """The song with other sound for some spans, which lies end to end in `passages`.

    Each fades in and out inside its span. The song's own start and end need no fade.
    """
    offsets = list(accumulate((span.stop - span.start for span in spans), initial=0))

    def share_of(span: Span, start: int, stop: int) -> Samples:
        fade = min(FADE_S * song.rate_hz, (span.stop - span.start) / 2)
        places = np.arange(start, stop) + 0.5
        since = places - span.start if span.start else fade
        until = span.stop - places if span.stop != song.length_hint else fade
        inward = np.clip(np.minimum(since, until), 0, np.full(len(places), fade))
        return np.asarray(np.sin(np.pi / 2 * inward / fade)[:, None] ** 2, np.float32)

    def blocks() -> Iterator[Samples]:
        position = 0
        for block in song.blocks():
            for span, offset in zip(spans, offsets, strict=False):
                start, stop = max(span.start, position), min(span.stop, position + len(block))
                if start < stop:
                    rows, share = (
                        slice(start - position, stop - position),
                        share_of(span, start, stop),
                    )
                    other = passages.read(offset + start - span.start, offset + stop - span.start)
                    block = block.copy()
                    block[rows] = (1 - share) * block[rows] + share * other
            position += len(block)
            yield block

    return replace(song, blocks=blocks) if spans else song
