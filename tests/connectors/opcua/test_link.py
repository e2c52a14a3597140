import time
from math import nan

import pytest
from asyncua.client.ua_session import UaSession
from asyncua.ua.uaerrors import UaStructParsingError

from connectors.opcua.source import Endpoint
from tests.servers.launch import NAMESPACE, reserve_port
from tests.servers.watching import PERIOD


def test_server_is_down_and_returns_with_other_indexes(server, named, source, watch):
    flow, slow = named("Flow"), named("Slow")
    tags = {
        "uri": server.add(flow, 1.0),
        "index": f"ns={server.namespace};s={flow}",
        "slow": server.add(slow, 2.0),
    }
    unit = watch(source(server, tags, timeout=1.0))
    unit.shows(1, 1, 2)

    server.kill()
    try:
        newcomer = watch(source(server, {"uri": tags["uri"]}, timeout=1.0))
        for one in (unit, newcomer):
            assert "check that the server runs" in one.says("refused")
            assert not one.status.connected
        assert newcomer.feed.schema.names == ("uri",)
        unit.take()
        before = len(unit.times)
    finally:
        server.start(shift=server.shift + 1)
    server.add(flow, 666.0, decoy=True)
    server.add(flow, 3.0)
    newcomer.shows(3)
    unit.shows(3, 3, nan)
    assert unit.times[before] - unit.times[before - 1] > 3 * unit.feed.source.period
    assert "BadNodeIdUnknown" in unit.status.tags["slow"]
    assert any(f"write nsu={NAMESPACE}" in note for note in unit.status.notes)

    server.add(slow, 4.0)
    unit.shows(3, 3, 4)
    assert unit.status.tags == {}
    assert 666 not in unit.values


def test_a_hung_connection_is_noticed_and_gives_no_rows(server, relay, named, source, watch):
    tags = {"flow": server.add(named("Flow"), 1.0)}
    unit = watch(source(relay, tags, timeout=0.6))
    unit.shows(1)
    relay.hang()
    unit.says("no answer within 0.6 s")
    assert not unit.status.connected
    server.set(named("Flow"), 2.0)
    relay.mend()
    unit.shows(2)
    assert max(unit.jumps) >= 5
    unit.until(lambda: relay.connections == 1)


def test_a_subscription_that_vanishes_is_made_again(server, named, source, watch):
    unit = watch(source(server, {"flow": server.add(named("Flow"), 1.0)}, timeout=0.6))
    unit.shows(1)
    server.drop_subscriptions()
    server.set(named("Flow"), 2.0)
    unit.says("subscription")
    unit.shows(2)
    assert unit.jumps
    assert unit.status.problem == ""


def test_keep_alives_after_a_lost_message_do_not_pass_for_a_steady_tag(
    server, named, source, watch, monkeypatch
):
    publish, to_lose = UaSession.publish, []

    async def lossy(self, acknowledgements):
        response = await publish(self, acknowledgements)
        if response.Parameters.NotificationMessage.NotificationData and to_lose:
            raise to_lose.pop()
        return response

    monkeypatch.setattr(UaSession, "publish", lossy)
    unit = watch(source(server, {"flow": server.add(named("Flow"), 1.0)}, timeout=2))
    unit.shows(1)
    to_lose.append(UaStructParsingError())
    server.set(named("Flow"), 2.0)
    changed = time.time_ns()
    unit.shows(2)
    assert not to_lose
    assert 1 not in unit.values[unit.times > changed + PERIOD]


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_a_user_who_may_not_read_the_servers_state_stays_connected(server, named, source, watch):
    def has_outlasted_the_timeout():
        if not unit.status.connected:
            lost_at.append(time.monotonic())
        return time.monotonic() - lost_at[-1] > 1.5

    server.hide_state(True)
    try:
        unit = watch(source(server, {"flow": server.add(named("Flow"), 1.0)}, timeout=1))
        lost_at = [time.monotonic()]
        unit.until(has_outlasted_the_timeout)
    finally:
        server.hide_state(False)


def test_unknown_nodes_are_missing_until_they_exist(server, named, source, watch):
    tags = {
        "flow": server.add(named("Flow"), 1.0),
        "new": server.node(named("New")),
        "elsewhere": "nsu=urn:nowhere;s=Flow",
    }
    units = watch(*(source(server, tags, timeout=0.6, poll=poll) for poll in (False, True)))
    for unit in units:
        unit.shows(1, nan, nan)
        assert "check the node id" in unit.status.tags["new"]
        assert "no namespace urn:nowhere" in unit.status.tags["elsewhere"]
    server.add(named("New"), 2.0)
    server.delete(named("Flow"))
    for unit in units:
        unit.shows(nan, 2, nan)
    server.add(named("Flow"), 3.0)
    for unit in units:
        unit.shows(3, 2, nan)
        assert list(unit.status.tags) == ["elsewhere"]


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_dead_servers_do_not_stall_a_live_one(server, relay, named, source, watch):
    tags = {"flow": server.add(named("Flow"), 1.0)}
    relay.hang()
    with reserve_port() as holder:
        down = Endpoint(f"opc.tcp://127.0.0.1:{holder.getsockname()[1]}")
        hung, refused, alive, empty = watch(
            source(relay, tags, timeout=600),
            source(down, tags),
            source(server, tags),
            source(server, {"flow": server.node("Nothing")}),
        )
        alive.more_rows(3)
        refused.says("refused")
        empty.says("none of the unit's tags")
        assert hung.feed.take() is None
        assert not hung.status.connected


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_an_item_that_dies_without_a_word_is_asked_for_again(server, named, source, watch):
    unit = watch(source(server, {"flow": server.add(named("Flow"), 1.0)}, timeout=1))
    unit.shows(1)
    server.delete(named("Flow"))
    server.add(named("Flow"), 2.0)
    unit.shows(2)


def test_a_communication_fault_stops_no_unit_but_a_failed_server_does(quirky, named, source, watch):
    tags = {"flow": quirky.add(named("Flow"), 1.0), "level": quirky.add(named("Level"))}
    quirky.set(named("Level"), 0.0, status="BadNoCommunication")
    quirky.misbehave("state", "CommunicationFault")
    unit = watch(source(quirky, tags, timeout=1))
    unit.shows(1, nan)
    assert "CommunicationFault" in unit.status.notes[0]
    quirky.misbehave("state", "Running")
    unit.until(lambda: not unit.status.notes)
    quirky.misbehave("state", "Failed")
    unit.says("the server's state is Failed")
