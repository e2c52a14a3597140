import os
import random
import signal
import socket
import time

import pytest

from monitor.service.report import Report
from monitor.service.systemd import Watchdog
from tests.monitor.service import child
from tests.monitor.service.rig import (
    BASELINE_ROWS,
    Gated,
    at_once,
    eventful_plant,
    facts,
    undisturbed,
    until,
)
from tests.servers.launch import reserve_port

KILLS, ROWS_A_LIFE = 20, 150


def write_config(folder, url, nodes):
    tags = ", ".join(f'{name} = "{node}"' for name, node in nodes.items())
    (folder / "plant.toml").write_text(
        f'store = "plant.db"\n[[units]]\nname = "pump"\nperiod = "1s"\n'
        f'baseline_rows = {BASELINE_ROWS}\n[units.opcua]\nurl = "{url}"\ntags = {{ {tags} }}\n'
    )
    return folder / "plant.toml"


@pytest.fixture
def config(tmp_path):
    """For a server that is down."""
    with reserve_port() as holder:
        url = f"opc.tcp://127.0.0.1:{holder.getsockname()[1]}"
        yield write_config(tmp_path, url, {"flow": "ns=2;s=Flow"})


class Forgetful(Gated):
    """Drops the subscriptions of killed clients, which asyncua would go on filling."""

    async def _write(self, server, row):
        service = server.iserver.subscription_service
        if abandoned := list(service.subscriptions)[:-1]:
            await service.delete_subscriptions(abandoned)
        await super()._write(server, row)


def test_twenty_kills_lose_and_repeat_nothing(rig):
    rows, chance, acknowledged = (KILLS + 1) * ROWS_A_LIFE, random.Random(5), {}
    plant = eventful_plant(rows)
    batch = plant.read(rows)

    def stored_rows():
        return sum(unit.rows for unit in rig.store.units.live())

    def catch_up(allowed):
        before = min(max(stored_rows(), allowed), rows - 1)
        until(lambda: stored_rows() > before)

    with Forgetful(plant.schema, batch, allowed=0) as server:
        config = write_config(rig.folder, server.url, server.nodes)
        for life in range(1, KILLS + 1):
            # Half of the lives write checkpoints all the time, and half leave much to feed again.
            with child.running(child.serve, config, chance.choice([0.05, 300])) as process:
                if life % 5:  # the others end while they start
                    catch_up(server.allowed)
                    server.allowed = life * ROWS_A_LIFE
                for alarm in rig.alarms(acknowledged=False):
                    rig.store.alarms.acknowledge([alarm.id], f"shift-{life}")
                    acknowledged[alarm.id] = f"shift-{life}"
                time.sleep(chance.uniform(0, 0.4))
                assert process.is_alive()
        server.allowed = rows
        with child.running(child.serve, config, 300):
            rig.holds_exactly(batch)

    alarms, unit = rig.alarms(), rig.unit()
    assert facts(alarms) == undisturbed(plant.schema, batch)
    assert len(acknowledged) >= 6  # the dropouts, whatever the detectors make of the steps
    assert {one.id: one.acknowledged_by for one in alarms if one.acknowledged} == acknowledged
    actions = [entry.action for entry in rig.store.journal.of_unit(unit.id, None)]
    assert (actions.count("raised"), actions.count("ack")) == (len(alarms), len(acknowledged))
    assert actions.count("cleared") == sum(one.state == "cleared" for one in alarms)
    assert rig.store.samples.normals(unit.id) == at_once(plant.schema, batch).normals


@pytest.mark.skipif(os.name == "nt", reason="Windows can't send these to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_it_cleanly(rig, config, name):
    log = rig.folder / "log"
    with child.running(child.command, log, "run", config) as process:
        until(lambda: log.exists() and "WARNING pump: disconnected" in log.read_text())
        os.kill(process.pid, getattr(signal, name))
        process.join(60)
        assert process.exitcode == 0
    assert log.read_text().endswith("INFO    Stopped\n")
    assert rig.unit().service is None


@pytest.mark.skipif(os.name == "nt", reason="systemd is Linux's")
def test_systemd_hears_of_the_start_each_sign_of_life_and_the_stop(rig, config):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0plantwatch-test-{os.getpid()}")
        systemd.settimeout(60)
        given = {"NOTIFY_SOCKET": f"@plantwatch-test-{os.getpid()}", "WATCHDOG_USEC": "400000"}
        with child.running(child.command_with, given, rig.folder / "log", "run", config) as process:
            until(lambda: b"READY=1" in systemd.recv(999).split(b"\n"))
            assert rig.unit().running
            for _ in range(2):  # though the server is down
                assert systemd.recv(999) == b"WATCHDOG=1\nSTATUS=Units watched: 0 of 1"
            process.terminate()
            until(lambda: systemd.recv(999) == b"STOPPING=1")


def test_a_loop_that_no_longer_turns_does_not_feed_the_watchdog(monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "0")
    sent, watchdog, stuck = [], Watchdog(), Report()
    monkeypatch.setattr(watchdog, "_send", sent.append)
    for _ in range(3):
        watchdog.beat(stuck, begun=True)
    assert len(sent) == 1
    watchdog.beat(Report(at=time.monotonic() + 1), begun=True)
    assert len(sent) == 2


def test_a_second_run_is_refused_until_the_first_is_killed(rig, config, cli):
    def holder():
        return " ".join(unit.service or "" for unit in rig.store.units.live())

    with child.running(child.command, rig.folder / "log", "run", config) as first:
        until(holder)
        status, _, message = cli("run", config)
    assert status == 2
    assert f"unit 'pump' is already run by process {first.pid}" in message
    with child.running(child.command, rig.folder / "log", "run", config) as second:
        until(lambda: f"process {second.pid} " in holder() or not second.is_alive())
        assert second.is_alive()


def test_check_reads_the_config_and_its_secrets_and_touches_nothing(cli, config):
    assert cli("run", config, "--check") == (0, f"{config} is sound: 1 unit with 1 tag.\n", "")
    with config.open("a") as file:
        file.write('security = "None"\nuser = "operator"\npassword_env = "NOT_SET_ANYWHERE"\n')
    status, _, message = cli("run", config)
    assert status == 2
    assert f"{config}: units[0].opcua: the environment variable that password_env" in message
    assert list(config.parent.iterdir()) == [config]
