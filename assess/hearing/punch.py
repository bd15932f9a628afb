"""The punch meter: the weighted loudness of a mix's transients.

From Fenton, Lee and Wakefield, "Towards a Perceptual Model of 'Punch' in Musical Signals"
(AES 139, 2015).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.hearing.clarity import SILENT
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.levels import to_signal
from assess.hearing.medians import REACH, TRANSIENT_RATIO, running_median
from assess.hearing.onsets import onset_times_ms
from assess.hearing.segments import SegmentMeter
from remixer.core.audio import Audio
from remixer.dsp.biquad import Biquad, Sos, high_pass_sos, high_shelf_sos, low_pass_sos
from remixer.dsp.resample import resample
from remixer.dsp.stft import istft, stft

STEP_S = 0.01
BLOCK_STEPS = 28
FLOOR_DB = -120.0
# With the weights off, this makes the paper's full-scale pink-noise burst read -3 dB.
CALIBRATION_DB = 18.9

_STEP = round(STEP_S * RATE_HZ)
_MARGIN_STEPS = 40
_SOUNDING_RANGE_DB = 60.0
_WEIGHTED_RATE_HZ = 8000  # Enough for the weighted bands, and for the shelf to keep its shape.
_ONSETS_MS = (0, 5, 10, 20, 60)


class _Resolution(NamedTuple):
    """The rate and STFT at which some octave bands are split; band 1 is 63 Hz."""

    bands: range
    rate_hz: int
    size: int
    hop: int


# Windows of 6, 16 and 32 ms. The paper has no weights for the first's bands, above 1 kHz.
_RESOLUTIONS = (
    _Resolution(range(6, 10), RATE_HZ, 256, 32),
    _Resolution(range(4, 6), 4000, 64, 6),
    _Resolution(range(1, 4), 1000, 32, 3),
)


@dataclass(frozen=True, eq=False)
class Punch:
    """Punch in dB, where higher is punchier; None, with the reason, for silence.

    Attributes:
        mean_db: The mean power of the 280 ms blocks that are not silent.
        p95_db: Their 95th percentile: the strong hits.
        curve_db: Every block, centred 10 ms apart from the start.
    """

    mean_db: float | None
    p95_db: float | None
    curve_db: Floats
    reason: str | None = None


def punch_weight(band: int, onset: Floats | float = 0.0) -> Floats:
    """Weigh a band (1 is 63 Hz, 5 is 1 kHz) and an onset (1 is 0 ms, 5 is 60 ms).

    Fenton et al., equation (3), kept from going negative. Onset 0 leaves that term out.
    """
    return np.asarray(np.maximum(0.954 - 0.171 * band - 0.088 * onset, 0))


def punch_weighting_sos(rate_hz: float) -> Sos:
    """BS.1770's K-weighting with its shelf raised to 10 dB and moved to 1 kHz (section 2.1)."""
    shelf = high_shelf_sos(1000, 10, math.sqrt(0.5), rate_hz)
    return np.vstack([shelf, high_pass_sos(38.135, 0.5, rate_hz)])


def octave_band_sos(centre_hz: float, rate_hz: float) -> Sos:
    """An octave between fourth-order Butterworth edges, so that neighbours' powers add to one."""
    low_hz, high_hz = centre_hz / math.sqrt(2), centre_hz * math.sqrt(2)
    qs = [0.5 / math.cos(eighths * math.pi / 8) for eighths in (1, 3)]
    sections = [high_pass_sos(low_hz, q, rate_hz) for q in qs]
    if high_hz < rate_hz / 2:
        sections += [low_pass_sos(high_hz, q, rate_hz) for q in qs]
    return np.vstack(sections)


def transient_part(signal: Floats, *, size: int, hop: int) -> Floats:
    """Keep what is broad in frequency and has just risen above the sound before it.

    The median over time looks only back: a centred one cannot tell a sharp attack from
    a sharp release, and finds a softened hit as transient as the original.
    """
    spectra = stft(signal, size=size, hop=hop)
    magnitude = np.abs(spectra)
    delayed = np.pad(magnitude.T, ((0, 0), (REACH, 0)))
    steady = running_median(delayed)[:, : len(magnitude)].T
    broad = np.maximum(running_median(magnitude), np.finfo(np.float32).tiny)
    share = np.maximum(broad - TRANSIENT_RATIO * steady, 0) / broad
    return istft(spectra * share, size=size, hop=hop, length=len(signal))


class PunchMeter(SegmentMeter):
    """Streams a signal at its own level."""

    def __init__(self, *, onsets: bool = False, weighted: bool = True) -> None:
        super().__init__(length=1000 * _STEP, margin=_MARGIN_STEPS * _STEP)
        self._onsets = onsets
        self._weighted = weighted
        self._powers = [np.zeros((2, 0))]

    def _measure(self, segment: Floats, length: int) -> None:
        signal = np.pad(segment, (0, -len(segment) % _STEP))
        steps = len(signal) // _STEP
        bands = self._band_powers(signal, steps)
        if self._weighted:
            onset: Floats | float = 0.0
            if self._onsets:
                onset = np.interp(
                    onset_times_ms(signal, bands.sum(axis=0)), _ONSETS_MS, range(1, 6)
                )
            bands = np.array([punch_weight(n, onset) ** 2 * row for n, row in enumerate(bands, 1)])
        powers = np.stack([bands.sum(axis=0), _step_powers(signal, steps)])
        self._powers.append(powers[:, _MARGIN_STEPS:-_MARGIN_STEPS])

    def _band_powers(self, signal: Floats, steps: int) -> Floats:
        """Give the transients' power in each octave band, (bands, steps)."""
        resolutions = _RESOLUTIONS[1:] if self._weighted else _RESOLUTIONS
        at_hz = _WEIGHTED_RATE_HZ if self._weighted else RATE_HZ
        heard = resample(signal.astype(np.float32), RATE_HZ, at_hz)
        heard = Biquad(punch_weighting_sos(at_hz)).process(heard)
        powers = {}
        for bands, rate_hz, size, hop in resolutions:
            heard, at_hz = resample(heard, at_hz, rate_hz), rate_hz
            transients = transient_part(heard, size=size, hop=hop)
            for band in bands:
                octave = Biquad(octave_band_sos(31.25 * 2**band, rate_hz))
                powers[band] = _step_powers(octave.process(transients), steps)
        return np.array([powers[band] for band in sorted(powers)])

    def finish(self) -> Punch:
        """Gather the steps into 280 ms blocks, and sum those up."""
        self._flush()
        steps = np.concatenate(self._powers, axis=1)
        if not steps[1].any():
            return Punch(None, None, np.full(steps.shape[1], FLOOR_DB), SILENT)
        block = np.full(BLOCK_STEPS, 1 / BLOCK_STEPS)
        centred = slice(BLOCK_STEPS // 2, BLOCK_STEPS // 2 + steps.shape[1])
        punch, level = (np.convolve(row, block)[centred] for row in steps)
        sounding = punch[level >= level.max() * 10 ** (-_SOUNDING_RANGE_DB / 10)]
        mean_db, p95_db = _to_db(np.array([sounding.mean(), np.percentile(sounding, 95)]))
        return Punch(float(mean_db), float(p95_db), _to_db(punch))


def measure_punch(audio: Audio, *, onsets: bool = False, weighted: bool = True) -> Punch:
    """Measure punch, which rises decibel for decibel with the audio's level.

    Args:
        audio: The mix; its channels are averaged.
        onsets: Also weigh each hit by its measured attack time.
        weighted: False sums all nine octave bands alike, as the paper does to calibrate.
    """
    meter = PunchMeter(onsets=onsets, weighted=weighted)
    meter.push(to_signal(audio))
    return meter.finish()


def _step_powers(signal: Floats, steps: int) -> Floats:
    return np.asarray(np.square(signal, dtype=np.float64).reshape(steps, -1).mean(axis=1))


def _to_db(power: Floats) -> Floats:
    calibrated = power * 10 ** (CALIBRATION_DB / 10)
    return np.asarray(10 * np.log10(np.maximum(calibrated, 10 ** (FLOOR_DB / 10))))
