import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.errors import InputError
from connectors.simulator import Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from tests.plants import latest, noise, run, schema_of

RUNNING = {"tag": "C", "above": 50, "settle": 20}


def start(width=3, **settings):
    return Pipeline.start(schema_of(width), UnitSettings(**settings))


def with_step(values, row, column=0):
    values[row:, column] += 10
    return values


def with_stops(rows, *stops):
    values = noise(rows) + 100
    for first, last in stops:
        values[first:last] = 0
        values[last : last + 15, 0] -= 30
    return values


@pytest.mark.parametrize("preset", ["plant", "paper"])
@pytest.mark.parametrize(
    "shape", ["one tag", "constant tag", "copied tag", "more tags than rows", "holes"]
)
def test_odd_tables_still_give_the_alarm(shape, preset):
    width, rows = {"one tag": (1, 500), "more tags than rows": (60, 40)}.get(shape, (3, 500))
    values = with_step(noise(1300, width), 800)
    if shape == "constant tag":
        values[:, 1] = 0.1
    elif shape == "copied tag":
        values[:, 2] = values[:, 1]
    elif shape == "holes":
        values[np.random.default_rng(0).random(values.shape) < 0.3] = np.nan
    alarms = run(values, baseline_rows=rows, preset=preset)
    assert any(alarm.tags[0] == "A" and alarm.raised_row >= 800 for alarm in alarms)
    assert preset == "paper" or len(alarms) == 1


@given(st.integers(0, 2**32), st.integers(30, 120))
def test_any_mixture_of_awkward_columns_gives_well_formed_findings(seed, baseline_rows):
    random, row = np.random.default_rng(seed), np.arange(600)
    base = noise(600, 1, seed, 0.8)[:, 0]
    shapes = [
        base, base * 1e25, base * 1e-25, base.round(), row * 1.0, row % 2.0, row * 0.0,
        row * np.nan,
        (row > random.integers(600)) * 1.0, np.where(row % 25, np.nan, base), np.exp(row / 12.0),
        np.where(row > random.integers(600), np.inf, base), base + 50 * (row // 45 % 2),
        np.where(row < random.integers(600), np.nan, base),
    ]  # fmt: skip
    values = np.column_stack([shapes[index] for index in random.integers(len(shapes), size=4)])
    for alarm in run(values, baseline_rows=baseline_rows, accept_after=100):
        assert baseline_rows <= alarm.onset_row <= alarm.raised_row <= (alarm.cleared_row or 599)
        assert alarm.tags
        assert not {"nan", "inf"} & set(repr(alarm).replace("=", " ").replace(",", " ").split())


def test_alarms_carry_the_times_of_their_rows_under_jitter():
    times = np.cumsum(np.random.default_rng(0).integers(SECOND // 2, 2 * SECOND, 1500))
    values = with_step(noise(1500), 800)
    values[1000:, 0] -= 10
    (alarm,) = run(values, times)
    rows = [alarm.onset_row, alarm.raised_row, alarm.cleared_row]
    assert [alarm.onset_at, alarm.raised_at, alarm.cleared_at] == times[rows].tolist()


def test_a_very_long_alarm_keeps_its_times():
    times = np.cumsum(np.random.default_rng(0).integers(SECOND // 2, 2 * SECOND, 40_000))
    values, pipeline, found = with_step(noise(40_000, 1), 800), start(1, accept_after=0), []
    values[39_000:] -= 10
    for first in range(0, 40_000, 1000):
        found += pipeline.feed(Batch(values, times)[first : first + 1000]).findings
    (alarm,) = latest(found)
    assert (alarm.onset_row, alarm.onset_at, alarm.cleared_by) == (800, times[800], "return")


def test_a_gap_is_recorded_and_wander_across_it_is_no_jump():
    kept = np.r_[0:1000, 1600:2600]
    values = noise(2600, memory=0.995)
    values[1600:] += 3
    gap, *later = run(values[kept], kept * SECOND)
    assert not any("fft_auc" in finding.detectors for finding in later)
    assert (gap.kind, gap.raised_row, gap.message) == (
        "data_gap",
        1000,
        "No data for 10 min, about 600 rows",
    )
    assert (gap.onset_at, gap.cleared_at) == (1000 * SECOND, 1600 * SECOND)


def test_a_stopped_machine_is_neither_learned_nor_alarmed_on():
    values = with_step(with_stops(3000, (200, 400), (1200, 1800)), 2500)
    (alarm,) = run(values, running=RUNNING)
    assert (alarm.onset_row, round(alarm.evidence.changes[0].mean_before)) == (2500, 100)


def test_the_state_says_why_it_is_silent():
    values = with_step(with_stops(1500, (700, 800)), 1200)
    values[1000:1005] = np.nan
    pipeline, states = start(running=RUNNING), []
    for first, last in [(0, 250), (250, 600), (600, 810), (810, 1005), (1005, 1100), (1100, 1300)]:
        pipeline.feed(Batch(values[first:last]))
        states.append((pipeline.state, pipeline.progress))
    assert states == [
        ("learning", 0.5),
        ("normal", 1),
        ("stopped", 1),
        ("no_data", 1),
        ("normal", 1),
        ("alarm", 1),
    ]


def test_a_baseline_from_elsewhere_is_matched_by_name_and_state():
    tags = (Tag("A"), Tag("Pump", states=("On", "Off")))
    other = Schema((Tag("Extra"), Tag("Pump", states=("Off", "On")), Tag("A")))
    healthy, values = noise(600, seed=1), with_step(noise(300, 2), 100)
    healthy[:, 1], values[:, 1] = 1, 0
    pipeline = Pipeline.start(Schema(tags), UnitSettings())
    pipeline.learn(other, [Batch(healthy[:250]), Batch(healthy[250:])])
    (alarm,) = latest(pipeline.feed(Batch(values)).findings)
    assert (alarm.tags, alarm.onset_row) == (("A",), 100)


def test_a_baseline_of_another_period_gets_a_warning():
    pipeline = start()
    pipeline.learn(schema_of(3), [Batch(noise(500), np.arange(500) * 60 * SECOND)])
    (warning,) = pipeline.feed(Batch(noise(50), np.arange(50) * SECOND)).warnings
    assert "every 60 s and the data every 1 s" in warning


def test_a_tag_without_a_baseline_is_watched_once_it_reports():
    values = with_step(noise(3000), 2500, column=1)
    values[:900, 1] = np.nan
    (step,) = run(values)
    assert (step.tags, step.onset_row) == (("B",), 2500)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (noise(100), "The baseline is short: 100 rows"),
        (with_step(noise(500), 320, column=1), "holds a change in B, near its row 320"),
        (noise(500) * [1, np.nan, 1], "Too few values in the baseline to watch B"),
        (noise(500).cumsum(axis=0) * [0, 0, 1], "the normal wander of C"),
    ],
)
def test_a_doubtful_baseline_gets_a_warning(values, words):
    (warning,) = start(baseline_rows=len(values)).feed(Batch(values)).warnings
    assert words in warning


def test_a_good_baseline_gets_no_warning():
    plant = Plant(20)
    assert (
        Pipeline.start(plant.schema, UnitSettings(baseline_rows=5000))
        .feed(plant.read(5000))
        .warnings
        == []
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ignore": ["Flaw"]}, "ignore: there is no tag 'Flaw'; did you mean 'Flow'"),
        ({"ranges": {"x": (0, 1)}}, "ranges: there is no tag 'x'; the tags are 'Flow', "),
        ({"running": {"tag": "Amps", "above": 1}}, "running: there is no tag 'Amps'"),
        ({"target": "Flow", "ignore": ["Flow"]}, "also ignored"),
        ({"ignore": Plant().schema.names}, "no tag is left"),
    ],
)
def test_settings_that_do_not_fit_the_tags_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Pipeline.start(Plant().schema, UnitSettings(**settings))


@pytest.mark.parametrize("rows", [10, 499, 500])
def test_data_that_ends_within_its_baseline_is_refused(rows):
    pipeline = start()
    pipeline.feed(Batch(noise(rows)))
    with pytest.raises(InputError, match=f"too short: it has {rows} rows"):
        pipeline.finish()


def test_saved_state_does_not_grow_with_time():
    plant, sizes = Plant(), []
    pipeline = Pipeline.start(plant.schema, UnitSettings(baseline_rows=5000))
    pipeline.feed(plant.read(15_000))  # until the healthy rows have filled their room
    for _ in range(3):
        pipeline.feed(plant.read(15_000))
        sizes.append(len(pipeline.save()))
    assert max(sizes) < 1.08 * min(sizes)
