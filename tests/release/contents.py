"""What a store and its config hold, as JSON that a later version can be held to."""

import hashlib
import json
from dataclasses import asdict

import numpy as np

from monitor.config.plant import load_plant
from monitor.store import AlarmFilter, Store


def contents(folder):
    """Of the plant.toml in a folder, and the store that it names."""
    plant = load_plant(folder / "plant.toml")
    with Store(plant.address, create=False) as store:
        units = [_unit(store, unit) for unit in store.units.live() + store.units.replays()]
    found = {"config": plant.model_dump(mode="json"), "units": units}
    return json.loads(json.dumps(found, default=str))


def _unit(store, unit):
    samples = store.samples.read(unit.id)
    trend = store.samples.trend(unit.id, points=10)
    alarms = store.alarms.find(AlarmFilter(unit_ids=[unit.id]), order="oldest")
    everything = AlarmFilter(unit_ids=[unit.id], notices=True)
    return asdict(unit) | {
        "values": _digest(samples.batch.values),
        "times": _digest(samples.batch.times),
        "traces": {name: _digest(trace) for name, trace in samples.traces.items()},
        "peaks": {tag: np.nanmax(envelope.high) for tag, envelope in trend.tags.items()},
        "normals": [asdict(normal) for normal in store.samples.normals(unit.id)],
        "alarms": [asdict(alarm) | _evidence(store.alarms.evidence(alarm.id)) for alarm in alarms],
        "residuals": {tag: _digest(envelope.high) for tag, envelope in trend.residuals.items()},
        "notices": [alarm.message for alarm in store.alarms.find(everything) if alarm.is_notice],
        "coverage": asdict(store.coverage.get(unit.id)),
        "tuning": store.tuning.of([unit.id]),
        "events": [asdict(event) for event in store.events.waiting([unit.id], "maintenance")],
        "journal": [asdict(entry) for entry in store.journal.of_unit(unit.id)],
    }


def _evidence(evidence):
    return {
        "changes": [asdict(change) for change in evidence.changes],
        "statistics": [asdict(statistic) for statistic in evidence.statistics],
        "curves": [
            {"title": curve.title} | {name: _digest(one) for name, one in curve.series.items()}
            for curve in evidence.curves
        ],
        "clusters": evidence.clusters and _digest(evidence.clusters.after),
    }


def _digest(values):
    return hashlib.sha256(json.dumps(np.asarray(values).tolist()).encode()).hexdigest()[:16]
