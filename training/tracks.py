"""The tracks that mixes are made of. The processor makes them, in workers if there are any."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from remixer.separators.features import Spectra, mid_side_spectra
from training import effects
from training.backing import backing_track, lead_track
from training.library import Library
from training.parts import PART_SHARES, recorded_parts
from training.voices import vocal_track


@dataclass(frozen=True)
class Source:
    """Makes one kind of track, shaped (channels, frames, bins), given a length in samples."""

    make: Callable[[Generator, Library, int], Spectra]
    per_mix: float
    """How many of them a mix uses up, on average."""
    needs: str | None = None
    """A kind of recording without which this kind of track is left out."""


def _placed(rng: Generator, track: Spectra) -> Spectra:
    """Mostly as it is, and otherwise anywhere in the stereo field, or spread all over it."""
    draw = rng.random()
    if draw < 0.13:
        return effects.turned(track, np.clip(rng.uniform(-1.5, 1.5), -1, 1))
    if draw < 0.18:  # A widener, or spaced microphones: one channel comes a little later.
        turn = np.exp(-2j * np.pi * effects.BIN_HZ * 0.0003 * 2 ** rng.uniform(0, 6))
        left, right = track[0] + track[1], (track[0] - track[1]) * turn.astype(np.complex64)
        return np.asarray(np.stack([left + right, left - right]) / 2)
    return track


def _voice(rng: Generator, library: Library, length: int) -> Spectra:
    return _placed(rng, vocal_track(rng, library, length))


def _lead(rng: Generator, library: Library, length: int) -> Spectra:
    return _placed(rng, lead_track(rng, library, length))


def _backing(rng: Generator, library: Library, length: int) -> Spectra:
    backing = backing_track(rng, library, length)
    if rng.random() < 0.06:
        backing += effects.rumble_or_hum(rng, backing.shape[1]) * effects.random_gain(rng, -20, 6)
    if rng.random() < 0.08:  # As it is heard once a voice at one side is turned to the centre.
        backing = effects.turned(backing, rng.choice([-1, 1]) * rng.uniform(0.4, 1))
    return backing


def _labelled_song(rng: Generator, library: Library, length: int) -> Spectra:
    """A real song's voice and band. Its teacher heard it at several pitches, and so did better."""
    song = library.choose(rng, "labelled-songs")
    channels = effects.shifted_excerpt(rng, song, rng.uniform(-3, 3), length)
    voice, band = map(mid_side_spectra, np.split(channels, 2, axis=1))
    return np.asarray(np.concatenate([voice, band]) / (np.abs(voice + band).std() + 1e-6))


def _band(rng: Generator, library: Library, length: int) -> Spectra:
    kind = library.choose_kind(rng, PART_SHARES)
    return np.concatenate(recorded_parts(rng, library, kind, length))


VOCAL_SOURCES = {
    "voice": Source(_voice, 1),
    "backing": Source(_backing, 0.8),
    "lead": Source(_lead, 0.25, needs="lead"),
    "song": Source(_labelled_song, 0.15, needs="labelled-songs"),
}
RHYTHM_SOURCES = {"band": Source(_band, 1), "voice": Source(_voice, 0.15)}
