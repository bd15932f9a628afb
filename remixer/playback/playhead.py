"""Where an output device is in a relay's sound: a steady delay behind the input."""

import statistics
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import cross_fade
from remixer.dsp.resample import STRETCH_REACH, stretched
from remixer.playback.relay import Relay

# Errors of the delay. Less than the first is the devices' jitter, and is left alone. Up to the
# second it is drift, and playing a little faster or slower mends it. More is a stall.
_JITTER_S, _DRIFT_S = 0.012, 0.06
_SETTLED_S = 0.001
_ERRORS_KEPT = 25
_SLIP_SAMPLES = 200  # One in so many is the most that is slipped, which is 9 cents.


class Playhead:
    """Plays what a relay has heard, and waits in silence whenever it has run out.

    Args:
        relay: What to play.
        lag: How many samples it stays behind.
    """

    def __init__(self, relay: Relay, lag: int) -> None:
        self._relay, self._lag = relay, lag
        self.position, self._is_waiting = 0, True

    def play(self, count: int) -> Samples:
        relay = self._relay
        silence = np.zeros((count, relay.channels), np.float32)
        was_waiting = self._is_waiting
        if was_waiting and not self._resume():
            return silence
        slip, is_stalled = self._correction(count)
        runs_out = relay.length is None and self.position + 2 * count > relay.heard
        self._is_waiting = is_stalled or runs_out
        if slip:
            block = stretched(relay.read(self.position, count + slip, STRETCH_REACH), count)
        else:
            block = relay.read(self.position, count)
        if was_waiting and self.position:
            cross_fade(silence, block)
        if self._is_waiting:
            cross_fade(block, block := silence)
        self.position += count + slip
        return block

    def _resume(self) -> bool:
        """Whether enough has come to go on. A fast pipe is there long before its remix is."""
        relay, position = self._relay, self.position
        if relay.length is not None:
            return relay.remixed >= min(position + self._lag, relay.length)
        return relay.heard - position >= self._lag and relay.remixed - position >= self._lag / 4

    def _correction(self, count: int) -> tuple[int, bool]:
        """How many more samples to take than to give, and whether to stop and start afresh."""
        return 0, False


class ClockedPlayhead(Playhead):
    """For an input that has a clock of its own, which never runs quite as the output's does."""

    def __init__(self, relay: Relay, lag: int, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(relay, lag)
        self._clock, self._latest = clock, (0, 0.0)
        self._errors_s: deque[float] = deque(maxlen=_ERRORS_KEPT)
        self._is_slipping = False

    def hear(self, block: Samples) -> None:
        """The input's callback."""
        self._relay.hear(block)
        self._latest = self._relay.heard, self._clock()

    def _excess(self) -> float:
        """By how many samples the delay is too long, counting what the input holds by now."""
        heard, at_s = self._latest
        held_s = min(self._clock() - at_s, _DRIFT_S) if heard else 0
        return heard + held_s * self._relay.rate_hz - self.position - self._lag

    def _resume(self) -> bool:
        if (excess := self._excess()) >= 0:
            self.position += round(excess)
            self._errors_s.clear()
        return excess >= 0

    def _correction(self, count: int) -> tuple[int, bool]:
        rate_hz = self._relay.rate_hz
        self._errors_s.append(latest_s := self._excess() / rate_hz)
        if len(self._errors_s) < _ERRORS_KEPT:
            return 0, latest_s > 4 * _DRIFT_S
        error_s = statistics.median(self._errors_s)
        self._is_slipping = abs(error_s) > (_SETTLED_S if self._is_slipping else _JITTER_S)
        most = max(count // _SLIP_SAMPLES, 1)
        slip = min(1 + int(abs(error_s) / (2 * _JITTER_S) * most), most) * self._is_slipping
        return slip if error_s > 0 else -slip, abs(error_s) > _DRIFT_S or latest_s > 4 * _DRIFT_S
