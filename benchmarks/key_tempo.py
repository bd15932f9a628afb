"""`--key` and `--tempo` beside FFmpeg's atempo and, where FFmpeg has it, Rubber Band.

python -m benchmarks.key_tempo SONG

The song is for the speed. The rest is measured on made-up signals, whose right result is known.
"""

import argparse
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from cli.terminal import print_table
from remixer import read_audio
from remixer.core.audio import Samples
from remixer.core.blocks import join
from remixer.core.key_tempo import KeyTempo
from remixer.dsp.downmix import to_ears
from remixer.dsp.resample import resample
from remixer.dsp.stretch import stretch_blocks

RATE_HZ = 44100
CHANGES = (KeyTempo(0, 0.8), KeyTempo(0, 0.5), KeyTempo(0, 1.5), KeyTempo(-2), KeyTempo(5, 0.9))

_CHORD_HZ = (110.0, 138.59, 164.81, 261.63, 311.13, 392.0, 932.33)
_TIME_S = np.arange(4 * RATE_HZ) / RATE_HZ
_HITS_S = np.arange(0.4, 3.7, 0.263)

Method = Callable[[Samples, KeyTempo], Samples]


def ours(stereo: Samples, change: KeyTempo) -> Samples:
    return join(stretch_blocks([stereo], change, RATE_HZ, 2), 2)


def _by_ffmpeg(name: str, stereo: Samples, change: KeyTempo) -> Samples:
    ratio = 2 ** (change.semitones / 12)
    steps = {
        "atempo": f"atempo={change.tempo / ratio}",
        "rubberband": f"rubberband=tempo={change.tempo}:pitch={ratio}:channels=together",
    }
    raw = ["-f", "f32le", "-ar", str(RATE_HZ), "-ac", "2"]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", steps[name], *raw, "-"]
    done = subprocess.run(command, input=stereo.tobytes(), capture_output=True, check=True)
    made = np.frombuffer(done.stdout, np.float32).reshape(-1, 2)
    return resample(made, RATE_HZ * ratio, RATE_HZ) if name == "atempo" else made


def _stereo(mono: np.ndarray) -> Samples:
    return np.stack([mono, mono], axis=1).astype(np.float32)


def _chord() -> np.ndarray:
    notes = np.array([0.05 * np.sin(2 * np.pi * hz * _TIME_S + hz) for hz in _CHORD_HZ])
    return np.asarray(notes.sum(axis=0))


def chord_figures(method: Method, change: KeyTempo) -> tuple[float, float]:
    """The worst partial's error in cents, and its warble: the range of its level, in dB."""
    made = method(_stereo(_chord()), change)[RATE_HZ // 2 : -RATE_HZ // 2, 0]
    cents, warbles_db = [], []
    for hz in np.multiply(_CHORD_HZ, ratio := 2 ** (change.semitones / 12)):
        window = np.blackman(round(0.14 * RATE_HZ / ratio))
        shifted = made * np.exp(-2j * np.pi * hz / RATE_HZ * np.arange(len(made)))
        own = signal.fftconvolve(shifted, window, "valid")[::100]
        off_hz = np.diff(np.unwrap(np.angle(own))).mean() * RATE_HZ / 100 / (2 * np.pi)
        cents.append(abs(1200 * np.log2(1 + off_hz / hz)))
        warbles_db.append(np.ptp(20 * np.log10(np.abs(own))))
    return max(cents), max(warbles_db)


def drum_figures(method: Method, change: KeyTempo) -> tuple[float, float, float]:
    """Of bursts of noise over the chord, at worst: the rise in ms, and two strays in dB.

    The first is the energy from 50 to 8 ms before the attack, and the second the highest peak from
    25 ms after it, which a doubled hit would be. Both are against the hit's own.
    """
    since_s = _TIME_S - _HITS_S[np.maximum(np.searchsorted(_HITS_S, _TIME_S) - 1, 0)]
    bursts = np.random.default_rng(0).normal(0, 0.2, len(_TIME_S)) * np.exp(-abs(since_s) / 0.003)
    made = method(_stereo(_chord() + bursts * (since_s >= 0)), change)[:, 0]
    power = signal.sosfilt(signal.butter(8, 2500, "high", fs=RATE_HZ, output="sos"), made) ** 2
    ms = RATE_HZ // 1000
    levels = np.convolve(power, np.hanning(2 * ms), "same")
    found = []
    for place in np.rint(_HITS_S / change.tempo * RATE_HZ).astype(int):
        near = levels[place - 50 * ms : place + 70 * ms]
        attack = place - 50 * ms + int(np.argmax(near > near.max() / 4))
        rise = attack - (place - 50 * ms) - int(np.argmax(near > near.max() / 100))
        before = power[attack - 50 * ms : attack - 8 * ms].sum() / power[attack:][: 50 * ms].sum()
        after = levels[attack + 25 * ms : attack + 90 * ms].max() / near.max()
        found.append((rise / ms, 10 * np.log10(before + 1e-9), 10 * np.log10(after + 1e-9)))
    rise_ms, before_db, after_db = np.max(found, axis=0).tolist()
    return rise_ms, before_db, after_db


def image_db(method: Method, change: KeyTempo) -> float:
    """How much of a sound that is panned to one place comes from elsewhere, beside a wide one."""
    noise = np.random.default_rng(1).normal(0, 0.05, (len(_TIME_S), 2))
    wide = signal.sosfilt(signal.butter(8, 6000, "high", fs=RATE_HZ, output="sos"), noise, axis=0)
    made = method((_chord()[:, None] * [0.8, 0.6] + wide).astype(np.float32), change)
    low = signal.sosfilt(signal.butter(8, 1500, fs=RATE_HZ, output="sos"), made, axis=0)
    low = low[RATE_HZ // 2 : -RATE_HZ // 2]
    return float(10 * np.log10(np.sum((low @ [0.6, -0.8]) ** 2) / np.sum(low**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path)
    parser.add_argument("--quick", action="store_true", help="try only the first change")
    options = parser.parse_args()
    song, changes = read_audio(options.song), CHANGES[: 1 if options.quick else None]
    stereo = np.ascontiguousarray(
        resample(to_ears(song.samples), song.rate_hz, RATE_HZ)[: 20 * RATE_HZ]
    )
    filters = subprocess.check_output(["ffmpeg", "-v", "error", "-filters"], text=True)
    methods: dict[str, Method] = {"remix": ours}
    methods |= {
        name: partial(_by_ffmpeg, name) for name in ("atempo", "rubberband") if name in filters
    }
    rows = []
    for name, method in methods.items():
        found = []
        for change in changes:
            figures = [*chord_figures(method, change), *drum_figures(method, change)]
            start_s, length = time.perf_counter(), len(method(stereo, change))
            share = (time.perf_counter() - start_s) / (len(stereo) / RATE_HZ)
            off_ms = abs(length - change.length(len(stereo))) / RATE_HZ * 1000
            found.append([*figures, image_db(method, change), off_ms, share])
        *worst, share = np.max(found, axis=0)
        rows.append([name, *(f"{each:.1f}" for each in worst), f"{1 / share:.0f}"])
    columns = ["cents", "warble, dB", "rise, ms", "before, dB", "after, dB", "image, dB"]
    print_table([f"worst of {len(changes)}", *columns, "length, ms", "times real time"], rows)


if __name__ == "__main__":
    main()
