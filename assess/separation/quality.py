"""Sound quality: how free of artefacts a separated or remixed sound is, as listeners judge it.

After the idea of PEMO-Q (Huber and Kollmeier 2006), a sound is compared with a reference once both
have passed through the ear's adaptation. The reference is the cleanest sound that has this one's
balance and tone: the true sources, each with a fixed gain and phase in each band. So leakage and a
fixed EQ cost nothing here: `fidelity` counts those. Nothing is fitted to ratings.

Two passes, so that memory does not grow with the length: one fits the gains, and one compares.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from assess.separation.adaptation import Adaptation, Singles
from assess.separation.bands import Bands
from assess.separation.projection import Floats
from assess.separation.streams import Rows, map_in_threads
from remixer.core import input_limits
from remixer.core.errors import UsageError
from remixer.dsp.stft import Spectra

PERFECT_QUALITY = 10.0
"""The measure stops here: beyond it, it would measure rounding."""

_SAMPLES_AT_ONCE = 1 << 19
_LOWEST_HZ, _HIGHEST_HZ = 100, 12_000
_RIDGE = 1e-4
_FLOOR = 1e-5  # Of the judged sound's mean band power.


def sound_quality(references: ArrayLike, estimate: ArrayLike, *, rate_hz: int) -> float:
    """How free of artefacts a sound is: about 1 for a poor separation, and 10 for a perfect one.

    It is ``−ln(1 − r)``, where r correlates the sound with a clean one as the ear takes them in.
    Level, leakage and a fixed EQ do not count. NaN for silence, or for less than 23 ms.

    Args:
        references: All the true sources, shaped (sources, samples, channels) or
            (sources, samples). A true stem and the mixture will do.
        estimate: A stem or a remix, shaped like one source, and in step with them.
        rate_hz: Their sample rate.

    Raises:
        UsageError: The shapes differ or make no sense, or a sample is not finite.

    Example:
        >>> voice, band, hiss = np.random.default_rng(0).normal(size=(3, 8000))
        >>> sound_quality([voice, band], voice + 0.3 * band, rate_hz=8000)
        10.0
        >>> sound_quality([voice, band], voice + 0.3 * hiss, rate_hz=8000) < 5
        True
    """
    true, sound = np.asarray(references), np.asarray(estimate)
    if true.shape[1:] != sound.shape or true.ndim not in (2, 3) or not true.size:
        raise UsageError(
            "references must be shaped (sources, samples, channels), and the estimate like one of "
            f"them, not {true.shape} and {sound.shape}"
        )
    if true.ndim == 2:
        true, sound = true[..., None], sound[..., None]
    sources, length, channels = true.shape
    if channels > input_limits.MAX_CHANNELS or sources * channels > input_limits.MAX_TRACKS:
        raise UsageError(
            f"{sources} sources of {channels} channels are more than the limit of "
            f"{input_limits.MAX_CHANNELS} each, or {input_limits.MAX_TRACKS} in all: "
            "shape them (sources, samples, channels)"
        )
    if not input_limits.MIN_RATE_HZ <= rate_hz <= input_limits.MAX_RATE_HZ:
        span = f"{input_limits.MIN_RATE_HZ} to {input_limits.MAX_RATE_HZ}"
        raise UsageError(f"rate_hz must be from {span}, not {rate_hz}")

    def blocks() -> Iterator[Rows]:
        for start in range(0, length, _SAMPLES_AT_ONCE):
            parts = [signal[start : start + _SAMPLES_AT_ONCE].T for signal in (*true, sound)]
            rows = np.array([channel for part in parts for channel in part], np.float32)
            if not np.isfinite(rows).all():
                raise UsageError("references and estimate must be finite, but some samples are not")
            yield rows

    return float(blend_qualities(blocks, np.eye(1), channels, rate_hz)[0])


def blend_qualities(
    blocks: Callable[[], Iterable[Rows]], blends: Floats, channels: int, rate_hz: int
) -> Floats:
    """The `sound_quality` of any number of weighted sums of some estimates, for little more work.

    Args:
        blocks: Gives the rows from their start: each source's channels, then each estimate's.
        blends: Each estimate's weight in each sound, shaped (sounds, estimates).
        channels: Of each source and estimate.
        rate_hz: Their sample rate.
    """
    bands = Bands(rate_hz, _LOWEST_HZ, _HIGHEST_HZ)
    products: Spectra = np.zeros((), complex)
    frames = 0
    for share, count in map_in_threads(bands.products, bands.stretches(blocks())):
        products, frames = products + share, frames + count
    if not frames:
        return np.full(len(blends), math.nan)

    split = products.shape[1] - blends.shape[1] * channels
    among = products[:, split:, split:].real.mean(axis=0).reshape((blends.shape[1], channels) * 2)
    mean_power = np.einsum("se,ecfc,sf->s", blends, among, blends) / (frames * channels)
    sounding = mean_power > 0
    over_floor = blends / np.sqrt(_FLOOR * np.where(sounding, mean_power, np.inf))[:, None]
    envelopes = partial(_envelopes, bands, bands.spread(_fit(products, split)), over_floor)

    ear, sums = None, np.zeros((len(blends), 3, 3))
    for levels in map_in_threads(envelopes, bands.stretches(blocks())):
        ear = ear or Adaptation(bands.hop / rate_hz, levels[0].ravel())
        ear.process(levels.reshape(len(levels), -1))
        sums += _moments(*levels.transpose(1, 2, 0, 3).reshape(2, len(blends), -1))
    return np.where(sounding, _from_moments(sums), math.nan)


def _fit(products: Spectra, split: int) -> Spectra:
    """The least-squares gain of each source row in each estimate row: (bands, estimates, sources).

    Each source has a ridge of its own size, so that a quiet one is fitted as well as a loud one.
    """
    among, wanted = products[:, :split, :split], products[:, :split, split:]
    energies = np.diagonal(among.real, axis1=1, axis2=2)
    ridges = np.where(energies > 0, _RIDGE * energies, 1)
    return np.linalg.solve(among + ridges[:, None] * np.eye(split), wanted).transpose(0, 2, 1)


def _envelopes(bands: Bands, gains: Spectra, blends: Floats, rows: Rows) -> Singles:
    """Of the sounds and of their references, shaped (frames, 2, sounds, channels · bands).

    A blend's power follows from the products of its estimates, which all blends share.
    """
    spectra, split = bands.spectra(rows), gains.shape[2]
    bins, frames = len(spectra), spectra.shape[2]
    first, second = np.nonzero(np.triu(abs(blends).T @ abs(blends)))
    factors = blends[:, first] * blends[:, second] * np.where(first == second, 1, 2)
    weights = bands.weights.astype(np.float32)
    channels = gains.shape[1] // blends.shape[1]
    pooled = np.empty((2, len(first), len(weights), channels * frames))
    for side, signals in zip(pooled, (spectra[:, split:], gains @ spectra[:, :split]), strict=True):
        by_estimate = signals.view(np.float32).reshape(bins, blends.shape[1], -1)
        for pair, a, b in zip(side, first, second, strict=True):
            parts = weights @ (by_estimate[:, a] * by_estimate[:, b])
            np.add(parts[:, ::2], parts[:, 1::2], out=pair)
    power = factors @ pooled.reshape(2, len(first), len(weights) * channels * frames)
    by_frame = power.astype(np.float32).reshape(2, len(blends), -1, frames).transpose(3, 0, 1, 2)
    return np.ascontiguousarray(np.sqrt(1 + np.maximum(by_frame, 0)))


def _moments(judged: Singles, clean: Singles) -> Floats:
    """For each sound, the summed products of 1, its values and its reference's."""
    # What is missing disturbs less than what is added.
    judged = np.where(abs(judged) < abs(clean), (judged + clean) / 2, judged)
    values = np.stack([np.ones_like(clean), judged, clean], axis=1, dtype=np.float64)
    return values @ values.transpose(0, 2, 1)


def _from_moments(sums: Floats) -> Floats:
    means = sums[:, 0, 1:] / sums[:, :1, 0]
    spread = sums[:, 1:, 1:] / sums[:, :1, :1] - means[:, :, None] * means[:, None, :]
    with np.errstate(divide="ignore", invalid="ignore"):
        r = spread[:, 0, 1] / np.sqrt(spread[:, 0, 0] * spread[:, 1, 1])
        return np.asarray(np.minimum(-np.log(np.maximum(1 - r, 0)), PERFECT_QUALITY))
