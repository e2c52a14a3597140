"""`run --check --connect`, against a real server."""

from tests.monitor.service.rig import Calm, step, unit_keys
from tests.servers.launch import reserve_port


def test_every_tag_is_read_or_has_its_cause_and_no_store_is_made(rig, cli, server):
    good = {"level": server.add("level", 1.5, unit="m")}
    good["pump"] = server.add("running", True, type="Boolean")
    slow = unit_keys("tank", server.url, good, period="1h", sparse=["level"])
    code, text, _ = cli("run", rig.write(slow, store="new.db"), "--check", "--connect")
    assert code == 0
    assert (
        "tank: is new, and would learn from 200 rows (live).\n  level  1.5 m\n  pump   True" in text
    )
    with reserve_port() as holder:
        dead = unit_keys("fan", f"opc.tcp://127.0.0.1:{holder.getsockname()[1]}")
        typo = unit_keys("tank", server.url, good | {"flow": server.node("flwo")})
        code, text, _ = cli("run", rig.write(typo, dead, store="new.db"), "--check", "--connect")
    assert code == 1
    assert "flow   not read: the server reports BadNodeIdUnknown" in text
    assert "the connection was refused" in text
    assert text.endswith("Read 2 of 7 tags.\n")
    assert not (rig.folder / "new.db").exists()


def test_it_says_what_would_be_relearned_and_leaves_the_running_service_alone(
    rig, cli, by_hand, monkeypatch
):
    monkeypatch.setattr("monitor.cli.check.read_once", lambda _: {})
    rig.start(*map(unit_keys, ["pump", "fan", "slow", "gone"]))
    rig.push(Calm(faults=[step(start=450)]), 600)
    changed = unit_keys(sensitivity="low"), unit_keys("fan"), unit_keys("slow", period="2s")
    text = cli("run", rig.write(*changed), "--check", "--connect")[1]
    assert text.splitlines()[2:-2:2] == [
        "pump: would relearn from 200 stored rows that had no alarm, and clear 1 active alarm. "
        "Changed: sensitivity.",
        "fan: would keep its baseline and its alarms.",
        "slow: would relearn from the next 200 rows. Changed: period.",
        "gone: is in the store, but not in this config.",
    ]
    assert rig.unit().running
    assert rig.alarms(state="active")


def test_connect_alone_starts_no_service(rig, cli):
    assert cli("run", rig.write(), "--connect")[0] == 2
