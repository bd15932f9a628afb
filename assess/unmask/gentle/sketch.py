"""What the model knows of the tracks: their spectra overall, and some moments as they are heard."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.hearing import excitation as ear
from assess.hearing.audibility import segment_length
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.segments import SegmentMeter
from assess.unmask.fast_mur import Singles, ear_power_gain
from assess.unmask.measure import heard_blocks
from assess.unmask.tone import band_weights, spectra_of_frames
from assess.unmask.tracks import Tracks
from remixer.dsp.equaliser import Doubles

PER_OCTAVE = 6
BAND_HZ = 1000 * 2 ** ((np.arange(-33, 27) + 0.5) / PER_OCTAVE)  # Six to each of the ten octaves.

_WINDOW = 4096
_CELLS = 16_000  # Moments times ears times tracks, which is what the model's time goes with.
_FEWEST_MOMENTS, _MOST_MOMENTS = 400, 1200
_SONES_EXPONENT = 0.25  # Roughly how loudness grows with power.


@dataclass(frozen=True, eq=False)
class Sketch:
    """Tracks as powers in the bands at `BAND_HZ`, with their mix at −23 LUFS.

    Attributes:
        spectra: (tracks, bands), over the whole song.
        in_mix: (2, tracks, bands), each track's part in the mix's spectrum, by both of the
            averages of `octave_levels_db`. It counts what a track adds through spill in others.
        frames: (tracks, frames, bands) at the cochlea. Each ear's moment is a frame of its own.
        maskers: The same for the sum of all tracks but that one.
        weights: How much of the song each of those frames stands for.
    """

    spectra: Doubles
    in_mix: Doubles
    frames: Singles
    maskers: Singles
    weights: Singles


def sketch(tracks: Tracks) -> Sketch | None:
    """Analyse the whole song, in one pass for its spectra and one for the moments drawn.

    There is no sketch of a silent mix.
    """
    if (survey := _survey(tracks)) is None:
        return None
    spectra, in_mix, loudness = survey
    moment_count = -(-tracks.length * RATE_HZ // (tracks.rate_hz * ear.HOP)) - 1
    ears = min(len(tracks.layout), 2)
    wanted = min(max(_CELLS // (len(spectra) * ears), _FEWEST_MOMENTS), _MOST_MOMENTS)
    places = (
        np.arange(moment_count) * ear.HOP / (_WINDOW // 2) - 1
    )  # A window's centre is a hop in.
    drawn, weights = draw(np.interp(places, np.arange(len(loudness)), loudness), wanted)
    meter = _MomentMeter(drawn, len(spectra))
    for block in heard_blocks(tracks):
        meter.push(block)
    frames, maskers = meter.finish()
    return Sketch(spectra, in_mix, frames, maskers, weights.repeat(ears))


def draw(importance: Doubles, count: int) -> tuple[NDArray[np.intp], Singles]:
    """Draw about `count` places, the important ones more often, with weights that undo that."""
    if len(importance) <= count:
        return np.arange(len(importance)), np.ones(len(importance), np.float32)
    chance = importance / importance.sum()
    # Evenly spaced draws could keep meeting the same part of the beat.
    marks = (np.arange(count) + np.random.default_rng(0).random(count)) / count
    found = np.minimum(np.searchsorted(np.cumsum(chance), marks), np.flatnonzero(chance)[-1])
    drawn, times = np.unique(found, return_counts=True)
    return drawn, (times / (len(importance) * chance[drawn])).astype(np.float32)


def _survey(tracks: Tracks) -> tuple[Doubles, Doubles, Doubles] | None:
    """Give `spectra`, `in_mix`, and the sum in each window of every track's share of its loudness.

    By that last measure a tom that is hit twice in a song matters as much as the bass.
    """
    bin_hz = np.fft.rfftfreq(_WINDOW, 1 / RATE_HZ)
    pool = band_weights(bin_hz, BAND_HZ, 1 / PER_OCTAVE).astype(np.float32) / _WINDOW**2
    heard = ear_power_gain(BAND_HZ).astype(np.float32)
    totals, loudness = np.zeros((3, len(tracks.names), len(BAND_HZ))), []
    for each in spectra_of_frames(heard_blocks(tracks), _WINDOW, _WINDOW // 2):
        power = (each.real**2 + each.imag**2) @ pool  # (tracks, ears, windows, bands)
        parts = ((each * each.sum(axis=0).conj()).real @ pool).sum(axis=1)
        octaves = by_octave(parts.sum(axis=0)).sum(axis=2).repeat(PER_OCTAVE, axis=1)
        by_amplitude = parts / np.sqrt(np.maximum(octaves, 1e-20))
        totals += power.sum(axis=(1, 2)), parts.sum(axis=1), by_amplitude.sum(axis=1)
        loudness.append(((power * heard) ** _SONES_EXPONENT).sum(axis=(1, 3)))
    if not loudness:
        return None
    over_time = np.concatenate(loudness, axis=1, dtype=np.float64)
    shares = over_time / np.maximum(over_time.sum(axis=1, keepdims=True), 1e-20)
    return totals[0], totals[1:], shares.sum(axis=0)


def by_octave(bands: Floats) -> Floats:
    """Split the last axis, of `BAND_HZ`, into octaves and the bands in each."""
    return bands.reshape(*bands.shape[:-1], len(BAND_HZ) // PER_OCTAVE, PER_OCTAVE)


class _MomentMeter(SegmentMeter):
    """The true meter's spectra, at some of its frames.

    Their short windows catch the gaps through which a buried track is heard, which a long
    window would smooth over.
    """

    def __init__(self, drawn: NDArray[np.intp], track_count: int) -> None:
        super().__init__(length=segment_length(track_count), margin=ear.REACH)
        octaves = np.log2(ear.component_frequencies_hz()[:, None] / BAND_HZ)
        self._pool = np.eye(len(BAND_HZ), dtype=np.float32)[np.abs(octaves).argmin(axis=1)]
        self._waiting_frames = drawn
        self._found: list[Singles] = []

    def _measure(self, segment: Floats, length: int) -> None:
        count = -(-length // ear.HOP)
        here = self._waiting_frames[self._waiting_frames < count]
        self._waiting_frames = self._waiting_frames[len(here) :] - count
        if not len(here):
            return
        signals = map(ear.ear_filter, segment.reshape(-1, segment.shape[-1]))
        spectra = np.array(
            [ear.short_term_spectra(x, start=ear.REACH, count=count, only=here) for x in signals]
        ).reshape(*segment.shape[:2], len(here), -1)
        own = spectra.transpose(0, 2, 1, 3).reshape(len(segment), -1, spectra.shape[-1])
        powers = [list(map(ear.component_powers, each)) for each in (own, own.sum(axis=0) - own)]
        self._found.append(np.array(powers) @ self._pool)

    def finish(self) -> Singles:
        """Give the tracks' powers and their maskers': (2, tracks, frames, bands)."""
        self._flush()
        return np.concatenate(self._found, axis=2)
