"""Loudness and true peak (ITU-R BS.1770-4) and loudness range (EBU Tech 3342), in blocks."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.core.speakers import Layout, loudness_weights, usual_layout
from remixer.dsp.biquad import Biquad, Sos, high_pass_sos
from remixer.dsp.peaks import FRAME_SAMPLES, PeakDetector

STEP_S = 0.1
_MOMENTARY_STEPS = 4
_SHORT_TERM_STEPS = 30
_ABSOLUTE_GATE_LUFS = -70.0


@dataclass(frozen=True)
class Loudness:
    """What the meter read. A value is None where the standards leave it undefined."""

    integrated_lufs: float | None
    range_lu: float | None
    true_peak_dbtp: float | None
    reason: str | None = None
    """Why the first of the undefined values is so."""


def k_weighting_sos(rate_hz: float) -> Sos:
    """The two stages of BS.1770-4, tables 1 and 2, at any rate.

    The constants are De Man's fit of analogue prototypes to those tables, as pyloudnorm has them.
    """
    k, q = math.tan(math.pi * 1681.9744509555319 / rate_hz), 0.7071752369554193
    high = db_to_gain(3.99984385397)
    band = high**0.499666774155 * k / q
    shelf = [high + band + k * k, 2 * (k * k - high), high - band + k * k]
    shelf += [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]
    high_pass = high_pass_sos(38.13547087613982, 0.5003270373253953, rate_hz)
    high_pass[0, :3] = 1, -2, 1
    return np.vstack([np.array(shelf) / shelf[3], high_pass])


class WeightedPower:
    """K-weighted power at each sample, summed over channels: BS.1770-4, equations 1 and 2."""

    def __init__(self, rate_hz: int, layout: Layout) -> None:
        self._filter = Biquad(k_weighting_sos(rate_hz), single=True)
        self._weights = np.array(loudness_weights(layout), np.float32)

    def process(self, block: Samples) -> NDArray[np.float32]:
        weighted = self.weighted(block)
        return self.summed(np.square(weighted, out=weighted))

    def weighted(self, block: Samples) -> Samples:
        """The next samples through the filter, shaped (channels, samples)."""
        return self._filter.process(block).T

    def summed(self, products: Samples) -> NDArray[np.float32]:
        return self._weights @ products


class Gate:
    """Gathers weighted power, sampled at any rate, into steps of 100 ms, and gates them."""

    def __init__(self, rate_hz: float) -> None:
        self._step = rate_hz / round(1 / STEP_S)
        self._sums = array("d", [0.0])  # The last step is still being filled.
        self._count = 0

    def add(self, power: NDArray[np.float32]) -> None:
        start = self._count
        self._count += len(power)
        while (edge := round(len(self._sums) * self._step)) <= self._count:
            self._sums[-1] += float(power[: edge - start].sum())
            self._sums.append(0.0)
            power, start = power[edge - start :], edge
        self._sums[-1] += float(power.sum())

    def extend(self, other: "Gate") -> None:
        """Go on with the whole steps that another has heard. Nothing can be added after that."""
        self._sums[-1:] = array("d", (total * self._step / other._step for total in other._sums))

    def mean_powers(self, steps: int) -> NDArray[np.float64]:
        """The mean over every whole window of so many steps."""
        sums = np.array(self._sums[:-1])
        if len(sums) < steps:
            return np.empty(0)
        edges = np.rint(np.arange(len(sums) + 1) * self._step)
        return np.asarray(
            sliding_window_view(sums, steps).sum(axis=1) / (edges[steps:] - edges[:-steps])
        )

    def integrated_lufs(self) -> float | None:
        """BS.1770-4, equations 5 to 7."""
        kept = _gated(self.mean_powers(_MOMENTARY_STEPS), -10)
        return float(_to_lufs(kept.mean())) if len(kept) else None

    def range_lu(self) -> float | None:
        """EBU Tech 3342: from the 10th to the 95th percentile of gated short-term loudness."""
        kept = _gated(self.mean_powers(_SHORT_TERM_STEPS), -20)
        return float(np.ptp(np.percentile(_to_lufs(kept), [10, 95]))) if len(kept) else None


def _to_lufs(power: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.asarray(-0.691 + 10 * np.log10(power))


def _gated(powers: NDArray[np.float64], relative_gate_lu: float) -> NDArray[np.float64]:
    audible = powers[_to_lufs(powers) > _ABSOLUTE_GATE_LUFS]
    if not len(audible):
        return audible
    return np.asarray(audible[audible > audible.mean() * 10 ** (relative_gate_lu / 10)])


class LoudnessMeter:
    """Feed it blocks with `add`, and read it at any time.

    Args:
        rate_hz: The blocks' rate.
        channels: Their channel count.
        layout: Their loudspeakers, if not the usual ones for that count.
        true_peak: Without it the meter is faster, and reads no peaks.
    """

    def __init__(
        self, rate_hz: int, channels: int, *, layout: Layout | None = None, true_peak: bool = True
    ) -> None:
        self._power = WeightedPower(rate_hz, layout or usual_layout(channels))
        self._gate = Gate(rate_hz)
        self._detector = PeakDetector(channels) if true_peak else None
        self._peaks = np.zeros(2, np.float32)
        self._frame_s, self._frames, self._highest_frame = FRAME_SAMPLES / rate_hz, 0, 0

    @classmethod
    def joined(cls, meters: Sequence["LoudnessMeter"]) -> "LoudnessMeter":
        """One that reads the loudness and peaks of what these have heard, end to end."""
        whole = cls(48000, 1, true_peak=False)
        for meter in meters:
            whole._gate.extend(meter._gate)
            whole._peaks = np.maximum(whole._peaks, meter.peaks())
        return whole

    def add(self, block: Samples) -> None:
        """Measure the next samples, shaped (samples, channels)."""
        self._gate.add(self._power.process(block))
        if self._detector:
            peaks = self._peaks_with(frames := self._detector.process(block))
            if peaks[0] > self._peaks[0]:
                self._highest_frame = self._frames + int(frames[:, 0].argmax())
            self._peaks, self._frames = peaks, self._frames + len(frames)

    def momentary_lufs(self) -> NDArray[np.float64]:
        """Loudness of the 400 ms that start at 0, 0.1, 0.2… s; −inf in silence."""
        return _to_lufs(self._gate.mean_powers(_MOMENTARY_STEPS))

    def short_term_lufs(self) -> NDArray[np.float64]:
        """Loudness of the 3 s that start at 0, 0.1, 0.2… s; −inf in silence."""
        return _to_lufs(self._gate.mean_powers(_SHORT_TERM_STEPS))

    def peaks(self) -> tuple[float, float]:
        """The true peak and the sample peak so far, as amplitudes."""
        true, sample = self._peaks_with(self._detector.rest()) if self._detector else self._peaks
        return float(true), float(sample)

    def true_peak_s(self) -> float:
        """When the true peak comes."""
        is_at_the_end = self.peaks()[0] > self._peaks[0]
        return self._frame_s * (self._frames if is_at_the_end else self._highest_frame)

    def result(self) -> Loudness:
        integrated, spread = self._gate.integrated_lufs(), self._gate.range_lu()
        true_peak, _ = self.peaks()
        reason = None
        if integrated is None:
            is_short = not len(self.momentary_lufs())
            reason = "shorter than 400 ms" if is_short else "silent, or quieter than -70 LUFS"
        elif spread is None:
            is_short = not len(self.short_term_lufs())
            reason = "shorter than 3 s" if is_short else "quieter than -70 LUFS over any 3 s"
        return Loudness(integrated, spread, gain_to_db(true_peak) if true_peak else None, reason)

    def _peaks_with(self, frames: Samples) -> NDArray[np.float32]:
        return np.asarray(np.maximum(self._peaks, frames.max(axis=0, initial=0)))
