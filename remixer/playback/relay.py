"""Between a device and the remix: where the remix is not ready in time, the sound itself is."""

import threading

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import cross_fade
from remixer.core.input_limits import MAX_SAMPLE
from remixer.mixing.live import Stepper

FADE_S = 0.005

_SPARE_S = 5.0
_ON_TIME_S = 1.0  # For so long the remix must have kept up before it is heard again.


class _Ring:
    """The latest samples of an endless stream, by their places in it."""

    def __init__(self, length: int, channels: int) -> None:
        self._samples = np.zeros((length, channels), np.float32)
        self.end = 0

    def append(self, block: Samples) -> None:
        self._samples[np.arange(self.end, self.end + len(block)) % len(self._samples)] = block
        self.end += len(block)

    def read(self, start: int, stop: int) -> Samples:
        places = np.arange(start, stop)
        block = self._samples[places % len(self._samples)]
        block[(places < 0) | (places >= self.end)] = 0
        return block


class Relay:
    """One thread calls `hear`, another `work`, and a third `read`. None waits for another.

    Attributes:
        lapses: Each place from which the sound was passed through, until it is taken from here.
        length: That of the whole sound, once it has ended.
    """

    def __init__(self, stepper: Stepper, rate_hz: int, channels: int, delay_s: float) -> None:
        self.rate_hz, self.channels, self.delay = rate_hz, channels, round(delay_s * rate_hz)
        self.fade = round(FADE_S * rate_hz)
        self.lapses: list[int] = []
        self.length: int | None = None
        size = self.delay + round(_SPARE_S * rate_hz)
        self._sound, self._remix = _Ring(size, channels), _Ring(size, channels)
        self._stepper, self._has_news = stepper, threading.Event()
        self._fed = self._read = self._remixed_from = 0
        self._trusted_from, self._is_remixed = 0, True

    @property
    def heard(self) -> int:
        return self._sound.end

    @property
    def remixed(self) -> int:
        return self._remix.end

    def hear(self, block: Samples) -> None:
        self._sound.append(np.where(np.abs(block) <= MAX_SAMPLE, block, 0))  # NaN becomes 0 too.
        if self.heard - self._fed >= self._stepper.lacking:
            self._has_news.set()

    def end(self) -> None:
        self.length = self.heard
        self._has_news.set()

    def work(self, patience_s: float) -> None:
        """Remix the next step, if it comes within some time. What has been played is skipped."""
        self._has_news.clear()
        is_ended = self.length is not None
        if self._read > self._fed + self._stepper.lacking:
            heard = self.heard
            self._remixed_from = heard
            self._remix.end += heard - self._fed
            self._fed = heard
        stop = self._fed + self._stepper.lacking
        if stop <= self.heard:
            self._remix.append(self._stepper.process(self._sound.read(self._fed, stop)))
            self._fed = stop
        elif is_ended and self._remix.end < self.heard:
            last = self._stepper.process(self._sound.read(self._fed, self.heard))
            self._remix.append(np.concatenate([last, self._stepper.flush()]))
            self._fed = self.heard
        else:
            self._has_news.wait(patience_s)

    def read(self, start: int, count: int, margin: int = 0) -> Samples:
        """The next samples to play, with a margin on either side.

        The remix counts as late while a fade's length of it is still left, to fade out with.
        """
        self._read = stop = start + count
        needed = stop + self.fade + margin
        is_late = min(needed, self.length or needed) > self._remix.end or start < self._remixed_from
        if is_late:
            self._trusted_from = stop + round(_ON_TIME_S * self.rate_hz)
        was_remixed, self._is_remixed = self._is_remixed, start >= self._trusted_from
        if was_remixed and is_late:
            self.lapses.append(start)
        old, new = (
            self._remix if each else self._sound for each in (was_remixed, self._is_remixed)
        )
        block = new.read(start - margin, stop + margin)
        if old is not new:
            fading = old.read(start - margin, start + min(self.fade, count))
            cross_fade(fading, block)
        return block
