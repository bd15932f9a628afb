"""`remix live` between two devices of a real sound server: delay, load, memory and dropouts.

The peer is PulseAudio's own `pacat --record | pacat`, which only copies. Linux only.
"""

import argparse
import os
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import REMIX
from benchmarks.sound_server import RATE_HZ, SoundServer, lag_of, recorded, sound_server
from remixer import read_audio
from remixer.core.audio import Samples, sample_peak
from remixer.dsp.downmix import to_ears
from remixer.dsp.resample import resample

_COPY = "pacat -r -d film.monitor --latency-msec=20 | pacat -d ears --latency-msec=60"
_GAP = RATE_HZ // 1000


def usage(group: int) -> tuple[float, float]:
    """The seconds of CPU, and the MB in memory, of a group of processes."""
    cpu_s = size_mb = 0.0
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = path.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        if int(fields[2]) == group:
            cpu_s += (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            size_mb += int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    return cpu_s, size_mb


def count_gaps(sound: Samples) -> int:
    """Stretches of digital silence of a millisecond or more."""
    is_silent = ~sound[: len(sound) // _GAP * _GAP, 0].reshape(-1, _GAP).any(axis=1)
    return int(np.count_nonzero(np.diff(is_silent.astype(int)) > 0))


def trial(server: SoundServer, name: str, command: list[str], song: Samples, times: int) -> None:
    with server.recording() as path, tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stderr=log, env=server.environment, process_group=0)
        try:
            while not server.control("list", "short", "sink-inputs").count("protocol"):
                time.sleep(0.1)
            time.sleep(1)
            (player := threading.Thread(target=server.play, args=(song, times))).start()
            player.join(min(10, len(song) * times / RATE_HZ / 4))
            (cpu_s, first_mb), start_s = usage(process.pid), time.monotonic()
            player.join()
            (end_cpu_s, last_mb), taken_s = usage(process.pid), time.monotonic() - start_s
            time.sleep(1)
        finally:
            os.killpg(process.pid, signal.SIGTERM)
            process.wait()
        log.seek(0)
        lapses = log.read().count("fell behind")
        film, ears = recorded(path)
    first, last = np.flatnonzero(film[:, 0])[[0, -1]]
    seconds = range(first, last - RATE_HZ // 2, RATE_HZ)
    lags = [
        lag_of(film[at : at + RATE_HZ // 2], ears[at : at + 3 * RATE_HZ // 2]) for at in seconds
    ]
    least_ms, median_ms, most_ms = np.percentile(lags, [0, 50, 100]) / RATE_HZ * 1000
    gaps = count_gaps(ears[first + max(lags) : last]) - count_gaps(film[first:last])
    print(
        f"| {name} | {median_ms:.0f} ({least_ms:.0f} to {most_ms:.0f}) "
        f"| {(end_cpu_s - cpu_s) / taken_s:.2f} | {first_mb:.0f}, {last_mb:.0f} "
        f"| {gaps} | {lapses} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="played over and over")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--delays", nargs="*", default=["300", "120"], metavar="MS")
    arguments = parser.parse_args()
    audio = read_audio(arguments.song)
    song = resample(to_ears(audio.samples), audio.rate_hz, RATE_HZ)
    song = song[: round(arguments.seconds * RATE_HZ)] / max(sample_peak(song), 1)
    song += np.random.default_rng(0).normal(0, 1e-4, song.shape)  # So that a gap is not a rest.
    times = -int(-arguments.seconds * RATE_HZ // len(song))
    live = [*REMIX, "live", "--input", "film.monitor", "--output", "ears", "--vocals", "+6dB"]
    commands = {f"`--delay {delay}`": [*live, "--delay", delay] for delay in arguments.delays}
    print("| | Delay, ms | Share of a core | MB: early, last | Dropouts | Times behind |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, command in (commands | {"`pacat`, copying": ["sh", "-c", _COPY]}).items():
        with sound_server() as server:
            trial(server, name, command, song, times)


if __name__ == "__main__":
    main()
