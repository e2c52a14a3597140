import time

import pytest

from connectors.opcua.sequence import SequenceTracker
from tests.servers.watching import PERIOD

LAST = 2**32 - 1


@pytest.mark.parametrize(
    ("messages", "is_whole"),
    [
        ("k1 d1 k2 k2 d2 d3", True),
        ("k1 k2 d3 k4 k5 d6", True),
        ("k2 d3 k4 d5", True),
        ("d1 k1 k1 d2", True),
        ("d1 k3", False),
        ("d1 d3", False),
        ("d1 k1 d3", False),
        ("d1 k2 k2 k3", False),
        ("k1 k2 d4", False),
    ],
)
def test_only_a_keep_alives_own_number_may_be_skipped(messages, is_whole):
    sequence = SequenceTracker()
    *before, last = (sequence.follows(int(one[1:]), one[0] == "k") for one in messages.split())
    assert all(before)
    assert last == is_whole


@pytest.mark.parametrize("is_keep_alive", [False, True])
def test_numbers_wrap_round_to_one(is_keep_alive):
    sequence = SequenceTracker(_expected=LAST, _may_skip=False)
    assert sequence.follows(LAST, is_keep_alive)
    assert sequence.follows(1, False)
    assert not sequence.follows(3, False)


def test_keep_alives_that_use_up_numbers_give_rows_and_hide_no_loss(quirky, named, source, watch):
    quirky.misbehave("numbered_keep_alives")
    unit = watch(source(quirky, {"flow": quirky.add(named("Flow"), 1.0)}))
    unit.more_rows(3)
    quirky.set(named("Flow"), 2.0)
    unit.shows(2)
    assert unit.jumps == []

    quirky.misbehave("garble_next_message")
    quirky.set(named("Flow"), 3.0)
    changed = time.time_ns()
    assert "network" not in unit.says("can't be decoded")
    unit.shows(3)
    assert 2 not in unit.values[unit.times > changed + PERIOD]


def test_a_first_message_that_is_lost_does_not_pass_for_a_keep_alive(quirky, named, source, watch):
    quirky.misbehave("garble_next_message")
    unit = watch(source(quirky, {"flow": quirky.add(named("Flow"), 1.0)}))
    unit.says("can't be decoded")
    unit.shows(1)
