"""One device behind a gateway is dead, and the others are not."""

from math import nan

import pytest

from connectors.opcua.browse import browse
from connectors.opcua.source import Endpoint
from tests.servers.relay import Relay

LONG = 60


@pytest.fixture
def tags(quirky, named):
    """A tag of a sound device, and one of the device that is to die."""
    return [{name: quirky.add(named(name), 1.0)} for name in ("Sound", "Dead")]


@pytest.fixture
def relay(quirky):
    with Relay(quirky.port) as relay:
        yield relay


def sessions(relay):
    return relay.sent.count(b"HELF") // 2


def test_the_audit_reads_only_good_tags_and_only_from_the_cache(
    quirky, relay, tags, named, source, watch, monkeypatch
):
    def asked(kind, name):
        return [one[1] for one in quirky.misbehave("requests")[kind] if one[0] == named(name)]

    monkeypatch.setattr("connectors.opcua.subscribe._BAD_AUDITS", 3)
    quirky.set(named("Dead"), 1.0, status="BadNoCommunication")
    quirky.misbehave("dead_device", named("Dead"), LONG, "Value", True)
    quirky.misbehave("log_requests")
    sound, _ = watch(*(source(relay, one, timeout=1) for one in tags))
    sound.until(lambda: len(asked("sampling", "Dead")) == 2)
    assert set(asked("reads", "Sound")) == {2**31 - 1}
    assert (sessions(relay), sound.jumps) == (1, [])


def test_an_audit_that_times_out_keeps_the_session(quirky, relay, tags, named, source, watch):
    quirky.misbehave("log_requests")
    quirky.misbehave("dead_device", named("Dead"), LONG)
    sound, _ = watch(*(source(relay, one, timeout=1) for one in tags))
    sound.until(lambda: quirky.misbehave("requests")["reads"])  # that of the sound tag alone
    sound.up_to_now()
    assert (sessions(relay), sound.jumps) == (1, [])


def test_a_unit_whose_nodes_get_no_answer_keeps_no_other_from_starting(
    quirky, relay, tags, named, source, watch
):
    quirky.misbehave("dead_device", named("Dead"), LONG, "NodeClass Value")
    sound, dead = watch(*(source(relay, one, timeout=0.6) for one in tags))
    sound.shows(1)
    assert "does not answer for it" in dead.status.tags["Dead"]
    quirky.behave()
    dead.shows(1)


def test_polling_sets_aside_the_tags_that_get_no_answer(quirky, relay, tags, named, source, watch):
    both = tags[0] | tags[1]
    sound, mixed = watch(*(source(relay, one, timeout=0.6, poll=True) for one in (tags[0], both)))
    mixed.shows(1, 1)
    quirky.misbehave("dead_device", named("Dead"), LONG)
    mixed.shows(1, nan)
    assert "does not answer for it" in mixed.status.tags["Dead"]
    quirky.set(named("Sound"), 2.0)
    sound.shows(2)
    mixed.shows(2, nan)
    quirky.behave()
    mixed.shows(2, 1)


def test_bad_tags_that_answer_slowly_do_not_slow_the_others_polls(
    quirky, tags, named, source, watch
):
    def reads(name):
        return sum(one[0] == named(name) for one in quirky.misbehave("requests")["reads"])

    quirky.set(named("Dead"), 1.0, status="BadNoCommunication")
    quirky.misbehave("log_requests")
    quirky.misbehave("dead_device", named("Dead"), 0.3, "Value", True)
    sound, dead = watch(*(source(quirky, one, poll=True) for one in tags))
    sound.until(lambda: reads("Sound") >= 10)
    assert reads("Dead") <= 2
    assert "BadNoCommunication" in dead.status.tags["Dead"]


def test_browse_lists_the_folders_that_answer(quirky, named):
    for name in ("Sound", "Dead"):
        quirky.misbehave("folder", named(f"Device{name}"), 1, 0)
    quirky.misbehave("dead_device", named("DeviceDead"), LONG)
    sound, dead = browse(Endpoint(quirky.url, timeout=1), match=f"{named('Device*')}/*").variables
    assert (sound.value, sound.problem) == (0, "")
    assert "does not answer for it" in dead.problem
