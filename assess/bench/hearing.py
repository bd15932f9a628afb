"""What a remix is like to hear. Level changes that, so all are brought to one loudness."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from assess.hearing.clarity import measure_clarity
from assess.hearing.punch import measure_punch
from remixer.core.audio import Audio, Samples, db_to_gain, sample_peak, to_mono
from remixer.dsp.resample import resample
from remixer.io.metering import integrated_lufs
from remixer.io.writer import write_audio

_LEVEL_LUFS = -23.0
_MP3_RATES_HZ = (44100, 48000)


def clarity_and_punch(samples: Samples, rate_hz: int) -> NDArray[np.float64]:
    """The masking score and the mean punch in dB, as `remix score` has them; NaN if undefined."""
    audio = Audio(_levelled(samples, rate_hz), rate_hz)
    return np.array([measure_clarity(audio).masking_score_db, measure_punch(audio).mean_db], float)


def as_mp3(samples: Samples, rate_hz: int) -> bytes:
    """An excerpt that any browser plays."""
    if rate_hz not in _MP3_RATES_HZ:
        samples, rate_hz = resample(samples, rate_hz, _MP3_RATES_HZ[0]), _MP3_RATES_HZ[0]
    samples = _levelled(to_mono(samples)[:, None] if samples.shape[1] > 2 else samples, rate_hz)
    with tempfile.TemporaryDirectory(prefix="remix-") as folder:
        path = Path(folder, "excerpt.mp3")
        write_audio(path, Audio(samples / np.float32(max(sample_peak(samples), 1)), rate_hz))
        return path.read_bytes()


def _levelled(samples: Samples, rate_hz: int) -> Samples:
    lufs = integrated_lufs(Audio(samples, rate_hz))
    return samples if lufs is None else samples * np.float32(db_to_gain(_LEVEL_LUFS - lufs))
