"""The offline report."""

import re
import subprocess
import sys
from dataclasses import replace

from markupsafe import escape

from monitor.dashboard import report
from tests.monitor.dashboard.plants import (
    ODD_TAG,
    alarm,
    replayed,
    rows,
)
from tests.monitor.dashboard.serving import ROOT
from tests.monitor.store.records import series


def test_a_report_says_what_it_leaves_out(store, monkeypatch, tmp_path):
    monkeypatch.setattr(report, "MOST_LISTED", 3)
    monkeypatch.setattr(report, "MOST_DETAILED", 1)
    alarms = [alarm(f"a{k}", 100 + k, severity="high" if k == 2 else "low") for k in range(5)]
    unit = replayed(store, rows(0, 200), *alarms, source="/home/private/week.csv")
    html = report.report_bytes(store, unit).decode()
    assert "The 3 most severe are listed" in html
    assert re.findall(r'<h1 class="typed">(.*)</h1>', html) == ["Flow fell at a2"]
    assert "private" not in html.partition("<script")[0]


def test_the_report_needs_no_streamlit():
    code = "import sys, monitor.dashboard.report; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_a_series_is_one_item_with_its_times_and_notices_stand_apart(store):
    dips = series(8, alarm)
    dips[1] = replace(dips[1], score=9.0, actual=730.0, expected=751.0)
    dips[2] = replace(dips[2], actual=726.0, expected=751.0)
    notice = alarm("n", 950, kind="notice", severity="high", tag=ODD_TAG)
    html = report.report_bytes(store, replayed(store, rows(0, 1000), *dips, notice)).decode()
    alarms, _, notices = html.partition("<script")[0].partition('id="notices"')
    assert "week</span>: 8 alarms, 8 of them in 1 series" in alarms
    assert re.findall(r'<h1 class="typed">(.*)</h1>', alarms) == ["Flow fell at s3"]
    assert len(re.findall(r'<span title="Flow fell at s\d">2025', alarms)) == 8
    assert "fell at n" not in alarms
    assert f'<h1 class="typed">{escape(notice.message)}</h1>' in notices
    assert "High" not in notices
