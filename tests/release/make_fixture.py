"""Write this version's store and config, for later ones to open:

    python -m tests.release.make_fixture

Run it last before a release, and never again for that version. All of the data is simulated.
"""

import contextlib
import json
import lzma
import shutil
import socket
import sqlite3
import tempfile
import tomllib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

import monitor
from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.simulator import Fault, Machine
from monitor.config.plant import load_plant
from monitor.pipeline.coverage import coverage
from monitor.pipeline.engine import Pipeline
from monitor.service.changes import stored_settings
from monitor.store import AlarmFilter, Status, Store
from monitor.store.events import MirrorFilter
from tests.plants import noise
from tests.release.contents import contents

FIXTURES = Path(__file__).with_name("fixtures")

_START = 1_735_718_400 * SECOND  # 2025-01-01 08:00 UTC
_TAGS = (Tag("Flow", "l/min"), Tag("Pressure", "bar"), Tag("Temperature", "°C"))
_AFTER_CHECKPOINT = 20  # rows, as a service that was killed leaves them
_SERVER = """
[units.opcua]
url = "opc.tcp://127.0.0.1:4840"
tags = { Flow = "ns=2;s=Flow", Pressure = "ns=2;s=Pressure", Temperature = "ns=2;s=Temperature" }
"""
_CONFIG = f"""\
store = "plant.db"
retention = "3650d"
timezone = "Europe/Berlin"

[[notify]]
name = "control-room"
url_env = "CONTROL_ROOM_URL"
severity = "medium"

[[mirror]]
name = "maintenance"
url = "http://127.0.0.1:8080/hook"

[health]
port = 9108

[[units]]
name = "pump"
period = "1s"
baseline_rows = 400
accept_after = "2h"
running = {{ tag = "Flow", above = 2, settle = 0 }}
ranges = {{ Pressure = [0, 10] }}
{_SERVER}
[[units]]
name = "reactor"
period = "1s"
baseline_rows = 400
target = "Temperature"
{_SERVER}
[[units]]
name = "published"
period = "1s"
baseline_rows = 400
preset = "paper"
target = "Temperature"
detectors = [
    "fft_auc", "detecta", "pettitt", "ddm", "eddm", "anova_c", "sadd", "bfdd", "obdd",
    "page_hinkley", "adwin", "ecdd", "fhddm", "stepd", "wstd",
]
{_SERVER}
[[units]]
name = "learner"
period = "1s"
baseline_rows = 400
{_SERVER}
[[units]]
name = "turbine"
period = "10min"
baseline_periods = [["2025-03-01", "2025-03-14"]]
roles = {{ Ambient = "condition" }}
min_change = {{ Nacelle = 3 }}

[units.opcua]
url = "opc.tcp://127.0.0.1:4840"
tags = {{ {", ".join(f'"{name}" = "ns=2;s={name}"' for name in Machine().schema.names)} }}
"""
_TURBINE_ROWS = 5000  # enough to refit the models
_HOT = [Fault("step", "Gearbox bearing", start, 150, size=25) for start in (3000, 4000, 5600)]


def _rows(count, seed):
    values = noise(count, seed=seed) * [0.5, 0.1, 0.1] + [32.5, 4.2, 68]
    values[:, 2] += 0.8 * (values[:, 0] - 32.5)
    return values


def _histories():
    pump, reactor = _rows(1200, 1), _rows(860, 2)
    pump[500:580, 1] = np.nan
    pump[700:780, 1] += 1
    pump[1100:, 0] -= 5
    reactor[800:, 2] += 2
    return {"pump": pump, "reactor": reactor, "published": _rows(600, 3), "learner": _rows(380, 4)}


def _batch(values):
    return Batch(values.round(2), _START + SECOND * np.arange(len(values)))


def _watch(lease, settings, schema, batch):
    unit, pipeline = lease.claim(settings.name), Pipeline.start(schema, settings.detection)
    with lease.transaction() as writing:
        writing.begin_run(unit, schema, stored_settings(settings))
        for part in (batch[:-_AFTER_CHECKPOINT], batch[-_AFTER_CHECKPOINT:]):
            writing.checkpoint(unit, pipeline.row, pipeline.save())
            row, step = pipeline.row, pipeline.feed(part)
            writing.append(unit, row, part, step.traces, step.expected)
            writing.record(unit, step)
        writing.set_status(unit, Status(pipeline.state, pipeline.progress))
        writing.set_coverage(unit, coverage(pipeline))


def _teach(store):
    turbine = store.units.named("turbine").id
    store.events.set_mirrors(
        {turbine: {"maintenance": MirrorFilter(["process"], ["medium", "high"])}}
    )
    first, second = store.alarms.find(AlarmFilter(unit_ids=[turbine]), order="oldest")
    store.alarms.give_verdict([first.id], "engineer", "fault", "Oil pump tripped")
    store.alarms.acknowledge([second.id], "operator", "Again")
    store.tuning.change(turbine, {"min_change": {"Nacelle": 3}}, "engineer")


def _fill(store, plant, machine):
    schema, histories = Schema(_TAGS, SECOND, plant.timezone), _histories()
    with store.lease() as lease:
        *pumps, turbine = plant.units
        for settings in pumps:
            _watch(lease, settings, schema, _batch(histories[settings.name]))
        described = replace(machine.schema, timezone=plant.timezone)
        _watch(lease, turbine, described, machine.read(_TURBINE_ROWS))
    _teach(store)
    first, second, *_, active = store.alarms.find(AlarmFilter(units=["pump"]), order="oldest")
    store.alarms.shelve([first.id], "shift-a", datetime(2200, 1, 1, tzinfo=UTC), "Loose cable")
    store.alarms.add_note([second.id], "shift-b", "Valve test at 68 °C")
    store.alarms.acknowledge([active.id], "operator", "Strainer blocked")
    batch = _batch(histories["pump"])
    frame = pd.DataFrame(batch.values, pd.to_datetime(batch.times), list(schema.names))
    replayed = monitor.replay(frame, name="last week", baseline_rows=400, store=store)
    store.alarms.acknowledge([replayed.alarms[0].id], "engineer", "Known")


def write(target):
    if target.exists():
        raise SystemExit(f"{target.name} has its fixture; raise the version first")
    machine = Machine(seed=1, faults=_HOT)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plant.toml").write_text(_CONFIG, "utf-8", newline="\n")
        plant = load_plant(folder / "plant.toml")
        with Store(plant.address) as store:
            _fill(store, plant, machine)
        recorded = json.dumps(contents(folder), indent=1)
        with contextlib.closing(sqlite3.connect(folder / "plant.db")) as database:
            database.execute("VACUUM")  # free pages still name the host that held the lease
        data = (folder / "plant.db").read_bytes()
        for private in (f" on {socket.gethostname()}", folder.name, str(FIXTURES.parents[2])):
            assert private.encode() not in data + recorded.encode(), private
        target.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(folder / "plant.toml", target / "plant.toml")
    np.savez_compressed(target / "turbine-later.npz", machine.read(1000).values)
    (target / "plant.db.xz").write_bytes(lzma.compress(data))
    (target / "contents.json").write_text(recorded + "\n", "utf-8", newline="\n")


def version():
    project = tomllib.loads((FIXTURES.parents[2] / "pyproject.toml").read_text("utf-8"))
    return project["project"]["version"]


if __name__ == "__main__":
    write(FIXTURES / version())
