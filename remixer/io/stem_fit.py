"""Holding stems against their song: which of them are in it, where they lie, and how loud.

Stems that add up to the song are left alone. Otherwise each is looked for by its whitened
cross-correlation with the song (Knapp and Carter 1976), and the song is fitted with all of them by
least squares. Levels are corrected only where that explains the song: mastering changes it in ways
that no gain undoes.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from remixer.core.audio import Samples, gain_to_db, to_mono
from remixer.core.blocks import BLOCK_SAMPLES, Cursor, Spool, pad_to
from remixer.core.errors import InputError
from remixer.dsp.resample import resample_blocks
from remixer.io.source import Source
from remixer.io.stem_names import standard_name, stem_groups

logger = logging.getLogger(__name__)

Floats = NDArray[np.float64]

_SHORTEST_S = 0.5
_COARSE_HZ = 6000
_COARSE_S = 600  # How much of the start is searched.
_PIECE = 1 << 15  # Samples, in the search to the sample and for a level.
_PIECES = 12
_STANDS_OUT = 9.0  # A peak, against the level of all lags.
_PHASE_SHIFT_S = 0.01  # A mastering filter can seem to move one stem this far against the others.
# Shares of the song's energy that the stems leave unexplained.
_EXACT = 1e-4
_CLOSE = 0.015
_SILENT = 1e-5
_LEAST_CHANGE_DB = 0.02
_LEAST_LONE_CHANGE_DB = 0.7  # With no other side to fit, a level is less sure.
_LEAST_MATCHED = 0.1


@dataclass(frozen=True)
class _Fit:
    """The inner products of some tracks and, last, of the song."""

    names: list[str]
    products: Floats

    def of(self, names: Sequence[str]) -> "_Fit":
        places = [*map(self.names.index, names), len(self.names)]
        return _Fit(list(names), self.products[np.ix_(places, places)])

    def gains(self) -> Floats:
        """Those that fit best; of several that do, the nearest to 1."""
        tracks, shared = self.products[:-1, :-1], self.products[:-1, -1]
        ridge = np.diag(1e-6 * np.diag(tracks) + 1e-12 * self.products[-1, -1] + 1e-30)
        return np.asarray(1 + np.linalg.solve(tracks + ridge, shared - tracks.sum(axis=1)))

    def common_gain(self, signs: Floats) -> float:
        energy = signs @ self.products[:-1, :-1] @ signs
        return float(signs @ self.products[:-1, -1] / (energy + 1e-30))

    def rest(self, gains: Floats | None = None) -> float:
        weights = np.append(self.gains() if gains is None else gains, -1)
        return float(weights @ self.products @ weights / self.products[-1, -1])

    def share(self, name: str) -> float:
        place = self.names.index(name)
        return float(self.products[place, place] / self.products[-1, -1])

    def likeness(self, first: str, second: str) -> float:
        (one, shared, _), (_, other, _), _ = self.of([first, second]).products
        return float(shared / (np.sqrt(one * other) + 1e-30))

    def is_sum_of_others(self, name: str) -> bool:
        others = [other for other in self.names if other != name]
        as_song = _Fit(others, self.of([*others, name]).products[:-1, :-1])
        return len(others) > 1 and self.share(name) > _SILENT and as_song.rest() < 0.05


def fit_to_song(tracks: Mapping[str, Source], song: Source) -> dict[str, Source]:
    """The tracks that are in a song, where and as loud as they are there. Each change is noted.

    Args:
        tracks: Their channels are the song's, or mono, or stereo for a mono song.
        song: It is read several times.

    Raises:
        InputError: None of them is in the song, or two stand for the same stem.
    """
    lags = dict.fromkeys(tracks, 0)
    fit, length = _measure(tracks, lags, song)
    if length < _SHORTEST_S * song.rate_hz or not fit.products[-1, -1]:
        return dict(tracks)
    if all(fit.of(side).rest(np.ones(len(side))) < _EXACT for side in _sides(fit)):
        return dict(tracks)

    with Spool.of(_mono(song, song.rate_hz), 1) as mono:
        found = _find_lags(tracks, mono, song.rate_hz)
        lags, fit = _settle_lags(tracks, song, found, fit)
        fit = fit.of(_members(fit, found, tracks, song))
        gains: dict[str, float] = {}
        for side in reversed(_sides(fit)):
            moved = [_moved(tracks[name], lags[name], 1, song.rate_hz) for name in side]
            gains |= dict(zip(side, _levels(fit.of(side), moved, mono, song).tolist(), strict=True))
    for name in fit.names:
        _note(tracks[name], lags[name], gains[name], song.rate_hz)
    return {n: _moved(tracks[n], lags[n], gains[n], song.rate_hz) for n in fit.names}


def _sides(fit: _Fit) -> list[list[str]]:
    """The sets of tracks that each make up the song: two, if the band is there twice."""
    groups = dict(zip(fit.names, stem_groups(fit.names), strict=True))
    sums = [n for n in fit.names if groups[n] == "accompaniment" and fit.is_sum_of_others(n)]
    parts = [name for name in fit.names if name not in sums]
    if not (sums and parts):
        return [fit.names]
    return [parts, [name for name in parts if groups[name] == "vocals"] + sums]


def _measure(
    tracks: Mapping[str, Source], lags: Mapping[str, int], song: Source
) -> tuple[_Fit, int]:
    """Also gives the song's length."""
    moved = [_moved(track, lags[name], 1, song.rate_hz) for name, track in tracks.items()]
    cursors = [
        Cursor(resample_blocks(s.blocks(), s.rate_hz, song.rate_hz), s.channels) for s in moved
    ]
    products, length = np.zeros((len(tracks) + 1,) * 2), 0
    step = 1 + len(tracks) // 8  # A share of the samples tells as much.
    for mix in song.blocks():
        parts = (pad_to(cursor.take(len(mix)), len(mix))[::step] for cursor in cursors)
        like = mix[::step]
        rows = np.array(
            [
                np.broadcast_to(part if song.channels > 1 else to_mono(part)[:, None], like.shape)
                for part in chain(parts, [like])
            ],
            np.float64,
        ).reshape(len(tracks) + 1, -1)
        products += rows @ rows.T
        length += len(mix)
    return _Fit(list(tracks), products), length


def _mono(source: Source, rate_hz: int) -> Iterator[Samples]:
    return resample_blocks((to_mono(b)[:, None] for b in source.blocks()), source.rate_hz, rate_hz)


def _find_lags(
    tracks: Mapping[str, Source], song: Spool, rate_hz: int
) -> dict[str, tuple[int, float]]:
    """How late each track is that can be found, in samples, and how far its peak stands out."""

    def coarse(blocks: Iterable[Samples]) -> Samples:
        return Cursor(resample_blocks(blocks, rate_hz, _COARSE_HZ), 1).take(_COARSE_S * _COARSE_HZ)

    found: dict[str, tuple[int, float]] = {}
    whole = coarse(song.blocks())[:, 0]
    for name, track in tracks.items():
        with Spool.of(_mono(track, rate_hz), 1) as mono:
            part = coarse(mono.blocks())[:, 0]
            size = 1 << (len(whole) + len(part)).bit_length()
            cross = np.fft.rfft(part, size) * np.fft.rfft(whole, size).conj()
            correlation = np.roll(_whitened(cross), len(whole))
            guess = round((int(np.argmax(correlation)) - len(whole)) * rate_hz / _COARSE_HZ)
            # Cymbals have nothing in the coarse search, but lie where the other tracks do.
            guesses = dict.fromkeys([guess, 0, *(lag for lag, _ in islice(found.values(), 2))])
            peaks = (_peak_near(each, mono, song) for each in guesses)
            if peak := next((peak for peak in peaks if peak[1] > _STANDS_OUT), None):
                found[name] = peak
    return found


def _whitened(cross: NDArray[np.complexfloating]) -> Floats:
    """So that a held note does not give a peak one period away."""
    magnitude = np.abs(cross)
    return np.abs(np.fft.irfft(cross / (magnitude + 1e-5 * magnitude.mean() + 1e-30) ** 0.8))


def _loudest_pieces(track: Spool, song: Spool, lag: int) -> Iterator[tuple[Floats, Floats]]:
    """The track where it is loudest, and the song `lag` samples earlier."""
    first, end = max(lag, 0), min(track.length, song.length + lag)
    spans = [(start, min(start + _PIECE, end)) for start in range(first, end, _PIECE)]
    spans.sort(key=lambda span: -float(np.abs(track.read(*span)).sum()))
    for start, stop in spans[:_PIECES]:
        taper = np.hanning(stop - start)  # Or the edges that both share would make a peak.
        yield (
            track.read(start, stop)[:, 0] * taper,
            song.read(start - lag, stop - lag)[:, 0] * taper,
        )


def _peak_near(guess: int, track: Spool, song: Spool) -> tuple[int, float]:
    cross, reach = np.zeros(_PIECE + 1, complex), _PIECE // 4
    for part, whole in _loudest_pieces(track, song, guess):
        cross += np.fft.rfft(part, 2 * _PIECE) * np.fft.rfft(whole, 2 * _PIECE).conj()
    correlation = np.roll(_whitened(cross), reach)[: 2 * reach]
    level = np.sqrt(np.mean(correlation**2)) + 1e-30
    return guess + int(np.argmax(correlation)) - reach, float(correlation.max() / level)


def _settle_lags(
    tracks: Mapping[str, Source], song: Source, found: Mapping[str, tuple[int, float]], fit: _Fit
) -> tuple[dict[str, int], _Fit]:
    """Tracks that lie near each other share one lag, unless their own explain the song."""
    common = max(found.values(), key=lambda peak: peak[1], default=(0, 0))[0]
    own = {name: found.get(name, (common,))[0] for name in tracks}
    near = _PHASE_SHIFT_S * song.rate_hz
    shared = common if abs(common) > 2 else 0
    together = {n: shared if abs(lag - common) < near else lag for n, lag in own.items()}
    lags = dict.fromkeys(tracks, 0)
    for trial, most_rest in ((together, 1.0), (own, _CLOSE / 4)):
        if trial != lags:
            trial_fit, _ = _measure(tracks, trial, song)
            if trial_fit.rest() < min(most_rest, 0.98 * fit.rest()):
                lags, fit = trial, trial_fit
    return lags, fit


def _members(
    fit: _Fit, found: Mapping[str, object], tracks: Mapping[str, Source], song: Source
) -> list[str]:
    """The tracks that are in the song. One too faint to tell does no harm, and stays."""
    strangers = []
    for side in _sides(fit):
        part = fit.of(side)
        for name, gain in zip(side, np.abs(part.gains()), strict=True):
            least = 0.02 if name in found else 0.1 if part.rest() < _CLOSE else 0.35
            if gain < least and fit.share(name) > 10 * _SILENT and name not in strangers:
                strangers.append(name)
    members = [name for name in fit.names if name not in strangers]
    if strangers and all(fit.share(name) <= 10 * _SILENT for name in members):
        raise InputError(song.name, f"is not the song of these stems: {_listed(tracks, strangers)}")
    for pair in combinations([name for name in members if standard_name(name)], 2):
        if standard_name(pair[0]) == standard_name(pair[1]) and fit.likeness(*pair) > 0.8:
            cause = f"has two versions of its {standard_name(pair[0])}: {_listed(tracks, pair)}"
            raise InputError(song.name, f"{cause}; move one away")
    if strangers:
        logger.warning("%s: left out, as not in it: %s", song.name, _listed(tracks, strangers))
    return members


def _listed(tracks: Mapping[str, Source], names: Sequence[str]) -> str:
    more = f" and {len(names) - 6} more" * (len(names) > 6)
    return ", ".join(Path(tracks[name].name).name for name in names[:6]) + more


def _levels(fit: _Fit, tracks: Sequence[Source], mono: Spool, song: Source) -> Floats:
    """The gain that each track needs."""
    heard = np.array([fit.share(name) > _SILENT for name in fit.names])
    best = np.where(heard, fit.gains(), 1)
    signs = np.where(best < -0.3, -1.0, 1.0)
    common = fit.common_gain(signs)
    if fit.rest() < _EXACT or fit.rest() < min(_CLOSE, fit.rest(signs * common) / 4):
        return np.where(np.abs(20 * np.log10(np.abs(best) + 1e-9)) > _LEAST_CHANGE_DB, best, signs)
    is_one_side = len({group == "vocals" for group in stem_groups(fit.names)}) == 1
    if is_one_side and len(tracks) == 1 and heard.all():
        with Spool.of(_mono(tracks[0], song.rate_hz), 1) as track:
            gain = _lone_gain(track, mono, float(best[0]))
        return np.array([gain]) if abs(gain_to_db(abs(gain))) > _LEAST_LONE_CHANGE_DB else signs
    if not is_one_side and abs(louder_db := gain_to_db(common)) > 1:
        logger.warning(
            "%s: is %.1f dB %s than its stems, as if mastered; they are used at their own level",
            *(song.name, abs(louder_db), "louder" if louder_db > 0 else "quieter"),
        )
    return signs


def _lone_gain(track: Spool, song: Spool, gain: float) -> float:
    """Least squares that trusts most the frequencies in which little else sounds.

    The gain counts only if it makes the track the song itself in many of those. A separator's
    estimate is a varying share of the song, which no gain restores.
    """
    pieces = np.array([pad_to(np.c_[pair], _PIECE) for pair in _loudest_pieces(track, song, 0)])
    frames = pieces.reshape(-1, 2048, 2) * np.hanning(2048)[:, None]
    part, whole = np.moveaxis(np.fft.rfft(frames, axis=1), -1, 0)
    power, shared = np.abs(part) ** 2, (whole * part.conj()).real
    for _ in range(20):
        weights = 1 / (np.abs(whole - gain * part) ** 2 + 1e-3 * np.abs(whole) ** 2 + 1e-20)
        weights *= power > 1e-4 * power.mean()
        gain = float(np.sum(weights * shared) / (np.sum(weights * power) + 1e-30))

    def matched(factor: float) -> float:
        return float(
            power[np.abs(whole - factor * part) < 0.04 * np.abs(whole)].sum() / power.sum()
        )

    is_sure = power.any() and matched(gain) > max(_LEAST_MATCHED, 4 * matched(np.sign(gain)))
    return gain if is_sure else 1.0


def _moved(track: Source, lag: int, gain: float, rate_hz: int) -> Source:
    """A track `lag` samples earlier, at the song's rate, and scaled."""
    if not lag and gain == 1:
        return track

    def blocks() -> Iterator[Samples]:
        cursor = Cursor(resample_blocks(track.blocks(), track.rate_hz, rate_hz), track.channels)
        whole, odd = divmod(abs(lag), BLOCK_SAMPLES)
        for count in chain(repeat(BLOCK_SAMPLES, whole), [odd]):
            if lag > 0:
                cursor.take(count)
            else:
                yield np.zeros((count, track.channels), np.float32)
        while len(block := cursor.take(BLOCK_SAMPLES)):
            yield block * np.float32(gain)

    length = track.length_hint and max(track.length_hint * rate_hz // track.rate_hz - lag, 1)
    return replace(track, rate_hz=rate_hz, blocks=blocks, length_hint=length)


def _note(track: Source, lag: int, gain: float, rate_hz: int) -> None:
    changes = ["inverted"] * (gain < 0)
    if lag:
        way = "earlier" if lag > 0 else "later"
        changes.insert(0, f"moved {abs(lag)} samples ({1000 * abs(lag) / rate_hz:.1f} ms) {way}")
    if gain_db := gain_to_db(abs(gain)):
        changes.append(f"turned {'up' if gain_db > 0 else 'down'} by {abs(gain_db):.2f} dB")
    if changes:
        logger.warning("%s: %s, to fit the song", track.name, " and ".join(changes))
