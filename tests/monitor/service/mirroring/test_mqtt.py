"""Against mosquitto, with TLS, passwords and an access list."""

import contextlib
import getpass
import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from connectors.simulator import Fault
from tests.monitor.service.hook import SECRET
from tests.monitor.service.programs import free_port, program
from tests.monitor.service.rig import Calm, unit_keys, until
from tests.monitor.service.tls import write_certificate

ROOT = Path(__file__).parents[4]
STATUS = "plantwatch/status"


class Mosquitto:
    """It keeps nothing across a restart. Tests listen on a second port, without TLS."""

    def __init__(self, folder):
        self.folder, self.port, self.plain_port = folder, free_port(), free_port()
        write_certificate(folder)
        (folder / "password").write_text(SECRET)
        adding = [program("mosquitto_passwd"), "-b", "-c", "users", "plant", SECRET]
        subprocess.run(adding, cwd=folder, check=True)
        (folder / "acl").write_text("user plant\ntopic readwrite plantwatch/#\n")
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npassword_file users\nacl_file acl\nlog_dest none\n"
            f"listener {self.port} 127.0.0.1\ncertfile tls.pem\nkeyfile tls.key\n"
            f"listener {self.plain_port} 127.0.0.1\n"
        )

    def start(self):
        def listens():
            with socket.socket() as probe:
                return not probe.connect_ex(("127.0.0.1", self.plain_port))

        command = [program("mosquitto"), "-c", "mosquitto.conf"]
        self.process = subprocess.Popen(command, cwd=self.folder)
        until(listens)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def mirror(self, **keys):
        secrets = {"user": "plant", "password_file": "password", "ca_file": "tls.pem"}
        return [{"name": "scada", "url": f"mqtts://127.0.0.1:{self.port}", **secrets, **keys}]

    @contextlib.contextmanager
    def listening(self):
        """Gives the messages by topic, as they come."""
        heard, subscribed = {}, []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.username_pw_set("plant", SECRET)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, one: heard.setdefault(one.topic, []).append(
            json.loads(one.payload or "null")
        )
        client.connect("127.0.0.1", self.plain_port)
        client.subscribe("plantwatch/#", qos=1)
        client.loop_start()
        try:
            until(lambda: subscribed)
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()


@pytest.fixture
def broker(rig):
    made = Mosquitto(rig.folder)
    made.start()
    yield made
    made.kill()


def latest(heard, topic):
    return heard.get(topic, [{}])[-1]


@pytest.mark.usefixtures("by_hand")
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_events_and_states_outlast_a_restart_of_the_broker(rig, broker, caplog, version):
    name, unit = "line 1/pump #2", "plantwatch/units/line 1%2Fpump %232"
    plant = Calm(faults=[Fault("dropout", "Flow", 220, 60), Fault("dropout", "Current", 330)])
    mirror = broker.mirror(mqtt_version=version)
    with broker.listening() as before:
        rig.start(unit_keys(name), unit_keys("fan"), mirror=mirror, file=True)
        rig.push(plant, 260, name)
        rig.until(lambda: latest(before, f"{unit}/state").get("state") == "alarm")
        rig.until(lambda: f"{unit}/events" in before)
        rig.until(lambda: not rig.store.events.waiting([rig.unit(name).id], "scada"))
    assert before[STATUS] == [{"version": 1, "online": True}]
    broker.kill()
    rig.store.alarms.acknowledge([rig.alarms(name)[0].id], "operator")
    rig.push(plant, 120, name)
    rig.until(lambda: "Notifying scada: the connection was refused" in caplog.text)
    (rig.folder / "password").write_text("wrong")  # until we listen again
    broker.start()
    with broker.listening() as after:
        (rig.folder / "password").write_text(SECRET)
        rig.until(lambda: len(after.get(f"{unit}/events", ())) == 3)
        assert latest(after, "plantwatch/units/fan/state")["watched"] is False
        assert latest(after, STATUS)["online"]
        rig.write(unit_keys(name), mirror=mirror)
        rig.until(lambda: latest(after, "plantwatch/units/fan/state") is None)
    events = before[f"{unit}/events"] + after[f"{unit}/events"]
    assert [event["id"] for event in events] == [1, 2, 3, 4]
    told = [(event["event"], event["alarm"]["id"]) for event in events]
    assert told == [("raised", 1), ("acknowledged", 1), ("cleared", 1), ("raised", 2)]
    rig.stop()
    with broker.listening() as retained:
        until(lambda: retained.keys() == {STATUS, f"{unit}/state"})
    assert not latest(retained, STATUS)["online"]
    assert latest(retained, f"{unit}/state")["active_alarms"] == {"low": 0, "medium": 1, "high": 0}
    assert SECRET not in caplog.text


def test_a_test_event_leaves_the_service_online_and_a_kill_brings_its_will(rig, broker, cli):
    config = rig.write(mirror=broker.mirror())
    with broker.listening() as heard:
        with subprocess.Popen(
            [sys.executable, "-m", "monitor", "run", config], cwd=ROOT
        ) as service:
            try:
                until(lambda: STATUS in heard)
                assert cli("test-notify", config, "--name", "scada") == (0, "scada: sent\n", "")
                assert until(lambda: heard.get("plantwatch/test"))[0]["event"] == "test"
                assert len(heard[STATUS]) == 1
            finally:
                service.kill()
        until(lambda: len(heard[STATUS]) == 2)
    assert [one["online"] for one in heard[STATUS]] == [True, False]


def test_what_a_broker_refuses_is_not_taken_as_sent(rig, broker, cli):
    for keys, words in [
        ({"user": "stranger"}, "the broker refused the connection (Not authorized)"),
        ({"topic": "forbidden"}, "the broker refused a message (Not authorized)"),
        ({"url": f"mqtts://localhost:{broker.port}"}, "is for another host"),
    ]:
        code, text, _ = cli("test-notify", rig.write(mirror=broker.mirror(**keys)))
        assert (code, words in text) == (1, True), text
