"""Times as text."""

from connectors.batch import SECOND
from monitor.dashboard.clock import known_zone, length_text, time_text
from tests.monitor.store.records import time_of


def test_times_name_their_zone():
    zones = ("Europe/Berlin", "+05:30", "America/Sao_Paulo", None)
    assert [time_text(time_of(0), zone)[11:] for zone in zones] == [
        "09:00:00 CET", "13:30:00 UTC+05:30", "05:00:00 UTC-03", "08:00:00 file time",
    ]  # fmt: skip
    assert {known_zone(name) for name in (None, "Mars/Olympus", "../x", "+99")} == {"UTC"}
    assert [length_text(n * SECOND) for n in (119, 3600, 90_000)] == ["119 s", "1 h", "1 d 1 h"]
