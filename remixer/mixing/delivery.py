"""Rendering a remix at its loudness and under its ceiling, and checking what really came out."""

from collections import deque
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from remixer.core.audio import Samples, gain_to_db
from remixer.core.threads import alongside
from remixer.dsp.limiter import Limiter
from remixer.dsp.loudness import LoudnessMeter
from remixer.io.formats.targets import Target
from remixer.io.metering import meter_of
from remixer.io.proof import Tally, open_stored
from remixer.io.source import Source
from remixer.io.writer import encoding
from remixer.mixing.mastering import Master

# Bits a second for each channel, and the dB by which the worst peak of a song then rises.
_CODEC_OVERSHOOT = (32_000, 64_000, 96_000, 160_000), (2.2, 1.4, 1.1, 0.6)
_ATTEMPTS = 5
_FALSE_STARTS = 4
_FALSE_START_MARGIN_DB = 0.35  # For the higher peaks that the rest of the song would have had.
_LOUDNESS_SLACK_LU = 0.15
_PEAK_SLACK_DB = 0.005


class Sink(Protocol):
    def __call__(
        self, blocks: Iterable[Samples], ceilings: Limiter | None = None, /
    ) -> LoudnessMeter:
        """Store a rendering in place of any earlier one, and meter it as a listener will get it.

        Given `ceilings`, it may raise `_FalseStart` as soon as it knows that they are passed.
        """


class _FalseStart(Exception):
    def __init__(self, over_db: float) -> None:
        self.over_db = over_db


@dataclass(frozen=True)
class Delivery:
    meter: LoudnessMeter
    limiter_db: float = 0.0


def deliver(
    master: Master, sink: Sink, target_lufs: float | None, ceilings: Limiter, headroom_db: float
) -> Delivery:
    """Render until the stored result has its loudness and keeps its ceilings; mostly once.

    A lossy codec raises peaks and shifts loudness by amounts that only decoding shows.
    `headroom_db` is the first guess at the former. Peaks come first if both cannot be had.
    """
    aim_lufs, attempt, false_starts = target_lufs, 0, 0
    while attempt < _ATTEMPTS:
        limiter = master.limiter_for(aim_lufs, _lowered(ceilings, headroom_db))
        try:
            meter = sink(master.render(limiter), ceilings if false_starts < _FALSE_STARTS else None)
        except _FalseStart as start:
            headroom_db += master.headroom_db(limiter) + start.over_db + _FALSE_START_MARGIN_DB
            false_starts += 1
            continue
        attempt += 1
        over_db = _over_db(meter, ceilings)
        lufs = meter.result().integrated_lufs
        error_lu = 0.0 if lufs is None or target_lufs is None else target_lufs - lufs
        can_improve = abs(error_lu) > _LOUDNESS_SLACK_LU and attempt < 3
        if over_db <= _PEAK_SLACK_DB and not can_improve:
            return Delivery(meter, master.reduction_db)
        if over_db > _PEAK_SLACK_DB:
            # Peaks that never reached the limiter must be brought down to it first.
            unused_db = master.headroom_db(limiter)
            headroom_db += unused_db + over_db * (1 + 0.5 * attempt) + 0.05
        if aim_lufs is not None:
            aim_lufs += max(min(error_lu, 1), -1)
    # The codec answers every further limiting with more noise, so only less level will do.
    while over_db > _PEAK_SLACK_DB:
        meter = sink(master.render(limiter := _quieter(limiter, over_db + 0.2)))
        over_db = _over_db(meter, ceilings)
    return Delivery(meter, master.reduction_db)


def _over_db(meter: LoudnessMeter, ceilings: Limiter) -> float:
    """How far the result passes its true-peak ceiling, or the level at which it clips."""
    true_db, sample_db = map(gain_to_db, meter.peaks())
    clipping_db = max(ceilings.sample_ceiling_dbfs, -2 * _PEAK_SLACK_DB)
    return max(true_db - ceilings.ceiling_dbtp, sample_db - clipping_db)


def _lowered(limiter: Limiter, by_db: float) -> Limiter:
    return replace(
        limiter,
        ceiling_dbtp=limiter.ceiling_dbtp - by_db,
        sample_ceiling_dbfs=limiter.sample_ceiling_dbfs - by_db,
    )


def _quieter(limiter: Limiter, by_db: float) -> Limiter:
    return replace(_lowered(limiter, by_db), gain_db=limiter.gain_db - by_db)


def codec_headroom_db(target: Target) -> float:
    """About how far encoding will raise the peaks of limited music."""
    if not target.is_lossy:
        return 0.0
    return float(np.interp(target.bit_rate_bps / len(target.layout), *_CODEC_OVERSHOOT))


def file_sink(path: Path, target: Target, like: Source, given: list[Tally]) -> Sink:
    """Encodes to a file. A lossy one is metered by decoding it again."""
    if target.container == "mp3":
        return _mp3_sink(path, target, like, given)

    def store(blocks: Iterable[Samples], _: Limiter | None = None) -> LoudnessMeter:
        meter = LoudnessMeter(like.rate_hz, like.channels, layout=like.layout)
        given[:] = [Tally(target.rate_hz, spectrum=target.is_lossy)]
        with encoding(path, target, like.rate_hz, like.length_hint, given[0]) as write:
            for block in blocks if target.is_lossy else alongside(blocks, meter.add):
                write(block)
        if target.is_lossy:
            decoded = open_stored(path, target)
            meter = LoudnessMeter(decoded.rate_hz, like.channels, layout=like.layout)
            deque(alongside(decoded.blocks(), meter.add), maxlen=0)
        return meter

    return store


def _mp3_sink(path: Path, target: Target, like: Source, given: list[Tally]) -> Sink:
    """LAME is slow and uses one core, so another decodes and meters what it has made so far."""
    from remixer.io.formats.mp3_monitor import Mp3Monitor  # Late: PyAV is slow to import.

    def store(blocks: Iterable[Samples], ceilings: Limiter | None = None) -> LoudnessMeter:
        meter = LoudnessMeter(target.rate_hz, like.channels, layout=like.layout)
        monitor, packets = Mp3Monitor(like.channels), list[bytes]()
        overs_db = deque([0.0], maxlen=2)

        def encoded() -> Generator[tuple[list[bytes], int], None, None]:
            """The packets of each block, and the song's length so far."""
            length = 0
            given[:] = [Tally(target.rate_hz, spectrum=True)]
            with encoding(
                path, target, like.rate_hz, like.length_hint, given[0], packets.append
            ) as write:
                for block in blocks:
                    write(block)
                    length += len(block)
                    yield packets.copy(), length
                    packets.clear()
            yield packets, length

        def listen(batch: tuple[list[bytes], int]) -> None:
            meter.add(monitor.decode(batch[0], round(batch[1] * target.rate_hz / like.rate_hz)))
            if ceilings:
                # The meter hears an end where the block stops, so only a peak that stays counts.
                overs_db.append(_over_db(meter, ceilings))
                if min(overs_db) > _PEAK_SLACK_DB:
                    raise _FalseStart(min(overs_db))

        with closing(encoded()) as batches:
            deque(alongside(batches, listen), maxlen=0)
        return meter

    return store


def memory_sink(kept: list[Samples], like: Source) -> Sink:
    """Fills a list with the blocks."""

    def store(blocks: Iterable[Samples], _: Limiter | None = None) -> LoudnessMeter:
        kept[:] = blocks
        return meter_of(replace(like, blocks=lambda: iter(kept)))

    return store
