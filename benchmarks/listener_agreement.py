"""How well each measure foretells real listeners' ratings of separated vocals.

python -m benchmarks.listener_agreement WARD2018_DIR

The folder is that of Ward, Wierstorf, Mason, Grais and Plumbley (ICASSP 2018): `ratings.csv`,
`bss_eval_and_peass_clean.csv`, and `sounds/<page>/` with `ref`, `Interferer` and the estimates.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from assess.bench.balance import Balance
from assess.bench.hearing import clarity_and_punch
from assess.report.text import number
from assess.separation import bss_eval_v3, clip_sdr, si_sdr, sound_quality
from assess.separation.alignment import find_misalignment
from assess.separation.bleed import bleedless_and_fullness
from assess.separation.fidelity import fidelity
from assess.separation.ratios import inner
from assess.signals import Signal
from assess.spreadsheet import read_table
from assess.statistics import Interval, pearson, spearman
from cli.terminal import print_table
from remixer import read_audio
from remixer.core.audio import Audio, Samples, db_to_gain

Sound = tuple[str, str]
"""A page and a system."""

TASKS = ("quality", "interferer")
_NOT_ESTIMATES = ("ref", "Interferer", "Quality")
_OFFSET_DB = 12.0


def read_ratings(folder: Path) -> dict[str, dict[Sound, float]]:
    """By task, the median over listeners; a listener's repeated page is averaged first."""
    table = read_table(folder / "ratings.csv", expected=["normalised_rating"])
    keys = zip(*map(table.texts, ("experiment", "page", "sound", "subject")), strict=True)
    given: dict[tuple[str, Sound], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for (task, page, sound, who), rating in zip(
        keys, table.numbers("normalised_rating"), strict=True
    ):
        given[task, (page, sound)][who].append(np.nan if rating is None else rating)
    medians: dict[str, dict[Sound, float]] = defaultdict(dict)
    for (task, key), listeners in given.items():
        medians[task][key] = float(np.median([np.mean(each) for each in listeners.values()]))
    return medians


def read_published(folder: Path) -> dict[str, dict[Sound, float]]:
    """By metric, the scores that the study itself gives for all its estimates."""
    table = read_table(folder / "bss_eval_and_peass_clean.csv", expected=["metric"])
    scores: dict[str, dict[Sound, float]] = defaultdict(dict)
    rows = zip(*map(table.texts, ("metric", "page", "sound")), strict=True)
    for (metric, page, sound), score in zip(rows, table.numbers("score"), strict=True):
        scores[metric][page, sound] = np.nan if score is None else score
    return scores


def measure_page(page: Path) -> dict[str, dict[Sound, float]]:
    """By metric, this project's scores of one page's estimates.

    Every sound was published at one loudness, and without the accompaniment. So the true vocal
    and each estimate get back the gain at which they fit the mixture best.
    """
    sounds = {path.stem: read_audio(path) for path in sorted(page.glob("*.flac"))}
    mix, rate_hz, gain = sounds["Interferer"].samples, sounds["ref"].rate_hz, db_to_gain(_OFFSET_DB)
    vocals = _fitted(sounds["ref"].samples, mix)

    def signal(samples: Samples) -> Signal:
        return Signal.of(Audio(samples, rate_hz))

    true, true_remix = [sounds["ref"].samples, mix], mix + np.float32(gain - 1) * vocals
    truly_heard = clarity_and_punch(signal(true_remix))
    scores: dict[str, dict[Sound, float]] = defaultdict(dict)
    for system in sounds.keys() - set(_NOT_ESTIMATES):
        played = sounds[system].samples
        ratios, _ = bss_eval_v3(true, [played, played], permute=False)
        estimate = _fitted(find_misalignment(vocals, played, rate_hz).undo(signal(played))[:], mix)
        remix = mix + np.float32(gain - 1) * estimate
        change = clarity_and_punch(signal(remix)) - truly_heard
        values = {"quality": sound_quality(true, played, rate_hz=rate_hz)}
        values |= {"quality of the remix": sound_quality(true, remix, rate_hz=rate_hz)}
        values |= {"fidelity": fidelity(signal(vocals), signal(mix - vocals), signal(estimate))}
        bleedless, fullness = bleedless_and_fullness(signal(vocals), signal(estimate))
        values |= {"bleedless": bleedless, "fullness": fullness}
        values |= {metric: value[0, 0] for metric, value in ratios._asdict().items()}
        values |= {"clip_sdr": clip_sdr(vocals, estimate), "si_sdr": si_sdr(vocals, played)}
        values |= (
            Balance(vocals, mix - vocals, estimate, mix - estimate).score(_OFFSET_DB)._asdict()
        )
        values |= {"clarity_change_db": change[0], "punch_change_db": change[1]}
        for metric, value in values.items():
            scores[metric][page.name, system] = value
    return scores


def _fitted(signal: Samples, mix: Samples) -> Samples:
    return signal * np.float32(inner(signal, mix) / inner(signal, signal))


def _row(
    name: str, scores: dict[Sound, float], ratings: dict[str, dict[Sound, float]]
) -> list[str]:
    cells = [name, str(len(scores))]
    for task in TASKS:
        pairs = list(scores.values()), [ratings[task][sound] for sound in scores]
        cells += [_with_interval(pearson(*pairs)), number(spearman(*pairs).value, 2)]
    both = [sum(ratings[task][sound] for task in TASKS) for sound in scores]
    return [*cells, number(pearson(list(scores.values()), both).value, 2)]


def _with_interval(r: Interval) -> str:
    return f"{number(r.value, 2)} ({number(r.low, 2)} to {number(r.high, 2)})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    ratings = read_ratings(folder)
    ours: dict[str, dict[Sound, float]] = defaultdict(dict)
    for page in sorted((folder / "sounds").iterdir()):
        for metric, scores in measure_page(page).items():
            ours[metric] |= scores
    rows = [_row(metric, scores, ratings) for metric, scores in ours.items()]
    rows += [_row(f"{m}, published", s, ratings) for m, s in sorted(read_published(folder).items())]
    print_table(["measure", "sounds", "quality r", "ρ", "interference r", "ρ", "their sum r"], rows)


if __name__ == "__main__":
    main()
