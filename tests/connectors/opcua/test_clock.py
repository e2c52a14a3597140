import time
from types import SimpleNamespace

import numpy as np
import pytest

from connectors.batch import SECOND
from connectors.opcua import clock
from tests.servers.watching import PERIOD

HOUR = 3600 * SECOND


def offsets(*answers):
    """The offset after each answer, given how far ahead its stamp is and how long it took."""
    watched, found = clock.ServerClock(), []
    for ahead, took in answers:
        watched.observe(time.time_ns() + ahead * SECOND, took and took * SECOND)
        found.append(watched.offset / SECOND)
    return found


def test_small_differences_and_held_up_answers_change_nothing():
    assert offsets((2, 0), (-8, None), (-8, 9), (-2, 0)) == [0, 0, 0, 0]


def test_steps_of_the_servers_clock_are_followed():
    assert offsets((-3600, 0), (3600, None), (0, 0)) == pytest.approx([-3600, 3600, 0], abs=2)


def test_rows_and_history_are_on_our_time_when_the_servers_is_off(
    server, named, source, watch, monkeypatch
):
    ours = SimpleNamespace(time_ns=lambda: time.time_ns() + HOUR)
    monkeypatch.setattr(clock, "time", ours)
    tags = {"flow": server.add(named("Flow"), history=True)}
    server.set(named("Flow"), 1.0)
    unit = watch(source(server, tags, resume_after=ours.time_ns()))
    unit.shows(1)
    server.set(named("Flow"), 2.0)
    unit.shows(2)
    assert abs(unit.times[-1] - ours.time_ns()) < 5 * SECOND
    assert set(np.diff(unit.times)) == {PERIOD}
    assert "s behind this machine's" in unit.status.notes[0]


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_stored_rows_from_the_future_are_explained(server, named, source, watch):
    tags = {"flow": server.add(named("Flow"))}
    unit = watch(source(server, tags, resume_after=time.time_ns() + HOUR))
    unit.says("check the clocks")
    assert len(unit.times) == 0
