import pytest

from tests.plants import noise, run


def alarms(**settings):
    values = noise(2000)
    values[800:, 0] += 5
    return run(values, preset="paper", detectors=("detecta", "pettitt"), **settings)


@pytest.mark.parametrize(("settings", "rows"), [({}, 350), ({"accept_after": 500}, 500)])
def test_an_alarm_is_accepted_after_350_rows_or_the_time_given(settings, rows):
    first = next(alarm for alarm in alarms(**settings) if alarm.raised_row >= 800)
    assert (first.cleared_by, first.cleared_row) == ("accept", first.raised_row + rows)


def test_accept_after_zero_accepts_nothing():
    assert {alarm.cleared_by for alarm in alarms(accept_after=0)} == {None}


def test_two_methods_share_one_alarm_that_keeps_its_first_sentence():
    (alarm,) = (one for one in alarms() if len(one.detectors) == 2 and one.raised_row >= 800)
    assert alarm.first_message.startswith("A ")
    assert alarm.actual - alarm.expected == pytest.approx(5, abs=2)
