"""Makes more singers out of real voices, with Praat's pitch-synchronous overlap-add.

Speech has the many voices and consonants that free singing lacks; it is given held notes and a
tune. Singing is raised with its formants kept, as in the high chest voice of rock and pop.
"""

import zlib
from pathlib import Path

import numpy as np
import parselmouth
from numpy.random import Generator
from numpy.typing import NDArray
from parselmouth.praat import call
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from remixer.core.audio import Samples
from remixer.separators.features import RATE_HZ
from training.library import Library, Recording, store

_STEP_S = 0.01
_PHRASE_S = 5
_SCALE = np.array([-5, -3, 0, 2, 4, 5, 7, 9])

Curve = NDArray[np.float64]


def _tune(rng: Generator, level_db: Curve, voiced: NDArray[np.bool_]) -> tuple[Curve, Curve]:
    """For each step of speech, how much to stretch it, and the semitone to sing it on."""
    nuclei, _ = find_peaks(np.where(voiced, level_db, level_db.min()), distance=12, prominence=3)
    steps = np.arange(len(level_db))
    stretch, notes = np.ones(len(steps)), np.zeros(len(steps))
    degree, previous = rng.integers(len(_SCALE)), -len(steps)
    pace = rng.uniform(0.25, 1.4)
    for nucleus in nuclei:
        degree = np.clip(degree + rng.choice([-2, -1, 0, 0, 0, 1, 2]), 0, len(_SCALE) - 1)
        notes[max((previous + nucleus) // 2, 0) :] = _SCALE[degree] + rng.normal(0, 0.15)
        held = pace * rng.choice([0.4, 1, 2, 4, 8], p=[0.2, 0.3, 0.25, 0.17, 0.08])
        stretch += held * np.exp(-0.5 * ((steps - nucleus) / 3.5) ** 2) * voiced
        previous = nucleus
    return stretch, notes


def _resung(rng: Generator, voice: Samples, *, spoken: bool) -> Samples:
    sound = parselmouth.Sound(voice.astype(np.float64), RATE_HZ)
    pitch = sound.to_pitch(_STEP_S, 75, 700)
    times_s, pitch_hz = pitch.xs(), pitch.selected_array["frequency"]
    voiced = pitch_hz > 0
    if voiced.sum() < 50:
        return voice
    own = np.interp(times_s, times_s[voiced], 12 * np.log2(pitch_hz[voiced]))
    low_voice = np.median(pitch_hz[voiced]) < 190
    raised = rng.uniform(0, 9) if low_voice else rng.uniform(-5, 3)
    manipulation = call([sound, pitch], "To Manipulation")
    looseness = rng.uniform(0, 0.3) if rng.random() < 0.4 else 1  # Pop is often tuned.
    notes = median_filter(own + raised, 17).round()
    sung = notes + looseness * (own + raised - notes)
    if spoken:
        intensity = sound.to_intensity(100, _STEP_S)
        stretch, notes = _tune(rng, np.interp(times_s, intensity.xs(), intensity.values[0]), voiced)
        sung_s = stretch.cumsum() * _STEP_S
        vibrato = rng.uniform(0, 0.4) * np.sin(2 * np.pi * rng.uniform(4.5, 6.5) * sung_s)
        wander = gaussian_filter1d(rng.normal(0, 0.35, len(own)), 1.5)
        inflection = np.clip(own - gaussian_filter1d(own, 6), -2, 2) * rng.uniform(0.3, 1)
        tune = gaussian_filter1d(notes, rng.uniform(1.5, 4))
        sung = np.median(own) + raised - 2 + tune + looseness * (vibrato + wander + inflection)
        durations = call("Create DurationTier", "held", 0, sound.duration)
        for time_s, factor in zip(times_s[::2], stretch[::2], strict=True):
            call(durations, "Add point", time_s, factor)
        call([manipulation, durations], "Replace duration tier")
    pitches = call("Create PitchTier", "tune", 0, sound.duration)
    for time_s, semitones in zip(times_s[voiced], sung[voiced], strict=True):
        call(pitches, "Add point", time_s, 2 ** (semitones / 12))
    call([manipulation, pitches], "Replace pitch tier")
    return np.asarray(call(manipulation, "Get resynthesis (overlap-add)").values[0], np.float32)


def _store_resung(target: Path, recording: Recording, *, spoken: bool) -> None:
    rng = np.random.default_rng(zlib.crc32(recording.name.encode()))
    length = _PHRASE_S * RATE_HZ
    count = int(np.clip(len(recording.samples) / length / 2.5, 1, 24))
    phrases = [recording.excerpt(rng, length)[:, 0] for _ in range(count)]
    store(target, np.concatenate([_resung(rng, each, spoken=spoken) for each in phrases])[:, None])


def prepare_resung(folder: Path) -> None:
    """Add the kind `resung` to a library. Names are kept, so held-out voices stay held out."""
    for library in (Library(folder), Library(folder, held_out=True)):
        for kind in ("speech", "singing", "choir"):
            for recording in library.recordings(kind):
                if not (target := folder / "resung" / f"{recording.name}.npy").exists():
                    _store_resung(target, recording, spoken=kind == "speech")
