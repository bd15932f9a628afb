"""Time and memory of `remix` and `remix separate`, and the loudness meter beside pyloudnorm.

python -m benchmarks.remix_speed SONG [--quick]
"""

import argparse
import tempfile
import timeit
from pathlib import Path

import pyloudnorm

from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_line, print_table
from remixer import read_audio
from remixer.io.metering import integrated_lufs

_USUAL_MINUTES = 3


def _commands(song: Path, folder: Path, minutes: int) -> list[list[object]]:
    wav = make_long_song(song, folder / f"{minutes}.wav", 60 * minutes)
    jobs: dict[str, list[str | Path]] = {
        "remix --vocals +6dB": [wav, "--vocals", "+6dB"],
        "remix separate": ["separate", wav, "-o", folder],
    }
    if minutes == _USUAL_MINUTES:
        mp3 = make_long_song(song, folder / f"{minutes}.mp3", 60 * minutes)
        jobs["remix --vocals +6dB, MP3 to MP3"] = [mp3, "--vocals", "+6dB"]
    runs = {name: measure([*REMIX, *arguments]) for name, arguments in jobs.items()}
    return [
        [
            name,
            minutes,
            f"{run.wall_s:.1f}",
            f"{run.cpu_s:.1f}",
            f"{60 * minutes / run.wall_s:.0f}",
            f"{run.peak_mb:.0f}",
        ]
        for name, run in runs.items()
    ]


def _meter_beside_pyloudnorm(path: Path) -> str:
    audio = read_audio(path)
    peer = pyloudnorm.Meter(audio.rate_hz)
    ours_s = min(timeit.repeat(lambda: integrated_lufs(audio), number=1))
    peer_s = min(timeit.repeat(lambda: peer.integrated_loudness(audio.samples), number=1))
    return (
        f"loudness: {ours_s:.2f} s, pyloudnorm {peer_s:.2f} s: {peer_s / ours_s:.1f} times faster"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="repeated to make songs of 3 and 30 minutes")
    parser.add_argument("--quick", action="store_true", help="leave out the 30 minutes")
    options = parser.parse_args()
    lengths = [_USUAL_MINUTES] if options.quick else [_USUAL_MINUTES, 10 * _USUAL_MINUTES]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = [row for minutes in lengths for row in _commands(options.song, folder, minutes)]
        print_table(
            ["command", "minutes", "seconds", "CPU seconds", "times real time", "peak MB"], rows
        )
        print_line(_meter_beside_pyloudnorm(folder / f"{_USUAL_MINUTES}.wav"))
    print_line(f"remix --help: {measure([*REMIX, '--help'], repeats=5).wall_s:.2f} s")


if __name__ == "__main__":
    main()
