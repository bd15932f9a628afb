"""An equaliser whose bells glide while it plays. Import late: numba is slow to load."""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from remixer.core.audio import Samples
from remixer.core.errors import UsageError
from remixer.dsp.compiled import compiled
from remixer.dsp.equaliser import Doubles

_RAMP_SAMPLES = 64  # Coefficients are worked out this often, and interpolated in between.
_INAUDIBLE_DB = 0.01


class GlidingEqualiser:
    """Bells in series on each of several tracks, which glide to wherever they are aimed.

    Frequency and gain follow an exponential moving average (Hafezi and Reiss, equations 4 and
    5), counted in samples, so the sizes of the blocks do not matter. At rest a filter equals
    `peaking_sos`. It is built as a trapezoidal state-variable filter, because a direct-form
    section thumps when its coefficients move.

    Args:
        shape: The number of tracks, of bells on each, and of channels.
        rate_hz: The sample rate.
        q: Every bell's Q.
        time_constant_s: Time to cover 63% of the way to a new aim.
    """

    def __init__(
        self, shape: tuple[int, int, int], rate_hz: float, *, q: float, time_constant_s: float
    ) -> None:
        if not (q > 0 and time_constant_s > 0):
            raise UsageError(f"q and time_constant_s must be above 0, not {q}, {time_constant_s}")
        self._rate_hz = float(rate_hz)
        self._q = float(q)
        self._keep = math.exp(-_RAMP_SAMPLES / (time_constant_s * rate_hz))
        tracks, bells, channels = shape
        self._now = np.zeros((2, tracks, bells))  # Frequency and gain.
        self._now[0] = rate_hz / 48  # Any will do: a flat bell jumps to its first aim.
        self._aim = self._now.copy()
        self._channels = channels
        # Tuning, damping and amount: where a ramp starts, and how far it goes.
        self._ramps = np.zeros((2, 3, bells, tracks * channels))
        self._states = np.zeros((2, bells, tracks * channels))
        self._phase = 0

    @property
    def frequency_hz(self) -> Doubles:
        """Where each bell is now: (tracks, bells)."""
        return np.array(self._now[0])

    @property
    def gain_db(self) -> Doubles:
        """Each bell's gain now: (tracks, bells)."""
        return np.array(self._now[1])

    def aim(self, frequency_hz: ArrayLike, gain_db: ArrayLike) -> None:
        """Set where the bells glide to, as (tracks, bells). One aimed at 0 dB fades in place."""
        wanted_hz = np.where(np.not_equal(gain_db, 0), frequency_hz, self._now[0])
        if not (((wanted_hz > 0) & (wanted_hz < self._rate_hz / 2)) & np.isfinite(gain_db)).all():
            raise UsageError(f"bells need finite gains, between 0 and {self._rate_hz / 2:g} Hz")
        self._aim[0] = wanted_hz
        self._aim[1] = gain_db

    def process(self, block: Samples) -> Samples:
        """Filter the next `(tracks, samples, channels)` block."""
        tracks = self._now.shape[1]
        if block.ndim != 3 or block.shape[::2] != (tracks, self._channels):
            raise UsageError(
                f"a block must be shaped ({tracks} tracks, samples, {self._channels} channels), "
                f"not {block.shape}"
            )
        filtered = np.array(block, np.float32, order="C")
        controls = (self._rate_hz, self._q, self._keep)
        _glide(filtered, self._now, self._aim, self._ramps, self._states, self._phase, controls)
        self._phase = (self._phase + block.shape[1]) % _RAMP_SAMPLES
        return filtered


@compiled(error_model="numpy", fastmath={"contract"})
def _glide(
    block: Samples,
    now: Doubles,
    aim: Doubles,
    ramps: Doubles,
    states: Doubles,
    phase: int,
    controls: tuple[float, float, float],
) -> None:
    """Filter in place. Every channel of every track is a lane, so the inner loop vectorises."""
    tracks, length, channels = block.shape
    lanes = np.empty(tracks * channels)
    for n in range(length):
        if phase == 0:
            _start_ramps(now, aim, ramps, controls)
        along = (phase + 1) / _RAMP_SAMPLES
        for channel in range(channels):
            for track in range(tracks):
                # The offset keeps silence from decaying into slow subnormal numbers.
                lanes[channel * tracks + track] = block[track, n, channel] + 1e-100
        for bell in range(now.shape[2]):
            for lane in range(len(lanes)):
                tuning = ramps[0, 0, bell, lane] + along * ramps[1, 0, bell, lane]
                damping = ramps[0, 1, bell, lane] + along * ramps[1, 1, bell, lane]
                amount = ramps[0, 2, bell, lane] + along * ramps[1, 2, bell, lane]
                first, second = states[0, bell, lane], states[1, bell, lane]
                band = (first + tuning * (lanes[lane] - second)) / (1 + tuning * (tuning + damping))
                states[0, bell, lane] = 2 * band - first
                states[1, bell, lane] = second + 2 * tuning * band
                lanes[lane] += amount * band
        for channel in range(channels):
            for track in range(tracks):
                block[track, n, channel] = lanes[channel * tracks + track]
        phase = (phase + 1) % _RAMP_SAMPLES


@register_jitable(error_model="numpy")
def _start_ramps(
    now: Doubles, aim: Doubles, ramps: Doubles, controls: tuple[float, float, float]
) -> None:
    """Move every bell one step towards its aim, and ramp its coefficients there."""
    rate_hz, q, keep = controls
    _, tracks, bells = now.shape
    for track in range(tracks):
        for bell in range(bells):
            aim_hz, aim_db = aim[0, track, bell], aim[1, track, bell]
            flat = abs(now[1, track, bell]) < _INAUDIBLE_DB
            frequency_hz = aim_hz + (0 if flat else keep * (now[0, track, bell] - aim_hz))
            gain_db = 0 if flat and aim_db == 0 else aim_db + keep * (now[1, track, bell] - aim_db)
            now[0, track, bell], now[1, track, bell] = frequency_hz, gain_db
            root_gain = math.exp(gain_db * (math.log(10) / 40))
            tuning = math.tan(math.pi * frequency_hz / rate_hz)
            ends = (tuning, 1 / (q * root_gain), (root_gain - 1 / root_gain) / q)
            for index in range(3):
                start = ramps[0, index, bell, track] + ramps[1, index, bell, track]
                for lane in range(track, ramps.shape[3], tracks):
                    ramps[0, index, bell, lane] = start
                    ramps[1, index, bell, lane] = ends[index] - start
