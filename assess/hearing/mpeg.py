"""MPEG-1 psychoacoustic model II (ISO/IEC 11172-3 annex D), over all frames at once.

This follows the ISO reference encoder where that differs from the standard's text, with
long blocks only. Energies and thresholds are linear, on the scale of 16-bit samples. Frames
are ``HOP`` apart; the first ``START_UP_FRAMES`` lack a past and belong in no statistic.
"""

from functools import cache
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from assess.hearing.constants import RATE_HZ, Floats, table
from remixer.core.errors import UsageError
from remixer.dsp.stft import Spectra, frame_spectra

Model = Literal["l2pm", "l3pm", "l3pm-modified"]

HOP = 576
START_UP_FRAMES = 2
LINES = 513
LINE_HZ = np.arange(LINES) * RATE_HZ / 1024
# A threshold looks two frames back, at tonalities that look two more; its window starts earlier.
MEMORY_FRAMES = 6

_LAYER_TWO_OFFSET = -480
_LAYER_THREE_OFFSET = -768
_ENERGY_FLOOR = 0.0005
_CACHED_VALUES = 1 << 15  # Lines worked on at once, few enough to stay in the processor's cache.
_SUBBAND_LINES = 16 * np.arange(32)[:, None] + np.arange(17)


class Bands(NamedTuple):
    """A signal's energy, and the threshold under which it hides others: (frames, bands)."""

    energy: Floats
    threshold: Floats


class Partitions(NamedTuple):
    """The model's first stage: (frames, 63) each, but for ``line_energy`` (frames, 513)."""

    line_energy: Floats
    energy: Floats
    unpredictable_energy: Floats


def check_model(model: str) -> None:
    """Refuse a name that is not one of the three variants."""
    if model not in get_args(Model):
        raise UsageError(f"the model must be one of {', '.join(get_args(Model))}, not {model!r}")


def analyse(signal: Floats, model: Model) -> Bands:
    """Run one variant of the model.

    Args:
        signal: Mono at 44.1 kHz, with full scale at 1.
        model: ``l2pm`` is Layer II (32 equal subbands), ``l3pm`` Layer III (21 scalefactor
            bands), and ``l3pm-modified`` Parker and Fenton's Layer III in Layer II's subbands.
    """
    check_model(model)
    stage = partition_energies(signal, model)
    threshold = partition_thresholds(stage.energy, stage.unpredictable_energy, model)
    if model == "l3pm":
        return Bands(stage.energy @ band_weights(), threshold @ band_weights())
    members = partition_members(model)
    per_line = (threshold / members.sum(axis=0)) @ members.T
    return Bands(
        _subband_sums(stage.line_energy), _subband_thresholds(np.maximum(per_line, _line_quiet()))
    )


def band_energies(signal: Floats) -> Floats:
    """Give Layer III's energies (frames, 21), without the work of a threshold."""
    energy = _energy(_long_spectra(signal, "l3pm"))
    return energy @ (partition_members("l3pm") @ band_weights())


def audible_frames(signal: Floats) -> NDArray[np.bool_]:
    """Mark the frames in which some Layer II subband exceeds the threshold in quiet."""
    spectra = _spectra(signal, 1024, _LAYER_TWO_OFFSET, np.float32)  # Enough for a yes or no.
    energy = _subband_sums(_energy(spectra))
    return np.asarray((energy > _subband_thresholds(_line_quiet()[None])).any(axis=1))


def partition_energies(signal: Floats, model: Model) -> Partitions:
    """Sum the spectrum into partitions, as it is and weighted by its unpredictability."""
    spectra = _long_spectra(signal, model)
    energy = _energy(spectra)
    if model == "l2pm":
        weights = _unpredictability_in_time(spectra)
    else:
        first, middle, last = (_spectra(signal, 256, at)[:, 2:52] for at in (-512, -384, -256))
        short = _unpredictability(_polar(middle), _polar(first), _polar(last))
        weights = np.full(energy.shape, 0.4)
        weights[:, :6] = _unpredictability_in_time(spectra[:, :6])
        weights[:, 6:206] = np.repeat(short, 4, axis=1)
    members = partition_members(model)
    return Partitions(energy, energy @ members, (energy * weights) @ members)


def partition_thresholds(energy: Floats, unpredictable_energy: Floats, model: Model) -> Floats:
    """Spread the partitions' energy, and lower it by an offset that grows with tonality.

    The Layer III variants then apply pre-echo control and their threshold in quiet.
    """
    columns = _partition_table(model)
    spread = energy @ spreading_matrix(model)
    noisiness = unpredictable_energy @ spreading_matrix(model) / spread
    if model == "l2pm":
        tonality = -np.log10(2 * np.clip(noisiness, 0.05, 0.5))
        offset_db = columns["tmn_db"] * tonality + 5.5 * (1 - tonality)
    else:
        tonality = np.clip(-0.299 - 0.43 * np.log(np.maximum(noisiness, 0.01)), 0, 1)
        offset_db = 29 * tonality + 6 * (1 - tonality)
    offset_db = np.maximum(offset_db, columns["minval_db"])
    threshold: Floats = spread * columns["norm"] * np.exp(offset_db * (-np.log(10) / 10))
    if model == "l2pm":
        return threshold
    past = np.pad(threshold, ((2, 0), (0, 0)))
    allowed = np.minimum(2 * past[1:-1], 16 * past[:-2])
    return np.asarray(np.maximum(columns["quiet"], np.minimum(threshold, allowed)))


@cache
def spreading_matrix(model: Model) -> Floats:
    """Give the share of each partition's energy (rows) that reaches each other (columns)."""
    bark = _partition_table(model)["bark"]
    above = bark[None, :] - bark[:, None]
    if model == "l2pm":
        distance, floor_db = 1.05 * above, -100
    else:
        distance, floor_db = np.where(above > 0, 1.5, 3.0) * above, -60
    dip_db = 8 * np.minimum((distance - 0.5) ** 2 - 2 * (distance - 0.5), 0)
    slope_db = 15.811389 + 7.5 * (distance + 0.474) - 17.5 * np.hypot(1, distance + 0.474)
    return np.where(slope_db > floor_db, 10 ** ((dip_db + slope_db) / 10), 0.0)


@cache
def partition_members(model: Model) -> Floats:
    """Give a (513 lines, 63 partitions) matrix, 1 where the line is in the partition."""
    columns = _partition_table(model)
    line = np.arange(LINES)[:, None]
    return ((line >= columns["first_line"]) & (line <= columns["last_line"])).astype(np.float64)


@cache
def band_weights() -> Floats:
    """Give the (63 partitions, 21 bands) matrix that makes Layer III's scalefactor bands."""
    columns = table("mpeg-layer3-bands")
    first, last = columns["first_partition"], columns["last_partition"]
    partition = np.arange(63)[:, None]
    return np.select(
        [partition == first, partition == last, (partition > first) & (partition < last)],
        [columns["first_weight"], columns["last_weight"], 1.0],
    )


def _partition_table(model: Model) -> dict[str, Floats]:
    return table("mpeg-layer2-partitions" if model == "l2pm" else "mpeg-layer3-partitions")


def _line_quiet() -> Floats:
    return 10 ** (table("mpeg-layer2-quiet")["quiet_db"] / 10)


def _long_spectra(signal: Floats, model: Model) -> Spectra:
    return _spectra(signal, 1024, _LAYER_TWO_OFFSET if model == "l2pm" else _LAYER_THREE_OFFSET)


def _spectra(signal: Floats, size: int, offset: int, precision: DTypeLike = np.float64) -> Spectra:
    window = 32768 * (0.5 - 0.5 * np.cos(2 * np.pi * (np.arange(size) - 0.5) / size))
    samples = np.asarray(signal, dtype=precision)
    return frame_spectra(samples, window, HOP, start=offset, count=len(samples) // HOP)


def _energy(spectra: Spectra) -> Floats:
    return np.asarray(np.maximum(spectra.real**2 + spectra.imag**2, _ENERGY_FLOOR))


def _polar(spectra: Spectra) -> tuple[Floats, Spectra]:
    """Split into magnitudes and unit phasors, which spare the model its trigonometry."""
    energy = _energy(spectra)
    magnitude = np.sqrt(energy)
    phasor = spectra * (1 / magnitude)
    phasor[energy <= _ENERGY_FLOOR] = 1
    return magnitude, phasor


def _unpredictability(
    actual: tuple[Floats, Spectra], near: tuple[Floats, Spectra], far: tuple[Floats, Spectra]
) -> Floats:
    """Say, from 0 to 1, how far each line is from where two others extrapolate to."""
    predicted = 2 * near[0] - far[0]
    cosine = (near[1] * near[1] * (far[1] * actual[1]).conj()).real
    squared_error = actual[0] ** 2 + predicted * (predicted - 2 * actual[0] * cosine)
    return np.asarray(np.sqrt(np.abs(squared_error)) / (actual[0] + np.abs(predicted)))


def _unpredictability_in_time(spectra: Spectra) -> Floats:
    padded = np.pad(spectra, ((2, 0), (0, 0)))
    weights = np.empty(spectra.shape)
    step = _CACHED_VALUES // spectra.shape[1]
    for first in range(0, len(spectra), step):
        magnitude, phasor = _polar(padded[first : first + step + 2])
        if first == 0:
            magnitude[:2] = 0
        actual, near, far = ((magnitude[at], phasor[at]) for at in np.s_[2:, 1:-1, :-2])
        weights[first : first + step] = _unpredictability(actual, near, far)
    return weights


def _subband_sums(per_line: Floats) -> Floats:
    """Add up each subband's 17 lines; neighbours share one."""
    return np.asarray(per_line[:, :-1].reshape(-1, 32, 16).sum(axis=2) + per_line[:, 16::16])


def _subband_thresholds(per_line: Floats) -> Floats:
    thresholds = _subband_sums(per_line)
    # Low subbands are wider than a critical band, so their weakest line decides.
    thresholds[:, :13] = 17 * per_line[:, _SUBBAND_LINES[:13]].min(axis=2)
    return thresholds
