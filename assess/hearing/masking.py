"""Cross-adaptive masking of each track by the rest.

From Ronan, Ma, Mc Namara, Gunes and Reiss, "Automatic Minimisation of Masking in
Multitrack Audio using Subgroups" (2018), on Layer III of the MPEG model.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from assess.hearing import mpeg
from assess.hearing.constants import Floats
from assess.hearing.levels import reference_tracks
from assess.hearing.segments import SegmentMeter
from remixer.core.audio import Audio

MAX_MASKING_DB = 20.0
PLAYING_RANGE_DB = 40.0
# The model's energy for a frame at -93 dBFS, which is 70 dB under the mix: dither, not music.
_SILENT_ENERGY = 10 ** (-93 / 10) * 32768**2 * 1024**2 * 3 / 16


def frame_masking(threshold: Floats, energy: Floats) -> Floats:
    """Add up how far each band (the last axis) lies under a masker's threshold.

    Ronan et al., equations (17) and (18). A band adds at most 1, at 20 dB under.
    """
    ratio_db = 10 * np.log10(threshold / energy)
    return np.asarray(np.clip(ratio_db, 0, MAX_MASKING_DB).sum(axis=-1) / MAX_MASKING_DB)


def playing_frames(frame_energy: Floats) -> NDArray[np.bool_]:
    """Mark the frames within 40 dB of a track's strongest; a silent track has none.

    Args:
        frame_energy: The sum over bands of ``mpeg.band_energies``, from the track's start,
            with the mix at -23 LUFS.
    """
    strongest = frame_energy.max(initial=0)
    playing = frame_energy > strongest * 10 ** (-PLAYING_RANGE_DB / 10)
    playing[: mpeg.START_UP_FRAMES] = False
    return np.asarray(playing & (strongest > _SILENT_ENERGY))


def masking_objective(maskings: Iterable[float | None]) -> float | None:
    """Add the tracks' squared masking to its widest gap: Ronan et al., equations (19) to (21).

    Silent tracks (None) are left out.

    Example:
        >>> masking_objective([3.0, None, 1.0])
        12.0
    """
    values = [value for value in maskings if value is not None]
    return sum(value**2 for value in values) + max(values) - min(values) if values else None


class MaskingMeter(SegmentMeter):
    """Streams (tracks, samples) signals whose sum is at -23 LUFS."""

    def __init__(self, track_count: int) -> None:
        super().__init__(length=256 * mpeg.HOP, margin=mpeg.MEMORY_FRAMES * mpeg.HOP)
        self._frames = [np.zeros((2, track_count, 0), np.float32)]

    def _measure(self, segment: Floats, length: int) -> None:
        mix = segment.sum(axis=0, dtype=np.float64)
        frames = np.empty((2, len(segment), length // mpeg.HOP), np.float32)
        kept = slice(mpeg.MEMORY_FRAMES, mpeg.MEMORY_FRAMES + frames.shape[-1])
        for index, track in enumerate(segment):
            energy = mpeg.band_energies(track)[kept]
            # Equation (16): thresholds do not add, so the other tracks are summed first.
            threshold = mpeg.analyse(mix - track, "l3pm").threshold[kept]
            frames[:, index] = frame_masking(threshold, energy), energy.sum(axis=1)
        self._frames.append(frames)

    def finish(self) -> list[float | None]:
        """Give each track's mean masking while it plays; None for a silent track."""
        self._flush()
        maskings, energies = np.concatenate(self._frames, axis=-1)
        played = (m[playing_frames(e)] for m, e in zip(maskings, energies, strict=True))
        return [float(frames.mean(dtype=np.float64)) if frames.size else None for frames in played]


def measure_masking(tracks: Mapping[str, Audio]) -> dict[str, float | None]:
    """Measure each track's masking by the others, from 0 to 21; None for a silent track."""
    meter = MaskingMeter(len(tracks))
    meter.push(reference_tracks(tracks.values()))
    return dict(zip(tracks, meter.finish(), strict=True))
