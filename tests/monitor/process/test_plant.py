"""The default preset, as an engineer meets it."""

import re

import numpy as np
import pytest

from connectors.batch import Batch, Schema, Tag
from connectors.simulator import Fault, Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from tests.plants import alarms, latest, noise, run, schema_of, simulate


def stepped(rows, start, stop=None, size=6, column=0):
    values = noise(rows)
    values[start:stop, column] += size
    return values


def two_loads(rows, dwell=330, ramp=1):
    high = np.convolve(np.arange(rows) // dwell % 2, np.ones(ramp) / ramp)[:rows]
    return noise(rows, 4, memory=0.5) + high[:, None] * [30, -15, 0, 0]


SENTENCES = {
    "level": r"Flow fell from 32\.\d to 2[89]\.\d l/min",
    "drift": r"Current drifted up from 11\.\d+ to 1[23]\.\d+ A",
    "noise": r"Vibration became noisier: its spread rose from 0\.1[12]\d? to 0\.2\d+ mm/s",
    "oscillation": r"Pressure began to oscillate by ±0\.1[5-7] bar, every 24 s",
    "correlation": r"Flow no longer moves with Current as it did: "
    r"their correlation went from 0\.[78]\d to -0\.[78]\d",
}
FAULTS = {
    "level": Fault("step", "Flow", 5500, size=-6),
    "drift": Fault("ramp", "Current", 5500),
    "noise": Fault("noise", "Vibration", 5500),
    "oscillation": Fault("oscillation", "Pressure", 5500),
    "correlation": Fault("correlation", "Flow", 5500),
}


@pytest.mark.parametrize("change", FAULTS)
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_each_kind_of_change_gets_one_alarm_that_says_what_it_is(change, seed):
    fault, sentence = FAULTS[change], SENTENCES[change]
    (alarm,) = alarms(simulate(9000, fault, seed=seed))
    assert (alarm.kind, alarm.change, alarm.tags[0]) == ("process", change, fault.tag)
    assert re.fullmatch(sentence + r"(; escalated from \w+ to \w+)?", alarm.message)
    assert alarm.cleared_row is None
    assert 5400 <= alarm.onset_row <= alarm.raised_row


def test_strong_evidence_alarms_at_once_and_the_network_confirms_later():
    values, pipeline = stepped(900, 700, size=12), Pipeline.start(schema_of(3), UnitSettings())
    (first,) = pipeline.feed(Batch(values[:704])).findings
    (final,) = latest(pipeline.feed(Batch(values[704:])).findings)
    assert (first.confirmed, final.confirmed) == (False, True)
    assert (final.key, final.onset_row, final.detectors[0]) == (first.key, 700, "fft_auc")
    passed = [test.name for test in final.evidence.statistics if test.value > test.limit]
    assert "AUC" in passed
    assert any(name.startswith("FFT high-pass") for name in passed)
    assert final.evidence.changes[0].mean_after == pytest.approx(12, abs=0.5)


def test_a_faint_oscillation_is_found_by_the_spectrum():
    values = noise(4000)
    values[3000:, 1] += 0.9 * np.sin(np.arange(1000) * 2 * np.pi / 10)
    (alarm,) = run(values, baseline_rows=2000)
    assert alarm.message.startswith("B began to oscillate")
    assert alarm.message.endswith("every 10 rows")
    assert any(test.name.startswith("New spectral line") for test in alarm.evidence.statistics)


def test_a_tag_that_goes_quiet_is_found_by_detecta():
    values = noise(4000)
    values[3000:, 1] *= 0.1
    (alarm,) = run(values, baseline_rows=2000)
    assert alarm.message.startswith("B became steadier")
    assert "detecta" in alarm.detectors


@pytest.mark.parametrize("name", ["fft_auc", "detecta", "pettitt"])
@pytest.mark.parametrize("preset", ["plant", "paper"])
def test_each_detector_finds_a_step_alone(name, preset):
    found = run(stepped(2000, 1300, column=1), baseline_rows=1000, detectors=(name,), preset=preset)
    first = next(alarm for alarm in found if alarm.raised_row >= 1300)
    assert (first.tags[0], first.detectors) == ("B", (name,))
    assert abs(first.onset_row - 1300) < 150


def test_a_step_on_a_wandering_tag_is_seen_and_its_return_is_no_new_alarm():
    values = noise(1600, memory=0.995)
    values[900:1100, 0] += 8
    (alarm,) = run(values)
    assert (alarm.tags, alarm.onset_row) == (("A",), 900)
    assert 1100 < alarm.cleared_row < 1250


def test_an_alarm_stays_while_the_process_is_off_and_clears_when_it_returns():
    (alarm,) = run(stepped(2500, 800, 1500))
    assert 1500 < alarm.cleared_row < 1750
    assert alarm.cleared_by == "return"
    assert alarm.actual - alarm.expected == pytest.approx(6, abs=0.5)
    assert re.search(r"for (69|70)\d rows$", alarm.message)


def test_the_same_fault_later_is_a_new_alarm():
    values = stepped(3000, 800, 1000)
    values[2000:2200, 0] += 6
    assert [alarm.onset_row for alarm in run(values)] == [800, 2000]


@pytest.mark.parametrize("second", ["Pressure", "Level"])
def test_a_different_change_during_an_alarm_raises_its_own(second):
    found = simulate(7000, Fault("step", "Flow", 5500, size=6), Fault("step", second, 6000, size=8))
    assert [alarm.tags for alarm in found] == [("Flow",), (second,)]


def test_a_far_larger_change_in_the_same_tag_raises_its_own():
    values = stepped(1500, 800, size=3)
    values[1100:, 0] += 30
    small, large = run(values)
    assert (small.severity, large.severity, large.onset_row) == ("medium", "high", 1100)
    assert small.cleared_row is None


def test_tags_that_change_together_share_an_alarm_in_order_of_size():
    values = stepped(1200, 800, size=4)
    values[805:, 2] -= 9
    (alarm,) = run(values)
    assert alarm.tags == ("C", "A")
    assert alarm.message.endswith("; A also changed")


@pytest.mark.parametrize("kind", ["level", "noise"])
def test_a_lasting_change_becomes_the_normal_after_the_set_time(kind):
    values = noise(5000)
    values[800:, 0] = values[800:, 0] + 6 if kind == "level" else values[800:, 0] * 5
    values[4000:, 0] += 40
    first, second = run(values, accept_after=600)
    assert first.cleared_by == "accept"
    assert 600 <= first.cleared_row - first.raised_row < 610
    assert second.onset_row == 4000


def test_an_accept_after_of_zero_means_never():
    (alarm,) = run(stepped(9000, 800), accept_after=0)
    assert alarm.cleared_row is None


def test_an_accepted_level_is_watched_at_once_and_other_alarms_stay():
    values = stepped(1600, 700)
    values[900:, 1] += 8
    values[1150:, 0] += 6
    pipeline = Pipeline.start(schema_of(3), UnitSettings())
    first, other = latest(pipeline.feed(Batch(values[:1100])).findings)
    step = pipeline.accept(first.key)
    assert [(f.cleared_row, f.cleared_by) for f in step.findings] == [(1099, "accept")]
    assert step.normals[0].bands["A"][1] == pytest.approx(6, abs=0.4)
    assert pipeline.accept(first.key).findings == []
    later = latest(pipeline.feed(Batch(values[1100:])).findings)
    assert [(f.onset_row, f.tags) for f in later if f.key != other.key] == [(1150, ("A",))]
    assert all(f.cleared_row is None for f in later)


def test_a_healthy_plant_is_quiet():
    assert simulate(105_000, tags=20, seed=7) == []


def test_warm_up_wander_and_cycles_are_no_alarms():
    row = np.arange(6000)
    values = noise(6000, 4, memory=0.6) * [0.1, 0.2, 0.1, 1]
    values[:, 0] += 40 * (1 - np.exp(-row / 300))
    values[:, 1] += 3 * np.sin(row / 30)
    values[:, 2] += noise(6000, 1, seed=4, memory=0.998)[:, 0]
    assert run(values) == []


def test_lone_spikes_are_no_alarms_and_do_not_dull_the_baseline():
    values = stepped(3000, 2500, size=4)
    values[[200, 900, 1500, 2000], 0] = [5000, -9999, 80, 3e38]
    assert [alarm.onset_row for alarm in run(values)] == [2500]


@pytest.mark.parametrize("ramp", [1, 25])
def test_switching_between_the_baselines_modes_is_no_alarm(ramp):
    assert run(two_loads(8000, ramp=ramp), baseline_rows=1500) == []


@pytest.mark.parametrize(("column", "size"), [(0, 8), (0, -8), (2, 5)])
def test_a_fault_far_smaller_than_a_switch_of_mode_is_seen(column, size):
    values = two_loads(3600)
    values[2700:, column] += size
    (alarm,) = run(values, baseline_rows=1500)
    assert alarm.tags[0] == "ABCD"[column]
    assert 2700 <= alarm.raised_row < 2740


def test_a_tag_at_rest_may_move_by_one_quantisation_step_but_not_by_three():
    values = noise(4000)
    values[:, 0] = np.round(20.3 + 0.1 * values[:, 0] + np.repeat([0, 0.7, 0, 3], 1000))
    assert [alarm.onset_row for alarm in alarms(run(values))] == [3000]


def test_a_state_that_was_constant_is_named_when_it_changes():
    values = noise(1000, 2)
    values[:, 0] = np.arange(1000) >= 800
    schema = Schema((Tag("Pump", states=("On", "Tripped")), Tag("B")))
    assert [alarm.message for alarm in run(values, schema=schema)] == [
        "Pump went from On to Tripped"
    ]


def test_higher_sensitivity_alarms_sooner():
    values = noise(5000)
    values[3000:, 0] += np.arange(2000) / 400
    rows = [
        run(values, baseline_rows=2000, sensitivity=level)[0].raised_row
        for level in ("high", "normal", "low")
    ]
    assert 3000 < rows[0] <= rows[1] < rows[2]  # window checks decide only every 128 rows


@pytest.mark.parametrize("seed", range(3))
def test_scale_and_column_order_change_no_alarm_nor_does_offset_but_through_min_change(seed):
    faults = [
        Fault("step", "Flow", 1200, 200),
        Fault("correlation", "Current", 2000, 500),
        Fault("noise", "Level 2", 3200),
        Fault("stuck", "Pressure 2", 2800, 99),
    ]
    plant, random = Plant(16, seed, faults), np.random.default_rng(seed)
    values, order = plant.read(3600).values, random.permutation(16)
    moved = (
        (values + random.uniform(-300, 300, 16))
        * 10 ** random.uniform(-6, 6, 16)
        * random.choice([-1, 1], 16)
    )
    shuffled = Schema(tuple(plant.schema.tags[index] for index in order))

    def facts(values, schema):
        found = run(
            values, schema=schema, baseline_rows=1000, min_change=dict.fromkeys(schema.names, 0)
        )
        return [
            (a.raised_row, a.onset_row, a.cleared_row, a.tags, a.change, a.confirmed) for a in found
        ]

    expected = facts(values, plant.schema)
    assert len(expected) >= 4
    assert facts(moved[:, order], shuffled) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_smaller_step_in_another_tag_at_the_same_moment_is_part_of_the_alarm(seed):
    faults = Fault("step", "Flow", 1840, size=-7), Fault("step", "Current", 1840, size=-4)
    (alarm,) = simulate(2600, *faults, seed=seed, baseline_rows=500)
    assert (alarm.tags, alarm.onset_row) == (("Flow", "Current"), 1840)


def test_a_tag_that_dies_at_zero_is_not_alarmed_on_over_and_over():
    values = noise(6000) + 50
    values[800:, 0] = 0
    assert [alarm.change for alarm in run(values, accept_after=500)] == ["level"]


def test_an_accepted_set_point_is_watched_at_its_new_value():
    values = noise(4000)
    values[:, 0] = np.repeat([60.0, 70.0, 70.0, 80.0], 1000)
    messages = [alarm.message for alarm in run(values, accept_after=500)]
    assert messages == ["A rose from 60 to 70", "A rose from 70 to 80"]


@pytest.mark.parametrize("seed", range(4))
def test_a_step_is_still_called_a_step_after_its_onset_has_left_the_history(seed):
    values = noise(7000, seed=seed, memory=0.7)
    values[1500:, 0] += 8
    (alarm,) = run(values, baseline_rows=1000, accept_after=0)
    assert alarm.change == "level"


@pytest.mark.parametrize("seed", [2, 7, 11])
def test_a_baseline_shorter_than_a_window_does_not_set_the_window_checks_off(seed):
    found = simulate(600, seed=seed, tags=48, baseline_rows=200)
    assert len(found) <= 1
    assert not any({"detecta", "spectrum"} & set(alarm.detectors) for alarm in found)
