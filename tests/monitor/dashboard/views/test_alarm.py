"""An alarm's evidence."""

import pytest
from markupsafe import Markup

from monitor.alarms.evidence import Evidence, Statistic
from monitor.dashboard.views.alarm import alarm_evidence
from tests.monitor.dashboard.plants import (
    VIEWER,
    add_unit,
    alarm,
)


@pytest.mark.parametrize(
    ("value", "limit", "shown"),
    [
        (51.53, 9.0, "51.5 > 9.00"),
        (1.003, 1.0, "1.003 > 1.000"),
        (0.9996, 1.0, "0.9996 ≤ 1.000"),
        (1 + 2e-16, 1.0, "1.00 ≥ 1.00"),
        (1.0, 1.0, "1.00 ≤ 1.00"),
    ],
)
def test_a_value_has_the_digits_that_tell_it_from_its_limit(store, lease, value, limit, shown):
    unit = store.units.get(add_unit(lease, "pump", alarm("a", 5), count=10))
    found = Evidence(statistics=(Statistic("cusum", "Excess", value, limit),))
    html = alarm_evidence(VIEWER, unit, store.alarms.find()[0], found).html
    assert shown in Markup(html).striptags()
