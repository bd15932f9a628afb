"""The last pass: a plan's remix at its loudness and under its ceiling, as it really comes out."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, gain_to_db, sample_peak
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.key_tempo import KeyTempo
from remixer.core.progress import Progress, tracked
from remixer.core.threads import alongside
from remixer.dsp.limiter import CEILING_DBTP, Limiter
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.stretch import stretch_blocks
from remixer.io.formats.targets import FLOATS, Target
from remixer.io.proof import Tally, open_stored
from remixer.io.source import Source
from remixer.io.writer import encoding
from remixer.mixing.mastering import Master, ceilings_of
from remixer.mixing.render import Plan, Section, overlaid, render
from remixer.mixing.stems import Span, Take

_ATTEMPTS = 5
_FALSE_STARTS = 4
_FALSE_START_MARGIN_DB = 0.35  # For the higher peaks that the rest of the song would have had.
_LOUDNESS_SLACK_LU = 0.15
_AUDIBLE_MISS_LU = 0.3
_RIDE_LOSS_LU = 0.7  # What the limiter may take from a ridden song before it turns faster.
_RIDE_MISS_LU = 1.0
_PEAK_SLACK_DB = 0.005


class _FalseStart(Exception):
    """A ceiling has been passed, by so many dB, before the end."""


@dataclass
class Sink:
    """Stores a rendering, in place of any earlier one: in a file, or without one in `blocks`."""

    like: Source
    progress: Progress | None = None
    file: tuple[Path, Target] | None = None
    blocks: list[Samples] = field(default_factory=list)
    given: Tally | None = None
    decoded: Tally | None = None

    @property
    def target(self) -> Target | None:
        return self.file[1] if self.file else None

    def store(self, blocks: Iterable[Samples], ceilings: Limiter | None = None) -> LoudnessMeter:
        """Meter it as a listener will get it. It may stop early if it passes `ceilings`."""
        like, stage = self.like, f"{Path(self.like.name).name}: writing"
        blocks = tracked(blocks, self.progress, stage, like.length_hint)
        rate_hz = self.file[1].rate_hz if self.file else like.rate_hz
        meter = LoudnessMeter(rate_hz, like.channels, layout=like.layout)
        if not self.file:
            self._keep(alongside(blocks, meter.add))
            return meter
        path, target = self.file
        self.given = Tally(rate_hz, spectrum=target.is_lossy)
        if target.container == "mp3":
            self._store_mp3(blocks, path, target, meter, ceilings)
            return meter
        with encoding(path, target, like.rate_hz, like.length_hint, self.given) as write:
            deque(map(write, blocks if target.is_lossy else alongside(blocks, meter.add)), maxlen=0)
        if target.is_lossy:
            deque(alongside(open_stored(path, target).blocks(), meter.add), maxlen=0)
        return meter

    def _keep(self, blocks: Iterable[Samples]) -> None:
        self.blocks = list(blocks)

    def _store_mp3(
        self,
        blocks: Iterable[Samples],
        path: Path,
        target: Target,
        meter: LoudnessMeter,
        ceilings: Limiter | None,
    ) -> None:
        """LAME is slow and uses one core, so another decodes and meters what it has made so far."""
        from remixer.io.formats.mp3_monitor import Mp3Monitor  # Late: PyAV is slow to import.

        like, given = self.like, self.given
        assert given is not None
        monitor, packets = Mp3Monitor(like.channels), list[bytes]()
        self.decoded = decoded = Tally(target.rate_hz, spectrum=True)
        overs_db = deque([0.0], maxlen=2)

        def encoded() -> Generator[tuple[list[bytes], int], None, None]:
            """The packets of each block, and the song's length so far."""
            with encoding(path, target, like.rate_hz, None, given, packets.append) as write:
                for block in blocks:
                    write(block)
                    yield packets.copy(), given.length
                    packets.clear()
            yield packets, given.length

        def listen(batch: tuple[list[bytes], int]) -> None:
            meter.add(block := monitor.decode(*batch))
            decoded.add(block)
            if ceilings:
                # The meter hears an end where the block stops, so only a peak that stays counts.
                overs_db.append(_over_db(meter, ceilings))
                if min(overs_db) > _PEAK_SLACK_DB:
                    raise _FalseStart(min(overs_db))

        with closing(encoded()) as batches:
            deque(alongside(batches, listen), maxlen=0)


class SpooledSink(Sink):
    """Keeps the rendering on disk, as `stored`, until it is closed."""

    _spool: Spool | None = None

    @property
    def stored(self) -> Source:
        assert self._spool is not None
        return replace(self.like, blocks=self._spool.blocks)

    def read(self, start: int, stop: int) -> Samples:
        assert self._spool is not None
        return self._spool.read(start, stop)

    def blocks_of(self, start: int, stop: int) -> Iterator[Samples]:
        assert self._spool is not None
        return self._spool.blocks(start, stop)

    def _keep(self, blocks: Iterable[Samples]) -> None:
        self.close()
        self._spool = Spool.of(blocks, self.like.channels)

    def close(self) -> None:
        if self._spool is not None:
            self._spool.close()


class Delivery:
    """Renders a plan into a sink. Then `meter` has heard the result, which has `gain_db`.

    Raises:
        InputError: With loudness off, the result would clip.
    """

    def __init__(self, plan: Plan, take: Take, sink: Sink) -> None:
        self._take, self._sink = take, sink
        self._target = sink.target
        self._keeps_overs = self._target is None or self._target.keeps_overs
        self.gain_db = self.limiter_db = 0.0
        self.warnings: list[str] = []
        with ExitStack() as stack:
            whole = render(plan.whole)
            if plan.whole.buses:  # Worth doing once, and a caller's filter may run only once.
                spool = stack.enter_context(Spool.of(whole.blocks(), whole.channels))
                whole = replace(whole, blocks=spool.blocks)
            limits = plan.keeps_the_rest and plan.loudness != "off"
            blocks = (block for each in plan.passages for block in self._passage(each, limits))
            passages = stack.enter_context(Spool.of(blocks, whole.channels))
            song = overlaid(whole, [each.span for each in plan.passages], passages)
            if plan.change:
                whole = song = self._stretched(song, plan.change, stack)
            if plan.loudness == "off" and plan.ceiling_dbtp is None:
                self.meter = self._as_it_is(song)
            elif plan.keeps_the_rest and plan.whole.ridden_spans:
                self.meter = self._ridden(song, plan.whole.ridden_spans)
            elif plan.keeps_the_rest and (plan.passages or self._holds_the_song):
                self.meter = self._untouched(song)
            else:
                self.meter = self._mastered(plan, whole, song)
        self.warnings += over_full_scale(self.meter)

    def _stretched(self, song: Source, change: KeyTempo, stack: ExitStack) -> Source:
        stage = f"{Path(song.name).name}: changing key or tempo"
        heard = tracked(song.blocks(), self._sink.progress, stage, song.length_hint)
        blocks = stretch_blocks(heard, change, song.rate_hz, song.channels)
        spool = stack.enter_context(Spool.of(blocks, song.channels))
        self._sink.like = replace(self._sink.like, length_hint=spool.length)
        return replace(song, blocks=spool.blocks, length_hint=spool.length)

    @property
    def _holds_the_song(self) -> bool:
        is_lossy = self._target is not None and self._target.is_lossy
        return self._keeps_overs or (not is_lossy and self._take.meter.peaks()[1] <= 1)

    def _ceilings(self, ceiling_dbtp: float | None) -> Limiter:
        song = self._take.source
        if ceiling_dbtp is not None:
            return Limiter(song.rate_hz, ceiling_dbtp=ceiling_dbtp)
        is_float = not song.origin or song.origin.codec in FLOATS
        return ceilings_of(self._take.meter, song.rate_hz, self._keeps_overs and is_float)

    def _passage(self, section: Section, limits: bool) -> Iterable[Samples]:
        """A passage is not matched in loudness: the band would step at its edges."""
        remixed, lufs = render(section), section.loudness_lufs
        if not limits and lufs is None:
            yield from remixed.blocks()
            return
        with Spool.of(remixed.blocks(), remixed.channels) as spool:
            master = Master(replace(remixed, blocks=spool.blocks))
            limiter = master.limiter_for(
                lufs, self._ceilings(None if lufs is None else CEILING_DBTP)
            )
            yield from master.render(limiter)
        self.limiter_db = max(self.limiter_db, master.reduction_db)
        if lufs is not None:
            self._check(lufs, master.lufs_through(limiter), "the passage is silent or too short")

    def _untouched(self, song: Source) -> LoudnessMeter:
        """With no limiter. Peaks that the format cannot hold are cut, as any player cuts them."""
        if self._holds_the_song or (self._target and self._target.is_lossy):
            return self._sink.store(song.blocks())
        self.warnings.append(
            "the song's own peaks over full scale are clipped (--float keeps them)"
        )
        return self._sink.store(np.clip(block, -1, 1) for block in song.blocks())

    def _ridden(self, song: Source, spans: list[Span]) -> LoudnessMeter:
        """A ride holds the loudness itself. A gain for the whole song would move all its rests."""
        master = Master(song, only=spans if self._holds_the_song else None)
        song_lufs = self._take.meter.result().integrated_lufs
        lufs = min(song_lufs or 0, master.lufs or 0)  # A passage may have made it quieter.
        limiter = master.limiter_keeping(lufs - _RIDE_LOSS_LU, self._ceilings(None))
        if self._holds_the_song:
            meter = self._sink.store(master.render(limiter))
            self.limiter_db = max(self.limiter_db, master.reduction_db)
        else:
            meter = self._until_right(master, None, limiter)
        if (lost_lu := lufs - (meter.result().integrated_lufs or lufs)) > _RIDE_MISS_LU:
            self.warnings.append(f"{lost_lu:.1f} LU quieter, as the lift would clip otherwise")
        return meter

    def _as_it_is(self, remixed: Source) -> LoudnessMeter:
        peak = 0.0 if self._keeps_overs else max(map(sample_peak, remixed.blocks()))
        if peak <= 1:
            meter = self._sink.store(remixed.blocks())
            _, peak = meter.peaks()  # A lossy codec may have raised it.
        if peak > 1 and not self._keeps_overs:
            raise InputError(
                remixed.name,
                f"the remix would clip by {gain_to_db(peak):.1f} dB with loudness off: "
                "lower the gains, match the loudness, or write a float WAV (--float)",
            )
        return meter

    def _mastered(self, plan: Plan, whole: Source, song: Source) -> LoudnessMeter:
        """`song` is `whole` with the passages laid over it."""
        before, ceilings = self._take.meter.result(), self._ceilings(plan.ceiling_dbtp)
        if plan.loudness == "off":
            return self._until_right(Master(song), None, ceilings)
        # A match leaves out the passages, so that they change nothing outside themselves.
        master = Master(whole if plan.loudness == "match" else song)
        lufs, warnings = plan.target_lufs(before.integrated_lufs, master.lufs)
        self.warnings += warnings
        if lufs is None:
            self.warnings.append(f"loudness not matched: the song is {before.reason}")
        if plan.loudness == "match" and whole is not song:
            return self._until_right(Master(song), None, master.limiter_for(lufs, ceilings))
        meter = self._until_right(master, lufs, ceilings)
        if lufs is not None and not warnings:
            after = meter.result()
            self._check(lufs, after.integrated_lufs, f"the remix is {after.reason}")
        return meter

    def _check(self, lufs: float, reached_lufs: float | None, why_none: str) -> None:
        if reached_lufs is None:
            self.warnings.append(f"loudness not matched: {why_none}")
        elif abs(reached_lufs - lufs) > _AUDIBLE_MISS_LU:
            self.warnings.append(f"{lufs:.1f} LUFS cannot be reached without clipping")

    def _until_right(self, master: Master, lufs: float | None, ceilings: Limiter) -> LoudnessMeter:
        """Render until the stored result has its loudness and keeps its ceilings; mostly once.

        A lossy codec raises peaks and shifts loudness by amounts that only decoding shows. Peaks
        come first if both cannot be had.
        """
        headroom_db = self._target.headroom_db if self._target else 0.0
        aim_lufs, attempt, false_starts = lufs, 0, 0
        while attempt < _ATTEMPTS:
            limiter = master.limiter_for(aim_lufs, ceilings.lowered(headroom_db))
            try:
                watched = ceilings if false_starts < _FALSE_STARTS else None
                meter = self._sink.store(master.render(limiter), watched)
            except _FalseStart as start:
                headroom_db += master.headroom_db(limiter) + start.args[0] + _FALSE_START_MARGIN_DB
                false_starts += 1
                continue
            attempt += 1
            over_db, reached_lufs = _over_db(meter, ceilings), meter.result().integrated_lufs
            error_lu = 0.0 if lufs is None or reached_lufs is None else lufs - reached_lufs
            if over_db > _PEAK_SLACK_DB:
                # Peaks that never reached the limiter must be brought down to it first.
                headroom_db += master.headroom_db(limiter) + over_db * (1 + 0.5 * attempt) + 0.05
            elif abs(error_lu) <= _LOUDNESS_SLACK_LU or attempt >= 3:
                break
            if aim_lufs is not None:
                aim_lufs += max(min(error_lu, 1), -1)
        # The codec answers every further limiting with more noise, so only less level will do.
        while over_db > _PEAK_SLACK_DB:
            limiter = replace(
                limiter.lowered(over_db + 0.2), gain_db=limiter.gain_db - over_db - 0.2
            )
            over_db = _over_db(meter := self._sink.store(master.render(limiter)), ceilings)
        self.gain_db = limiter.gain_db
        self.limiter_db = max(self.limiter_db, master.reduction_db)
        return meter


def over_full_scale(meter: LoudnessMeter) -> list[str]:
    """A warning, if the result has samples that a player will clip."""
    if (peak_db := gain_to_db(meter.peaks()[1])) < 0.05:
        return []
    return [
        f"it is {peak_db:.1f} dB over full scale, and clips when played: --ceiling -1 limits it"
    ]


def _over_db(meter: LoudnessMeter, ceilings: Limiter) -> float:
    """How far the result passes its true-peak ceiling, or the level at which it clips."""
    true_db, sample_db = map(gain_to_db, meter.peaks())
    clipping_db = max(ceilings.sample_ceiling_dbfs, -2 * _PEAK_SLACK_DB)
    return max(true_db - ceilings.ceiling_dbtp, sample_db - clipping_db)
