"""Hafezi and Reiss's real-time equaliser (their section 4.2), as a causal block processor."""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import butter

from assess.unmask.essential import SILENT_UNDER_DB, masking_db, select_cuts, strongest
from remixer.audio import Samples
from remixer.equaliser import Doubles, GlidingEqualiser
from remixer.errors import UsageError

OCTAVES_HZ = np.array([31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000])
TIME_CONSTANT_S = 2.0
TIME_CONSTANT_RANGE_S = (0.01, 600.0)

_ESSENTIAL_BANDS = 3
_BELLS = 5
_FRAME_S = 1024 / 44100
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
        return 5.0 if self.constrained else 1.0


class LiveEqualiser:
    """Cut each track where it masks the others, while they play.

    It adds no latency. It listens in frames of 23 ms, whatever the size of the blocks, and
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
        self._bank = np.tile(_octave_bank(self._centres_hz, rate_hz), track_count).copy()
        self._frame_samples = round(_FRAME_S * rate_hz)
        self._heard_samples = 0
        # Two states and an energy for each band; a track's last "band" passes everything.
        self._meters = np.zeros((3, self._bank.shape[1]))
        nothing = np.zeros((track_count, 0, channels), np.float32)
        _listen(self._bells.process(nothing), self._bank, self._meters)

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
            stop = start + self._frame_samples - self._heard_samples
            piece = np.array(tracks[:, start:stop], order="C")
            equalised[:, start:stop] = self._bells.process(piece)
            _listen(piece, self._bank, self._meters)
            self._heard_samples += piece.shape[1]
            if self._heard_samples == self._frame_samples:
                self._steer()
            start = stop
        return equalised

    def _steer(self) -> None:
        """Aim the bells by the frame just heard: algorithm A.1."""
        power = self._meters[2].reshape(-1, len(self._centres_hz) + 1) / self._frame_samples
        self._meters[2] = 0
        self._heard_samples = 0
        power_db = 10 * np.log10(power + 1e-30)
        silent_db = max(_SILENT_DBFS, power_db.max() - SILENT_UNDER_DB)
        level_db = np.where(power_db[:, -1:] > silent_db, power_db[:, :-1], -np.inf)
        masking = masking_db(level_db, strongest(level_db, _ESSENTIAL_BANDS))
        bands, amount_db = select_cuts(masking, _BELLS)
        self._bells.aim(self._centres_hz[bands], -np.minimum(amount_db, self._deepest_db))


def _octave_bank(centres_hz: Doubles, rate_hz: int) -> Doubles:
    """Design second-order Butterworth band-passes: rows b0, b2, a1 and a2 (b1 is 0)."""
    columns = []
    for centre_hz in centres_hz:
        # Edges an octave apart after the bilinear warp, so that the peak stays on the centre.
        warped = np.tan(np.pi * centre_hz / rate_hz) * np.sqrt([0.5, 2])
        b, a = butter(1, np.arctan(warped) * 2 / np.pi, "bandpass")
        columns.append([b[0], b[2], a[1], a[2]])
    return np.array([*columns, [1, 0, 0, 0]]).T


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _listen(block: Samples, bank: Doubles, meters: NDArray[np.float64]) -> None:
    """Add each track's energy in each band to its meters: equation (3)."""
    tracks, samples, channels = block.shape
    bands = bank.shape[1] // tracks
    lanes = np.empty(bank.shape[1])  # One for each band of each track, so the loop vectorises.
    for n in range(samples):
        for track in range(tracks):
            total = 0.0
            for channel in range(channels):
                total += block[track, n, channel]
            for band in range(bands):
                lanes[np.uintp(track * bands + band)] = total / channels
        for lane in range(len(lanes)):
            out = bank[0, lane] * lanes[lane] + meters[0, lane]
            # The offset keeps silence from decaying into slow subnormal numbers.
            meters[0, lane] = meters[1, lane] - bank[2, lane] * out + 1e-100
            meters[1, lane] = bank[1, lane] * lanes[lane] - bank[3, lane] * out
            meters[2, lane] += out * out
