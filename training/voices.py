"""Turns a dry voice into a produced vocal track, as a mix engineer might."""

import numpy as np
from numpy.random import Generator
from scipy.signal import find_peaks

from remixer.core.audio import Samples, to_mono
from remixer.separators.features import RATE_HZ, Spectra, mid_side_spectra
from training import effects
from training.library import Library

_SHARES = {
    "singing": 0.5,
    "choir": 0.07,
    "speech": 0.15,
    "resung": 0.28,
    "labelled-vocals": 0.25,
    "own-vocals": 3.0,
}
_PRODUCED = ("labelled-vocals", "own-vocals")
_LEAD_IN = RATE_HZ // 2  # Made and dropped, so that an example can start in a reverb tail.
_INTERVALS = (-12, -7, -5, -4, -3, 3, 4, 5, 7)

# Roughly the long-term spectrum of a mixed pop vocal: brighter than a raw recording.
VOICE_SHAPE_DB = np.interp(
    effects.OCTAVES, [-2, -0.5, 0.5, 1.7, 2.4, 3.3, 4], [-1, 1, -7, -14, -22, -24, -36]
)


def vocal_track(rng: Generator, library: Library, length: int) -> Spectra:
    """A random vocal track at unit power."""
    kind = library.choose_kind(rng, _SHARES)
    recording = library.choose(rng, kind)
    if kind in _PRODUCED:
        stereo = effects.shifted_excerpt(rng, recording, rng.uniform(-3, 2.5), length)
        return effects.equalised(mid_side_spectra(stereo), effects.random_curve_db(rng, 2))
    semitones = rng.uniform(-3, 4) if kind == "speech" else rng.triangular(-7, -1, 4)
    if new_throat := rng.random() < 0.45:
        # The formants are moved back, so the pitch can go further: in some, down to a bass's.
        semitones = 1.4 * semitones if rng.random() < 0.8 else rng.uniform(-11, -5)
    dry = to_mono(effects.shifted_excerpt(rng, recording, semitones, length * 3 // 2 + _LEAD_IN))
    lead = produced(rng, dry, length, is_voice=True)
    if new_throat:
        lead = effects.with_formants_moved(lead, rng.normal(-0.7 * semitones, 1.5))
    if rng.random() < 0.15:  # Backing singers, with a line of their own.
        lead += vocal_track(rng, library, length) * effects.random_gain(rng, -10, 0)
    return lead


def produced(rng: Generator, dry: Samples, length: int, *, is_voice: bool = False) -> Spectra:
    """Compress, layer, reverberate and equalise a line. Harmonies read past its `length`."""
    dry = effects.compressed(rng, dry)
    if is_voice and rng.random() < 0.1:
        dry = _rasped(rng, dry)
    if rng.random() < 0.3:
        dry = effects.saturated(rng, dry, -14, 2)
    if is_voice and rng.random() < 0.5:
        dry = _with_sibilants(rng, dry)
    plain = rng.random() < 0.2  # One dry line in the centre.
    whole = length + _LEAD_IN
    stereo = effects.panned(dry[:whole], 0) if plain else _layered(rng, dry, whole)
    stereo = stereo * _phrasing(rng, whole)[:, None]
    if not plain and rng.random() < 0.85:
        room = effects.room_response(rng, echo_chance=0.3)
        stereo += effects.convolved(to_mono(stereo), room) * effects.random_gain(rng, -22, -3)
    spectra = mid_side_spectra(stereo[_LEAD_IN:])
    if rng.random() < 0.7:  # Layers and reverb come out wider here than on most records.
        spectra[1] *= effects.random_gain(rng, -12, -2)
    curve_db = effects.random_curve_db(rng, 2.5) + effects.high_pass_db(
        45 * 2 ** rng.uniform(0, 2.2)
    )
    if is_voice:
        curve_db += rng.uniform(0.1, 1) * effects.toward_shape_db(spectra, VOICE_SHAPE_DB)
    if rng.random() < 0.03:
        curve_db += effects.high_pass_db(400) + effects.low_pass_db(rng.uniform(2500, 5000))
    return effects.equalised(spectra, curve_db)


def _rasped(rng: Generator, dry: Samples) -> Samples:
    """From a husky voice to a scream: each partial is smeared into a band of noise."""
    step = int(RATE_HZ / rng.uniform(150, 700))
    knots = np.arange(0, len(dry) + step, step)
    flutter = np.interp(np.arange(len(dry)), knots, rng.standard_normal(len(knots)))
    return effects.unit_level(dry * (flutter + rng.uniform(0, 1.5)).astype(np.float32))


def _with_sibilants(rng: Generator, dry: Samples) -> Samples:
    """Put an "s" or "sh" before a few syllables. Pop has loud ones, and most free singing none."""
    step = RATE_HZ // 25
    levels = np.abs(dry[: len(dry) // step * step]).reshape(-1, step).mean(axis=1)
    rises = np.log((levels[5:] + 0.1) / (levels[3:-2] + 0.1))
    onsets, _ = find_peaks(rises, height=0.2, distance=6)
    dry, gain = dry.copy(), effects.random_gain(rng, -13, -1)
    for onset in rng.permutation(onsets)[: rng.integers(2, 8)]:
        end, count = (onset + 4) * step, int(rng.uniform(0.06, 0.16) * RATE_HZ)
        corner_hz = rng.uniform(4000, 7500) if rng.random() < 0.75 else rng.uniform(2200, 3500)
        curve_db = effects.random_curve_db(rng, 4) + effects.high_pass_db(corner_hz, 4)
        curve_db += effects.low_pass_db(corner_hz * rng.uniform(1.3, 2.2), 3)
        gains = np.repeat(10 ** (curve_db / 20), 2)
        noise = np.fft.irfft(gains * np.exp(2j * np.pi * rng.random(len(gains))))
        swell = np.sin(np.pi * np.linspace(0, 1, count) ** rng.uniform(0.9, 1.8))
        hiss = noise[:count] / noise.std() * effects.random_gain(rng, -3, 3)
        dry[end - count : end] += swell * (gain * hiss - dry[end - count : end])
    return dry


def _layered(rng: Generator, dry: Samples, length: int) -> Samples:
    """The lead near the centre, with doubles and harmonies around it."""
    position = rng.normal(0, 0.04) if rng.random() < 0.95 else rng.uniform(-0.7, 0.7)
    stereo = effects.panned(dry[:length], position)
    if rng.random() < 0.2:
        double = _another_take(rng, dry, 0, length) * effects.random_gain(rng, -10, 0)
        stereo += effects.panned(double, rng.uniform(-0.4, 0.4))
    if rng.random() < 0.25:
        harmony = _another_take(rng, dry, rng.choice(_INTERVALS), length)
        stereo += effects.panned(harmony, rng.uniform(-0.6, 0.6)) * effects.random_gain(
            rng, -12, -1
        )
    if rng.random() < 0.27:
        gain, width = effects.random_gain(rng, -13, 0), rng.uniform(0.6, 1)
        for side in (-width, width):
            interval = rng.choice(_INTERVALS) if rng.random() < 0.4 else 0
            stereo += effects.panned(_another_take(rng, dry, interval, length), side) * gain
    if rng.random() < 0.06:  # A chord of voices, none of them the lead.
        for interval in rng.choice(_INTERVALS, 3, replace=False):
            stereo += effects.panned(_another_take(rng, dry, interval, length), rng.uniform(-1, 1))
    return stereo


def _another_take(rng: Generator, dry: Samples, semitones: int, length: int) -> Samples:
    """The same line with its own drift in time and tuning, at an interval if asked."""
    if semitones:
        dry = effects.at_speed(dry, 2 ** (semitones / 12), length + RATE_HZ // 10)
    knots = np.arange(0, length + RATE_HZ // 4, RATE_HZ // 4)
    drift = np.abs(rng.uniform(400, 1800) + rng.normal(0, 70, len(knots)).cumsum())
    places = np.interp(np.arange(length), knots, knots + drift)
    whole = np.minimum(places.astype(np.intp), len(dry) - 2)
    before = dry[whole]
    return np.asarray(before + (dry[whole + 1] - before) * (places % 1), dtype=np.float32)


def _phrasing(rng: Generator, length: int) -> Samples:
    """Gains that leave a rest in some examples: the recordings have had theirs cut."""
    gains = np.ones(length, dtype=np.float32)
    if rng.random() < 0.3:
        centre, half = rng.integers(length), int(rng.uniform(0.1, 0.8) * RATE_HZ)
        distance = np.abs(np.arange(length, dtype=np.float32) - np.float32(centre))
        gains = np.clip((distance - half) / (0.08 * RATE_HZ), 0, 1) ** 2
    return gains
