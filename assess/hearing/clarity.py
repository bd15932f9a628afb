"""The clarity score: how far a mix's noise-like part masks its notes and hits.

From Parker and Fenton, "A Perceptual Model of Musical Mix Clarity using Decomposition and
Masking Thresholds". It is a masking score, so **higher means less clear**.
"""

from dataclasses import dataclass

import numpy as np

from assess.hearing import mpeg
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.levels import reference_gain, to_signal
from assess.hearing.masking import frame_masking
from assess.hearing.medians import TRANSIENT_RATIO, running_median
from assess.hearing.segments import SegmentMeter
from remixer.core.audio import Audio
from remixer.dsp.stft import istft, stft

WINDOW_S = 10
TOO_SHORT = "shorter than 400 ms"
SILENT = "silent, or its channels cancel in mono"
# Each window is scored at full loudness, which would turn the hiss after a fade into a verdict.
_QUIET_WINDOW_DB = 40.0


@dataclass(frozen=True)
class ClarityWindow:
    """One window's score, or None and the reason."""

    start_s: float
    end_s: float
    masking_score_db: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Clarity:
    """The mean of the windows' scores, or None and the reason. Higher means less clear."""

    model: mpeg.Model
    masking_score_db: float | None
    windows: tuple[ClarityWindow, ...]
    reason: str | None = None


def split_residual(signal: Floats) -> tuple[Floats, Floats]:
    """Split a signal into its transient and steady-state part, and its residual.

    Parker and Fenton, section 2.1. The two add up to the signal.
    """
    spectra = stft(signal, size=2048, hop=1024)
    magnitude = np.abs(spectra)
    steady, transient = running_median(magnitude.T).T, running_median(magnitude)
    structured = (steady > transient) | (transient >= TRANSIENT_RATIO * steady)
    kept = istft(spectra * structured, size=2048, hop=1024, length=len(signal))
    return kept, signal - kept


def window_score(signal: Floats, model: mpeg.Model) -> tuple[float | None, int]:
    """Score one window at -23 LUFS: Parker and Fenton, equations (4) to (6).

    Returns:
        The score in dB, and how many audible frames it rests on; None if there are none.
    """
    counted = mpeg.audible_frames(signal)
    counted[: mpeg.START_UP_FRAMES] = False
    if not counted.any():
        return None, 0
    structure, residual = (mpeg.analyse(part, model) for part in split_residual(signal))
    least = np.percentile(frame_masking(residual.threshold, structure.energy)[counted], 5)
    most = np.percentile(frame_masking(structure.threshold, residual.energy)[counted], 95)
    return float(10 * np.log10(np.maximum(least, 1) / np.maximum(most, 1))), int(counted.sum())


class ClarityMeter(SegmentMeter):
    """Streams a signal at any level."""

    def __init__(self, model: mpeg.Model = "l2pm") -> None:
        mpeg.check_model(model)
        super().__init__(length=WINDOW_S * RATE_HZ, margin=0)
        self._model = model
        self._windows: list[ClarityWindow] = []
        self._frame_counts: list[int] = []
        self._gains: list[float] = []

    def _measure(self, segment: Floats, length: int) -> None:
        if self._windows and length < RATE_HZ:
            return  # Under a second left over is too little for percentiles.
        start_s = float(WINDOW_S * len(self._windows))
        gain = reference_gain(segment)
        score, frames = (None, 0) if gain is None else window_score(segment * gain, self._model)
        reason = None if score is not None else TOO_SHORT if length < 0.4 * RATE_HZ else SILENT
        self._windows.append(ClarityWindow(start_s, start_s + length / RATE_HZ, score, reason))
        self._frame_counts.append(frames)
        self._gains.append(gain or np.inf)

    def finish(self) -> Clarity:
        """Average the windows, each by its number of audible frames."""
        self._flush()
        most_gain = min(self._gains, default=0) * 10 ** (_QUIET_WINDOW_DB / 20)
        too_quiet = f"over {_QUIET_WINDOW_DB:g} dB quieter than the loudest window"
        windows = tuple(
            window
            if window.reason or gain <= most_gain
            else ClarityWindow(window.start_s, window.end_s, None, too_quiet)
            for window, gain in zip(self._windows, self._gains, strict=True)
        )
        scored = [
            (window.masking_score_db, frames)
            for window, frames in zip(windows, self._frame_counts, strict=True)
            if window.masking_score_db is not None
        ]
        if not scored:
            return Clarity(self._model, None, windows, windows[0].reason if windows else TOO_SHORT)
        scores, weights = zip(*scored, strict=True)
        return Clarity(self._model, float(np.average(scores, weights=weights)), windows)


def measure_clarity(audio: Audio, *, model: mpeg.Model = "l2pm") -> Clarity:
    """Score a mix's clarity, in 10 s windows and overall. Higher means less clear."""
    meter = ClarityMeter(model)
    meter.push(to_signal(audio))
    return meter.finish()
