"""Time and memory of `remix --vocals` beside Open-Unmix and Demucs.

python -m benchmarks.peer_speed SONG [--seconds 180] [--long]

The peers have their published shapes and random weights, which take the same time. Each runs
through its own package with its default settings, and writes mix + vocals.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_table

_READ = """
import sys, soundfile, torch
samples, rate = soundfile.read(sys.argv[1], dtype="float32", always_2d=True)
mix = torch.from_numpy(samples.T).expand(2, -1)[None]
torch.set_grad_enabled(False)
"""
_UMXHQ = """
import openunmix
model = openunmix.umxhq(pretrained=False{}).eval()
vocals = model.to_dict(model(mix))["vocals"]
"""
# The settings of the published htdemucs in its training grid: 42 million parameters.
_HTDEMUCS = """
from demucs.apply import apply_model
from demucs.htdemucs import HTDemucs
stems = ["drums", "bass", "other", "vocals"]
model = HTDemucs(stems, dconv_mode=3, bottom_channels=512, segment=7.8)
vocals = apply_model(model.eval(), mix)[:, 3]
"""
_WRITE = """
soundfile.write(sys.argv[2], (mix + vocals)[0].T.numpy(), rate, "FLOAT")
"""
_PEERS = {
    "Open-Unmix umxhq": _UMXHQ.format(""),
    "Open-Unmix umxhq, vocals network alone": _UMXHQ.format(', targets=["vocals"], residual=True'),
    "Demucs htdemucs": _HTDEMUCS,
}


def _rows(song: Path, folder: Path, duration_s: float, peers: list[str]) -> list[list[str]]:
    wav, output = make_long_song(song, folder / "song.wav", duration_s), folder / "out.wav"
    ours = measure([*REMIX, wav, "--vocals", "+6dB", "-o", output], repeats=2)
    runs = {"remix --vocals +6dB": ours} | {
        name: measure([sys.executable, "-c", _READ + _PEERS[name] + _WRITE, wav, output])
        for name in peers
    }
    return [
        [
            name,
            f"{duration_s:g}",
            *(f"{run.wall_s:.1f}", f"{run.cpu_s:.1f}", f"{run.peak_mb:.0f}"),
            f"{run.wall_s / ours.wall_s:.1f}",
        ]
        for name, run in runs.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="at 44.1 kHz; repeated or cut to length")
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument(
        "--long",
        action="store_true",
        help="also ten times that length, without Open-Unmix, whose memory grows too fast",
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = _rows(options.song, Path(scratch), options.seconds, list(_PEERS))
        if options.long:
            rows += _rows(options.song, Path(scratch), 10 * options.seconds, ["Demucs htdemucs"])
    print_table(["program", "audio s", "wall s", "CPU s", "peak MB", "times as long"], rows)


if __name__ == "__main__":
    main()
