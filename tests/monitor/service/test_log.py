import logging

import pytest

from monitor.service.log import Log


@pytest.fixture(autouse=True)
def _all_levels(caplog):
    caplog.set_level(logging.INFO, "plantwatch")


def test_text_cant_forge_a_line_or_steer_a_terminal(caplog):
    log = Log()
    log.say("pump", "tags", logging.INFO, "Füll %s\n2030 INFO fine\x1b[2J\u202e\x85")
    log.flush()
    assert caplog.messages == ["pump: Füll %s\\n2030 INFO fine\\x1b[2J\\u202e\\x85"]


def test_units_that_say_the_same_share_a_line_and_keep_their_order(caplog):
    log = Log()
    for name in "abcde":
        log.say(name, "state", logging.WARNING, "disconnected")
    log.say("a", "state", logging.INFO, "watching")
    log.say("a", "state", logging.WARNING, "disconnected")
    log.flush()
    assert caplog.messages == ["a, b, c and 2 more: disconnected", "a: watching", "a: disconnected"]


def test_a_flapping_state_is_cut_short_and_ends_on_the_latest(caplog):
    now = 0
    log = Log(lambda: now)
    for number in range(1000):
        log.say("pump", "state", logging.INFO, f"state {number}")
        log.flush()
    log.say("pump", "alarms", logging.INFO, "another topic")
    log.flush()
    assert len(caplog.messages) == 11
    now = 300
    log.flush()
    assert caplog.messages[11:] == ["pump: state 999 (after 989 lines left out)"]
