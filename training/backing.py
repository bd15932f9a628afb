"""Random backing tracks: whole, for the vocals network, or in parts, for drums and bass."""

import numpy as np
from numpy.random import Generator

from remixer.core.audio import to_mono
from remixer.separators.features import Spectra, mid_side_spectra
from training import effects
from training.library import Library
from training.voices import produced

_SHARES = {
    "band": 0.3,
    "instrumentals": 0.17,
    "music": 0.18,
    "rendered-parts": 0.3,
    "parts": 0.05,
    "labelled-backing": 0.15,
    "own-backing": 2.0,
    "own-parts": 2.0,
}
_WHOLE = {"band": 0.6, "instrumentals": 0.2, "music": 0.2, "own-backing": 1.0}
_PART_SHARES = {"rendered-parts": 0.85, "parts": 0.15, "own-parts": 3.0}

# Roughly the long-term spectrum of a band.
_SHAPE_DB = np.interp(effects.OCTAVES, [-3.5, -2, 0, 1.6, 3.3, 4], [8, 0, -10, -16, -31, -43])


def backing_track(rng: Generator, library: Library, length: int) -> Spectra:
    """A random accompaniment at unit power."""
    kind = library.choose_kind(rng, _SHARES)
    if kind in _PART_SHARES:
        drums, bass, other = _parts(rng, library, kind, length)
        spectra = drums * (rng.random() < 0.85) + bass * (rng.random() < 0.88) + other
    else:
        spectra = _whole(rng, library, kind, length)
    if rng.random() < 0.2 and any(map(library.recordings, _WHOLE)):
        second = _whole(rng, library, library.choose_kind(rng, _WHOLE), length)
        spectra += second * effects.random_gain(rng, -12, 0)
    if library.recordings("lead") and rng.random() < 0.1:
        # Produced like a voice, so that only its sound says that it is none.
        line = effects.shifted_excerpt(rng, library.choose(rng, "lead"), _shift(rng), 2 * length)
        spectra += produced(rng, to_mono(line), length) * effects.random_gain(rng, -12, -1)
    spectra[1] *= effects.random_gain(rng, -7, 3)
    toward_band_db = rng.uniform(0, 0.9) * effects.toward_shape_db(spectra, _SHAPE_DB)
    return effects.equalised(spectra, effects.random_curve_db(rng, 2.5) + toward_band_db)


def band_parts(rng: Generator, library: Library, length: int) -> list[Spectra]:
    """Drums, bass and the other instruments, each near unit power."""
    parts = _parts(rng, library, library.choose_kind(rng, _PART_SHARES), length)
    if library.recordings("other") and rng.random() < 0.35:
        real = _whole(rng, library, "other", length)
        curve_db = effects.high_pass_db(rng.uniform(90, 220), 4) + effects.random_curve_db(rng, 3)
        parts[2] = parts[2] * effects.random_gain(rng, -20, -3) + effects.equalised(real, curve_db)
    return parts


def _shift(rng: Generator) -> float:
    return 0.0 if rng.random() < 0.2 else rng.uniform(-3.5, 3.5)


def _whole(rng: Generator, library: Library, kind: str, length: int) -> Spectra:
    stereo = effects.shifted_excerpt(rng, library.choose(rng, kind), _shift(rng), length)
    return effects.equalised(mid_side_spectra(stereo), effects.random_curve_db(rng, 1))


def _parts(rng: Generator, library: Library, kind: str, length: int) -> list[Spectra]:
    """A recording of parts has six channels: drums, bass and other, each in stereo."""
    channels = effects.shifted_excerpt(rng, library.choose(rng, kind), _shift(rng), length)
    loudest = np.square(channels[::16]).mean(axis=0).max()
    parts = []
    for index, (low_db, high_db) in enumerate([(-6, 3), (-7, 3), (-5, 4)]):
        stereo = channels[:, 2 * index : 2 * index + 2]
        plays = np.square(stereo[::16]).mean() > 1e-3 * loudest
        if rng.random() < 0.4:
            stereo = effects.compressed(rng, stereo, 0.6)
        if index < 2 and rng.random() < 0.25:
            stereo = effects.saturated(rng, stereo, -16, -2)
        spectra = effects.equalised(mid_side_spectra(stereo), effects.random_curve_db(rng, 3))
        parts.append(spectra * np.float32(plays * effects.random_gain(rng, low_db, high_db)))
    return parts
