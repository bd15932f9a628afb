"""Separating sound as it arrives: at each step, any separator hears only the latest sound."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import cross_fade, join
from remixer.dsp.residue import frame_samples, with_residue
from remixer.io.source import Source
from remixer.separators import features
from remixer.separators.chunked import RESAMPLER_TAIL_S
from remixer.separators.protocol import Separator, Traits
from remixer.separators.splitting import keep_silences, separate_blocks

# Beyond a step and what is held back: for a separator that remembers, and for any other.
_REMEMBERING_CONTEXT_S, _CONTEXT_S = 0.33, 0.9


def _filling_frames(about_s: float) -> float:
    """The nearest length that fills the built-in networks' frames, with none to spare."""
    frame_s = features.HOP / features.RATE_HZ
    frames = round((about_s / frame_s + 1) / features.FRAME_MULTIPLE) * features.FRAME_MULTIPLE
    return (frames - 1) * frame_s - RESAMPLER_TAIL_S - 0.001


class Sliding:
    """A separator is at its worst at the end of what it hears, so that end is held back.

    The next step, which has heard what follows, fades in across it.

    Args:
        separator: What to run.
        stems: Which to give.
        muted: Those of them that are to be taken out altogether.
        like: For the sound's name, rate and channels.
        step_s: The length of each block but the last.
        held_s: How much is held back.
    """

    def __init__(
        self,
        separator: Separator,
        stems: Sequence[str],
        muted: Collection[str],
        like: Source,
        step_s: float,
        held_s: float,
    ) -> None:
        traits = Traits.of(separator)
        remembering = traits.remembering(step_s) if traits.remembering else None
        self._separator, self._stems, self._like = remembering or separator, stems, like
        self._residue_weights = {n: w for n, w in traits.residue_weights.items() if n in muted}
        context_s = _REMEMBERING_CONTEXT_S if remembering else _CONTEXT_S
        self.window = round(_filling_frames(step_s + held_s + context_s) * like.rate_hz)
        self.held = round(held_s * like.rate_hz)
        self._heard = nothing = np.empty((0, like.channels), np.float32)
        self._mix, self._ends = nothing, dict.fromkeys(stems, nothing)

    def process(self, block: Samples) -> tuple[Samples, dict[str, Samples]]:
        """The mix and its stems, up to what is held back of the next block."""
        mix = np.concatenate([self._mix, block])
        self._heard = np.concatenate([self._heard, block])[-max(self.window, len(mix)) :]
        stems = self._latest(self._heard, len(mix))
        for name, stem in stems.items():
            cross_fade(self._ends[name], stem)
        ready = max(len(mix) - self.held, 0)
        self._mix, self._ends = mix[ready:], {name: stem[ready:] for name, stem in stems.items()}
        return mix[:ready], {name: stem[:ready] for name, stem in stems.items()}

    def flush(self) -> tuple[Samples, dict[str, Samples]]:
        return self._mix, self._ends

    def _latest(self, heard: Samples, count: int) -> dict[str, Samples]:
        """The last samples of each stem of some sound."""
        source = replace(self._like, blocks=partial(iter, [heard]))
        found = [parts for _, parts in separate_blocks(source, self._separator, self._stems)]
        stems = {n: join((parts[n] for parts in found), source.channels) for n in self._stems}
        end = slice(-count - frame_samples(source.rate_hz), None)
        for name, weight in self._residue_weights.items():
            stems[name] = with_residue(stems[name][end], heard[end], source.rate_hz, weight)
            keep_silences(heard[end], stems[name])
        return {name: stem[-count:] for name, stem in stems.items()}
