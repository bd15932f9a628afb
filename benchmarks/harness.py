"""What the benchmarks share: timing a process of its own, and making long songs."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from remixer import read_audio
from remixer.core.audio import sample_peak
from remixer.io.atomic import StrPath
from remixer.io.writer import AudioWriter

REMIX = (sys.executable, "-m", "cli")

# A process's peak memory counts that of its parent at the fork, so a small go-between starts it.
_GO_BETWEEN = """
import subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[2:])
wall_s = time.perf_counter() - start
import resource
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as report:
    print(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=report)
sys.exit(status)
"""


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float
    peak_mb: float
    stdout: str


def measure(command: Sequence[StrPath], *, repeats: int = 1) -> Run:
    """Run a command, start-up included, and give the fastest of its runs. POSIX only."""
    return min((_measure_once(command) for _ in range(repeats)), key=lambda run: run.wall_s)


def _measure_once(command: Sequence[StrPath]) -> Run:
    with tempfile.NamedTemporaryFile("r") as report:
        arguments = [sys.executable, "-S", "-c", _GO_BETWEEN, report.name, *command]
        done = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True)
        wall_s, cpu_s, peak = map(float, report.read().split())
    return Run(wall_s, cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, done.stdout)


def make_long_song(
    song: StrPath, path: Path, duration_s: float, *, subtype: str = "PCM_16"
) -> Path:
    """Repeat a song until it has a length, turned down if it would clip."""
    audio = read_audio(song)
    samples = audio.samples / max(sample_peak(audio.samples), 1)
    length = round(duration_s * audio.rate_hz)
    with AudioWriter(path, audio.rate_hz, audio.channels, subtype=subtype) as writer:
        for start in range(0, length, len(samples)):
            writer.write(samples[: length - start])
    return path
