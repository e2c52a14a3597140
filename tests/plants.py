"""Short ways to run the pipeline on arrays."""

import numpy as np
from scipy.signal import lfilter

from connectors.batch import Batch, Schema, Tag
from connectors.simulator import Plant
from connectors.simulator.machine import Machine
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline


def schema_of(width):
    return Schema(tuple(Tag(chr(ord("A") + index)) for index in range(width)))


def latest(findings):
    """The current version of each finding, in the order raised."""
    return sorted({f.key: f for f in findings}.values(), key=lambda f: (f.raised_row, f.key))


def alarms(findings):
    return [finding for finding in findings if finding.kind != "notice"]


def run(values, times=None, schema=None, **settings):
    values = np.asarray(values, float).reshape(len(values), -1)
    pipeline = Pipeline.start(schema or schema_of(values.shape[1]), UnitSettings(**settings))
    return latest(pipeline.feed(Batch(values, times)).findings)


def simulate(rows, *faults, seed=0, tags=8, baseline_rows=5000, **settings):
    plant = Plant(tags, seed, faults)
    batch = plant.read(rows)
    return run(batch.values, batch.times, plant.schema, baseline_rows=baseline_rows, **settings)


def machine(rows, *faults, seed=0, baseline_rows=4032, **settings):
    source = Machine(seed=seed, faults=faults)
    batch = source.read(rows)
    return run(batch.values, batch.times, source.schema, baseline_rows=baseline_rows, **settings)


def noise(rows, width=3, seed=0, memory=0.0):
    """Gaussian columns of unit variance with a lag-one autocorrelation of `memory`."""
    shocks = np.random.default_rng(seed).standard_normal((rows, width))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0)
