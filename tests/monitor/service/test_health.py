"""What operators and their monitoring see: the status command, /health and /metrics."""

import contextlib
import http.client
import json
import socket
import sqlite3
import subprocess
import threading

import pytest
from prometheus_client.parser import text_string_to_metric_families

from connectors.errors import InputError
from connectors.simulator import Fault
from monitor.service import Service
from monitor.store.retiring import retire
from tests.monitor.service.programs import free_port, program
from tests.monitor.service.rig import Calm, unit_keys

pytestmark = pytest.mark.usefixtures("by_hand")

ODD = 'fan "2"\\é'


def get(port, path):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as client:
        client.request("GET", path)
        answer = client.getresponse()
        return answer.status, answer.read().decode()


def problems(port):
    status, text = get(port, "/health")
    found = json.loads(text)["problems"]
    assert status == (503 if found else 200)
    return " ".join(found)


def metrics(port):
    families = text_string_to_metric_families(get(port, "/metrics")[1])
    samples = (sample for family in families for sample in family.samples)
    return {
        (one.name, *(value for _, value in sorted(one.labels.items()))): one.value
        for one in samples
    }


def test_health_and_metrics_follow_the_units_and_the_store(rig):
    port = free_port()
    rig.start(unit_keys(), unit_keys(ODD), health={"port": port})
    last = rig.push(Calm(faults=[Fault("dropout", "Flow", 220)]), 260).times[-1]
    rig.until(lambda: "pump" not in problems(port))
    assert f"{ODD}: opc.tcp://127.0.0.1:1: connecting" in problems(port)
    found = metrics(port)
    expected = {
        ("plantwatch_healthy",): 0,
        ("plantwatch_unit_watched", "pump"): 1,
        ("plantwatch_unit_watched", ODD): 0,
        ("plantwatch_unit_state", "disconnected", ODD): 1,
        ("plantwatch_unit_state", "normal", "pump"): 0,
        ("plantwatch_unit_active_alarms", "medium", "pump"): 1,
        ("plantwatch_unit_rows_total", "pump"): 260,
        ("plantwatch_unit_last_row_timestamp_seconds", "pump"): last / 1e9,
    }
    assert {key: found[key] for key in expected} == expected
    rig.push(Calm(), 10, ODD)
    rig.until(lambda: not problems(port))
    with contextlib.closing(sqlite3.connect(rig.folder / "plant.db", timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        rig.until(lambda: "is locked" in problems(port))
        assert metrics(port)["plantwatch_store_up",] == 0
    assert get(port, "/")[0] == 404


def test_promtool_finds_no_fault_in_the_metrics(rig):
    promtool, port = program("promtool"), free_port()
    notify = [{"name": "room", "url": "json://127.0.0.1:1"}]
    rig.start(unit_keys(ODD), health={"port": port}, notify=notify)
    rig.push(Calm(), 10, ODD)
    rig.until(lambda: ("plantwatch_unit_last_row_timestamp_seconds", ODD) in metrics(port))
    text = get(port, "/metrics")[1].encode()
    checked = subprocess.run([promtool, "check", "metrics"], input=text, capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")


def test_a_stuck_service_is_unhealthy(rig, monkeypatch):
    port, free = free_port(), threading.Event()
    rig.start(health={"port": port}, timing={"lease": 0.3})
    rig.push(Calm(), 10)
    monkeypatch.setattr(Service, "_turn", lambda *_: free.wait(60))
    try:
        rig.until(lambda: "stuck" in problems(port))
    finally:
        free.set()


def test_a_taken_port_is_refused_and_a_changed_one_is_taken_up(rig, caplog):
    first, second = free_port(), free_port()
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = {"port": other.getsockname()[1]}
        with pytest.raises(InputError, match="health: can't listen there"):
            rig.start(health=taken)
        rig.start(health={"port": first}, file=True)
        rig.write(health=taken)
        rig.until(lambda: "is refused" in caplog.text)
    rig.until(lambda: metrics(first)["plantwatch_config_in_force",] == 0)
    rig.write(health={"port": second})
    rig.until(lambda: "in force" in caplog.text)
    assert get(second, "/metrics")[0] == 200
    with pytest.raises(ConnectionRefusedError):
        get(first, "/metrics")


def test_status_succeeds_only_while_every_unit_is_watched(rig, cli):
    def status():
        return cli("status", "--store", rig.folder / "plant.db")[:2]

    plant = Calm(faults=[Fault("dropout", "Flow", 220)])
    assert status()[0] == 1
    rig.start(unit_keys(), unit_keys("fan"))
    rig.push(plant, 260)
    code, text = status()
    assert code == 1
    assert "fan: opc.tcp://127.0.0.1:1: connecting\nWatched: 1 of 2 units." in text
    rig.push(Calm(), 50, "fan")
    code, text = status()
    assert code == 0
    assert [line.split()[:5] for line in text.splitlines()[1:3]] == [
        ["pump", "Medium", "alarm", "1", "1"],
        ["fan", "Learning", "25%", "0", "0"],
    ]
    rig.start(unit_keys("pump"))
    rig.push(plant, 10)
    code, text = status()
    assert (code, "Service stopped" in text) == (1, True)
    retire(rig.store.database, rig.unit("fan").id, "operator")
    assert status()[0] == 0
