"""Ordinary mistakes of mixing, each at two strengths, for a mix or for one track."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from remixer.core.audio import Samples, db_to_gain
from remixer.dsp.compressor import Compressor, Dynamics
from remixer.dsp.equaliser import Band, Equaliser

RATE_HZ = 44100

Mistake = Callable[[Samples], Samples]


def _rms(samples: Samples) -> float:
    return float(np.sqrt(np.mean(np.square(samples)))) + 1e-12


def _as_loud(changed: Samples, samples: Samples) -> Samples:
    return np.asarray(changed * (_rms(samples) / _rms(changed)), np.float32)


def filtered(samples: Samples, *bands: Band) -> Samples:
    return Equaliser(bands, RATE_HZ).process(samples)


def _equalised(*bands: Band) -> Mistake:
    return lambda samples: filtered(samples, *bands)


def noisy(samples: Samples, under_db: float) -> Samples:
    hiss = np.random.default_rng(0).normal(size=samples.shape).astype(np.float32)
    return samples + hiss * np.float32(_rms(samples) * db_to_gain(-under_db))


def distorted(samples: Samples, drive: float) -> Samples:
    return _as_loud(np.tanh(samples * (drive / _rms(samples))), samples)


def clipped(samples: Samples, share: float) -> Samples:
    level = np.quantile(np.abs(samples), 1 - share)
    return np.asarray(np.clip(samples, -level, level), np.float32)


def gated(samples: Samples, share: float, depth_db: float) -> Samples:
    """Turn down the quietest share of the time in which it sounds."""
    power = uniform_filter1d(np.square(samples, dtype=float).mean(axis=1), RATE_HZ // 50)
    is_open = power > np.quantile(power[power > power.mean() / 100], share)
    gain = uniform_filter1d(np.where(is_open, 1, db_to_gain(-depth_db)), RATE_HZ // 200)
    return np.asarray(samples * gain[:, None], np.float32)


def squashed(samples: Samples, under_db: float) -> Samples:
    dynamics = Dynamics(threshold_db=-under_db, ratio=20, attack_s=0.001, release_s=0.05)
    gain = Compressor(dynamics, RATE_HZ).gain(samples / np.float32(_rms(samples)))
    return _as_loud(samples * gain, samples)


def silenced(samples: Samples, start: float, end: float) -> Samples:
    holed = samples.copy()
    holed[int(start * len(samples)) : int(end * len(samples))] = 0
    return holed


def clicking(samples: Samples, every_s: float) -> Samples:
    clicked = samples.copy()
    clicked[RATE_HZ // 3 :: round(every_s * RATE_HZ)] += 4 * _rms(samples)
    return clicked


def humming(samples: Samples, frequency_hz: float, under_db: float) -> Samples:
    tone = np.sin(2 * np.pi * frequency_hz / RATE_HZ * np.arange(len(samples)))[:, None]
    return np.asarray(samples + tone * (_rms(samples) * db_to_gain(3 - under_db)), np.float32)


def swapped(samples: Samples, start: float, end: float) -> Samples:
    """With the two halves of a passage in each other's place."""
    first, last = int(start * len(samples)), int(end * len(samples))
    passage = np.roll(samples[first:last], (last - first) // 2, axis=0)
    return np.concatenate([samples[:first], passage, samples[last:]])


_HIGH_PASS, _LOW_PASS = (
    partial(Band, gain_db=0, q=0.707, kind=f"{e}-pass") for e in ("high", "low")
)

MISTAKES: dict[str, tuple[Mistake, Mistake]] = {
    "thin": (_equalised(Band(250, -6, 0.707, "low-shelf")), _equalised(*[_HIGH_PASS(400)] * 2)),
    "dull": (_equalised(Band(3000, -6, 0.707, "high-shelf")), _equalised(*[_LOW_PASS(2500)] * 2)),
    "harsh": (_equalised(Band(3500, 5, 1)), _equalised(Band(3500, 9, 1), Band(7500, 10, 1))),
    "boomy": (_equalised(Band(150, 6, 0.707, "low-shelf")), _equalised(Band(160, 12, 0.7))),
    "noisy": (partial(noisy, under_db=30), partial(noisy, under_db=15)),
    "distorted": (partial(clipped, share=0.03), partial(distorted, drive=2)),
    "gated": (partial(gated, share=0.25, depth_db=12), partial(gated, share=0.4, depth_db=90)),
    "squashed": (partial(squashed, under_db=-3), partial(squashed, under_db=15)),
    "missing": (partial(silenced, start=0.4, end=0.55), partial(silenced, start=0.5, end=1)),
    "clicking": (partial(clicking, every_s=2), partial(clicking, every_s=0.5)),
    "humming": (
        partial(humming, frequency_hz=1000, under_db=25),
        partial(humming, frequency_hz=100, under_db=12),
    ),
    "misplaced": (partial(swapped, start=0.3, end=0.6), partial(swapped, start=0, end=1)),
}
