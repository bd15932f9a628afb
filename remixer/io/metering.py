"""The loudness of a whole song, wherever it comes from."""

import numpy as np

from remixer.core.audio import Audio, db_to_gain
from remixer.core.errors import UsageError
from remixer.dsp.loudness import Loudness, LoudnessMeter
from remixer.io.reader import Song, open_audio


def meter_of(song: Song, *, true_peak: bool = True) -> LoudnessMeter:
    """A meter that has heard all of a song."""
    source = open_audio(song)
    meter = LoudnessMeter(
        source.rate_hz, source.channels, layout=source.layout, true_peak=true_peak
    )
    for block in source.blocks():
        meter.add(block)
    return meter


def measure_loudness(song: Song) -> Loudness:
    """Integrated loudness, loudness range and true peak of a file or an `Audio`.

    Example:
        >>> tone = np.sin(2 * np.pi * 997 * np.arange(48000) / 48000)
        >>> round(measure_loudness(Audio(tone, 48000)).integrated_lufs, 2)
        -3.01
    """
    return meter_of(song).result()


def integrated_lufs(song: Song) -> float | None:
    """Integrated loudness alone, which is quicker; None if silent or shorter than 400 ms."""
    return meter_of(song, true_peak=False).result().integrated_lufs


def normalise(audio: Audio, lufs: float) -> Audio:
    """Scale to an integrated loudness. Peaks are not limited, and may pass full scale.

    Raises:
        UsageError: The audio is silent or shorter than 400 ms.
    """
    samples = audio.samples
    for _ in range(3):  # The absolute gate may let other passages in once the level has moved.
        measured = meter_of(Audio(samples, audio.rate_hz), true_peak=False).result()
        if measured.integrated_lufs is None:
            raise UsageError(f"audio that is {measured.reason} has no loudness to set")
        if abs(lufs - measured.integrated_lufs) < 0.001:
            break
        samples = samples * np.float32(db_to_gain(lufs - measured.integrated_lufs))
    return Audio(samples, audio.rate_hz)
