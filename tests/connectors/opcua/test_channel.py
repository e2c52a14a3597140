import time

import pytest

from connectors.batch import SECOND
from connectors.opcua.browse import browse
from connectors.opcua.channel import Channel
from connectors.opcua.source import Endpoint
from tests.servers.relay import Relay

KILOBYTE = 1024


def long_ids(server, name, count):
    names = server.misbehave("folder", name, count, 100)
    return {f"t{at}": server.node(one) for at, one in enumerate(names)}


def test_600_long_ids_are_browsed_and_watched_in_messages_of_64_kb(quirky, named, source, watch):
    tags = long_ids(quirky, named("Wide"), 600)
    quirky.misbehave("small_requests", 64 * KILOBYTE, "hello")
    listing = browse(Endpoint(quirky.url), quirky.node(named("Wide")))
    assert [one.node for one in listing.variables] == list(tags.values())
    watch(source(quirky, tags)).shows(*range(600))


@pytest.mark.parametrize("stated", ["hello", "chunks", "session", "nowhere"])
def test_the_largest_request_is_kept_to_wherever_it_is_stated(quirky, named, source, watch, stated):
    tags = long_ids(quirky, named("Wide"), 80)
    quirky.misbehave("small_requests", 8 * KILOBYTE, stated)
    with Relay(quirky.port) as relay:
        watch(source(relay, tags, timeout=2, poll=True)).shows(*range(80))
        assert (relay.sent.count(b"HELF") == 2) == (stated != "nowhere")  # it never hung up
    if stated == "nowhere":
        assert len(browse(Endpoint(quirky.url), quirky.node(named("Wide"))).variables) == 80


def test_answers_that_the_server_aborts_are_asked_for_in_pieces(quirky, named, source, watch):
    tags = long_ids(quirky, named("Wide"), 150)
    flow = quirky.add(named("Flow"), history=True)
    first = int(time.time()) - 480
    for at in range(480):
        quirky.set(named("Flow"), float(at), at=first + at)
    quirky.misbehave("pages")
    quirky.misbehave("small_answers", 12 * KILOBYTE)

    listing = browse(Endpoint(quirky.url), quirky.node(named("Wide")))
    assert [one.node for one in listing.variables] == list(tags.values())
    unit = watch(source(quirky, {"flow": flow}, period=SECOND, resume_after=first * SECOND))
    unit.until(lambda: len(unit.times) >= 470)
    assert list(unit.values[:470, 0]) == list(range(1, 471))


def test_tokens_are_renewed_though_the_servers_clock_is_two_hours_behind(
    quirky, named, source, watch, monkeypatch
):
    monkeypatch.setattr("connectors.opcua.connect._CHANNEL_SECONDS", 1)
    tokens, set_channel = [], Channel.set_channel

    def counted(channel, params, kind, nonce):
        tokens.append(kind.name)
        set_channel(channel, params, kind, nonce)

    monkeypatch.setattr(Channel, "set_channel", counted)
    quirky.misbehave("slow_clock", 7200)
    unit = watch(source(quirky, {"flow": quirky.add(named("Flow"), 1.0)}))
    unit.until(lambda: "Renew" in tokens)
    unit.up_to_now()
    assert tokens.count("Issue") == 2  # one to list the endpoints, one for the session
    assert unit.jumps == []
