"""A check on a model that may have the wrong settings: is its voice anything like `builtin`'s?"""

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import join
from remixer.separators import builtin

_PASSAGE_S = 6
_SHORTEST_PASSAGE_S = 2
_SUNG_SHARE = 10 ** (-12 / 10)  # Of the mix's energy, in `builtin`'s voice.
_BAND_SHARE = 10 ** (-10 / 10)
_PASSAGES_TO_CONVICT = 3  # `builtin` may take a solo instrument for the singer.


class VoiceCheck:
    """Listens to a song and a model's voice, until one sung passage agrees or several do not."""

    def __init__(self, rate_hz: int) -> None:
        self.is_settled = False
        self._rate_hz = rate_hz
        self._waiting: list[tuple[Samples, Samples]] = []
        self._doubts: list[str] = []
        self._position = 0

    @property
    def doubt(self) -> str:
        """Once settled: where and how the voice is unlike `builtin`'s, or nothing."""
        return self._doubts[0] if self._doubts else ""

    def hear(self, mix: Samples, voice: Samples, *, is_last: bool) -> None:
        """Take the next block."""
        self._waiting.append((mix, voice))
        passage = _PASSAGE_S * self._rate_hz
        if not is_last and sum(len(block) for block, _ in self._waiting) < passage:
            return
        mix, voice = (join(side, mix.shape[1]) for side in zip(*self._waiting, strict=True))
        shortest = _SHORTEST_PASSAGE_S * self._rate_hz if is_last else passage
        while len(mix) >= shortest and not self.is_settled:
            self._compare(mix[:passage], voice[:passage])
            self._position += passage
            mix, voice = mix[passage:], voice[passage:]
        self.is_settled |= is_last
        self._waiting = [] if self.is_settled else [(mix, voice)]

    def _compare(self, mix: Samples, voice: Samples) -> None:
        blocks = builtin.load("builtin", None).separate([mix], self._rate_hz, ["vocals"])
        expected = join((block["vocals"] for block in blocks), mix.shape[1])
        if _dot(expected, expected) <= _SUNG_SHARE * _dot(mix, mix):
            return
        if fault := _unlikeness(mix, voice, expected):
            minutes, seconds = divmod(self._position // self._rate_hz, 60)
            self._doubts.append(f"from {minutes}:{seconds:02d}, {fault}")
        else:
            self._doubts.clear()
        self.is_settled = len(self._doubts) in (0, _PASSAGES_TO_CONVICT)


def _unlikeness(mix: Samples, voice: Samples, expected: Samples) -> str:
    """The limits lie between the values that good estimates and spoilt ones were seen to give."""
    band, shared = mix - expected, _dot(voice, expected)
    band_energy, voice_energy = _dot(band, band), _dot(voice, voice)
    if band_energy > _BAND_SHARE * _dot(mix, mix) and _dot(voice, band) > 0.5 * band_energy:
        return "it holds most of the band"
    if shared <= 0.4 * np.sqrt(voice_energy * _dot(expected, expected)):
        return "they have little in common"
    # A voice at its right level is in the mix once. The second test needs no trust in `builtin`.
    if shared < 0.85 * _dot(expected, expected) and _dot(mix, voice) > 1.25 * voice_energy:
        return "much of the voice is missing"
    return ""


def _dot(a: Samples, b: Samples) -> float:
    return float(np.einsum("ij,ij->", a, b, dtype=np.float64))
