"""What the fast model knows of the tracks: energies in bands, and levels for the compressor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.hearing import mpeg
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.levels import reference_gain
from assess.hearing.masking import playing_frames
from assess.unmask.fast_mur import Singles
from assess.unmask.tracks import Tracks
from remixer.dsp.resample import resample
from remixer.dsp.stft import frame_spectra, hann

# The MPEG model's lines are 43 Hz apart, too coarse for the bass octaves. So its 63 partitions
# are followed by 17 finer columns, which stand in for its first five wherever tone matters.
PARTITIONS = 63
COARSE_LINES = 5
_FINE_BINS = np.arange(1, 18)
_FINE_STEP = 32
_FINE_SIZE = 128
FINE_HZ = _FINE_BINS * RATE_HZ / _FINE_STEP / _FINE_SIZE

_MEMBERS = mpeg.partition_members("l3pm")
# The line at 0 Hz holds what leaks from the lowest notes.
LINE_HZ = np.maximum(mpeg.LINE_HZ, 30.0)
COLUMN_HZ = np.concatenate([LINE_HZ @ _MEMBERS / _MEMBERS.sum(axis=0), FINE_HZ])

_MOST_CELLS = 16_000  # Frames times tracks: past this, more frames hardly change the result.


@dataclass(frozen=True, eq=False)
class Energies:
    """Tracks on the MPEG model's frames and scale, with the mix at −23 LUFS.

    Attributes:
        columns: (tracks, frames, columns at `COLUMN_HZ`).
        threshold: (tracks, frames, 21), the true threshold that the other tracks set.
        playing: (tracks, frames), the frames that count towards a track's masking.
        frames: Which frames these are.
    """

    columns: Singles
    threshold: Singles
    playing: NDArray[np.bool_]
    frames: NDArray[np.intp]


def analyse_energies(tracks: Tracks, *, seed: int) -> Energies:
    """Analyse short tracks, keeping frames that are drawn evenly but off any beat."""
    signals = np.concatenate([block.T for block in tracks.mono_blocks(RATE_HZ)], axis=1)
    signals *= reference_gain(signals.sum(axis=0)) or 0.0
    total = signals.shape[1] // mpeg.HOP
    edges = np.linspace(0, total, min(total, _MOST_CELLS // len(signals)) + 1).astype(np.intp)
    frames = np.random.default_rng(seed).integers(edges[:-1], edges[1:]).astype(np.intp)
    mix = signals.sum(axis=0, dtype=np.float64)
    columns, thresholds, playing = [], [], []
    for signal in signals:
        partitions = mpeg.partition_energies(signal, "l3pm").energy
        columns.append(np.hstack([partitions, _fine_energies(signal, total)])[frames])
        thresholds.append(mpeg.analyse(mix - signal, "l3pm").threshold[frames])
        playing.append(playing_frames((partitions @ mpeg.band_weights()).sum(axis=1))[frames])
    return Energies(
        np.array(columns, np.float32), np.array(thresholds, np.float32), np.array(playing), frames
    )


def from_lines(per_line: Floats, per_fine_bin: Floats | None = None) -> Singles:
    """Make a matrix that weights the columns, from weights for each line: (columns, outputs).

    With weights at `FINE_HZ` too, those columns take the place of the lowest lines.
    """
    matrix = np.zeros((len(COLUMN_HZ), per_line.shape[1]), np.float32)
    matrix[:PARTITIONS] = (_MEMBERS / _MEMBERS.sum(axis=0)).T @ per_line
    if per_fine_bin is not None:
        matrix[:COARSE_LINES] = 0
        matrix[PARTITIONS:] = per_fine_bin
    return matrix


def _fine_energies(signal: Floats, count: int) -> Floats:
    slow = resample(np.asarray(signal, np.float32), RATE_HZ, RATE_HZ / _FINE_STEP)
    window = hann(_FINE_SIZE) * 32768 * 1024 / _FINE_SIZE
    start = -256 // _FINE_STEP - _FINE_SIZE // 2  # Centred on the MPEG model's frames.
    spectra = frame_spectra(slow, window, mpeg.HOP // _FINE_STEP, start=start, count=count)
    return np.asarray(np.abs(spectra[:, _FINE_BINS]) ** 2)
