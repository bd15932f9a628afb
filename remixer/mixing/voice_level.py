"""Voice against band: the voice's integrated loudness (BS.1770) less the accompaniment's, in LU."""

from remixer.core.audio import Samples
from remixer.core.speakers import Layout
from remixer.dsp.loudness import Gate, WeightedPower


class VoiceMeter:
    """Feed it the two sides of a song with `add`, and read `level_lu` at any time.

    Args:
        rate_hz: The blocks' rate.
        layout: Their loudspeakers.
        estimated: Whether the two sides come from a separator, and are not the true stems.
    """

    def __init__(self, rate_hz: int, layout: Layout, *, estimated: bool) -> None:
        self._estimated = estimated
        self._sides = [(WeightedPower(rate_hz, layout), Gate(rate_hz)) for _ in range(2)]

    def add(self, voice: Samples, band: Samples) -> None:
        """Measure the next samples of each side, shaped (samples, channels)."""
        for block, (weighting, gate) in zip((voice, band), self._sides, strict=True):
            gate.add(weighting.process(block))

    def level_lu(self) -> float | None:
        """None if either side is silent, or if they are shorter than 400 ms."""
        voice_lufs, band_lufs = (gate.integrated_lufs() for _, gate in self._sides)
        return None if voice_lufs is None or band_lufs is None else voice_lufs - band_lufs
