"""Voice against band: the voice's loudness (BS.1770) less the accompaniment's, in LU."""

from dataclasses import dataclass, replace

import numpy as np

from remixer.core.audio import Samples, db_to_gain
from remixer.core.speakers import Layout
from remixer.dsp.loudness import STEP_S, Gate, WeightedPower
from remixer.dsp.steps import Steps


@dataclass(frozen=True, eq=False)
class Sides:
    """The K-weighted power of a song's two sides, in each step of 100 ms.

    A separator shares a doubtful sound out between its two sides, whose powers then add up to less
    than the song's, and the quieter side reads too low. So each estimated side gets half of what is
    missing, which makes its power ⟨side, song⟩. True stems share no sound.

    Attributes:
        shared: ⟨voice, band⟩, which is that half.
    """

    own_voice: Steps
    own_band: Steps
    shared: Steps
    estimated: bool

    @property
    def voice(self) -> Steps:
        return np.maximum(self.own_voice + self.shared, 0)

    @property
    def band(self) -> Steps:
        return np.maximum(self.own_band + self.shared, 0)

    def with_voice(self, gain_db: float) -> "Sides":
        """As they would be if the voice's side had a gain."""
        gain = db_to_gain(gain_db)
        return replace(self, own_voice=gain**2 * self.own_voice, shared=gain * self.shared)

    def level_lu(self) -> float | None:
        """Over the whole song. None if either side is silent, or if it is shorter than 400 ms."""
        voice_lufs, band_lufs = integrated_lufs(self.voice), integrated_lufs(self.band)
        return None if voice_lufs is None or band_lufs is None else voice_lufs - band_lufs


def integrated_lufs(powers: Steps) -> float | None:
    gate = Gate(1 / STEP_S)
    gate.add(powers.astype(np.float32))
    return gate.integrated_lufs()


class VoiceMeter:
    """Feed it the two sides of a song with `add`, and read `sides` at any time.

    Args:
        rate_hz: The blocks' rate.
        layout: Their loudspeakers.
        estimated: Whether the two sides come from a separator.
    """

    def __init__(self, rate_hz: int, layout: Layout, *, estimated: bool = False) -> None:
        self._estimated = estimated
        self._voice, self._band = (WeightedPower(rate_hz, layout) for _ in range(2))
        self._gates = [Gate(rate_hz) for _ in range(3)]

    def add(self, voice: Samples, band: Samples) -> None:
        """Measure the next samples of each side, shaped (samples, channels)."""
        voice, band = self._voice.weighted(voice), self._band.weighted(band)
        pairs = (voice, voice), (band, band), (voice, band)
        for gate, (first, second) in zip(self._gates, pairs, strict=True):
            gate.add(self._voice.summed(first * second))

    def sides(self) -> Sides:
        voice, band, shared = (gate.mean_powers(1) for gate in self._gates)
        return Sides(voice, band, shared * self._estimated, self._estimated)
