"""Random backing tracks for the vocals network."""

import numpy as np
from numpy.random import Generator

from remixer.core.audio import to_mono
from remixer.separators.features import Spectra
from training import effects
from training.library import Library
from training.parts import PART_SHARES, recorded_parts, whole_excerpt
from training.solos import solo
from training.voices import VOICE_SHAPE_DB, produced

_SHARES = {
    "band": 0.32,
    "instrumentals": 0.25,
    "music": 0.16,
    "rendered-parts": 0.3,
    "parts": 0.05,
    "own-backing": 2.0,
    "own-parts": 2.0,
}
_LEAD_SHARES = {"lead": 0.65, "other": 0.15, "music": 0.2}
_WHOLE = {"band": 0.6, "instrumentals": 0.2, "music": 0.2, "own-backing": 1.0}

# Roughly the long-term spectrum of a band.
_SHAPE_DB = np.interp(effects.OCTAVES, [-3.5, -2, 0, 1.6, 3.3, 4], [8, 0, -10, -16, -31, -43])


def lead_track(rng: Generator, library: Library, length: int) -> Spectra:
    """A solo instrument, produced like a voice, so that only its sound says that it is none."""
    if made_up := rng.random() < 0.35:
        line = solo(rng, 2 * length)
    else:
        recording = library.choose(rng, library.choose_kind(rng, _LEAD_SHARES))
        semitones = rng.triangular(-9, -1, 9)
        line = to_mono(effects.shifted_excerpt(rng, recording, semitones, 2 * length))
    spectra = produced(rng, line, length)
    if rng.random() < (0.2 if made_up else 0.6):
        # With a voice's broad shape too: horns and synthesisers can have it.
        curve_db = rng.uniform(0.3, 1) * effects.toward_shape_db(spectra, VOICE_SHAPE_DB)
        spectra = effects.equalised(spectra, curve_db)
    return spectra


def backing_track(rng: Generator, library: Library, length: int) -> Spectra:
    """A random accompaniment at unit power."""
    kind = library.choose_kind(rng, _SHARES)
    if kind in PART_SHARES:
        drums, bass, other = recorded_parts(rng, library, kind, length)
        spectra = drums * (rng.random() < 0.85) + bass * (rng.random() < 0.88) + other
    else:
        spectra = whole_excerpt(rng, library, kind, length)
    if rng.random() < 0.2 and any(map(library.recordings, _WHOLE)):
        second = whole_excerpt(rng, library, library.choose_kind(rng, _WHOLE), length)
        spectra += second * effects.random_gain(rng, -12, 0)
    spectra[1] *= effects.random_gain(rng, -7, 3)
    toward_band_db = rng.uniform(0, 0.9) * effects.toward_shape_db(spectra, _SHAPE_DB)
    return effects.equalised(spectra, effects.random_curve_db(rng, 2.5) + toward_band_db)
