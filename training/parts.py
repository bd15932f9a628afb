"""Random drums, bass and other instruments, made rougher than samplers play them."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, find_peaks, sosfilt

from remixer.core.audio import Samples, to_mono
from remixer.separators.features import RATE_HZ, Spectra, mid_side_spectra
from training import effects
from training.library import Library

PART_SHARES = {"rendered-parts": 0.65, "parts": 0.07, "labelled-parts": 0.28, "own-parts": 3.0}
_LEVELS_DB = {"drums": (-6, 3), "bass": (-7, 3), "other": (-5, 4)}


def random_shift(rng: Generator) -> float:
    """Semitones by which to move a recording."""
    return 0.0 if rng.random() < 0.2 else rng.uniform(-3.5, 3.5)


def whole_excerpt(rng: Generator, library: Library, kind: str, length: int) -> Spectra:
    """Part of a stereo recording, at unit power."""
    stereo = _excerpt(rng, library, kind, length)
    return effects.equalised(mid_side_spectra(stereo), effects.random_curve_db(rng, 1))


def recorded_parts(rng: Generator, library: Library, kind: str, length: int) -> list[Spectra]:
    """Drums, bass and other, each near unit power, from a recording with two channels for each."""
    channels = _excerpt(rng, library, kind, length)
    loudest = np.square(channels[::16]).mean(axis=0).max()
    is_rendered = kind == "rendered-parts"
    # A labelled part that is turned up far would be mostly the teacher's mistakes.
    quietest = loudest * (0.05 if kind == "labelled-parts" else 1e-3)
    parts = []
    for name, stereo in zip(_LEVELS_DB, np.split(channels, 3, axis=1), strict=True):
        plays = np.square(stereo[::16]).mean() > quietest
        if name == "drums" and (source := _other_drums(rng, library, kind)):
            stereo, plays = _excerpt(rng, library, source, length)[:, :2], True
        if name != "drums" and is_rendered and rng.random() < 0.4:
            stereo = _with_thumps(rng, stereo)
        if rng.random() < 0.15:
            stereo = _with_bleed(rng, stereo)
        if name != "bass" and rng.random() < 0.25:
            room = effects.convolved(to_mono(stereo), effects.live_room_response(rng))
            stereo = stereo + room * effects.random_gain(rng, -12, 3)
        if rng.random() < 0.4:
            stereo = effects.compressed(rng, stereo, 0.6)
        if name != "other" and rng.random() < 0.25:
            stereo = effects.saturated(rng, stereo, -16, -2)
        spectra = effects.equalised(mid_side_spectra(stereo), effects.random_curve_db(rng, 3))
        parts.append(spectra * np.float32(plays * effects.random_gain(rng, *_LEVELS_DB[name])))
    if is_rendered and library.recordings("other") and rng.random() < 0.4:
        parts[2] = parts[2] * effects.random_gain(rng, -20, -3) + _guitar(rng, library, length)
    return parts


def _excerpt(rng: Generator, library: Library, kind: str, length: int) -> Samples:
    return effects.shifted_excerpt(rng, library.choose(rng, kind), random_shift(rng), length)


def _other_drums(rng: Generator, library: Library, kind: str) -> str | None:
    """The kind of recording to take the drums from instead, if any."""
    if kind == "labelled-parts":  # With its own drums, the answer would be the teacher's mask.
        return library.choose_kind(rng, {kind: 0.4, "rendered-parts": 0.45, "drums": 0.15})
    real = kind == "rendered-parts" and library.recordings("drums") and rng.random() < 0.2
    return "drums" if real else None


def _with_bleed(rng: Generator, stereo: Samples) -> Samples:
    """Add what another player's microphone hears of it: later, duller, and from elsewhere."""
    dull = sosfilt(butter(1, rng.uniform(400, 5000), fs=RATE_HZ, output="sos"), to_mono(stereo))
    late = np.pad(dull.astype(np.float32), (int(rng.uniform(0.002, 0.02) * RATE_HZ), 0))
    spill = effects.panned(late[: len(stereo)], rng.uniform(-1, 1))
    return stereo + spill * effects.random_gain(rng, -20, -6)


def _guitar(rng: Generator, library: Library, length: int) -> Spectra:
    """A real one. Half have the boom of a close microphone, which is taken for drums or bass."""
    curve_db = effects.high_pass_db(rng.uniform(60, 160), 4) + effects.random_curve_db(rng, 3)
    if rng.random() < 0.5:
        octaves = np.log2(effects.BIN_HZ / rng.uniform(95, 220)) / rng.uniform(0.25, 0.7)
        curve_db += rng.uniform(3, 14) * np.exp(-0.5 * octaves**2)
    return effects.equalised(whole_excerpt(rng, library, "other", length), curve_db)


def _with_thumps(rng: Generator, stereo: Samples) -> Samples:
    """Put the thud of a finger, pick or palm at the start of each note. It is not a drum."""
    step = RATE_HZ // 100
    edges = np.abs(np.diff(stereo[:, 0] + stereo[:, 1], prepend=np.float32(0)))
    levels = edges[: len(edges) // step * step].reshape(-1, step).mean(axis=1)
    levels = np.convolve(levels, np.ones(3) / 3, "same")
    levels += 0.1 * levels.mean() + 1e-9
    onsets, _ = find_peaks(np.log(levels[3:] / levels[:-3]), height=0.25, distance=9)
    fall = np.exp(np.arange(12 * step) / (-rng.uniform(0.008, 0.04) * RATE_HZ))
    thumps = np.zeros(len(stereo) + len(fall), np.float32)
    low_hz = rng.uniform(12, 130)
    band = butter(1, [low_hz, low_hz * rng.uniform(1.5, 4)], "bandpass", fs=RATE_HZ, output="sos")
    for onset in onsets:
        thump = sosfilt(band, rng.standard_normal(len(fall)) * fall)
        start = (onset + 1) * step
        thumps[start : start + len(fall)] += thump * (rng.uniform(0.4, 1) / np.abs(thump).max())
    gain = np.float32(np.sqrt(np.square(stereo).mean()) * effects.random_gain(rng, -2, 10))
    return stereo + gain * thumps[: len(stereo), None]
