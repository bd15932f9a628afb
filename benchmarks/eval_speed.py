"""Time, memory and agreement of `remix eval` beside museval.

python -m benchmarks.eval_speed STEMS_DIR [--seconds 180] [--quick] [--agreement CORPUS ...]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from assess.bench.ideal_mask import ideal_ratio_mask
from assess.corpus import TrueStems, find_songs, read_song
from assess.separation import bss_eval
from benchmarks.harness import REMIX, make_long_song, measure
from cli.terminal import print_line, print_table
from remixer import Audio, write_audio

# museval as its own users run it, with nothing of this project in the process.
_MUSEVAL = """
import pathlib, sys, museval, soundfile
names = sorted(path.name for path in pathlib.Path(sys.argv[1]).iterdir())
true, estimated = ([soundfile.read(f"{folder}/{n}")[0] for n in names] for folder in sys.argv[1:])
sdr, isr, sir, sar = museval.evaluate(true, estimated)
store = museval.TrackStore("song")
for i, name in enumerate(names):
    store.add_target(name[:-4], {"SDR": sdr[i], "ISR": isr[i], "SIR": sir[i], "SAR": sar[i]})
print(store.json)
"""


def _write_song(truth: TrueStems, folder: Path, duration_s: float) -> list[Path]:
    """True stems as 16-bit WAV, like MUSDB18-HQ; the ideal mask's estimates as float."""
    sides = {"PCM_16": truth.stems, "FLOAT": ideal_ratio_mask(truth.stems, truth.rate_hz)}
    for subtype, stems in sides.items():
        for name, samples in stems.items():
            write_audio(folder / "clip.wav", Audio(samples, truth.rate_hz))
            long = folder / subtype / f"{name}.wav"
            make_long_song(folder / "clip.wav", long, duration_s, subtype=subtype)
    return [folder / subtype for subtype in sides]


def _frames(track_json: str) -> np.ndarray:
    targets = sorted(json.loads(track_json)["targets"], key=lambda target: target["name"])
    metrics = [frame["metrics"] for target in targets for frame in target["frames"]]
    return np.array([[each[name] for name in sorted(each)] for each in metrics], float)


def _time_both(truth: TrueStems, duration_s: float, *, quick: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command: list[str | Path] = [
            *REMIX,
            "eval",
            "--json",
            *_write_song(truth, Path(scratch), duration_s),
        ]
        ours = measure(command, repeats=3)
        peer = measure([sys.executable, "-c", _MUSEVAL, *command[-2:]])
        runs = [("museval", duration_s, peer), ("remix eval", duration_s, ours)]
        if not quick:  # Without museval, which would need 45 GB.
            _write_song(truth, Path(scratch), 10 * duration_s)
            runs.append(("remix eval", 10 * duration_s, measure(command)))
    print_table(
        ["program", "audio s", "wall s", "CPU s", "peak MB"],
        [
            [n, f"{s:g}", f"{r.wall_s:.1f}", f"{r.cpu_s:.1f}", f"{r.peak_mb:.0f}"]
            for n, s, r in runs
        ],
    )
    difference = np.nanmax(np.abs(_frames(ours.stdout) - _frames(peer.stdout)))
    wall, cpu = peer.wall_s / ours.wall_s, peer.cpu_s / ours.cpu_s
    print_line(f"{wall:.1f} times faster, and {cpu:.1f} times in CPU time")
    print_line(f"the two JSON files, with five decimals, differ by at most {difference:.0e} dB")


def _print_agreement(corpora: list[Path]) -> None:
    """Reversing the stems' order changes nothing in theory, so it shows museval's own rounding."""
    import museval

    rows = []
    for song in (song for corpus in corpora for song in find_songs(corpus)):
        truth = read_song(song)
        masked = ideal_ratio_mask(truth.stems, truth.rate_hz)
        true, estimated = (np.array(list(s.values()), float) for s in (truth.stems, masked))
        peer = np.array(museval.evaluate(true, estimated))
        ours = np.nanmax(np.abs(np.array(bss_eval(true, estimated)) - peer), axis=(1, 2))
        itself = None
        if ours.max() > 1e-3:
            reordered = np.array(museval.evaluate(true[::-1], estimated[::-1]))[:, ::-1]
            itself = f"{np.nanmax(np.abs(reordered - peer)):.0e}"
        rows.append([song.path.name, *(f"{worst:.0e}" for worst in ours), itself])
    print_table(
        ["song", "SDR", "ISR", "SIR", "SAR", "museval, reordered"],
        rows,
        title="Largest difference from museval in any frame, dB",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stems", type=Path, nargs="?", help="repeated to make a long song")
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--quick", action="store_true", help="leave out ten times that length")
    parser.add_argument("--agreement", type=Path, nargs="+", metavar="CORPUS", default=[])
    options = parser.parse_args()
    if not (options.stems or options.agreement):
        parser.error("name a folder of stems to time, or corpora with --agreement")
    if options.stems:
        _time_both(read_song(find_songs(options.stems)[0]), options.seconds, quick=options.quick)
    if options.agreement:
        _print_agreement(options.agreement)


if __name__ == "__main__":
    main()
