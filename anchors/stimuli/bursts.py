"""The 45 shaped noise bursts of Fenton, Lee and Wakefield's punch experiment, section 2."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.signal import sosfilt

from anchors.stimuli.degradations import pink_noise
from anchors.stimuli.options import check_seed
from assess.hearing.punch import octave_band_sos, punch_weighting_sos
from assess.signals import Signal
from remixer.core.audio import Audio, db_to_gain

RATE_HZ = 48_000
BANDS_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000)
ONSETS_MS = (0, 5, 10, 20, 60)
DURATION_S = 0.08
RELEASE_S = 0.04
PEAK_DBFS = -3.0


def burst_name(band_hz: int, onset_ms: int) -> str:
    return f"burst-{band_hz}Hz-{onset_ms}ms"


REFERENCE_BURST = burst_name(1000, 0)


def temporal_weight(band_hz: float, duration_s: float) -> float:
    """How much more power a short burst needs than a steady sound, to be as loud.

    Fenton et al., equations (1) and (2). The time constant reaches 0 just under 16 kHz; from
    there on the weight is 1.
    """
    time_constant_s = 0.3095 - 0.032 * math.log(band_hz)
    return 1 / (1 - math.exp(-duration_s / time_constant_s)) if time_constant_s > 0 else 1.0


def make_bursts(*, seed: int = 0) -> dict[str, Audio]:
    """Nine octave bands of pink noise, each with five onset times, made equally loud.

    Returns:
        80 ms of mono at 48 kHz, by names such as `burst-63Hz-5ms`. The set peaks at −3 dBFS.
    """
    check_seed(seed)
    length = round(DURATION_S * RATE_HZ)
    silence = Signal.of(Audio(np.zeros(RATE_HZ, np.float32), RATE_HZ))
    noise = pink_noise(silence, seed=seed).audio().samples[:, 0]
    time_s = np.arange(length) / RATE_HZ
    release = np.minimum(time_s[::-1] / RELEASE_S, 1)
    bursts = {}
    for band_hz in BANDS_HZ:
        band = _typical_stretch(sosfilt(octave_band_sos(band_hz, RATE_HZ), noise), length)
        for onset_ms in ONSETS_MS:
            onset = np.minimum(1000 * time_s / onset_ms, 1) if onset_ms else 1
            shaped = band * onset * release
            weighted = sosfilt(punch_weighting_sos(RATE_HZ), np.pad(shaped, (0, length)))
            gain = math.sqrt(temporal_weight(band_hz, DURATION_S) / np.sum(weighted**2))
            bursts[burst_name(band_hz, onset_ms)] = gain * shaped
    gain = db_to_gain(PEAK_DBFS) / max(np.abs(burst).max() for burst in bursts.values())
    return {name: Audio(gain * burst, RATE_HZ) for name, burst in bursts.items()}


def _typical_stretch(band: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """The steadiest and best-centred stretch that starts at a zero crossing.

    Within 80 ms a low octave of noise wanders in level and pitch, which would hide the onset and
    band that it stands for. A start away from zero would add a click in every band.
    """
    crossings = np.flatnonzero(np.diff(np.signbit(band[:-length])))
    crossings = crossings[crossings > length]  # The filter has settled by then.
    edges = crossings[:, None] + np.arange(5) * (length // 4)
    energy, slope_energy = np.cumsum(band**2), np.cumsum(np.gradient(band) ** 2)
    quarters = np.diff(energy[edges])
    pitch = np.diff(slope_energy[edges]).sum(axis=1) / quarters.sum(axis=1)
    off_centre = np.abs(np.log2(pitch / np.median(pitch)))
    start = crossings[np.argmax(quarters.min(axis=1) / quarters.max(axis=1) - 2 * off_centre)]
    return band[start : start + length]
