"""Hafezi and Reiss's offline equaliser (their section 4.1): up to three fixed cuts a track."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from assess.hearing.constants import RATE_HZ
from assess.unmask.autoeq.band_masking import SILENT_UNDER_DB, masking_db, select_cuts, strongest
from assess.unmask.settings import Strip
from assess.unmask.tone import frame_magnitudes
from assess.unmask.tracks import Tracks
from remixer.core.errors import UsageError
from remixer.dsp.equaliser import Bell, Doubles

_FRAME = 1024
_ESSENTIAL_PEAKS = 10
_BELLS = 3
_Q = 2.0
# A tone has one peak, so without this its other nine would be ripples in the noise floor.
_PEAK_RANGE_DB = 40.0
# A sine at −80 dBFS. A track with no stronger peak is silent.
_SILENT_DB = 20 * np.log10(1e-4 * _FRAME / 4)
_MAX_STRENGTH = 3.0
_DEEPEST_CUT_DB = 120.0


@dataclass(frozen=True, kw_only=True)
class OfflineEq:
    """Fixed cuts, chosen from the tracks' mean spectra.

    Attributes:
        strength: The paper's `S`, from −3 to 3. At 0 a track is cut by as much as it masks;
            each step up doubles the cuts, and each step down halves them.
    """

    strength: float = 0.0

    def __post_init__(self) -> None:
        if not abs(self.strength) <= _MAX_STRENGTH:
            span = f"-{_MAX_STRENGTH:g} to {_MAX_STRENGTH:g}"
            raise UsageError(f"the strength must be from {span}, not {self.strength:g}")


def offline_cuts(tracks: Tracks, options: OfflineEq) -> dict[str, Strip]:
    """Choose each track's cuts: equations (1) and (2)."""
    level_db = _mean_spectra_db(tracks)
    frequency_hz = np.fft.rfftfreq(_FRAME, 1 / RATE_HZ)
    silent_db = max(_SILENT_DB, level_db.max() - SILENT_UNDER_DB)
    level_db[level_db.max(axis=1) < silent_db] = -np.inf
    peaks_db = np.full_like(level_db, -np.inf)
    for row, spectrum in zip(peaks_db, level_db, strict=True):
        peaks, _ = find_peaks(spectrum, height=spectrum[1:].max() - _PEAK_RANGE_DB)
        row[peaks] = spectrum[peaks]
    bins, amounts_db = select_cuts(
        masking_db(level_db, strongest(peaks_db, _ESSENTIAL_PEAKS)), _BELLS
    )
    gains_db = np.maximum(-(2**options.strength) * amounts_db, -_DEEPEST_CUT_DB).round(2)
    return {
        name: Strip(eq=tuple(Bell(hz, db, _Q) for hz, db in zip(*cuts, strict=True) if db < 0))
        for name, *cuts in zip(
            tracks.names, frequency_hz[bins].round(1).tolist(), gains_db.tolist(), strict=True
        )
    }


def _mean_spectra_db(tracks: Tracks) -> Doubles:
    """Average the magnitudes of frames that do not overlap, in mono at 44.1 kHz."""
    total, count = np.zeros((len(tracks.names), _FRAME // 2 + 1)), 0
    for frames in frame_magnitudes(tracks.mono_blocks(RATE_HZ), _FRAME, _FRAME):
        total += frames.sum(axis=1)
        count += frames.shape[1]
    return np.asarray(20 * np.log10(total / max(count, 1) + 1e-12))
