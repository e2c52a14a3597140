"""A running service follows its config file."""

import numpy as np
import pytest

from connectors.opcua.link import Link
from tests.monitor.service.rig import Calm, Rig, step, unit_keys
from tests.servers.launch import NAMESPACE

PERIOD = 50_000_000


def counter(server, name, tags, **keys):
    nodes = {tag: f"nsu={NAMESPACE};s={tag}" for tag in tags}
    keys = {"period": "50ms", "baseline_rows": 5000, **keys}
    return unit_keys(name, server.url, nodes, {"timeout": "1s", "lateness": "500ms"}, **keys)


def reload(rig, caplog, *units, **keys):
    """Gives what the log says of it."""
    caplog.clear()
    rig.write(*units, **keys)
    return verdict(rig, caplog)


def verdict(rig, caplog):
    return rig.until(lambda: [one for one in caplog.messages if "changed config" in one])[0]


def test_units_come_change_and_go_and_the_one_beside_them_loses_no_row(
    rig, server, caplog, monkeypatch
):
    links, run = set(), Link.run

    async def counted(self):
        links.add(self)
        try:
            await run(self)
        finally:
            links.remove(self)

    monkeypatch.setattr(Link, "run", counted)
    steady = counter(server, "pump", "a")
    rig.start(steady, counter(server, "old", "a"), file=True)
    rig.has_rows(5)
    assert "in force; units: 2" in reload(rig, caplog, steady, counter(server, "fan", "a"))
    rig.has_rows(5, "fan")
    assert (rig.unit("old").service, rig.unit("fan").running) == (None, True)
    assert "tags: 3" in reload(rig, caplog, counter(server, "fan", "ab"), steady)
    rig.until(lambda: rig.unit("fan").schema.names == ("a", "b") and len(links) == 1)
    rig.has_rows(rig.unit().rows + 10)
    rig.stop()
    stored = rig.store.samples.read(rig.unit().id).batch  # the server has no history to fill from
    assert set(np.diff(stored.times)) == {PERIOD}
    assert not np.isnan(stored.values).any()
    assert not any("history" in note for note in rig.unit().notes)


@pytest.mark.usefixtures("by_hand")
def test_only_the_unit_whose_settings_changed_learns_again(rig, caplog):
    pump, fan = Calm(faults=[step(start=450)]), Calm()
    rig.start(unit_keys(), unit_keys("fan"), file=True)
    rig.push(pump, 600)
    rig.push(fan, 300, "fan")
    (alarm,), feed = rig.alarms(state="active"), rig.feed("fan")
    rig.push(fan, 10, "fan", wait=False)
    reload(rig, caplog, unit_keys(), unit_keys("fan", sensitivity="low"), timezone="Asia/Tokyo")
    rig.push(pump, 10)
    rig.push(fan, 10, "fan")
    rig.holds_exactly(Calm().read(320), "fan")
    assert rig.feed("fan") is feed
    assert "sensitivity" in rig.unit("fan").notes[0]
    (after,) = rig.alarms(state="active")
    assert (after.id, str(after.raised_at.tzinfo), rig.unit().notes) == (alarm.id, "Asia/Tokyo", ())


@pytest.mark.usefixtures("by_hand")
def test_a_bad_config_is_refused_whole_and_the_old_one_runs_on(rig, caplog):
    plant, other = Calm(), Rig(rig.folder)
    rig.start(file=True)
    rig.push(plant, 210)
    other.start(unit_keys("taken"))
    changed, new = unit_keys(sensitivity="low"), unit_keys("new")
    secret = {"security": "None", "user": "operator", "password_env": "NOT_SET_ANYWHERE"}
    for units, keys, words in [
        ([unit_keys(sensitivity="odd")], {}, "units[0].sensitivity"),
        ([changed], {"store": "other.db"}, "store: another store needs a restart"),
        ([changed, unit_keys("fan", opcua=secret)], {}, "units[1].opcua: the environment variable"),
        ([changed, new, unit_keys("taken")], {}, "'taken' is already run"),
        ([unit_keys(baseline="absent.csv")], {}, "units[0].baseline: there is no file"),
    ]:
        said = reload(rig, caplog, *units, **keys)
        assert "refused, and the old one runs on" in said
        assert words in said
        rig.push(plant, 10)
    other.close()
    caplog.clear()
    (rig.folder / "plant.toml").unlink()
    assert "can't be read" in verdict(rig, caplog)
    rig.until(lambda: "can't be read" in rig.service.report.config)
    assert (rig.unit().status.state, rig.unit().settings["sensitivity"]) == ("normal", "normal")
    assert rig.unit("new").service is None
    assert "in force" in reload(rig, caplog)
    rig.until(lambda: not rig.service.report.config)
