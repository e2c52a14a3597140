"""Small historian files with one plain fault."""

import pandas as pd

from connectors.simulator import Fault, Plant
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step

ONSET = 700


def frame(seed=0, rows=1000, tag="Flow"):
    plant = Plant(tags=3, seed=seed, faults=[Fault("step", tag, ONSET, size=-10)])
    batch = plant.read(rows)
    times = pd.to_datetime(batch.times, utc=True).rename("time")
    return pd.DataFrame(batch.values, times, list(plant.schema.names))


def write(path, **described):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame(**described).to_csv(path)
    return path


def found(alarms):
    """What the engine decided, apart from ids."""
    return [(a.unit, a.raised_row, a.onset_row, a.cleared_row, a.tags, a.message) for a in alarms]


def finds(monkeypatch, *findings):
    """Have every pipeline give these findings in place of its own."""
    feed = Pipeline.feed

    def fed(pipeline, batch):
        return Step(list(findings), feed(pipeline, batch).normals)

    monkeypatch.setattr(Pipeline, "feed", fed)
