import base64
import json

import pytest

from connectors.errors import InputError
from connectors.simulator import Fault
from monitor.alarms.export import export_bytes
from monitor.service import Service
from tests.monitor.service.hook import SECRET
from tests.monitor.service.rig import Calm
from tests.monitor.service.tls import server_context, write_certificate

pytestmark = pytest.mark.usefixtures("by_hand")


def mirror(hook, scheme="http", **keys):
    return [{"name": "scada", "url": f"{scheme}://127.0.0.1:{hook.server_port}/{SECRET}", **keys}]


def test_an_alarms_life_arrives_in_order_across_failures_and_a_restart(rig, hooks, caplog):
    hook, people = hooks(), hooks()
    keys = {"mirror": mirror(hook), "notify": [{"name": "room", "url": people.url}]}
    hook.status, plant = 302, Calm(faults=[Fault("dropout", "Flow", 220, 60)])
    rig.start(**keys)
    rig.push(plant, 260)
    rig.until(lambda: "Notifying scada: it answered with HTTP status 302" in caplog.text)
    rig.stop()
    (alarm,) = rig.alarms()
    rig.store.alarms.acknowledge([alarm.id], "operator", "Cable")  # while no service runs
    rig.start(**keys)
    rig.push(plant, 60)
    hook.status = 200
    rig.until(lambda: len(hook.taken) == 3 and people.taken)
    rig.stop()
    assert [(one["event"], one["alarm"]["state"], one["alarm"]["note"]) for one in hook.taken] == [
        ("raised", "active", ""),
        ("acknowledged", "active", "Cable"),
        ("cleared", "cleared", "Cable"),
    ]
    assert [(one["version"], one["id"]) for one in hook.taken] == [(1, 1), (1, 2), (1, 3)]
    assert hook.taken[-1]["alarm"] == json.loads(export_bytes(rig.alarms(), ".jsonl"))
    assert len(people.taken) == 1
    assert SECRET not in caplog.text
    assert not any(SECRET.encode() in path.read_bytes() for path in rig.folder.iterdir())


def test_a_mirror_that_is_added_while_running_gets_the_active_alarms(rig, hook):
    rig.start(file=True)
    rig.push(
        Calm(faults=[Fault("dropout", "Flow", 220, 30), Fault("dropout", "Current", 300)]), 340
    )
    rig.write(mirror=mirror(hook))
    (event,) = rig.until(lambda: hook.taken)
    assert (event["event"], event["alarm"]["tags"]) == ("raised", "Current")


def test_a_test_event_needs_a_trusted_certificate_and_carries_the_sign_in(rig, hooks, cli):
    write_certificate(rig.folder)
    hook = hooks(server_context(rig.folder))
    (rig.folder / "password").write_text("pässword\n", "utf-8")
    (rig.folder / "token").write_text("t0ken\n")

    def send(**keys):
        return cli("test-notify", rig.write(mirror=mirror(hook, "https", **keys)))[:2]

    code, text = send()
    assert (code, "its certificate is not trusted" in text, hook.asked) == (1, True, 0)
    assert send(ca_file="tls.pem", password_file="token") == (0, "scada: sent\n")
    assert hook.authorization == "Bearer t0ken"
    send(ca_file="tls.pem", user="plant", password_file="password")
    assert base64.b64decode(hook.authorization.removeprefix("Basic ")).decode() == "plant:pässword"
    assert (hook.taken[0]["event"], hook.taken[0]["alarm"]) == ("test", None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": f"json://127.0.0.1/{SECRET}"}, "url: write it like"),
        ({"url": f"http://127.0.0.1:{SECRET}"}, "url: write it like"),
        ({"url": f"http://user:{SECRET}@127.0.0.1"}, "url: leave the sign-in out"),
        ({"url": f"mqtt://127.0.0.1/{SECRET}"}, "url: a broker's URL has no path"),
        ({"url": "http://127.0.0.1", "topic": "plant"}, "topic: it is for MQTT"),
        ({"url": "mqtt://127.0.0.1", "ca_file": "ca.pem"}, "ca_file: it needs TLS"),
        ({"url": "mqtts://127.0.0.1", "ca_file": "ca.pem"}, "ca_file: it can't be read"),
        ({"url": "http://127.0.0.1", "password_file": SECRET}, "password_file: the file that"),
        ({"url": "mqtt://127.0.0.1", "password_env": "PATH"}, "user: a broker needs one"),
    ],
)
def test_a_mirror_that_cant_work_is_refused_without_showing_a_secret(rig, keys, words):
    with pytest.raises(InputError, match=rf"mirror\[0\]\.{words}") as refusal:
        Service(rig.config(mirror=[{"name": "scada", **keys}]))
    assert SECRET not in str(refusal.value)
