"""Mixes random tracks into batches, reduced to what the network and the loss need."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from remixer.core.audio import db_to_gain
from remixer.separators import low_end
from remixer.separators.features import Planes, Spectra, band_products, features, mid_side_spectra
from training import effects
from training.backing import backing_track, lead_track
from training.library import Library
from training.parts import PART_SHARES, recorded_parts
from training.voices import vocal_track

_SHELF_SIZE = 256
_TUNED_BINS = slice(14, 190)  # 150 Hz to 2 kHz.


class Example(NamedTuple):
    """A mask's squared error in a band is m²·mix_power − 2m·shared + stem_power."""

    features: Planes  # (planes, frames, bands)
    mix_power: Planes  # (mid and side, frames, bands)
    shared: Planes  # (stems, mid and side, frames, bands)
    stem_power: Planes  # likewise
    relations: Planes  # (relations, frames, low bins)
    neighbours: Spectra  # (taps, frames, low bins)
    low_stems: Spectra  # (stems, frames, low bins), of the mid


Mixes = Iterator[tuple[list[Spectra], Spectra]]
"""The wanted stems, and the rest of the mix."""


class _Shelf:
    """Recent tracks, kept for a few more mixes: making one costs more than mixing it."""

    def __init__(self, rng: Generator, make: Callable[[], Spectra], uses: float) -> None:
        self._rng, self._make, self._uses = rng, make, uses
        self._tracks: deque[tuple[Spectra, Planes]] = deque(maxlen=_SHELF_SIZE)

    def take(self, *, in_tune_with: Planes | None = None) -> tuple[Spectra, Planes]:
        """A track and its partials; if asked, one of those that share most with another's."""
        while len(self._tracks) < 8:
            self._add()
        if self._rng.random() < 1 / self._uses:
            self._add()
        picks = [self._tracks[index] for index in self._rng.integers(len(self._tracks), size=6)]
        if in_tune_with is None:
            return picks[0]
        return max(picks, key=lambda pick: float(pick[1] @ in_tune_with))

    def _add(self) -> None:
        spectra = self._make()
        magnitudes = np.sqrt(effects.mean_power(spectra[..., _TUNED_BINS]))
        partials = magnitudes - uniform_filter1d(magnitudes, 11)
        self._tracks.append((spectra, partials / (np.linalg.norm(partials) + 1e-9)))


def vocal_mixes(rng: Generator, library: Library, length: int, uses: float) -> Mixes:
    voices = _Shelf(rng, lambda: vocal_track(rng, library, length), uses)
    backings = _Shelf(rng, lambda: backing_track(rng, library, length), uses)
    leads = _Shelf(rng, lambda: lead_track(rng, library, length), 2 * uses)
    while True:
        if library.recordings("labelled-songs") and rng.random() < 0.1:
            yield _labelled_song(rng, library, length)
            continue
        voice, partials = voices.take()
        # A singer is in tune with the band, so their partials collide more than by chance.
        backing, _ = backings.take(in_tune_with=partials if rng.random() < 0.7 else None)
        voice = effects.equalised(voice, effects.random_curve_db(rng, 1.2))
        backing = effects.equalised(backing, effects.random_curve_db(rng, 1.2))
        draw = rng.random()
        voice_gain = 0 if draw < 0.1 else db_to_gain(rng.triangular(-11, -3, 4))
        if rng.random() < 0.1:  # Buried, which is when people most want it raised.
            voice_gain *= effects.random_gain(rng, -10, -4)
        backing_gain = 1 if draw < 0.95 else effects.random_gain(rng, -120, -10)
        rests = _rests(rng, voice.shape[1]) if voice_gain else np.ones((1, 1), np.float32)
        if library.recordings("lead") and rng.random() < (0.6 if rests.any() else 0.2):
            # A solo where the singer rests is what is most often taken for a voice.
            lead = leads.take()[0] * (rests if rests.any() and rng.random() < 0.6 else 1)
            backing = backing + _placed(rng, lead) * effects.random_gain(rng, -11, 1)
        if rng.random() < 0.06:
            noise = effects.rumble_or_hum(rng, voice.shape[1])
            backing = backing + noise * effects.random_gain(rng, -20, 6)
        if rng.random() < 0.08:  # As it is heard once a voice at one side is turned to the centre.
            backing = effects.turned(backing, rng.choice([-1, 1]) * rng.uniform(0.4, 1))
        else:
            voice = _placed(rng, voice)
        yield [voice * ((1 - rests) * voice_gain)], backing * backing_gain


def _placed(rng: Generator, track: Spectra) -> Spectra:
    """Mostly as it is, and otherwise anywhere in the stereo field, or spread all over it."""
    draw = rng.random()
    if draw < 0.13:
        return effects.turned(track, np.clip(rng.uniform(-1.5, 1.5), -1, 1))
    if draw < 0.18:  # A widener, or spaced microphones: one channel comes a little later.
        turn = np.exp(-2j * np.pi * effects.BIN_HZ * 0.0003 * 2 ** rng.uniform(0, 6))
        left, right = track[0] + track[1], (track[0] - track[1]) * turn.astype(np.complex64)
        return np.asarray(np.stack([left + right, left - right]) / 2)
    return track


def _labelled_song(rng: Generator, library: Library, length: int) -> tuple[list[Spectra], Spectra]:
    """A real song as it was mixed. Its teacher heard it at several pitches, and so did better."""
    song = library.choose(rng, "labelled-songs")
    channels = effects.shifted_excerpt(rng, song, rng.uniform(-3, 3), length)
    voice, band = map(mid_side_spectra, np.split(channels, 2, axis=1))
    gains = 10 ** (effects.random_curve_db(rng, 2) / 20) / (np.abs(voice + band).std() + 1e-6)
    colour = gains.astype(np.float32)
    return [voice * colour * effects.random_gain(rng, -4, 1)], band * colour


def _rests(rng: Generator, frames: int) -> Planes:
    """(frames, 1): in some examples 1 over the start or the end, where the singer is silent."""
    if rng.random() < 0.75:
        return np.zeros((frames, 1), np.float32)
    ramp = (np.arange(frames, dtype=np.float32) - rng.uniform(0.3, 0.7) * frames) / 3
    return np.asarray(ramp[:: rng.choice([-1, 1]), None].clip(0, 1), dtype=np.float32)


def _rebalanced(rng: Generator, part: Spectra) -> Spectra:
    gains = 10 ** ((effects.random_curve_db(rng, 1.5) + rng.uniform(-2, 2)) / 20)
    # At a new phase, so that it meets the other parts in a new way.
    return part * np.asarray(gains * np.exp(2j * np.pi * rng.random()), dtype=np.complex64)


def rhythm_mixes(rng: Generator, library: Library, length: int, uses: float) -> Mixes:
    def band() -> Spectra:
        kind = library.choose_kind(rng, PART_SHARES)
        return np.concatenate(recorded_parts(rng, library, kind, length))

    voices = _Shelf(rng, lambda: vocal_track(rng, library, length), 5 * uses)
    bands = _Shelf(rng, band, uses)
    while True:
        parts = np.split(bands.take()[0], 3)
        for index in (0, 2):  # A stranger's part, so that no pairing is learnt by heart.
            if rng.random() < 0.15:
                parts[index] = np.split(bands.take()[0], 3)[index]
        drums, bass, other = (_rebalanced(rng, part) for part in parts)
        if rng.random() < 0.3:
            drums *= effects.random_gain(rng, -9, 0)
        # In use the voice has been taken out first, and only some of it is left.
        voice = voices.take()[0] * (effects.random_gain(rng, -20, 0) * (rng.random() < 0.6))
        yield [drums * (rng.random() < 0.93), bass * (rng.random() < 0.93)], other + voice


def examples(rng: Generator, mixes: Mixes) -> Iterator[Example]:
    """Give each mix a random delivery (mono, band-limited, limited), and reduce it to bands."""
    for wanted, rest in mixes:
        stems = np.stack(wanted)
        delivery = np.ones((2, 1, stems.shape[-1]), dtype=np.float32)
        if rng.random() < 0.2:
            delivery[1] = 0
        if rng.random() < 0.4:
            top_hz = rng.uniform(15000, 20000) if rng.random() < 0.85 else rng.uniform(3800, 12000)
            delivery[..., top_hz < effects.BIN_HZ] = 0
        mix = stems.sum(axis=0) + rest
        if rng.random() < 0.25:
            delivery = delivery * effects.limiting_gains(rng, mix)
        made = example(stems * delivery, mix * delivery)
        if rng.random() < 0.2:  # Effects can scramble phase, so levels alone must do too.
            made.features[4:] = 0
        yield made


def example(stems: Spectra, mix: Spectra) -> Example:
    power, near = band_products(mix, mix), low_end.neighbours(mix[0])
    return Example(
        features=features(mix, power),
        mix_power=power,
        shared=band_products(stems, mix),
        stem_power=band_products(stems, stems),
        relations=low_end.relations(near),
        neighbours=near,
        low_stems=stems[:, 0, :, : low_end.LOW_BINS],
    )
