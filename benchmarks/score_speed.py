"""Time and peak memory of `remix score`, on a song and on its stems, at three lengths.

    python -m benchmarks.score_speed STEMS_DIR

No other tool computes these measures, so the yardstick is the length of the audio.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_table
from remixer.core.audio import Audio
from remixer.io.stem_folders import read_stems
from remixer.io.writer import write_audio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stems", type=Path, help="a song's stems, repeated to each length")
    parser.add_argument("--seconds", type=float, nargs="+", default=[18, 180, 1800])
    arguments = parser.parse_args()
    stems = read_stems(arguments.stems)
    first, *rest = stems.values()
    mix = Audio(sum((stem.samples for stem in rest), start=first.samples), first.rate_hz)
    measure([*REMIX, "score", arguments.stems])  # The first run compiles, and fills the caches.

    rows = []
    for duration_s in arguments.seconds:
        with tempfile.TemporaryDirectory() as folder:
            song, tracks, clip = (Path(folder, name) for name in ("song.wav", "stems", "clip.wav"))
            for path, audio in [(song, mix), *((tracks / f"{n}.wav", a) for n, a in stems.items())]:
                write_audio(clip, audio)
                make_long_song(clip, path, duration_s)
            for label, path in (("song", song), (f"{len(stems)} stems", tracks)):
                run = measure([*REMIX, "score", path, "--onsets", "--json"])
                figures = (run.wall_s, run.cpu_s, duration_s / run.wall_s, run.peak_mb)
                rows.append([label, f"{duration_s:g}", *(f"{value:.1f}" for value in figures)])
    print_table(["input", "audio, s", "wall, s", "CPU, s", "× real time", "peak, MB"], sorted(rows))


if __name__ == "__main__":
    main()
