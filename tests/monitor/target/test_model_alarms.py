import dataclasses
import json

import numpy as np
import pytest
from river.drift.binary import DDM, EDDM
from scipy.signal import lfilter

from benchmarks.papers.streams import muro_stream
from connectors.simulator import Plant
from models.drift import DETECTORS
from models.state import restore, save
from monitor.target.watch import ModelWatch
from tests.monitor.target.streams import BASELINE, classified, learn, mixed, run, soft_sensor, step


def test_a_bias_gives_one_alarm_that_says_how_the_error_changed():
    (alarm,), fed = run(soft_sensor(step(1000, 3, 3000)))
    assert (alarm.kind, alarm.key, alarm.tags) == ("model", f"model-{alarm.raised_row}", ("y",))
    assert alarm.onset_row == 1000 < alarm.raised_row < 1030
    assert (alarm.severity, alarm.cleared_by) == ("high", "accept")
    words = alarm.message.split()
    assert alarm.message.startswith("The model misses y by ")
    assert alarm.message.endswith(" cP too low")
    assert [float(words[at]) for at in (5, 10, 14)] == pytest.approx([3, 0.5, 3], rel=0.15)
    assert fed.traces["prequential"][-1] == pytest.approx(0.4, abs=0.08)
    error, levels = alarm.evidence.curves
    assert error.offsets[-1] == 0
    assert error.series["error"][0] < error.limit < error.series["error"][-1]
    assert all(2 in levels.series[name] for name in alarm.detectors)
    json.dumps(dataclasses.asdict(alarm.evidence), allow_nan=False)


@pytest.mark.parametrize("rate", [0.05, 0.15, 0.3])
def test_a_healthy_miss_rate_stays_below_the_curves_limit(rate):
    misses = np.random.default_rng(0).random(6000) < np.r_[np.full(5000, rate), np.full(1000, 0.95)]
    (alarm,), _ = run(classified(misses), prediction="x0")
    curve = alarm.evidence.curves[0]
    points, rows = np.array(curve.series["error"]), alarm.raised_row + np.array(curve.offsets)
    assert np.mean(points[rows < 5000 - BASELINE] > curve.limit) <= 0.1
    assert points[-1] > curve.limit


@pytest.mark.parametrize("name", DETECTORS)
def test_each_detector_can_raise_the_alarm_alone(name):
    (alarm,), _ = run(mixed(step(1000, 1, 2000)), detectors=(name,))
    assert alarm.detectors == (name,)
    assert 1000 < alarm.raised_row < 1500


@pytest.mark.parametrize("seed", range(3))
def test_muros_abrupt_changes_are_found_within_50_rows_and_the_error_recovers(seed):
    values, changes = muro_stream(False, seed, rows=40_000)
    alarms, fed = run(values)
    assert len(alarms) == 3
    for alarm, change in zip(alarms, np.array(changes) - BASELINE, strict=True):
        assert 0 <= alarm.raised_row - change <= 50
        assert np.mean(fed.traces["error"][change + 300 : change + 1300] ** 2) < 1.2


def test_the_public_mixed_stream_gives_three_alarms_within_50_rows(shared, cli):
    stream = shared / "data/streams/mixed_0101_abrupto.csv"
    options = "--target class --baseline-rows 2000 --detectors ddm,eddm,anova_c --export a.jsonl"
    assert cli("replay", stream, *options.split())[0] == 0
    with open("a.jsonl", encoding="utf-8") as lines:  # noqa: PTH123
        rows = [json.loads(line)["raised_row"] for line in lines]
    assert sorted(rows) == pytest.approx([10_024, 20_024, 30_024], abs=25)


@pytest.mark.parametrize("adaptation", ["none", "active", "passive"])
@pytest.mark.parametrize("width", [500, 5000])
def test_a_gradual_change_of_concept_gives_one_alarm(adaptation, width):
    share = np.clip((np.arange(25_000) - 3000) / width, 0, 1)
    (alarm,), _ = run(mixed(share), adaptation=adaptation)
    assert 3000 < alarm.raised_row < 3000 + width / 2 < alarm.cleared_row


def test_the_paper_preset_ends_a_gradual_change_with_a_model_that_fits():
    fed = run(muro_stream(True, 0, rows=60_000)[0], preset="paper", detectors=("page_hinkley",))[1]
    assert np.mean(fed.traces["error"][-3000:] ** 2) < 1.5


def test_one_gross_error_in_a_hundred_is_found_soon():
    delays = []
    for seed in range(5):
        wrong = np.random.default_rng(seed).random(7000) < step(5000, 0.015, 7000)
        delays += [alarm.raised_row - 5000 for alarm in run(soft_sensor(15 * wrong, seed))[0][:1]]
    assert len(delays) == 5
    assert 0 < min(delays) < np.mean(delays) < 1000


def test_muros_gradual_changes_give_one_alarm_each():
    alarms, fed = run(muro_stream(True, 0, rows=60_000)[0])
    assert [(alarm.raised_row + BASELINE) // 10_000 for alarm in alarms] == [2, 4]
    assert np.mean(fed.traces["error"][-3000:] ** 2) < 1.1


@pytest.mark.parametrize("seed", range(4))
def test_healthy_soft_sensors_with_slow_errors_raise_nothing(seed):
    plant = Plant(seed=seed)
    values = plant.read(8000).values
    for target in plant.schema.names:
        assert run(values, plant.schema.tags, target=target)[0] == []


def _healthy(case, random, rows=10_000):
    inputs, chance = random.normal(size=(rows, 2)), random.random(rows)
    if case == "perfect number":
        return np.c_[inputs, inputs @ [2, 1]], {}
    if case == "rare class":
        return np.c_[inputs, inputs[:, 0] + random.normal(0, 0.5, rows) > 2.3], {}
    if case == "slow number":
        return np.c_[inputs, inputs[:, 0] + lfilter([1], [1, -0.95], chance - 0.5)], {}
    if case == "mistyped results":
        return np.c_[inputs, inputs[:, 0] + chance + 100 * (np.arange(rows) % 700 == 600)], {}
    misses = {
        "perfect class, then the odd miss": (chance < 0.004) & (np.arange(rows) > 2000),
        "runs of misses": np.repeat(chance[: rows // 10] < 0.15, 10),
        "improving": chance < np.where(np.arange(rows) < 3000, 0.35, 0.03),
        "one miss in ten": chance < 0.1,
    }
    return classified(misses[case]), {"prediction": "x0"}


@pytest.mark.parametrize(
    "case",
    [
        "perfect number", "rare class", "slow number", "mistyped results", "runs of misses",
        "perfect class, then the odd miss", "improving", "one miss in ten",
    ],
)  # fmt: skip
def test_the_plant_preset_is_quiet_where_the_published_methods_are_not(case):
    published = 0
    for seed in range(5):
        values, settings = _healthy(case, np.random.default_rng(seed))
        assert run(values, **settings)[0] == []
        published += len(run(values, preset="paper", adaptation="none", **settings)[0])
    assert published > 0 or case == "perfect number"


@pytest.mark.parametrize(("name", "peer"), [("ddm", DDM), ("eddm", EDDM)])
def test_the_paper_preset_raises_an_alarm_on_each_of_rivers_signals(name, peer):
    misses = np.random.default_rng(0).random(6000) < np.repeat([0.1, 0.4, 0.05, 0.6], 1500)
    detector, expected = peer(), []
    for row, miss in enumerate(misses[BASELINE:].tolist()):
        detector.update(miss)
        expected += [row] * detector.drift_detected
    alarms, _ = run(classified(misses), prediction="x0", preset="paper", detectors=(name,))
    assert len(expected) > 1
    assert [alarm.raised_row for alarm in alarms] == expected


@pytest.mark.parametrize("adaptation", ["none", "active"])
def test_a_passing_fault_clears_by_return_and_leaves_the_first_model(adaptation):
    values = soft_sensor(step(1000, 5, 2000, stop=1060))
    (alarm,), fed = run(values, adaptation=adaptation)
    assert (alarm.cleared_by, alarm.cleared_row) == ("return", pytest.approx(1170, abs=25))
    untouched = run(values, adaptation="none")[1].traces["prediction"]
    assert np.array_equal(fed.traces["prediction"][1300:], untouched[1300:])


def test_a_stuck_analyser_is_not_learned():
    values = soft_sensor(np.zeros(2500))
    values[1500:2200, -1] = 47
    (alarm,), _ = run(values)
    assert (alarm.cleared_by, alarm.cleared_row > 1700) == ("return", True)


def test_an_error_that_stays_is_accepted_and_a_worse_one_alarms_again():
    offset = step(500, 3, 4000) + step(2500, 15, 4000)
    first, second = run(soft_sensor(offset), adaptation="none", accept_after=600)[0]
    assert (first.cleared_by, first.cleared_row) == ("accept", first.raised_row + 600)
    assert 2500 < second.raised_row < 2550


def test_an_engineer_can_accept_an_alarm_at_once():
    values = soft_sensor(step(500, 3, 3000))
    watch = learn(values, adaptation="none")
    (alarm,) = watch.feed(values[BASELINE:1100]).findings
    assert watch.accept("model-0").findings == []
    (cleared,) = watch.accept(alarm.key).findings
    assert (cleared.cleared_by, cleared.cleared_row) == ("accept", 599)
    assert watch.feed(values[1100:]).findings == []


def test_passive_adaptation_alarms_and_then_follows():
    (alarm,), fed = run(soft_sensor(step(500, 4, 2500)), adaptation="passive")
    assert alarm.raised_row < 550 < alarm.cleared_row < 1200
    assert np.abs(fed.traces["error"][-500:]).mean() < 0.45


def test_errors_within_a_given_tolerance_raise_nothing():
    values = soft_sensor(step(500, 3, 2000))
    assert run(values, tolerance=6)[0] == []
    assert run(values, tolerance=2)[0][0].evidence.curves[0].limit == 2


def test_higher_sensitivity_alarms_sooner():
    values = soft_sensor(step(1000, 1, 2500))
    rows = [run(values, sensitivity=level)[0][0].raised_row for level in ("high", "normal", "low")]
    assert 1000 < rows[0] < rows[1] < rows[2]


@pytest.mark.parametrize("stream", ["number", "class"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"preset": "paper"},
        {"adaptation": "passive", "error_window": 50},
        {"adaptation": "none", "accept_after": 200},
        {"target_delay": 7},
    ],
    ids=str,
)
def test_batch_size_and_restoring_change_nothing(stream, settings):
    random, change = np.random.default_rng(1), step(400, 1, 2200, stop=1300)
    values = soft_sensor(5 * change) if stream == "number" else mixed(change)
    values[:, -1] = np.roll(values[:, -1], settings.get("target_delay", 0))
    values[random.random(values.shape) < 0.05] = np.nan
    whole = run(values, **settings)[1]
    assert any(finding.cleared_row for finding in whole.findings)
    for cuts in (np.arange(1, 2200), np.sort(random.integers(0, 2200, 60))):
        watch, steps = learn(values, **settings), []
        for index, part in enumerate(np.split(values[BASELINE:], cuts)):
            steps.append(watch.feed(part))
            if index % (len(cuts) // 20) == 0:
                watch = restore(ModelWatch, save(watch))
        assert [finding for fed in steps for finding in fed.findings] == whole.findings
        for name, trace in whole.traces.items():
            np.testing.assert_array_equal(np.concatenate([s.traces[name] for s in steps]), trace)


def test_the_state_does_not_grow():
    values = soft_sensor(step(3000, 3, 40_000))
    watch = learn(values)
    size = len(save(watch))
    watch.feed(values[BASELINE:])
    assert len(save(watch)) < size + 3000  # one accepted episode


def test_rounding_does_not_decide_the_row_of_an_alarm():
    """Eight huge errors fill the sum exactly, or ten where the baseline has five in a run."""
    delays = set()
    for seed in range(12):
        noise = lfilter([1], [1, -0.6], np.random.default_rng(seed).normal(size=BASELINE + 100))
        errors = noise + np.r_[np.zeros(BASELINE), step(0, 100, 100)]
        (alarm,), _ = run(np.c_[np.zeros(len(errors)), errors], prediction="x0")
        delays.add(alarm.raised_row)
    assert delays == {7, 9}
