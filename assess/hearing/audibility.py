"""How much of each track's loudness survives in the mix, and which tracks take the rest.

Each ear hears its own channel, as in headphones, and the two ears' loudnesses add (ANSI S3.4).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from assess.hearing import excitation as ear
from assess.hearing import sones
from assess.hearing.constants import PLAYBACK_DB_SPL, REFERENCE_LUFS, Floats
from assess.hearing.levels import reference_ears
from assess.hearing.segments import SegmentMeter
from remixer.core.audio import Audio
from remixer.core.errors import UsageError
from remixer.core.threads import mapped, usable_cores

Result = TypeVar("Result")

_AUDIBLE_PHON = 2.0
_PLAYING_RANGE_PHON = 30.0
_MOST_THREADS = 4
_FRAMES_AT_ONCE = 1600  # Of all tracks together.
_FEWEST_FRAMES, _MOST_FRAMES = 49, 400  # The fewest fill one block of the ear's filter.


@dataclass(frozen=True, eq=False)
class Audibility:
    """One track, alone and in the mix.

    Attributes:
        loudness_sone: Its short-term loudness alone, every 10 ms.
        partial_loudness_sone: The same in the mix.
        excitation_ratio_db: Vega's masker-to-signal ratio (Ronan et al., equation 3); None
            when nothing else sounds.
        loudness_by_filter: Its loudness alone at each of the 149 auditory filters, in percent.
        loss_by_masker: (tracks, filters): the percentage of its loudness that each track
            takes at each filter. It adds up to 100 less the MUR.
    """

    loudness_sone: Floats
    partial_loudness_sone: Floats
    excitation_ratio_db: float | None
    loudness_by_filter: Floats
    loss_by_masker: Floats

    @property
    def mur_percent(self) -> float:
        """The masked-to-unmasked ratio: Hafezi and Reiss, equation (6)."""
        return _mur_percent(self.loudness_sone, self.partial_loudness_sone)

    @property
    def loudness_loss_phon(self) -> float:
        """Wichern's loudness loss while the track plays: Ronan et al., equation (4)."""
        alone = sones.sones_to_phons(self.loudness_sone)
        playing = (alone > _AUDIBLE_PHON) & (alone >= alone.max() - _PLAYING_RANGE_PHON)
        return float(np.mean((alone - sones.sones_to_phons(self.partial_loudness_sone))[playing]))


def playback_gain(playback_db_spl: float = PLAYBACK_DB_SPL) -> float:
    """Give the gain after which a mix at -23 LUFS has its sound power as its mean square."""
    if not 20 <= playback_db_spl <= 120:
        raise UsageError(f"the playback level must be 20 to 120 dB SPL, not {playback_db_spl:g}")
    return float(10 ** ((playback_db_spl - REFERENCE_LUFS) / 20))


def segment_length(track_count: int) -> int:
    """Give how many samples to hear at once, so that many tracks take no more memory than few."""
    return ear.HOP * min(max(_FRAMES_AT_ONCE // max(track_count, 1), _FEWEST_FRAMES), _MOST_FRAMES)


class AudibilityMeter(SegmentMeter):
    """Streams tracks whose sum is at -23 LUFS, as ``LevelMeter`` finds it.

    Blocks are (tracks, 2 ears, samples), or (tracks, samples) if every track is in the centre.
    """

    def __init__(self, track_count: int, *, playback_db_spl: float = PLAYBACK_DB_SPL) -> None:
        super().__init__(length=segment_length(track_count), margin=ear.REACH)
        filter_count = len(ear.filter_centres_hz())
        self._gain = playback_gain(playback_db_spl)
        self._sones: list[Floats] = [np.zeros((2, track_count, 0), np.float32)]
        self._excitation = np.zeros((track_count, 2))
        self._specific = np.zeros((track_count, filter_count))
        self._loss = np.zeros((track_count, track_count, filter_count))

    def _measure(self, segment: Floats, length: int) -> None:
        count = -(-length // ear.HOP)
        ears = segment.reshape(len(segment), -1, segment.shape[-1])
        is_centred = [np.array_equal(track[0], track[-1]) for track in ears]
        left = _for_each(lambda index: self._spectra(ears[index, 0], count), len(ears))
        if all(is_centred):
            self._sones.append(self._hear(left, share=1))
            return

        def at_right(index: int) -> Floats:
            return left[index] if is_centred[index] else self._spectra(ears[index, 1], count)

        right = _for_each(at_right, len(ears))
        self._sones.append(self._hear(left, share=0.5) + self._hear(right, share=0.5))

    def _spectra(self, signal: Floats, count: int) -> Floats:
        heard = ear.ear_filter(signal * self._gain)
        return ear.short_term_spectra(heard, start=ear.REACH, count=count)

    def _hear(self, spectra: list[Floats], *, share: float) -> Floats:
        """Take in the tracks at one ear, which stands for a share of the two.

        Returns:
            Its part of their instantaneous loudness: (alone and in the mix, tracks, frames).
        """
        mix = sum(spectra[1:], start=spectra[0])
        shape = (2, len(spectra), len(mix))
        loudness = np.empty(shape, np.float32)
        patterns, losses = np.empty((*shape, self._specific.shape[1]))

        def hear_track(index: int) -> None:
            own = spectra[index]
            powers = np.stack([ear.component_powers(own), ear.component_powers(mix - own)])
            in_mix = ear.excitation(powers)
            alone = sones.specific_loudness(ear.excitation(powers[:1])[0])
            partial = sones.specific_loudness(*in_mix)
            loudness[:, index] = share * sones.instantaneous_loudness(np.stack([alone, partial]))
            patterns[index], losses[index] = in_mix[0], np.maximum(alone - partial, 0)
            self._excitation[index] += share * in_mix.sum(axis=(1, 2), dtype=np.float64)
            self._specific[index] += share * alone.sum(axis=0)

        _for_each(hear_track, len(spectra))
        self._loss += share * _blame(losses, patterns)
        return loudness

    def finish(self) -> list[Audibility | None]:
        """Give each track's result; None for one that could not be heard even alone."""
        self._flush()
        alone, partial = sones.short_term_loudness(np.concatenate(self._sones, axis=-1))
        return [self._result(index, alone[index], partial[index]) for index in range(len(alone))]

    def _result(self, index: int, alone: Floats, partial: Floats) -> Audibility | None:
        if not (sones.sones_to_phons(alone) > _AUDIBLE_PHON).any():
            return None
        own, others = self._excitation[index]
        loss = self._loss[index]
        return Audibility(
            loudness_sone=alone,
            partial_loudness_sone=partial,
            excitation_ratio_db=float(10 * np.log10(others / own)) if others > 0 else None,
            loudness_by_filter=100 * self._specific[index] / self._specific[index].sum(),
            loss_by_masker=loss * (100 - _mur_percent(alone, partial)) / (loss.sum() or 1.0),
        )


def measure_audibility(
    tracks: Mapping[str, Audio], *, playback_db_spl: float = PLAYBACK_DB_SPL
) -> dict[str, Audibility | None]:
    """Measure each track's partial loudness in two ears, with the mix at ``playback_db_spl``."""
    meter = AudibilityMeter(len(tracks), playback_db_spl=playback_db_spl)
    meter.push(reference_ears(tracks.values()))
    return dict(zip(tracks, meter.finish(), strict=True))


def _for_each(work: Callable[[int], Result], track_count: int) -> list[Result]:
    """Share the tracks among a few threads; each writes only its own rows."""
    return list(mapped(work, iter(range(track_count)), min(usable_cores(), _MOST_THREADS)))


def _mur_percent(alone: Floats, partial: Floats) -> float:
    return min(100.0, 100 * float(partial.sum(dtype=np.float64) / alone.sum(dtype=np.float64)))


def _blame(losses: Floats, patterns: Floats) -> Floats:
    """Share each track's lost loudness among the others, by their excitation at that place.

    Both arguments are (tracks, frames, filters); the result is (masked, masker, filters).
    """
    others = patterns.sum(axis=0) - patterns
    per_excitation = np.divide(losses, others, out=np.zeros_like(losses), where=others > 0)
    shares = np.einsum("itf,jtf->ijf", per_excitation, patterns)
    return np.asarray(shares * ~np.eye(len(losses), dtype=bool)[:, :, None])
