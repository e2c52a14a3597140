from dataclasses import replace

import numpy as np
import pytest

from models.process import tuning
from models.process.limits import ControlLimits, SignalTraits, add_scores
from models.process.scores import COVARIANCE, HOP, LEVEL, LINE, Chart

LASTING, SUDDEN = Chart("ewma", "", LEVEL, 16), Chart("fft_auc", "", LEVEL, 1, sudden=True)
NO, ONES, ZEROS = np.zeros(2, bool), np.ones(2), np.zeros(2)
TRAITS = SignalTraits(ONES, ONES / 4, ONES, ZEROS, NO, ONES, ZEROS, NO, 0.0)
ROWS = 1024
ROOM = 1 + tuning.FEW_SAMPLES * LASTING.span / ROWS


def calibrated(scores, chart=LASTING, **traits):
    """Limits of one tag's level and residual, which both had these scores."""
    limits = ControlLimits.of((chart,), 2)
    add_scores(np.tile(np.array(scores, float)[:, None, None], 2), 0, 1, limits.hop)
    limits.calibrate(replace(TRAITS, **traits), len(scores))
    return limits


def run(limits, score, hops, disturbed=NO, shifted=NO):
    for _ in range(hops):
        add_scores(np.full((HOP, 1, 2), float(score)), 0, 1, limits.hop)
        limits.end_hop(disturbed, shifted, ONES)
    return limits.limits[0]


def test_a_limit_is_a_multiple_of_the_healthy_root_mean_square():
    wanted = tuning.SPREADS[LEVEL] * 2 * ROOM
    assert calibrated([2, -2] * (ROWS // 2)).limits[0] == pytest.approx([wanted] * 2)


def test_a_limit_clears_the_highest_healthy_score():
    limit = calibrated([-9] + [0] * (ROWS - 1)).limits[0, 0]
    assert limit == pytest.approx(tuning.PEAKS[LEVEL] * 9 * ROOM)


def test_a_quiet_signal_has_the_least_effect_as_its_limit():
    found = calibrated([0] * ROWS, sd=3 * ONES).limits[0]
    assert found == pytest.approx([3 * tuning.FLOORS[LEVEL], 3 * tuning.RESIDUAL_FLOOR])


def test_a_resting_tag_may_move_by_one_step_and_not_by_two():
    assert 10 < calibrated([0] * ROWS, resolution=10 * ONES).limits[0, 0] < 20


def test_a_short_or_wandering_baseline_gives_wider_limits():
    usual = calibrated([1] * ROWS).limits[0, 0]
    assert calibrated([1] * 100).limits[0, 0] > 1.4 * usual
    assert calibrated([1] * ROWS, memory=100 * ONES).limits[0, 0] > 1.4 * usual


@pytest.mark.parametrize("scores", [[np.nan] * ROWS, [1] * 20])
def test_too_few_scores_give_no_limit(scores):
    assert np.isinf(calibrated(scores).limits).all()


def test_a_level_that_follows_the_load_is_judged_only_by_its_leaps():
    leap = np.array([30.0, 0])
    assert calibrated([1] * ROWS, SUDDEN, leap=leap).limits[0, 0] == 30
    assert np.isinf(calibrated([1] * ROWS, leap=leap).limits[0]).tolist() == [True, False]


def test_proposals_lie_below_the_limits():
    limits = calibrated([1] * ROWS, SUDDEN)
    assert limits.proposals == pytest.approx(tuning.PROPOSAL * limits.limits)


def test_new_scores_count_only_after_they_were_held():
    limits = calibrated([1] * ROWS)
    first = limits.limits[0, 0]
    assert run(limits, 3, 4)[0] == first
    assert run(limits, 3, 1)[0] > 1.4 * first


def test_discarded_scores_never_count():
    limits = calibrated([1] * ROWS)
    first = run(limits, 3, 3)[0]
    limits.discard(0)
    discarded, kept = run(limits, 1, 8)
    assert discarded <= first < kept


@pytest.mark.parametrize("why", ["disturbed", "shifted"])
def test_a_signal_that_is_away_teaches_nothing(why):
    limits = calibrated([1] * ROWS)
    first = limits.limits[0, 0]
    away, other = run(limits, 3, 10, **{why: np.array([True, False])})
    assert away == first < other


def test_a_sudden_score_beyond_its_limit_teaches_nothing():
    limits = calibrated([1] * ROWS, SUDDEN)
    first = limits.limits[0, 0]
    assert run(limits, 50, 10)[0] == first


def test_no_creep_widens_a_lasting_limit_without_bound():
    limits = calibrated([1] * ROWS)
    first = limits.limits[0, 0]
    assert run(limits, 50, 20)[0] == pytest.approx(tuning.MOST_GROWTH * first)


def test_larger_errors_widen_each_measure_in_its_own_unit():
    charts = tuple(Chart("", "", measure, 256) for measure in (LEVEL, COVARIANCE, LINE))
    widening = ControlLimits.of(charts, 2).widening(np.array([1.0, 3]))
    assert widening.tolist() == [[1, 3], [1, 9], [1, 1]]
