"""The tracks' own samples: the voice's level, damage to one track, and what cancels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import compress
from operator import add

import numpy as np

from assess.hearing.constants import Floats
from assess.scoring.burial import Burial
from assess.scoring.envelopes import EnvelopeMeter, Envelopes
from assess.scoring.spectrum import mono_loss_db
from assess.scoring.waveform import Waveform, WaveformMeter
from remixer.core.audio import Samples
from remixer.core.speakers import Layout
from remixer.dsp.downmix import to_ears
from remixer.dsp.singing import Singing
from remixer.dsp.voice_level import VoiceMeter
from remixer.io.stem_names import stem_groups
from remixer.mixing.compensation import Overlap


@dataclass(frozen=True, eq=False)
class TrackSignals:
    """Figures by track.

    Attributes:
        voice_against_band_lu: The loudness of all vocal tracks, less that of the rest.
        mono_loss_db: How much quieter each track is in mono.
        correlations: (tracks, tracks): -1 where two cancel each other.
        waveforms: Empty for a separator's estimates, whose faults are not the mix's.
        burial: None if nobody sings.
        voice: Of all vocal tracks together. None without any, or if a separator found no voice.
    """

    voice_against_band_lu: float | None
    mono_loss_db: dict[str, float]
    correlations: Floats
    waveforms: dict[str, Waveform]
    burial: Burial | None = None
    envelopes: dict[str, Envelopes] = field(default_factory=dict)
    voice: Envelopes | None = None


class TrackSignalMeter:
    """Streams tracks by name, at their own rate and channels."""

    def __init__(
        self, names: Sequence[str], rate_hz: int, layout: Layout, *, estimated: bool
    ) -> None:
        self._names, self._layout = names, layout
        self._is_voice = [group == "vocals" for group in stem_groups(names)]
        self._voice = VoiceMeter(rate_hz, layout, estimated=estimated)
        self._waveforms = {} if estimated else {name: WaveformMeter(rate_hz) for name in names}
        self._envelopes = {name: EnvelopeMeter(rate_hz) for name in names}
        self._estimated, self._overlap = estimated, Overlap()
        self._products = np.zeros((2 * len(names), 2 * len(names)))

    def push(self, block: Mapping[str, Samples]) -> None:
        tracks = [block[name] for name in self._names]
        if any(self._is_voice):
            band, voice = sides = np.zeros((2, *tracks[0].shape), np.float32)
            for track, is_voice in zip(tracks, self._is_voice, strict=True):
                sides[int(is_voice)] += track
            self._voice.add(voice, band)
            self._overlap += Overlap.of(voice + band, voice) if self._estimated else Overlap()
        for name, meter in self._waveforms.items():
            meter.push(block[name].T)
        ears = np.array([ear for track in tracks for ear in to_ears(track, self._layout).T])
        for index, envelopes in enumerate(self._envelopes.values()):
            envelopes.push(ears[2 * index : 2 * index + 2].copy())
        ears -= ears.mean(axis=1, keepdims=True)
        self._products += ears @ ears.T

    def finish(self) -> TrackSignals:
        between = (self._products[::2, ::2] + self._products[1::2, 1::2]) / 2
        power = np.diag(between)
        losses = mono_loss_db(power, np.diag(self._products[::2, 1::2]))
        sides = self._voice.sides()
        envelopes = {name: meter.finish() for name, meter in self._envelopes.items()}
        voices = list(compress(envelopes.values(), self._is_voice))
        is_absent = self._estimated and self._overlap.as_voice(lambda: sides).is_absent
        return TrackSignals(
            voice_against_band_lu=sides.level_lu(),
            mono_loss_db=dict(zip(self._names, losses.tolist(), strict=True)),
            correlations=between / np.sqrt(np.outer(power, power) + 1e-100),
            waveforms={name: meter.finish() for name, meter in self._waveforms.items()},
            burial=Burial.of(Singing(sides)),
            envelopes=envelopes,
            voice=None if is_absent or not voices else reduce(add, voices),
        )
