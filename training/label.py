"""Self-training: the project's own networks split real music, whose stems then join the library.

They bring what the made-up mixes lack: real singers and bands, as real engineers produce them.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import binary_opening

from remixer.core.audio import Samples
from remixer.core.blocks import pad_to
from remixer.dsp.resample import resample
from remixer.separators.builtin import estimate
from remixer.separators.features import HOP, RATE_HZ
from remixer.separators.network import Network
from training.library import Library, as_floats, store

_PASSAGE = 383 * HOP
_SEMITONES = (-3, -1.5, 0, 1.5, 3)
_WINDOW = RATE_HZ  # Sung passages are kept or dropped a second at a time.
_SUNG_DB = -9  # The estimated voice against the mix.
_INSTRUMENTAL_SAMPLES = 2 * _PASSAGE  # From the middle of each piece; the rest mostly repeats it.


def label(teacher: Path, folder: Path) -> None:
    """Label a library's songs with a vocals network, or its bands with one for drums and bass."""
    network, library = Network(teacher), Library(folder)
    if network.stems == ("vocals",):
        for song in library.recordings("songs"):
            mix = as_floats(song.samples)
            vocals = _stems(network, mix)[0]
            store(folder / "labelled-songs" / f"{song.name}.npy", np.hstack([vocals, mix - vocals]))
            sung = _sung_passages(vocals, mix)
            if len(sung) >= 5 * RATE_HZ:
                store(folder / "labelled-vocals" / f"{song.name}.npy", sung)
        return
    for piece in library.recordings("band") + library.recordings("instrumentals"):
        start = max(len(piece.samples) - _INSTRUMENTAL_SAMPLES, 0) // 2
        mix = as_floats(piece.samples[start : start + _INSTRUMENTAL_SAMPLES])
        drums, bass = _stems(network, mix)
        parts = np.hstack([drums, bass, mix - drums - bass])
        store(folder / "labelled-parts" / f"{piece.name}.npy", parts)


def _stems(network: Network, mix: Samples) -> Samples:
    """(stems, samples, 2). Hearing music at several pitches averages some errors away."""
    passages = [
        np.mean([_at_pitch(network, passage, semitones) for semitones in _SEMITONES], axis=0)
        for passage in np.array_split(mix, -(-len(mix) // _PASSAGE))
    ]
    return np.concatenate(passages, axis=1)


def _at_pitch(network: Network, mix: Samples, semitones: float) -> list[Samples]:
    rate_hz = RATE_HZ * 2 ** (semitones / 12)
    stems = estimate([network], resample(mix, RATE_HZ, rate_hz))
    return [pad_to(resample(stem, rate_hz, RATE_HZ), len(mix)) for stem in stems.values()]


def _sung_passages(vocals: Samples, mix: Samples) -> Samples:
    """The windows with a clear voice, joined, where three or more stand in a row."""
    count = len(mix) // _WINDOW
    voice, whole = (
        np.square(x[: count * _WINDOW]).reshape(count, -1).sum(axis=1) + 1e-9 for x in (vocals, mix)
    )
    keep = binary_opening(10 * np.log10(voice / whole) > _SUNG_DB, np.ones(3))
    return np.asarray(vocals[: count * _WINDOW][np.repeat(keep, _WINDOW)])
