"""Speed and memory of `remix unmask`.

    python -m benchmarks.unmask_speed live FOLDER...     ten stereo tracks, beside real time
    python -m benchmarks.unmask_speed swarm FOLDER       each search, beside the plain swarm
    python -m benchmarks.unmask_speed large FOLDER...    24 tracks of 30 s
    python -m benchmarks.unmask_speed long FOLDER        30 s of the tracks, and ten times that

Folders hold tracks, which are taken in order and repeated as needed.
"""

import argparse
import itertools
import json
import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from assess.unmask import AutoMix, LiveEqualiser, unmask
from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_table
from remixer import Audio, read_audio
from remixer.dsp.resample import resample
from remixer.io.stem_folders import find_tracks, read_stems

RATE_HZ = 44100
SWARM_CLIP_S = 2
METHODS = ("gentle", "optimise")


def take_tracks(folders: list[Path], count: int) -> list[Path]:
    paths = [path for folder in folders for path in find_tracks(folder).values()]
    return list(itertools.islice(itertools.cycle(paths), count))


def live(folders: list[Path]) -> None:
    def stereo(audio: Audio) -> np.ndarray:
        samples = resample(audio.samples, audio.rate_hz, RATE_HZ)
        return np.resize(np.broadcast_to(samples, (len(samples), 2)), (10 * RATE_HZ, 2))

    tracks = np.stack([stereo(read_audio(path)) for path in take_tracks(folders, 10)])
    rows, first = [], None
    for size in (64, 128, 512, 4096):
        blocks = np.split(tracks, range(size, tracks.shape[1], size), axis=1)
        equaliser = LiveEqualiser(10, RATE_HZ)
        started = time.perf_counter()
        done = [equaliser.process(block) for block in blocks]
        took_s = time.perf_counter() - started
        out = np.concatenate(done, axis=1)
        first = out if first is None else first
        rows.append((size, f"{10 / took_s:.0f}", f"{np.abs(out - first).max():g}"))
    print_table(("block", "times real time", "largest difference"), rows)


def swarm(folders: list[Path]) -> None:
    """Time the whole call on the paper's objective, to where each search ends by itself."""
    clip = {
        name: Audio(audio.samples[: SWARM_CLIP_S * audio.rate_hz], audio.rate_hz)
        for name, audio in read_stems(folders[0]).items()
    }
    unmask(clip, method=AutoMix())  # Loads the compiled loops.
    rows, plain_s = [], None
    for search in ("plain-swarm", "swarm", "gradient"):
        started = time.process_time()
        result = unmask(clip, method=AutoMix(search=search, free_tone=True))
        took_s = time.process_time() - started
        plain_s = plain_s or took_s
        figures = result.before.objective, result.after.objective, took_s, plain_s / took_s
        rows.append((search, *(f"{figure:.1f}" for figure in figures)))
    print_table(("search", "objective", "after", "CPU s", "times sooner"), rows)


def run_command(paths: list[Path], duration_s: float, method: str) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "tracks")
        for number, path in enumerate(paths):
            make_long_song(path, folder / f"{number} {path.stem}.wav", duration_s)
        output = Path(scratch, "out")
        run = measure([*REMIX, "unmask", folder, "--method", method, "-o", output, "--json"])
    before, after = (json.loads(run.stdout)[key]["mur_percent"] for key in ("before", "after"))
    figures = run.wall_s, run.cpu_s, run.peak_mb, 100 * (after / before - 1)
    return method, len(paths), duration_s, *(f"{figure:.1f}" for figure in figures)


def print_runs(runs: list[tuple[object, ...]]) -> None:
    print_table(("method", "tracks", "audio s", "wall s", "CPU s", "peak MB", "MUR %"), runs)


def large(folders: list[Path]) -> None:
    print_runs([run_command(take_tracks(folders, 24), 30, method) for method in METHODS])


def long(folders: list[Path]) -> None:
    paths = list(find_tracks(folders[0]).values())
    print_runs([run_command(paths, span_s, method) for method in METHODS for span_s in (30, 300)])


def main() -> None:
    jobs: dict[str, Callable[[list[Path]], None]] = {
        job.__name__: job for job in (live, swarm, large, long)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("folders", nargs="+", type=Path)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    jobs[arguments.job](arguments.folders)


if __name__ == "__main__":
    main()
