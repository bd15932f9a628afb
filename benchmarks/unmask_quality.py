"""What each method of `remix unmask` does to masking, MUR, clarity, loudness and tone.

    python -m benchmarks.unmask_quality FOLDER... [--only gentle --only eq]

Each folder holds one song's tracks. The figures are `remix score`'s, on the files written;
loudness is pyloudnorm's, and the tone comes from SciPy's Welch spectrum.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pyloudnorm
from scipy.signal import welch

from assess.hearing.audibility import measure_audibility
from assess.scoring import score
from assess.scoring.tracks import find_voice
from assess.unmask import AutoMix, Gentle, LiveEq, OfflineEq, unmask
from assess.unmask.autoeq.live import OCTAVES_HZ
from assess.unmask.pipeline import Method
from cli.terminal import print_table
from remixer.core.audio import Audio, to_mono
from remixer.io.reader import read_audio
from remixer.io.stem_folders import find_tracks, read_stems

METHODS: dict[str, Method] = {
    "gentle": Gentle(),
    "eq": OfflineEq(),
    "live-eq": LiveEq(),
    "live-eq --constrained": LiveEq(constrained=True),
    "optimise": AutoMix(),
    "optimise --guess-groups": AutoMix(guess_groups=True),
    "optimise --objective mur": AutoMix(objective="mur"),
    "optimise --free-tone": AutoMix(free_tone=True),
}
COLUMNS = (
    "objective %",
    "mono MUR %",
    "MUR %",
    "voice's MUR %",
    "worst MUR %",
    "clarity dB",
    "track LU",
    "sum LU",
    "sum's tone dB",
    "mix's tone dB",
)


def loudness_lufs(audio: Audio) -> float:
    return float(pyloudnorm.Meter(audio.rate_hz).integrated_loudness(audio.samples))


def tone_db(audio: Audio) -> np.ndarray:
    hz, power = welch(audio.samples, audio.rate_hz, nperseg=8192, axis=0)
    bands = [power[(hz >= centre / 2**0.5) & (hz < centre * 2**0.5)].sum() for centre in OCTAVES_HZ]
    return np.asarray(10 * np.log10(bands) - loudness_lufs(audio))


def summed(folder: Path) -> Audio:
    first, *rest = read_stems(folder).values()
    return Audio(sum((audio.samples for audio in rest), start=first.samples), first.rate_hz)


def mono_mur_percent(folder: Path) -> float:
    """Give the mean MUR as the papers measure it, of the tracks in mono."""
    tracks = {n: Audio(to_mono(a.samples), a.rate_hz) for n, a in read_stems(folder).items()}
    return float(np.mean([h.mur_percent for h in measure_audibility(tracks).values() if h]))


def compare(folder: Path, methods: list[str]) -> dict[str, list[float]]:
    """Give each method's `COLUMNS` on one song."""
    before, tone_before = score(folder).as_dict(), tone_db(summed(folder))
    lufs = {name: loudness_lufs(read_audio(path)) for name, path in find_tracks(folder).items()}
    rows, mono_before = {}, mono_mur_percent(folder)
    for method in methods:
        with tempfile.TemporaryDirectory() as scratch:
            unmask(folder, scratch, method=METHODS[method])
            stems, mix = Path(scratch, "stems"), read_audio(Path(scratch, "mix.wav"))
            after = score(stems).as_dict()
            clarity = score(mix).as_dict()["clarity"]
            moved = [loudness_lufs(read_audio(stems / f"{n}.wav")) - old for n, old in lufs.items()]
            rises = {
                name: 100 * (after["masking"]["tracks"][name]["mur_percent"] / old - 1)
                for name, track in before["masking"]["tracks"].items()
                if (old := track["mur_percent"])
            }
            rows[method] = [
                100 * (after["masking"]["objective"] / before["masking"]["objective"] - 1),
                100 * (mono_mur_percent(stems) / mono_before - 1),
                100 * (after["masking"]["mur_percent"] / before["masking"]["mur_percent"] - 1),
                rises.get(find_voice(rises) or "", np.nan),
                min(rises.values()),
                clarity["masking_score_db"] - before["clarity"]["masking_score_db"],
                max(map(abs, moved)),
                after["loudness"]["integrated_lufs"] - before["loudness"]["integrated_lufs"],
                *(np.abs(tone_db(audio) - tone_before).max() for audio in (summed(stems), mix)),
            ]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", action="append", choices=METHODS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    methods = arguments.only or list(METHODS)
    songs = {folder.name: compare(folder, methods) for folder in arguments.folders}
    for method in methods:
        rows = {name: figures[method] for name, figures in songs.items()}
        values = list(rows.values())
        rows |= {"median": list(np.median(values, 0)), "mean": list(np.mean(values, 0))}
        cells = [[name, *(f"{value:+.2f}" for value in row)] for name, row in rows.items()]
        print_table(("song", *COLUMNS), cells, title=method)
        print()


if __name__ == "__main__":
    main()
