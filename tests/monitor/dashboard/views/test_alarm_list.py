"""The alarm list and its figures."""

import json
import re

from monitor.dashboard.views.alarm_list import alarm_figures, alarm_table
from monitor.dashboard.views.render import Viewer
from monitor.store import AlarmFilter
from tests.monitor.dashboard.plants import (
    HOUR,
    add_unit,
    alarm,
)
from tests.monitor.store.records import time_of


def test_the_list_counts_standing_alarms_and_the_rate_and_has_pages(store, lease):
    cleared = [alarm(f"a{k}", 100 + k, 101 + k, tag="Level") for k in range(29)]
    add_unit(lease, "pump", *cleared, alarm("old", 600), count=700)
    later, every = Viewer(time_of(0) + 48 * HOUR), AlarmFilter()
    view = alarm_figures(store, later, every, None, 30)
    counts = re.findall(r"<b>([\d.]+)</b>(\w+ ?\w*)", view.html)
    assert counts == [
        ("30", "matching"),
        ("1", "active"),
        ("15.0", "a day"),
        ("1", "standing over"),
    ]
    assert json.loads(view.figures["rate"])["data"][0]["y"] == [30]
    assert view.html.index("Level") < view.html.index("Flow")
    assert "26 to 30 of 30" in alarm_table(store, later, every, None, 30, page=9).html
