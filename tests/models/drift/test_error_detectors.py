import doctest
import sys

import numpy as np
import pytest
from river import drift as river
from scipy import stats

from models.drift import DETECTORS, DRIFT, WARNING, anova
from models.drift.windows import rank_sum_score
from models.state import restore, save

COUNTS = [(8, 25), (1, 2), (0, 9), (50, 30), (30, 50), (70, 20), (100, 93), (49, 51)]


def changing_misses(seed, rows=1500):
    random = np.random.default_rng(seed)
    rates = np.repeat(np.r_[0.05, random.choice([0, 0.02, 0.1, 0.3, 0.6, 0.95], 6), 0.9], rows)
    return 1.0 * (random.random(len(rates)) < rates)


def river_levels(detector, errors):
    levels = []
    for error in errors.tolist():
        detector.update(error)
        warns = getattr(detector, "warning_detected", False)
        levels.append(DRIFT if detector.drift_detected else WARNING * warns)
    return levels


def window(misses, size=100):
    return 1.0 * (np.arange(size) < misses)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("name", "peer"),
    [("ddm", river.binary.DDM), ("eddm", river.binary.EDDM), ("page_hinkley", river.PageHinkley)],
)
def test_levels_are_rivers_on_every_row(name, peer, seed):
    errors = changing_misses(seed)
    if name == "page_hinkley":
        errors += np.random.default_rng(seed).normal(size=len(errors))
    levels = DETECTORS[name]().update(errors)
    assert DRIFT in levels
    assert levels.tolist() == river_levels(peer(), errors)


def test_fhddm_signals_where_rivers_does():
    errors = changing_misses(1)
    levels = DETECTORS["fhddm"]().update(errors)
    assert DRIFT in levels
    assert levels.tolist() == river_levels(river.binary.FHDDM(200, 1e-7), 1 - errors)


def test_adwin_signals_within_a_clock_tick_of_rivers():
    errors = np.random.default_rng(0).normal(np.repeat([0.2, 0.6, 0.1], 2000), 0.1)
    ours = np.flatnonzero(DETECTORS["adwin"]().update(errors))
    theirs = np.flatnonzero(river_levels(river.ADWIN(), errors))
    assert len(ours) == 2
    assert ours == pytest.approx(theirs, abs=32)


@pytest.mark.parametrize("counts", COUNTS)
def test_f_tests_agree_with_scipy(counts):
    samples = [window(misses) for misses in counts]
    assert anova.one_way(100, *counts) == pytest.approx(stats.f_oneway(*samples).pvalue)
    levene = stats.levene(*samples, center="median")
    assert anova.brown_forsythe(100, *counts) == pytest.approx(levene.pvalue)


@pytest.mark.parametrize("counts", [pair for pair in COUNTS if min(pair) not in (1, 49)])
def test_obrien_is_anova_on_the_transform_that_counts_equal_values(counts):
    def transform(x):
        equals = np.where(x == 1, x.sum(), len(x) - x.sum())
        top = (equals - 1.5) * equals * (x - np.median(x)) ** 2 - 49.5 * x.var(ddof=1)
        return top / (equals - 1) / (equals - 2)

    transformed = [transform(window(misses)) for misses in counts]
    assert anova.obrien(100, *counts) == pytest.approx(stats.f_oneway(*transformed).pvalue)


@pytest.mark.parametrize("misses", [1, 2])
def test_obrien_sees_a_change_from_one_or_two_misses(misses):
    assert anova.obrien(100, misses, 30) == anova.obrien(100, 3, 30) < 1e-4


@pytest.mark.parametrize("test", [anova.one_way, anova.brown_forsythe, anova.obrien])
def test_two_windows_without_misses_do_not_differ(test):
    assert test(100, 0, 0) == 1


def test_rank_sum_score_is_scipys():
    expected = stats.ranksums(window(40, 500), window(9, 30)).statistic
    assert rank_sum_score(500, 40, 30, 9) == pytest.approx(abs(expected))


def test_stepd_signals_on_the_first_row_that_yates_test_rejects():
    errors = np.r_[np.arange(300) % 7 == 0, np.arange(60) % 3 > 0]

    def p_value(stop):
        parts = errors[: stop - 30], errors[stop - 30 : stop]
        return stats.chi2_contingency([[x.sum(), (~x).sum()] for x in parts]).pvalue

    first = next(stop for stop in range(60, 361) if p_value(stop) < 0.003)
    assert DETECTORS["stepd"]().update(errors).argmax() == first - 1


def test_sadd_scales_the_older_window_and_doubles_the_p_value():
    errors = np.r_[np.arange(400) % 9 == 0, np.arange(100) % 2]

    def p_value(stop):
        older = int(errors[max(0, stop - 300) : stop - 100].mean() * 100 + 0.5)
        return 2 * stats.f_oneway(window(older), errors[stop - 100 : stop]).pvalue

    first = next(stop for stop in range(400, 501) if p_value(stop) < 0.001)
    assert DETECTORS["sadd"]().update(errors).argmax() == first - 1


@pytest.mark.parametrize("name", DETECTORS)
def test_skipped_rows_batches_and_restoring_change_nothing(name):
    errors = changing_misses(3, rows=400)
    expected = DETECTORS[name]().update(errors)
    holed = np.column_stack([errors, np.full(len(errors), np.nan)]).ravel()
    detector, parts = DETECTORS[name](), []
    for part in np.split(holed, [0, 1, 2, 77, 1500, 1501, 4000]):
        parts.append(detector.update(part))
        detector = restore(DETECTORS[name], save(detector))
    assert DRIFT in expected
    assert np.concatenate(parts).reshape(-1, 2).tolist() == [[level, 0] for level in expected]


@pytest.mark.parametrize("name", DETECTORS)
def test_the_docstring_example_holds(name):
    outcome = doctest.testmod(sys.modules[DETECTORS[name].__module__])
    assert outcome.failed == 0 < outcome.attempted
