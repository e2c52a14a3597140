"""The time axis."""

from datetime import UTC, datetime

from monitor.alarms.times import to_nanoseconds
from monitor.dashboard.figures.ruler import MILLISECOND, Ruler
from tests.monitor.dashboard.plants import HOUR


def test_time_never_folds_when_the_clocks_go_back():
    change = to_nanoseconds(datetime(2025, 10, 26, 1, tzinfo=UTC))
    ruler = Ruler.over(change - 2 * HOUR, change + 2 * HOUR, True, "Europe/Berlin")
    assert ruler.name == "UTC+01:00"
    assert [text[11:16] for text in ruler.place([change - HOUR, change])] == ["01:00", "02:00"]

    year = Ruler.over(change - 2000 * HOUR, change + 2000 * HOUR, True, "Europe/Berlin")
    assert year.name == "Europe/Berlin"
    assert [offset * MILLISECOND // HOUR for _, offset in year.knots()] == [2, 1]
