"""What `remix score` says of ordinary mistakes, and what its remedy does for a buried voice.

    python -m benchmarks.score_advice FOLDER... [--only ladder|voice]

Each folder holds one song's true stems, at 44.1 kHz. Their middle 7 s are used.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from assess.scoring import Score, advise, overall_reading, score
from benchmarks import score_corpus as corpus
from benchmarks.mistakes import MISTAKES, RATE_HZ
from cli.terminal import print_table
from remixer import Audio, remix
from remixer.core.audio import Samples, db_to_gain, gain_to_db
from remixer.dsp.downmix import to_ears
from remixer.dsp.voice_level import VoiceMeter
from remixer.io.stem_names import stem_groups

VERDICTS = ("worse", "mixed", "different", "same", "better")
_LENGTH_S = 7
_BURIED_LU = -12.0


def sides(folder: Path) -> tuple[Samples, Samples]:
    stems = corpus.read_excerpt(folder, _LENGTH_S)
    groups = dict(zip(stems, stem_groups(list(stems)), strict=True))
    voice, band = (
        corpus.mixed(
            {n: s for n, s in stems.items() if (groups[n] == "vocals") == is_voice}
        ).samples
        for is_voice in (True, False)
    )
    return to_ears(voice) * np.float32(0.5), to_ears(band) * np.float32(0.5)


def with_stems(voice: Samples, band: Samples) -> Score:
    return score({"vocals": Audio(voice, RATE_HZ), "accompaniment": Audio(band, RATE_HZ)})


def separated(voice: Samples, band: Samples) -> Score:
    return score(Audio(voice + band, RATE_HZ), separator="builtin", two_stems=True)


def rungs(voice: Samples, band: Samples) -> Iterator[tuple[str, str, Score, Score]]:
    """Where the mistake is made, its name, and the scores with it and without."""
    whole = score(Audio(voice + band, RATE_HZ))
    true, estimated = with_stems(voice, band), separated(voice, band)
    for name, mistakes in MISTAKES.items():
        for mistake in mistakes:
            yield "the mix", name, score(Audio(mistake(voice + band), RATE_HZ)), whole
            yield "the voice, true stems", name, with_stems(mistake(voice), band), true
            yield "the voice, separated", name, separated(mistake(voice), band), estimated


def print_ladder(folders: list[Path]) -> None:
    counts: dict[str, Counter[str]] = {}
    for folder in folders:
        for where, name, damaged, original in rungs(*sides(folder)):
            done, undone = overall_reading(damaged, original), overall_reading(original, damaged)
            tally = counts.setdefault(where, Counter())
            tally.update([done.verdict, *["undone"] * (undone.verdict == "worse")])
            if done.verdict == "better" or undone.verdict == "worse":
                print(folder.name, where, name, done.text, undone.text, sep="; ", flush=True)
    rows = [[where, *(n[key] for key in (*VERDICTS, "undone"))] for where, n in counts.items()]
    print_table(["A mistake on", *VERDICTS, "undoing it is worse"], rows)


def level_lu(voice: Samples, band: Samples) -> float:
    meter = VoiceMeter(RATE_HZ, ("FL", "FR"))
    meter.add(voice, band)
    return meter.sides().level_lu() or 0.0


def print_voice(folders: list[Path]) -> None:
    reached_lu = []
    for folder in folders:
        voice, band = sides(folder)
        voice = voice * np.float32(db_to_gain(_BURIED_LU - level_lu(voice, band)))
        advice = advise(separated(voice, band))
        if "vocals" in advice.recipe.stems:
            remixed = remix(Audio(voice + band, RATE_HZ), recipe=advice.recipe).samples
            parts = np.stack([voice.ravel(), band.ravel()], axis=1).astype(float)
            gains = np.linalg.lstsq(parts, remixed.ravel(), rcond=None)[0]
            reached_lu.append(_BURIED_LU + gain_to_db(gains[0] / gains[1]))
            print(f"{folder.name}: {reached_lu[-1]:.1f} LU. {advice.text}", flush=True)
    print(
        f"A voice at {_BURIED_LU:g} LU is raised in {len(reached_lu)} of {len(folders)} songs, to"
    )
    print(np.sort(reached_lu).round(1), f"median {np.median(reached_lu):.1f}" if reached_lu else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--only", choices=["ladder", "voice"])
    arguments = parser.parse_args()
    for name, run in (("ladder", print_ladder), ("voice", print_voice)):
        if arguments.only in (None, name):
            run(arguments.folders)


if __name__ == "__main__":
    main()
