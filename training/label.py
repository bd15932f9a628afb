"""Self-training: the project's own network labels real songs, whose stems then join the library.

They bring what the made-up mixes lack: pop and rock singers, as real engineers produce them.
"""

from pathlib import Path

import numpy as np
import torch

from remixer.core.audio import Samples
from remixer.core.blocks import pad_to
from remixer.dsp.resample import resample
from remixer.separators import features
from remixer.separators.features import HOP, RATE_HZ
from training.library import Library, store
from training.network import MaskNetwork

_PASSAGE = 383 * HOP
_SEMITONES = (-2, 0, 2)
_WINDOW = RATE_HZ  # Passages are kept or dropped a second at a time.
_SUNG_DB, _UNSUNG_DB = -9, -24  # The estimated voice against the mix.


@torch.no_grad()
def _vocals(network: MaskNetwork, mix: Samples, semitones: float) -> Samples:
    rate_hz = RATE_HZ * 2 ** (semitones / 12)
    heard = resample(mix, RATE_HZ, rate_hz)
    frames = (len(heard) // HOP // features.FRAME_MULTIPLE + 2) * features.FRAME_MULTIPLE
    spectra = features.mid_side_spectra(pad_to(heard, (frames - 1) * HOP))
    planes = features.features(spectra, features.band_products(spectra, spectra))
    masks = network(torch.from_numpy(planes)[None])[0, 0].clamp(0, 1).numpy()
    vocals = features.masked_stereo(spectra, masks, len(heard))
    return pad_to(resample(vocals, rate_hz, RATE_HZ), len(mix))


def _runs(samples: Samples, keep: np.ndarray) -> Samples:
    """The windows marked to keep, joined, where three or more stand in a row."""
    thrice = np.convolve(keep, np.ones(3), "same") == 3
    keep = np.convolve(thrice, np.ones(3), "same") > 0
    return samples[: len(keep) * _WINDOW][np.repeat(keep, _WINDOW)]


def label_songs(network: MaskNetwork, folder: Path) -> None:
    """Add the kinds `labelled-vocals` and `labelled-backing`, from the library's `songs`."""
    for song in Library(folder).recordings("songs"):
        mix = (song.samples / np.float32(32768)).astype(np.float32)
        passages = np.array_split(mix, -(-len(mix) // _PASSAGE))
        # Hearing a song at several pitches averages some of the network's errors away.
        vocals = np.concatenate(
            [np.mean([_vocals(network, each, s) for s in _SEMITONES], axis=0) for each in passages]
        )
        count = len(mix) // _WINDOW
        voice, whole = (
            np.square(x[: count * _WINDOW]).reshape(count, -1).sum(axis=1) + 1e-9
            for x in (vocals, mix)
        )
        level_db = 10 * np.log10(voice / whole)
        for kind, kept in (
            ("labelled-vocals", _runs(vocals, level_db > _SUNG_DB)),
            ("labelled-backing", _runs(mix, level_db < _UNSUNG_DB)),
        ):
            if len(kept) >= 5 * RATE_HZ:
                store(folder / kind / f"{song.name}.npy", kept)
