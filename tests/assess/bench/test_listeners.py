"""The measures beside real listeners' ratings (Ward et al. 2018)."""

import pytest

from assess.separation import bss_eval_v3
from assess.statistics import pearson
from benchmarks.listener_agreement import read_published, read_ratings
from remixer import read_audio


@pytest.fixture
def study(shared):
    return shared / "data/ratings/ward2018"


def test_the_studys_own_correlations(study):
    ratings, published = read_ratings(study), read_published(study)
    for metric, task, expected in (("SAR", "quality", 0.653), ("SIR", "interferer", 0.815)):
        scores = published[metric]
        found = pearson(list(scores.values()), [ratings[task][sound] for sound in scores])
        assert found.value == pytest.approx(expected, abs=1e-3)


def test_the_studys_own_scores(study):
    page, published = "vocals-10-SIR", read_published(study)
    sounds = {p.stem: read_audio(p).samples for p in (study / "sounds" / page).glob("*.flac")}
    for system in ("HUA", "KON", "NUG2"):
        true = [sounds["ref"], sounds["Interferer"]]
        scores, _ = bss_eval_v3(true, [sounds[system]] * 2, permute=False)
        for metric in ("isr", "sir", "sar"):
            expected = published[metric.upper()][page, system]
            assert getattr(scores, metric)[0, 0] == pytest.approx(expected, abs=0.002)
