"""The speed of the sound-quality measure, and how `bench` and `ratings` cope with size.

python -m benchmarks.research_scale quality SONG_DIR
python -m benchmarks.research_scale bench SONG_DIR [--seconds 30]
python -m benchmarks.research_scale ratings [--quick]

SONG_DIR holds `vocals.*` and `accompaniment.*`. The ratings are simulated.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from assess.separation import bss_eval, sound_quality
from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_table
from remixer import read_stems
from remixer.io.stem_folders import find_stems

# Listeners, songs and conditions: a million ratings each.
_STUDIES = {"crowd": (5000, 20, 10), "many systems": (500, 10, 200), "many clips": (10, 1, 100_000)}


def quality_speed(song: Path, duration_s: float) -> None:
    stems = list(read_stems(song).values())
    rate_hz = stems[0].rate_hz
    shape = round(duration_s * rate_hz), stems[0].channels
    true = np.array([np.resize(stem.samples, shape) for stem in stems])
    estimates = true + np.roll(true, rate_hz, axis=1) / 10
    works: dict[str, Callable[[], object]] = {
        "sound_quality, one stem": partial(sound_quality, true, estimates[0], rate_hz=rate_hz),
        "bss_eval, all stems": partial(bss_eval, true, estimates),
    }
    rows = []
    for name, work in works.items():
        started_s = np.array([time.perf_counter(), time.process_time()])
        work()
        taken_s = np.array([time.perf_counter(), time.process_time()]) - started_s
        rows.append([name, *(f"{speed:.0f}" for speed in duration_s / taken_s)])
    print_table(["measure", "× real time", "by CPU time"], rows)


def bench_memory(song: Path, duration_s: float, scratch: Path) -> None:
    rows = []
    for length_s in (duration_s, 10 * duration_s):
        folder = scratch / f"{length_s:g}"
        for name, path in find_stems(song).items():
            make_long_song(path, folder / "song" / f"{name}.wav", length_s)
        run = measure([*REMIX, "bench", folder / "song", "--offsets", "12", "-o", folder / "out"])
        rows.append([f"{length_s:g} s", f"{run.cpu_s:.0f}", f"{run.peak_mb:.0f}"])
    print_table(["song", "CPU seconds", "peak MB"], rows)


def ratings_cost(scratch: Path, *, quick: bool) -> None:
    rows = []
    for name, whole in _STUDIES.items():
        shape = tuple(min(size, 6) for size in whole) if quick else whole
        values = np.random.default_rng(0).integers(0, 101, shape)
        with (scratch / "ratings.csv").open("w") as file:
            file.write("listener,song,condition,rating\n")
            file.writelines(f"L{a},s{b},c{c},{v}\n" for (a, b, c), v in np.ndenumerate(values))
        run = measure([*REMIX, "ratings", scratch / "ratings.csv"])
        rows.append([name, *shape, f"{run.cpu_s:.0f}", f"{run.peak_mb:.0f}"])
    print_table(["study", "listeners", "songs", "conditions", "CPU seconds", "peak MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["quality", "bench", "ratings"])
    parser.add_argument("song", type=Path, nargs="?")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--quick", action="store_true", help="only see that ratings runs")
    options = parser.parse_args()
    if options.part != "ratings" and options.song is None:
        parser.error("name a folder of true stems")
    with tempfile.TemporaryDirectory() as scratch:
        if options.part == "quality":
            quality_speed(options.song, options.seconds)
        elif options.part == "bench":
            bench_memory(options.song, options.seconds, Path(scratch))
        else:
            ratings_cost(Path(scratch), quick=options.quick)


if __name__ == "__main__":
    main()
