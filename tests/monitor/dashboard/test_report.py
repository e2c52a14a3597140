"""The offline report."""

import re
import subprocess
import sys

from monitor.dashboard import report
from tests.monitor.dashboard.plants import (
    alarm,
    replayed,
    rows,
)
from tests.monitor.dashboard.serving import ROOT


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
