import contextlib
import email.policy
import logging
import sqlite3
import sys
from datetime import timedelta

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from connectors.errors import InputError
from connectors.simulator import Fault
from monitor.service import Service
from tests.monitor.service.hook import SECRET
from tests.monitor.service.programs import free_port
from tests.monitor.service.rig import Calm, step, unit_keys
from tests.monitor.service.tls import server_context, write_certificate

pytestmark = pytest.mark.usefixtures("by_hand")


def dropout(start=220, tag="Flow"):
    return Fault("dropout", tag, start)


def start(rig, hook, *units, **keys):
    rig.start(*units, notify=[{"name": "control-room", "url": hook.url}], **keys)


def notifications(rig, name="pump"):
    return [sent for one in rig.alarms(name) for sent in rig.store.outbox.of_alarm(one.id)]


def test_an_alarm_is_retried_across_a_restart_and_sent_once_without_a_secret(rig, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.status, plant = 503, Calm(faults=[dropout()])
    start(rig, hook)
    rig.push(plant, 260)
    rig.until(lambda: notifications(rig)[0].attempts >= 2)
    assert notifications(rig)[0].error == "it answered with HTTP status 503"
    rig.stop()
    assert caplog.text.count("Notifying control-room: it answered with HTTP status 503") == 1
    hook.status = 200
    start(rig, hook, timezone="Europe/Berlin")
    rig.until(lambda: notifications(rig)[0].sent_at)
    rig.push(plant, 10)
    rig.stop()
    (alarm,), (message,) = rig.alarms(), hook.taken
    assert message["title"] == "pump: sensor alarm, medium severity"
    assert message["message"].startswith(f"{alarm.message}\nAlarm 1, raised 2025-01-01 09:0")
    assert SECRET not in caplog.text
    assert not any(SECRET.encode() in path.read_bytes() for path in rig.folder.iterdir())


def test_a_hanging_destination_holds_up_neither_detection_nor_another(rig, hooks, monkeypatch):
    hung, sound = hooks(), hooks()
    hung.answering.clear()
    monkeypatch.setenv("SOUND", sound.url)
    rig.start(notify=[{"name": "hung", "url": hung.url}, {"name": "sound", "url_env": "SOUND"}])
    plant = Calm(faults=[dropout(), dropout(260, "Current")])
    rig.push(plant, 260)
    rig.until(lambda: hung.asked)
    rig.push(plant, 40)
    rig.until(lambda: len(sound.taken) == 2)
    assert hung.taken == []


def test_a_shelved_alarm_waits_until_it_is_unshelved(rig, hook):
    hook.status, plant = 500, Calm(faults=[dropout(), dropout(260, "Current")])
    start(rig, hook)
    rig.push(plant, 260)
    rig.stop()
    (alarm,) = rig.alarms()
    rig.store.alarms.shelve([alarm.id], "operator", timedelta(hours=1))
    hook.status = 200
    start(rig, hook)
    rig.push(plant, 40)
    rig.until(lambda: hook.taken)
    assert [one["message"].split()[0] for one in hook.taken] == ["Current"]
    rig.store.alarms.unshelve([alarm.id], "operator")
    rig.until(lambda: len(hook.taken) == 2)


def test_destinations_choose_by_unit_kind_and_severity(rig, hook):
    wishes = {"all": {}, "fan": {"units": ["fan"]}, "high": {"severity": "high"}}
    wishes["process"] = {"kinds": ["process"]}
    notify = [{"name": name, "url": hook.url, **keys} for name, keys in wishes.items()]
    rig.start(unit_keys(), unit_keys("fan"), notify=notify)
    rig.push(Calm(faults=[dropout()]), 260)
    rig.push(Calm(faults=[step(start=220)]), 400, "fan")
    assert {one.destination for one in notifications(rig)} == {"all"}
    assert {one.destination for one in notifications(rig, "fan")} == set(wishes)


def test_many_alarms_at_once_are_one_message(rig, hook):
    names, hook.status = [f"pump-{number}" for number in range(8)], 500
    units = [unit_keys(name, period="10ms") for name in names]
    start(rig, hook, *units, max_silence="1ms")
    rig.until(lambda: rig.store.alarms.count() == 8)
    rig.stop()
    rig.until(lambda: len(rig.store.outbox.due(range(10))) == 8)
    hook.status = 200
    start(rig, hook, *units)
    (message,) = rig.until(lambda: hook.taken)
    assert message["title"] == "8 alarms on pump-0, pump-1, pump-2 and 5 more"
    assert sorted(line.split(":")[0] for line in message["message"].splitlines()) == names


def test_a_locked_store_is_announced_and_repeats_no_message(rig, hook):
    hook.answering.clear()
    start(rig, hook, unit_keys(period="1h"), max_silence="1ms")
    rig.push(Calm(faults=[dropout()], period=3600 * 10**9), 260)
    rig.until(lambda: hook.asked)
    with contextlib.closing(sqlite3.connect(rig.folder / "plant.db", timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        hook.answering.set()
        rig.until(lambda: len(hook.taken) == 2)
    rig.until(lambda: len(hook.taken) == 3 and notifications(rig)[0].sent_at)
    rig.stop()
    starts = ["Flow stopped", "Alarms can't", "The store is"]
    assert [one["message"][:12] for one in hook.taken] == starts


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": f"nothing-known://127.0.0.1/{SECRET}"}, r"notify\[0\]\.url: Apprise can't use"),
        ({"url_env": SECRET}, r"notify\[0\]\.url_env: the environment variable"),
    ],
)
def test_an_unusable_url_is_refused_without_showing_it(rig, caplog, keys, words):
    with pytest.raises(InputError, match=words) as refusal:
        Service(rig.config(notify=[{"name": "mail", **keys}]))
    assert SECRET not in str(refusal.value) + caplog.text


def test_without_apprise_only_notification_is_refused(rig, hook, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    Service(rig.config())
    with pytest.raises(InputError, match=r"pip install 'plantwatch\[notify\]'"):
        start(rig, hook)


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_mail_is_sent_over_starttls_with_a_password(rig, cli, monkeypatch):
    mails, port = [], free_port()

    class Inbox:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    def sign_in(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == SECRET.encode(), handled=False)

    def notify(password):
        addresses = "from=plantwatch@plant.example&to=shift@plant.example"
        url = f"mailtos://plant:{password}@127.0.0.1:{port}?smtp=127.0.0.1&{addresses}"
        return [{"name": "mail", "url": url}]

    monkeypatch.setenv("SSL_CERT_FILE", str(write_certificate(rig.folder)))
    security = {"tls_context": server_context(rig.folder), "require_starttls": True}
    server = Controller(
        Inbox(), "127.0.0.1", port, server_hostname="localhost", auth_required=True,
        authenticator=sign_in, **security,
    )  # fmt: skip
    server.start()
    try:
        code, text, _ = cli("test-notify", rig.write(notify=notify("wrong")))
        assert (code, text.startswith("mail: not sent: "), mails) == (1, True, [])
        assert cli("test-notify", rig.write(notify=notify(SECRET))) == (0, "mail: sent\n", "")
        rig.start(unit_keys("Kühler <b>"), notify=notify(SECRET))
        rig.push(Calm(faults=[dropout()]), 260, "Kühler <b>")
        rig.until(lambda: len(mails) == 2)
    finally:
        server.stop()
    subjects = ["plantwatch: test", "Kühler <b>: sensor alarm, medium severity"]
    assert [mail["Subject"] for mail in mails] == subjects
    assert mails[1]["To"] == "shift@plant.example"
    assert rig.alarms("Kühler <b>")[0].message in mails[1].get_body(("plain",)).get_content()
