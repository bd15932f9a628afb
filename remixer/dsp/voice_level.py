"""Voice against band: the voice's integrated loudness (BS.1770) less the accompaniment's, in LU."""

import numpy as np

from remixer.core.audio import Samples
from remixer.core.speakers import Layout
from remixer.dsp.loudness import STEP_S, Gate, WeightedPower


class VoiceMeter:
    """Feed it the two sides of a song with `add`, and read `level_lu` at any time.

    A separator shares a doubtful sound out between its two sides, whose powers then add up to less
    than the song's, and the quieter side reads too low. So each estimated side gets half of what is
    missing, which makes its power ⟨side, song⟩. True stems share no sound.

    Args:
        rate_hz: The blocks' rate.
        layout: Their loudspeakers.
        estimated: Whether the two sides come from a separator.
    """

    def __init__(self, rate_hz: int, layout: Layout, *, estimated: bool = False) -> None:
        self._estimated = estimated
        self._meters = [(WeightedPower(rate_hz, layout), Gate(rate_hz)) for _ in range(3)]

    def add(self, voice: Samples, band: Samples) -> None:
        """Measure the next samples of each side, shaped (samples, channels)."""
        signals = (voice, band, voice + band) if self._estimated else (voice, band)
        for block, (weighting, gate) in zip(signals, self._meters, strict=False):
            gate.add(weighting.process(block))

    def level_lu(self) -> float | None:
        """None if either side is silent, or if they are shorter than 400 ms."""
        voice, band, song = (gate.mean_powers(1) for _, gate in self._meters)
        shared = (song - voice - band) / 2 if self._estimated else 0
        levels = []
        for side in (voice, band):
            gate = Gate(1 / STEP_S)
            gate.add(np.maximum(side + shared, 0).astype(np.float32))
            levels.append(gate.integrated_lufs())
        voice_lufs, band_lufs = levels
        return None if voice_lufs is None or band_lufs is None else voice_lufs - band_lufs
