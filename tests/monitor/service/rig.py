"""Run a service in a test, and wait for what its store should show."""

import json
import time
from dataclasses import replace

import numpy as np

from connectors.batch import SECOND
from connectors.opcua.nodes import Description
from connectors.opcua.simulation import Simulation
from connectors.simulator import Fault, Plant
from monitor.config.plant import load_plant, plant_settings
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.service import Service, Timing
from monitor.store import AlarmFilter, Store

QUICK = Timing(
    tick=0.02, heartbeat=0.2, lock_wait=0.2, store_retry=0.05, unit_retry=0.3, notify_retry=0.05,
    config=0.03,
)  # fmt: skip
BASELINE_ROWS = 200
TAGS = 4


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)
    return result


def unit_keys(name="pump", url="opc.tcp://127.0.0.1:1", tags=None, opcua=(), **keys):
    tags = tags or {tag: f"ns=2;s={tag}" for tag in Plant(TAGS).schema.names}
    server = {"url": url, "tags": tags, **dict(opcua)}
    return {"name": name, "period": "1s", "baseline_rows": BASELINE_ROWS, "opcua": server, **keys}


def toml(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {toml(one)}" for key, one in value.items())
        return "{" + ", ".join(pairs) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def step(tag="Flow", start=300, rows=None):
    return Fault("step", tag, start, rows, size=10)


class Calm:
    """The plant's tags as bounded white noise, on which no tuning of the detectors should alarm."""

    def __init__(self, tags=TAGS, faults=(), period=SECOND, seed=0):
        self._timed = Plant(tags, period=period)
        self.schema = self._timed.schema
        noise = np.random.default_rng(seed).uniform(-1.2, 1.2, (10_000, tags + 1))
        self._values = 50 + noise[:, 1:] + noise[:, :1]
        for fault in faults:
            rows = slice(fault.start, fault.rows and fault.start + fault.rows)
            shift = np.nan if fault.kind == "dropout" else fault.size
            self._values[rows, self.schema.names.index(fault.tag)] += shift

    def read(self, rows):
        first = self._timed.row
        return replace(self._timed.read(rows), values=self._values[first : first + rows])


def eventful_plant(rows):
    """A step or a dropout every 200 rows."""
    faults = [
        step(start=at, rows=60) if at % 400 == 300 else Fault("dropout", "Current", at, 40)
        for at in range(300, rows - 100, 200)
    ]
    return Plant(TAGS, seed=1, faults=faults)


def facts(alarms):
    """What must be the same however the rows were delivered."""
    names = "raised_row", "onset_row", "cleared_row", "kind", "severity", "score", "message"
    return sorted((tuple(getattr(one, name) for name in names) for one in alarms), key=repr)


def at_once(schema, batch):
    """The step of one pipeline that is fed all rows together."""
    return Pipeline.start(schema, UnitSettings(baseline_rows=BASELINE_ROWS)).feed(batch)


def undisturbed(schema, batch):
    return facts({one.key: one for one in at_once(schema, batch).findings}.values())


class Gated(Simulation):
    """Serves rows at once up to `allowed`, and a trickle beyond, so that a test sets the pace."""

    def __init__(self, schema, batch, allowed):
        self.allowed = allowed
        super().__init__(schema, self._gate(batch), rows=len(batch), port=0, speed=500)

    def _gate(self, batch):
        for row in range(len(batch)):
            self.speed = 500 if row < self.allowed else 5
            yield batch[row : row + 1]


class Rig:
    """A store, and one service at a time that writes to it."""

    def __init__(self, folder, location="plant.db"):
        self.folder, self.location, self.service = folder, location, None
        self.store = Store(location if "://" in location else folder / location)

    def config(self, *units, **keys):
        values = {"store": self.location, "units": list(units) or [unit_keys()], **keys}
        return plant_settings(values, self.folder)

    def write(self, *units, **keys):
        """Write the config file, which a running service follows."""
        values = {"store": self.location, "units": list(units) or [unit_keys()], **keys}
        path = self.folder / "plant.toml"
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in values.items()))
        return path

    def start(self, *units, timing=(), file=False, **keys):
        self.stop()
        plant = load_plant(self.write(*units, **keys)) if file else self.config(*units, **keys)
        self.service = Service(plant, replace(QUICK, **dict(timing)))
        self.service.start()

    def stop(self):
        if service := self.service:
            self.service = None
            service.stop()

    def close(self):
        try:
            self.stop()
        finally:
            self.store.close()

    def unit(self, name="pump"):
        return self.store.units.named(name)

    def alarms(self, name="pump", **conditions):
        return self.store.alarms.find(AlarmFilter(units=[name], **conditions), order="oldest")

    def until(self, condition):
        def checked():
            assert not (self.service and self.service.wait(0)), "the service has ended"
            return condition()

        try:
            return until(checked)
        except AssertionError as error:
            shown = [(one.name, one.rows, one.status) for one in self.store.units.live()]
            raise AssertionError(f"{error}: {shown}") from None

    def shows(self, state, words="", name="pump"):
        def seen():
            status = self.unit(name).status
            return status.state in state.split() and words in status.detail and status

        return self.until(seen)

    def has_rows(self, count, name="pump"):
        self.until(lambda: self.unit(name).rows >= count)

    def holds_exactly(self, batch, name="pump"):
        self.has_rows(len(batch), name)
        stored = self.store.samples.read(self.unit(name).id).batch
        np.testing.assert_array_equal(stored.times, batch.times)
        np.testing.assert_array_equal(stored.values, batch.values)

    def done(self, command):
        """Wait for a command, and give its error."""
        self.until(lambda: self.store.commands.get(command.id).done_at)
        return self.store.commands.get(command.id).error

    def feed(self, name="pump"):
        return self.service.collector.feeds[name]

    def push(self, plant, rows, name="pump", wait=True):
        """With the `by_hand` fixture: deliver the plant's next rows as a server would."""
        feed, batch, names = self.feed(name), plant.read(rows), plant.schema.names
        columns = [names.index(tag) for tag in feed.names]
        feed.descriptions[:] = [Description(plant.schema.tags[at].unit) for at in columns]
        feed.report(True)
        feed.add(replace(batch, values=batch.values[:, columns]))
        if wait:
            self.until(lambda: self.unit(name).last_sample_at == batch.times[-1])
        return batch
