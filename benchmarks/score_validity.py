"""How the clarity score answers to faults, and how little it answers to anything else.

    python -m benchmarks.score_validity data/songs

Each subfolder of the corpus holds one song's vocals and accompaniment.
"""

import argparse
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
import soundfile
from scipy.signal import fftconvolve
from scipy.stats import spearmanr

from assess.hearing.clarity import measure_clarity
from assess.hearing.constants import RATE_HZ, Floats
from assess.hearing.levels import to_signal
from assess.hearing.mpeg import Model
from cli.terminal import print_table
from remixer.core.audio import Audio
from remixer.dsp.resample import resample
from remixer.io.reader import read_audio
from remixer.io.stem_folders import read_stems

GAINS = 10 ** (np.arange(-36, 1, 6) / 20)


def pink_noise(length: int) -> Floats:
    """Noise that falls by 3 dB an octave, and peaks at full scale."""
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=length))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(1, len(spectrum) + 1)), length)
    return np.asarray(noise / np.abs(noise).max())


def reverb(signal: Floats) -> Floats:
    """The signal in a hall with unit energy that decays by 60 dB in 3 s."""
    time_s = np.arange(3 * RATE_HZ) / RATE_HZ
    hall = np.random.default_rng(0).normal(size=len(time_s)) * 10**-time_s
    return np.asarray(fftconvolve(signal, hall / np.linalg.norm(hall))[: len(signal)])


def through_mp3(signal: Floats) -> Audio:
    """The signal after coding at 128 kb/s."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "coded.mp3"
        # libsndfile maps this level, between 320 and 32 kb/s, to 128.
        soundfile.write(path, signal, RATE_HZ, compression_level=2 / 3, bitrate_mode="CONSTANT")
        return read_audio(path)


def responses(vocals: Floats, rest: Floats, model: Model) -> dict[str, float]:
    """One song's score, and what each change does to it."""

    def score(signal: Floats, rate_hz: int = RATE_HZ) -> float:
        audio = Audio(signal.astype(np.float32), rate_hz)
        return measure_clarity(audio, model=model).masking_score_db or 0.0

    mix = (vocals + rest).astype(np.float32)
    clean = score(mix)
    results = {"score, dB": clean}
    for fault, added in (("pink noise", pink_noise(len(mix))), ("reverb", reverb(mix))):
        scores = [clean, *(score(mix + gain * added) for gain in GAINS)]
        results[f"{fault}: rank correlation"] = spearmanr(range(len(scores)), scores).statistic
        results[f"{fault}: rise, dB"] = scores[-1] - clean
    changed = {
        "40 dB quieter": score(mix / 100),
        "at 48 kHz": score(resample(mix, RATE_HZ, 48000), 48000),
        "as a 128 kb/s MP3": score(through_mp3(mix).samples),
        "vocals +6 dB": score(2 * vocals + rest),
    }
    return results | {f"{name}: change, dB": value - clean for name, value in changed.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    folders = sorted(path for path in parser.parse_args().corpus.iterdir() if path.is_dir())
    stems = [read_stems(folder) for folder in folders]
    songs = [(to_signal(each["vocals"]), to_signal(each["accompaniment"])) for each in stems]
    results = {model: [responses(*song, model) for song in songs] for model in get_args(Model)}

    def spread(model: str, key: str) -> str:
        low, median, high = np.percentile([song[key] for song in results[model]], [0, 50, 100])
        return f"{median:.2f} ({low:.2f} to {high:.2f})"

    rows = [[key, *(spread(model, key) for model in results)] for key in results["l2pm"][0]]
    print_table(["", *results], rows, title=f"Median and range over {len(songs)} songs")


if __name__ == "__main__":
    main()
