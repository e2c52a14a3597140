import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest, norm

from models.model_errors.baseline import ErrorBaseline
from models.model_errors.healthy import DOUBT, HealthyError, integrated_time, run_memory
from models.model_errors.prequential import Prequential


@pytest.mark.parametrize("window", [None, 1, 25])
def test_prequential_error_is_the_fading_or_the_rolling_mean(window):
    losses = pd.Series(np.random.default_rng(0).random(300)).mask(lambda x: x < 0.2)
    given = losses.dropna()
    mean = given.rolling(window, min_periods=1).mean() if window else given.ewm(alpha=0.01).mean()
    prequential = Prequential(window=window)
    ours = np.concatenate([prequential.update(x) for x in np.split(losses.to_numpy(), [1, 90])])
    np.testing.assert_allclose(ours, mean.reindex(losses.index))


def test_a_huge_loss_leaves_no_trace_once_out_of_the_window():
    assert Prequential(window=3).update(np.array([1, 1e25, 1, 1, 1]))[-1] == 1


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_integrated_time_is_that_of_an_ar1_series(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=100_000))
    assert integrated_time(series) == pytest.approx((1 + memory) / (1 - memory), rel=0.1)


def test_run_memory_counts_runs_and_not_a_changing_rate():
    random = np.random.default_rng(0)
    assert run_memory(1.0 * (random.random(5000) < np.linspace(0.05, 0.3, 5000))) < 1.2
    assert run_memory(1.0 * (np.arange(5000) % 500 < 10)) == pytest.approx(18.6)


def test_the_bound_on_independent_misses_is_wilsons():
    misses = 1.0 * (np.arange(500) % 10 == 0)
    interval = binomtest(50, 500).proportion_ci(1 - 2 * norm.sf(DOUBT), "wilson")
    assert HealthyError.measure(misses, None).rate == pytest.approx(interval.high)


def test_the_bound_moves_only_between_the_baselines_estimate_and_its_bound():
    errors = np.random.default_rng(0).normal(size=4000)
    baseline = ErrorBaseline.learn(errors[:100], 0.01, None, cautious=True)
    first = baseline.tolerance
    baseline.refine(10 * errors, enough=False)
    assert baseline.tolerance == first
    baseline.refine(errors / 10, enough=False)
    assert baseline.tolerance == pytest.approx(2 * np.sqrt(np.mean(errors[:100] ** 2)))
