"""Tags are added, removed and renamed while a pipeline runs."""

from dataclasses import replace

import numpy as np
import pytest

from connectors.batch import SECOND, Batch, Schema, Tag
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline

ROWS = 1600


class Unit:
    """Five related tags, of which the pipeline is given some. It is restored after each retag."""

    def __init__(self, names, **keys):
        noise = np.random.default_rng(0).uniform(-1.2, 1.2, (ROWS, 6))
        self.values = dict(zip("abcde", (50 + noise[:, 1:] + noise[:, :1]).T, strict=True))
        self.names, self.findings, self.warnings = names, {}, []
        self.pipeline = Pipeline.start(self.schema, UnitSettings(baseline_rows=300, **keys))

    @property
    def schema(self):
        return Schema(tuple(map(Tag, self.names)), SECOND, "UTC")

    def rows(self, first, end):
        columns = [self.values[name.lower()][first:end] for name in self.names]
        return Batch(np.column_stack(columns), np.arange(first, end) * SECOND)

    def feed(self, end):
        self._note(self.pipeline.feed(self.rows(self.pipeline.row, end)))

    def retag(self, names, renamed=None, **keys):
        self.names, settings = names, UnitSettings(baseline_rows=300, **keys)
        step = self.pipeline.retag(self.schema, settings, renamed or {})
        self.pipeline = Pipeline.restore(self.pipeline.save())
        return self._note(step)

    @property
    def alarms(self):
        found = (one for one in self.findings.values() if one.kind != "notice")
        ordered = sorted(found, key=lambda one: one.raised_row)
        return [(one.kind, one.tags[0], one.cleared_by) for one in ordered]

    def _note(self, step):
        self.findings.update((one.key, one) for one in step.findings)
        self.warnings += step.warnings
        return step


@pytest.mark.parametrize("at", [150, 300, 550])
def test_a_new_order_and_a_further_tag_change_nothing_for_the_others(at):
    changed, same = Unit("abc"), Unit("abc")
    for unit in (changed, same):
        unit.values["a"][500:800] += 10
        unit.values["b"][900:960] = np.nan
        unit.values["d"][:] = np.nan
        unit.feed(at)
    changed.retag("dcab")
    for unit in (changed, same):
        unit.feed(1100)
    assert changed.alarms == same.alarms == [("process", "a", "return"), ("sensor", "b", "return")]
    kept, rows = changed.pipeline.baseline.values, same.pipeline.baseline.values
    np.testing.assert_allclose(kept[:, [2, 3, 1]], rows)
    mine, theirs = (unit.pipeline.feed(unit.rows(1100, 1110)).expected for unit in (changed, same))
    np.testing.assert_allclose(mine[:, [2, 3, 1]], theirs, rtol=1e-4)
    if at >= 300:
        assert repr(sorted(changed.findings.items())) == repr(sorted(same.findings.items()))


def test_a_tag_added_during_an_alarm_is_learned_by_itself_and_the_alarm_goes_on():
    unit = Unit("abc")
    unit.values["a"][400:900] += 10
    unit.values["d"][1200:] += 20
    unit.feed(500)
    unit.retag("abcd", ranges={"d": (0, 99)})
    unit.feed(799)
    assert (unit.pipeline.unlearned, unit.alarms) == (["d"], [("process", "a", None)])
    unit.feed(1300)
    assert (unit.pipeline.unlearned, unit.alarms[0]) == ([], ("process", "a", "return"))
    assert any("The baseline of d was learned during an alarm" in one for one in unit.warnings)
    unit.values["d"][1300:] = 100
    unit.feed(1320)
    assert [one[:2] for one in unit.alarms[1:]] == [("process", "d"), ("sensor", "d")]


def test_a_removed_tag_takes_its_own_alarms_along_and_no_others():
    unit = Unit("abcde")
    unit.values["a"][400:] += 10
    unit.values["b"][750:] = np.nan
    unit.values["c"][750:1000] = np.nan
    unit.values["d"][1300:] += 10
    unit.feed(850)
    unit.retag("cde")
    assert unit.alarms == [("process", "a", "relearn"), ("sensor", "b", None)]
    unit.feed(ROWS)
    assert unit.alarms[1:] == [("sensor", "b", "return"), ("process", "d", None)]


def test_an_alarm_on_two_tags_outlasts_one_of_them_and_clears_with_the_other():
    unit = Unit("abcde")
    unit.values["a"][400:] += 20
    unit.values["b"][400:700] -= 10
    unit.feed(500)
    unit.retag("bcde")
    unit.feed(690)
    assert unit.pipeline.state == "alarm"
    unit.feed(1100)
    assert unit.alarms == [("process", "a", "return")]


@pytest.mark.parametrize("preset", ["plant", "paper"])
def test_a_renamed_tag_is_watched_at_once_under_its_new_name(preset):
    keys = {"preset": preset, "running": {"tag": "c", "above": 0}, "target": "b"}
    unit = Unit("abc", **keys)
    unit.values["a"][410:] += 10
    unit.values["b"][410:] -= 10
    unit.feed(400)
    keys |= {"running": {"tag": "C", "above": 0}, "target": "B"}
    unit.retag("CBA", {name: name.upper() for name in "abc"}, **keys)
    unit.feed(800)
    assert {("process", "A"), ("model", "B")} <= {one[:2] for one in unit.alarms}


def test_a_tag_joins_a_unit_that_only_had_a_model():
    keys = {"target": "a", "prediction": "b"}
    unit = Unit("ab", **keys)
    unit.values["c"][900:] += 10
    unit.feed(400)
    unit.retag("abc", **keys)
    unit.feed(1000)
    assert unit.alarms == [("process", "c", None)]
    assert abs(next(iter(unit.findings.values())).onset_row - 900) <= 2


def test_an_added_tag_can_be_learned_from_another_source():
    unit = Unit("ab")
    unit.values["c"][410:] += 10
    unit.feed(400)
    unit.retag("abc")
    step = unit.pipeline.learn_added(unit.schema, [replace(unit.rows(0, 400), times=None)])
    assert step.normals[-1].bands.keys() == {*"abc"}
    unit.feed(500)
    assert (unit.pipeline.unlearned, unit.alarms) == ([], [("process", "c", None)])
