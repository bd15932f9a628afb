"""What a remix is like to hear. Level changes that, so all are brought to one loudness."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from assess.hearing.clarity import ClarityMeter
from assess.hearing.constants import RATE_HZ
from assess.hearing.punch import PunchMeter
from assess.signals import Signal
from remixer.core.audio import Audio, Samples, db_to_gain, sample_peak, to_mono
from remixer.dsp.resample import resample, resample_blocks
from remixer.io.metering import integrated_lufs
from remixer.io.reader import Song
from remixer.io.writer import write_audio

_LEVEL_LUFS = -23.0
_MP3_RATES_HZ = (44100, 48000)


def clarity_and_punch(sound: Signal) -> NDArray[np.float64]:
    """The masking score and the mean punch in dB, as `remix score` has them; NaN if undefined."""
    clarity, punch = ClarityMeter(), PunchMeter()
    mono = (sound * _levelling_gain(sound.source("the remix"))).mono().source("the remix")
    for block in resample_blocks(mono.blocks(), sound.rate_hz, RATE_HZ):
        clarity.push(block[:, 0])
        punch.push(block[:, 0])
    return np.array([clarity.finish().masking_score_db, punch.finish().mean_db], float)


def as_mp3(samples: Samples, rate_hz: int) -> bytes:
    """An excerpt that any browser plays."""
    if rate_hz not in _MP3_RATES_HZ:
        samples, rate_hz = resample(samples, rate_hz, _MP3_RATES_HZ[0]), _MP3_RATES_HZ[0]
    samples = to_mono(samples)[:, None] if samples.shape[1] > 2 else samples
    samples = samples * np.float32(_levelling_gain(Audio(samples, rate_hz)))
    with tempfile.TemporaryDirectory(prefix="remix-") as folder:
        path = Path(folder, "excerpt.mp3")
        write_audio(path, Audio(samples / np.float32(max(sample_peak(samples), 1)), rate_hz))
        return path.read_bytes()


def _levelling_gain(sound: Song) -> float:
    lufs = integrated_lufs(sound)
    return 1.0 if lufs is None else db_to_gain(_LEVEL_LUFS - lufs)
