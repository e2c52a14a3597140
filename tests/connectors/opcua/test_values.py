import time
from math import nan

import numpy as np
import pytest

from connectors.batch import SECOND, Tag
from connectors.errors import InputError
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.config.values import validated
from monitor.service.probe import read_once
from tests.servers.launch import SUBSCRIPTION_LIMIT
from tests.servers.watching import PERIOD


def test_numbers_booleans_and_enumerations_are_described_and_held(server, named, source, watch):
    modes = {0: "Off", 10: "Hand", 20: "Auto"}
    tags = {
        "flow": server.add(named("Flow"), 32.5, unit="m³/h"),
        "count": server.add(named("Count"), -7, type="Int16"),
        "on": server.add(named("On"), True, type="Boolean"),
        "mode": server.add(named("Mode"), 20, type="Int32", states=modes),
        "batch": server.add(named("Batch"), "A-17", type="String"),
    }
    for unit in watch(source(server, tags), source(server, tags, poll=True)):
        unit.until(lambda unit=unit: len(unit.times) >= 4)
        np.testing.assert_array_equal(unit.values, [[32.5, -7, 1, 2, nan]] * len(unit.values))
        assert not (unit.times % PERIOD).any()
        assert abs(unit.times[-1] - time.time_ns()) < 5 * SECOND
        assert unit.feed.schema.tags[:4] == (
            Tag("flow", "m³/h"),
            Tag("count"),
            Tag("on", states=("False", "True")),
            Tag("mode", states=("Off", "Hand", "Auto")),
        )
        assert (unit.status.connected, unit.status.problem) == (True, "")
        assert list(unit.status.tags) == ["batch"]
        assert "of type str" in unit.status.tags["batch"]


def test_bad_and_uncertain_values_are_missing_until_they_are_good(server, named, source, watch):
    tags = {"flow": server.add(named("Flow"), 1.0), "level": server.add(named("Level"), 5.0)}
    units = watch(source(server, tags), source(server, tags, poll=True))
    for status, value in ("BadSensorFailure", 2.0), ("UncertainLastUsableValue", 3.0):
        server.set(named("Flow"), value, status=status)
        for unit in units:
            unit.until(lambda unit=unit, status=status: status in unit.status.tags.get("flow", ""))
            unit.shows(nan, 5)
    server.set(named("Flow"), 4.0)
    for unit in units:
        unit.shows(4, 5)
        assert unit.status.tags == {}
        assert not np.isin(unit.values, [2, 3]).any()


def test_late_repeated_and_disordered_values_never_rewrite_time(server, named, source, watch):
    flow = named("Flow")
    tags = {"flow": server.add(flow)}
    now = time.time()
    server.set(flow, 1.0, at=now - 4)
    unit = watch(source(server, tags))
    unit.shows(1)

    server.set(flow, 2.0, at=now - 2)
    unit.shows(2)
    server.set(flow, 99.0, at=now - 300)
    unit.until(lambda: unit.status.counts.dropped == 1)
    server.set(flow, 2.0, at=now - 2)
    unit.until(lambda: unit.status.counts.repeated == 1)
    assert unit.status.counts.late == 1

    server.set(flow, 3.0)
    unit.shows(3)
    assert (np.diff(unit.values[:, 0]) >= 0).all()
    assert 99 not in unit.values


def test_absent_and_impossible_timestamps_fall_back(server, named, source, watch):
    tags = {name: server.add(named(name)) for name in ("absent", "future")}
    unit = watch(source(server, tags))
    unit.shows(0, 0)
    server.set(named("absent"), 1.0, at=None)
    server.set(named("future"), 2.0, at=time.time() + 7200)
    unit.shows(1, 2)
    assert unit.status.counts.restamped >= 1
    assert unit.times[-1] <= time.time_ns()


def test_each_lab_result_shows_in_one_row(server, named, source, watch):
    lab = named("Lab")
    tags = {"flow": server.add(named("Flow"), 1.0), "lab": server.add(lab, 7.0)}
    unit = watch(source(server, tags, sparse=frozenset({"lab"})))
    unit.more_rows()
    server.set(lab, 8.0)
    unit.until(lambda: 8 in unit.values)
    server.set(lab, 9.0, at=time.time() - 3600)  # dated by its sample
    unit.until(lambda: 9 in unit.values)
    unit.more_rows(2)
    results = unit.values[:, 1]
    assert [value for value in results[1:] if not np.isnan(value)] == [8, 9]


def test_many_units_share_a_session_within_the_operation_limits(
    server, relay, named, source, watch
):
    count = SUBSCRIPTION_LIMIT + 15
    tags = [(f"t{at}", server.add(named(f"T{at}"), float(at))) for at in range(count)]
    sources = [source(relay, dict(tags[at : at + 13])) for at in range(0, count, 13)]
    *units, polled = watch(*sources, source(relay, dict(tags), poll=True))
    server.set(named(f"T{count - 1}"), -1.0)
    expected = [*range(count - 1), -1]
    for at, unit in enumerate(units):
        unit.shows(*expected[13 * at : 13 * at + 13])
    polled.shows(*expected)
    assert relay.connections == 1


@pytest.mark.parametrize("server", ["node"], indirect=True)
def test_limits_that_the_server_does_not_state_are_found(server, named, source, watch, monkeypatch):
    monkeypatch.setattr("connectors.opcua.session._LIMITS", {})
    count = 2 * SUBSCRIPTION_LIMIT + 5
    node = server.add(named("Flow"), 1.0)
    unit = watch(source(server, {f"t{at}": node for at in range(count)}))
    unit.shows(*[1] * count)
    assert unit.status.tags == {}


def test_sampling_that_is_revised_to_slower_than_the_period_is_told(quirky, named, source, watch):
    tags = {"flow": quirky.add(named("Flow"), 1.0), "level": quirky.add(named("Level"), 2.0)}
    quirky.misbehave("slow_sampling", named("Level"), 300)
    quick, slow = watch(source(quirky, tags), source(quirky, tags, period=3 * PERIOD))
    for unit in (quick, slow):
        unit.shows(1, 2)
    assert "'level' only every 300ms, so rows that are 100ms apart" in quick.status.notes[0]
    assert slow.status.notes == ()


def test_the_sampling_setting_paces_subscriptions_and_polls(quirky, named, watch, tmp_path):
    def unit(name, **keys):
        server = {"url": quirky.url, "tags": {"x": quirky.add(named(name), 1.0)}} | keys
        return validated(LiveUnitSettings, {"name": name, "period": "200ms", "opcua": server})

    quirky.misbehave("log_requests")
    units = unit("Usual"), unit("Set", sampling="200ms"), unit("Poll", sampling="200ms", poll=True)
    for watched in watch(*(one.opcua.source(one.period, tmp_path) for one in units)):
        watched.until(lambda watched=watched: len(watched.times) >= 4)
    log = quirky.misbehave("requests")
    assert dict(log["sampling"]) == {named("Usual"): 40, named("Set"): 200}
    polls = [at for name, _, at in log["reads"] if name == named("Poll")]
    assert np.median(np.diff(polls)) > 0.15  # load can only lengthen it; the default is 0.1
    with pytest.raises(InputError, match="sampling must be from 10ms to the unit's period"):
        unit("Slow", sampling="1s")


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_source_times_that_stand_still_or_lag_far_are_not_called_late(server, named, source, watch):
    tags = {name: server.add(named(name)) for name in ("frozen", "lagging")}
    began = time.time()

    def change(value):
        server.set(named("frozen"), value, at=began - 10)
        server.set(named("lagging"), value, at=time.time() - 7200)

    change(0.0)
    units = watch(
        *(source(server, tags, lateness=SECOND // 2, poll=poll) for poll in (False, True))
    )
    for value in (0.0, 1.0, 2.0):
        changed = time.time_ns()
        change(value)
        for unit in units:
            unit.shows(value, value)
            assert not value or value not in unit.values[unit.times < changed - PERIOD]
    for unit in units:
        assert (unit.status.counts.restamped, unit.status.counts.late) == (4, 0)
        assert "check the device's clock" in unit.status.notes[0]


def test_a_check_does_not_warn_of_sampling_that_suits_a_slow_unit(quirky, named):
    server = {"url": quirky.url, "tags": {"x": quirky.add(named("Flow"), 1.0)}, "lateness": "50ms"}
    quirky.misbehave("slow_sampling", named("Flow"), 2000)
    units = [{"name": period, "period": period, "opcua": server} for period in ("1s", "10s")]
    readings = read_once(validated(PlantSettings, {"units": units}))
    assert [len(one.notes) for one in readings.values()] == [1, 0]
