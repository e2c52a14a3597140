from dataclasses import replace

from monitor.alarms.alarm import place_text, unstored_alarm
from tests.monitor.store.records import finding


def test_a_place_in_a_series_is_an_ordinal():
    alarm = replace(unstored_alarm(1, "pump", None, finding()), series_length=200)
    for text in ("1st", "2nd", "3rd", "4th", "11th", "12th", "13th", "21st", "111th", "122nd"):
        assert place_text(replace(alarm, occurrence=int(text[:-2]))) == f"{text} of 200"
