"""Remixing from a device or a WAV stream, to a device or a WAV stream, until the input ends."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.core.gain_text import format_time
from remixer.dsp.downmix import to_ears
from remixer.dsp.resample import resample_blocks
from remixer.io.wav_stream import WavReader, WavWriter
from remixer.mixing.live import LEAST_DELAY_S, Stepper
from remixer.mixing.options import Order
from remixer.playback.devices import Device, Stream, hears
from remixer.playback.playhead import ClockedPlayhead, Playhead
from remixer.playback.relay import Relay

logger = logging.getLogger(__name__)

_LEAST_PERIOD_S = 0.024
_PAUSE_S = 0.01
_READ_AHEAD_S = 1.0  # Of a pipe that is faster than the device.
_MOST_BACKLOG_S = 2.0  # For a reader that is slower than the device.

Input = Device | WavReader
Output = Device | Callable[[int, int, str, int | None], WavWriter]
"""Or what starts a stream, given its rate, channels, depth and length."""


def run_live(
    order: Order, source: Input, sink: Output, delay_s: float, started: Callable[[], None]
) -> None:
    """`started` is called once the sound is flowing to or from a device.

    Raises:
        RemixError: The route is a loop, the separator is too slow, or a device has gone.
    """
    if isinstance(source, Device) and isinstance(sink, Device) and hears(source, sink):
        cause = "the sound would go round for ever; choose another --output"
        raise UsageError(f'"{source.name}" hears "{sink.name}": {cause}')
    if source.channels > 2:
        logger.warning("%s: its %d channels are folded to stereo", source.name, source.channels)
    channels = min(source.channels, 2)
    rate_hz = sink.rate_hz if isinstance(sink, Device) else source.rate_hz
    stepper = Stepper(order, rate_hz, channels, delay_s, source.name)
    if isinstance(source, WavReader) and not isinstance(sink, Device):
        # With no device to keep up with, every sample is remixed.
        with sink(rate_hz, channels, source.codec, source.length) as writer:
            for block in _folded(source):
                writer.write(stepper.process(block))
            writer.write(stepper.flush())
    else:
        _run_relay(Relay(stepper, rate_hz, channels, delay_s), source, sink, started)


def _folded(reader: WavReader) -> Iterator[Samples]:
    for block in reader.blocks():
        yield to_ears(block, reader.layout) if reader.channels > 2 else block


def _run_relay(relay: Relay, source: Input, sink: Output, started: Callable[[], None]) -> None:
    # A longer delay can afford longer buffers, which ride out a busy moment and take less work.
    period_s = min(_LEAST_PERIOD_S * (relay.delay / relay.rate_hz / LEAST_DELAY_S) ** 0.6, 0.1)
    stream = partial(Stream, rate_hz=relay.rate_hz, channels=relay.channels)
    # The shortest delay has no room for a block of each device's, so those come on top.
    lag = relay.delay + round(1.5 * _LEAST_PERIOD_S * relay.rate_hz)
    clocked = ClockedPlayhead(relay, lag)
    playhead = clocked if isinstance(source, Device) else Playhead(relay, lag)
    with ExitStack() as stack:
        ends: list[Stream | _Pump] = []
        if isinstance(sink, Device):
            ends.append(stack.enter_context(stream(sink, playhead.play, period_s=period_s)))
        else:
            writer = stack.enter_context(sink(relay.rate_hz, relay.channels, "FLOAT", None))
            ends.append(stack.enter_context(closing(_Pump(_written(relay, writer)))))
        if isinstance(source, Device):
            ends.append(stack.enter_context(stream(source, clocked.hear, period_s=period_s / 2)))
        else:
            ends.append(_Pump(_read(relay, source, playhead)))
        started()
        while relay.length is None or playhead.position < relay.length + lag:
            relay.work(patience_s=0.1)
            for end in ends:
                end.check()
            while relay.lapses:
                at = format_time(round(relay.lapses.pop(0) / relay.rate_hz))
                logger.warning("fell behind at %s: the sound is unchanged until it catches up", at)


class _Pump:
    """Goes through an iterator in a thread of its own, since a pipe may block for ever."""

    def __init__(self, turns: Iterator[None]) -> None:
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(turns,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(20 * _PAUSE_S)

    def _run(self, turns: Iterator[None]) -> None:
        try:
            for _ in turns:
                if self._closing.wait(_PAUSE_S):
                    return
        except Exception as error:
            self._error = error

    def check(self) -> None:
        if self._error:
            raise self._error


def _read(relay: Relay, reader: WavReader, playhead: Playhead) -> Iterator[None]:
    """Feed a relay from a pipe. It yields when it has to wait."""
    for block in resample_blocks(_folded(reader), reader.rate_hz, relay.rate_hz):
        while relay.heard - playhead.position > relay.delay + _READ_AHEAD_S * relay.rate_hz:
            yield
        relay.hear(block)
    relay.end()


def _written(relay: Relay, writer: WavWriter) -> Iterator[None]:
    """Empty a relay into a pipe. It yields when it has to wait."""
    position = 0
    while True:
        due = relay.heard - relay.delay - position
        if due > _MOST_BACKLOG_S * relay.rate_hz:
            logger.warning("standard output is read too slowly: some sound was left out")
            position += due
        elif due >= relay.fade:
            writer.write(relay.read(position, due))
            position += due
        yield
