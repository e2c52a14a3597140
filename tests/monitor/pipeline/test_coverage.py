import numpy as np

from connectors.batch import Batch
from monitor.config.unit import UnitSettings
from monitor.pipeline.coverage import coverage
from monitor.pipeline.engine import Pipeline
from tests.plants import noise, schema_of


def test_a_fault_that_is_over_leaves_no_tag_beyond_its_limit():
    values, pipeline = noise(2000), Pipeline.start(schema_of(3), UnitSettings())
    values[:, 0] = values[:, 2] + 0.2 * values[:, 0]
    values[1500:1700, 1] += 8
    values[1512:1700, 0] += 12
    pipeline.feed(Batch(values))
    assert pipeline.state == "normal"
    assert coverage(pipeline).farthest.distance < 1


def test_a_slow_decline_comes_nearer_to_its_limit_until_it_alarms():
    values = 0.2 * noise(9000) + 100
    values[2000:, 1] -= np.arange(7000) * 0.001
    settings = UnitSettings(baseline_rows=2000, ignore=("C",))
    pipeline, seen = Pipeline.start(schema_of(3), settings), []
    pipeline.feed(Batch(values[:2200]))
    for part in np.split(values[2200:], 34):
        found = coverage(pipeline)
        seen.append(found.farthest)
        if any(one.kind == "process" for one in pipeline.feed(Batch(part)).findings):
            break
    assert (pipeline.state, found.unwatched, found.first_row) == ("alarm", 1, 2000)
    assert {tag.name for tag in seen[2:]} == {"B"}
    assert seen[0].distance < 0.2 < seen[len(seen) // 2].distance < 0.8 < seen[-1].distance < 1.1
