"""What a published separator costs beside `builtin`, and how much of that is remix's own work."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import REMIX, make_long_song, measure

# The command, with a clock on the calls into ONNX Runtime.
_TIMED = """
import sys, time
from cli.main import run
from remixer.separators.published import onnx_session

spent = {"open_session": 0.0, "run": 0.0}

def timed(name, call):
    def wrapper(*arguments):
        start = time.perf_counter()
        result = call(*arguments)
        spent[name] += time.perf_counter() - start
        return result
    return wrapper

for name in spent:
    setattr(onnx_session, name, timed(name, getattr(onnx_session, name)))
status = run(sys.argv[1:])
print(*spent.values())
sys.exit(status)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="It is repeated or cut to the length.")
    parser.add_argument("--separator", default="roformer", help="A name, or an MDX-Net file.")
    parser.add_argument("--weights", help="A local copy, or an export with random weights.")
    parser.add_argument("--seconds", type=float, default=180)
    options = parser.parse_args()
    model = ["--separator", options.separator]
    model += ["--weights", options.weights] if options.weights else []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["REMIX_CACHE_DIR"] = folder
        song = make_long_song(options.song, Path(folder, "song.wav"), options.seconds)
        files = [str(song), "-o", str(Path(folder, "remix.wav"))]
        builtin = measure([*REMIX, *files, "--vocals", "+6dB"], repeats=2)
        first = measure([sys.executable, "-c", _TIMED, *files, "--vocals", "+6dB", *model])
        second = measure([*REMIX, *files, "--vocals", "+3dB", *model], repeats=2)
    print("| Run | Seconds | CPU seconds | Peak memory | Times as long |\n|---|--:|--:|--:|--:|")
    for name, run in {"builtin": builtin, "first": first, "second gain": second}.items():
        times = f"{run.wall_s:.1f} | {run.cpu_s:.1f}"
        print(f"| {name} | {times} | {run.peak_mb:.0f} MB | {run.wall_s / builtin.wall_s:.2f} |")
    opening_s, running_s = map(float, first.stdout.split()[-2:])
    own_s = first.wall_s - opening_s - running_s
    print(f"\nOpening the graph took {opening_s:.1f} s, and running it {running_s:.1f} s.")
    print(f"All else took {own_s:.1f} s, which adds {own_s / running_s:.1%} to the latter.")


if __name__ == "__main__":
    main()
