"""Hafezi and Reiss's real-time equaliser (their section 4.2), as a causal block processor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import butter

from assess.unmask.autoeq.band_masking import SILENT_UNDER_DB, masking_db, select_cuts, strongest
from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.dsp.compiled import compiled
from remixer.dsp.equaliser import Doubles
from remixer.dsp.gliding import GlidingEqualiser

OCTAVES_HZ = np.array([31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000])
TIME_CONSTANT_S = 2.0
TIME_CONSTANT_RANGE_S = (0.01, 600.0)

_ESSENTIAL_BANDS = 3
_BELLS = 5
_STRIDE = 4
_FRAME_S = 0.046  # More than a period of the lowest band.
_SILENT_DBFS = -60.0
_CONSTRAINED_CUT_DB = 6.0


@dataclass(frozen=True, kw_only=True)
class LiveEq:
    """Cuts that follow the music, made by a `LiveEqualiser`.

    Attributes:
        constrained: Narrow cuts (Q 5) of at most 6 dB, instead of wide ones (Q 1) of any depth.
        time_constant_s: How slowly the filters move, from 0.01 to 600 s.
    """

    constrained: bool = False
    time_constant_s: float = TIME_CONSTANT_S

    def __post_init__(self) -> None:
        low_s, high_s = TIME_CONSTANT_RANGE_S
        if not low_s <= self.time_constant_s <= high_s:
            span = f"{low_s:g} to {high_s:g} s"
            raise UsageError(f"the time constant must be {span}, not {self.time_constant_s:g}")

    @property
    def q(self) -> float:
        """The width of every cut."""
        return 5.0 if self.constrained else 1.0


class LiveEqualiser:
    """Cut each track where it masks the others, while they play.

    It adds no latency. It listens in frames of 46 ms, whatever the size of the blocks, and
    each frame steers the filters for the next. Make it before the audio starts: that is when
    its loops are compiled.

    Args:
        track_count: How many tracks each block holds.
        rate_hz: Their sample rate.
        channels: Channels in each track. They are analysed in mono and filtered alike.
        constrained: As in `LiveEq`.
        time_constant_s: As in `LiveEq`.

    Example:
        >>> live = LiveEqualiser(3, 48000)
        >>> live.process(np.zeros((3, 128, 2), np.float32)).sum(axis=0).shape
        (128, 2)
    """

    def __init__(
        self,
        track_count: int,
        rate_hz: int,
        *,
        channels: int = 2,
        constrained: bool = False,
        time_constant_s: float = TIME_CONSTANT_S,
    ) -> None:
        if min(track_count, channels) < 1 or rate_hz < 2000:
            raise UsageError("it takes at least one track and one channel, at 2000 Hz or more")
        self._deepest_db = _CONSTRAINED_CUT_DB if constrained else np.inf
        self._bells = GlidingEqualiser(
            (track_count, _BELLS, channels),
            rate_hz,
            q=LiveEq(constrained=constrained, time_constant_s=time_constant_s).q,
            time_constant_s=time_constant_s,
        )
        self._centres_hz = OCTAVES_HZ[: np.searchsorted(OCTAVES_HZ, 0.45 * rate_hz)]
        self._bank = _octave_bank(self._centres_hz, rate_hz)
        self._track_count = track_count
        lanes = -(-track_count // _STRIDE) * _STRIDE
        self._frame = np.zeros((round(_FRAME_S * rate_hz / _STRIDE) * _STRIDE, lanes))
        self._states = np.zeros((len(self._bank), 4, lanes))
        self._heard_samples = 0
        _store_mono(
            self._bells.process(np.zeros((track_count, 0, channels), np.float32)), self._frame
        )
        self._steer()

    @property
    def frequency_hz(self) -> Doubles:
        """Where each track's five bells are now: (tracks, 5)."""
        return self._bells.frequency_hz

    @property
    def gain_db(self) -> Doubles:
        """Their gains now, 0 or less: (tracks, 5)."""
        return self._bells.gain_db

    def process(self, block: ArrayLike) -> Samples:
        """Equalise the next `(tracks, samples, channels)` block; its sum over axis 0 is the mix.

        Raises:
            UsageError: The block has another shape, or holds NaN or infinity. The equaliser is
                then as it was, and can go on with the next.
        """
        tracks = np.asarray(block, np.float32)
        if not np.isfinite(tracks).all():
            raise UsageError("the block holds NaN or infinite samples")
        if tracks.ndim != 3:
            raise UsageError(f"a block is shaped (tracks, samples, channels), not {tracks.shape}")
        equalised = np.empty(tracks.shape, np.float32)
        start = 0
        while start < tracks.shape[1]:
            stop = start + len(self._frame) - self._heard_samples
            piece = np.ascontiguousarray(tracks[:, start:stop])
            equalised[:, start:stop] = self._bells.process(piece)
            _store_mono(piece, self._frame[self._heard_samples :])
            self._heard_samples += piece.shape[1]
            if self._heard_samples == len(self._frame):
                self._steer()
            start = stop
        return equalised

    def _steer(self) -> None:
        """Aim the bells by the frame just heard: algorithm A.1."""
        self._heard_samples = 0
        energies = _band_energies(self._frame, self._bank, self._states).T[: self._track_count]
        power = energies / len(self._frame) + 1e-30
        total = power.sum(axis=1, keepdims=True)
        sounds = total > max(10 ** (_SILENT_DBFS / 10), total.max() / 10 ** (SILENT_UNDER_DB / 10))
        level_db = np.where(sounds, 10 * np.log10(power), -np.inf)
        masking = masking_db(level_db, strongest(level_db, _ESSENTIAL_BANDS))
        bands, amount_db = select_cuts(masking, _BELLS)
        self._bells.aim(self._centres_hz[bands], -np.minimum(amount_db, self._deepest_db))


def _octave_bank(centres_hz: Doubles, rate_hz: int) -> Doubles:
    """Design second-order Butterworth band-passes, one to a row.

    Each is a gain and two sections (1 − z⁻²) / (1 + a1·z⁻¹ + a2·z⁻²): gain, a1, a2, a1, a2.
    """
    rows = []
    for centre_hz in centres_hz:
        # Edges an octave apart after the bilinear warp, so that the peak stays on the centre.
        warped = np.tan(np.pi * centre_hz / rate_hz) * np.sqrt([0.5, 2])
        _, poles, gain = butter(2, np.arctan(warped) * 2 / np.pi, "bandpass", output="zpk")
        sections = [(-2 * pole.real, abs(pole) ** 2) for pole in poles if pole.imag > 0]
        rows.append([gain, *sections[0], *sections[1]])
    return np.array(rows)


@compiled()
def _store_mono(block: Samples, frame: Doubles) -> None:
    """Put the mean of each track's channels in a column of a frame."""
    tracks, samples, channels = block.shape
    for track in range(tracks):
        for n in range(samples):
            total = 0.0
            for channel in range(channels):
                total += block[track, n, channel]
            frame[n, track] = total * (1 / channels)


@compiled(fastmath={"contract"})
def _band_energies(frame: Doubles, bank: Doubles, states: Doubles) -> Doubles:
    """Filter a (samples, tracks) frame, and give each track's energy in each band: equation (3).

    The tracks run side by side in vector registers, which hold the states for a stride at a
    time. That is several times faster than running each band's `Biquad` in turn.
    """
    energies = np.zeros((len(bank), frame.shape[1]))
    for band in range(len(bank)):
        gain, a1, a2, b1, b2 = bank[band]
        held = states[band].copy()  # Fresh arrays cannot overlap, which frees the compiler.
        energy = np.zeros(frame.shape[1])
        for start in range(len(frame) // _STRIDE):
            for track in range(frame.shape[1]):
                s0, s1, s2, s3 = held[0, track], held[1, track], held[2, track], held[3, track]
                total = energy[track]
                for n in range(_STRIDE):
                    sample = frame[start * _STRIDE + n, track]
                    middle = sample + s0
                    s0, s1 = s1 - a1 * middle, -sample - a2 * middle
                    out = middle + s2
                    s2, s3 = s3 - b1 * out, -middle - b2 * out
                    total += out * out
                # The offsets keep silence from decaying into slow subnormal numbers.
                held[0, track], held[1, track] = s0 + 1e-100, s1
                held[2, track], held[3, track] = s2 + 1e-100, s3
                energy[track] = total
        for track in range(frame.shape[1]):
            energies[band, track] = gain * gain * energy[track]
            for index in range(4):
                states[band, index, track] = held[index, track]
    return energies
