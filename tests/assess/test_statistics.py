"""Intervals, against scipy's own."""

import numpy as np
import pytest
from scipy import stats

from assess.statistics import median_interval, pearson, spearman


@pytest.mark.parametrize("count", [6, 7, 9, 15, 24, 50])
def test_median_interval_is_scipys(count):
    values = np.random.default_rng(count).normal(size=count)
    found = median_interval([*values, np.nan])
    assert found[1:3] == tuple(stats.quantile_test(values).confidence_interval(0.95))
    assert found.confidence >= 0.95


def test_a_small_sample_states_its_true_coverage():
    samples = np.random.default_rng(0).exponential(size=(2000, 4))
    intervals = [median_interval(sample) for sample in samples]
    covered = np.mean([i.low <= np.log(2) <= i.high for i in intervals])
    assert covered == pytest.approx(intervals[0].confidence, abs=0.02)  # Three standard errors.


def test_correlations_are_scipys():
    x, noise = np.random.default_rng(0).normal(size=(2, 30)).round(1)
    theirs = stats.pearsonr(x, x + noise)
    ours = pearson([*x, np.nan], [*(x + noise), 1])
    assert ours[:3] == pytest.approx((theirs.statistic, *theirs.confidence_interval()))
    assert spearman(x, x + noise).value == pytest.approx(stats.spearmanr(x, x + noise).statistic)
    assert np.isnan(pearson(x, np.ones(30)).value)
