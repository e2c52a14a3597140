"""An alarm's evidence."""

import re

import numpy as np
import pytest
from markupsafe import Markup

from monitor.alarms.evidence import Evidence, Statistic, TagChange
from monitor.dashboard.views.alarm import alarm_chart, alarm_evidence, alarm_head, alarm_series
from monitor.dashboard.views.changes import tag_rows
from tests.monitor.dashboard.plants import ODD_TAG, VIEWER, add_unit, alarm, rows
from tests.monitor.store.records import series, time_of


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


def test_the_head_gives_the_first_sentence_and_the_peak(store, lease):
    peak = {"peak_row": 120, "peak_at": time_of(120), "actual": 1564645.2, "expected": 1567327.4}
    worse = alarm("a", 100, first_message="<b>At first</b>", **peak)
    unit = store.units.get(add_unit(lease, "pump", worse, alarm("b", 150), count=200))
    told, plain = (alarm_head(VIEWER, unit, store.alarms.get(number)).html for number in (1, 2))
    for text in ("At first&lt;/b&gt;", "08:02:00", "1564645 l/min</b>, expected 1567327 l/min"):
        assert text in told
    assert "When it was raised" not in plain


def test_the_table_has_the_sentences_figures_for_tags_with_an_expected_value(store, lease):
    tags = ("Flow", ODD_TAG, "Level")
    found = Evidence(tuple(TagChange(tag, "", 40.0, 40.8, 5.0, 6.0) for tag in tags))
    peak = {"peak_row": 120, "peak_at": time_of(120), "actual": 47.02, "expected": 39.3}
    unit = add_unit(lease, "pump", alarm("a", 100, tags=tags, evidence=found, **peak), count=0)
    batch, expected = rows(0, 200), np.full((200, 3), np.nan)
    batch.values[120, 1], expected[:, 1] = 12.5, 15.0
    with lease.transaction() as writing:
        writing.append(unit, 0, batch, {}, expected)
    stored = store.alarms.get(1)
    html = alarm_chart(VIEWER, stored, tag_rows(store, stored, found), None).html
    assert [Markup(row).striptags() for row in html.split("<tr>")[2:]] == [
        "Flow 47.0 39.3 +7.7 40.0 40.8 5.0 6.0",
        f"{ODD_TAG} 12.5 15.0 -2.5 40.0 40.8 5.0 6.0",
        "Level no expected value 40.0 40.8 +0.8 5.0 6.0",
    ]


@pytest.mark.parametrize(("number", "first"), [(1, 1), (10, 7), (20, 13)])
def test_an_alarm_links_to_its_neighbours_in_a_long_series(store, lease, number, first):
    add_unit(lease, "pump", *series(20, alarm), count=0)
    html = alarm_series(store, VIEWER, store.alarms.get(number)).html
    linked = [int(found) for found in re.findall(r"alarm=(\d+)", html)]
    assert linked == [other for other in range(first, first + 8) if other != number]
