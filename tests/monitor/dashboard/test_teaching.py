"""From an alarm to its cause, and teaching the monitor, in Chromium and in Firefox."""

import csv
import getpass
import io
import re
import time
import tomllib
import zipfile
from types import SimpleNamespace
from urllib.request import urlopen

import pandas as pd
import pytest
from playwright.sync_api import expect

from connectors.batch import SECOND
from connectors.opcua.simulation import Simulation
from connectors.simulator import Plant
from monitor import replay
from monitor.config.plant import plant_settings
from monitor.dashboard.report import report_bytes
from monitor.service import Service
from monitor.service.timing import Timing
from monitor.store import Store
from tests.monitor.alarms.events import event
from tests.monitor.dashboard.browsing import (
    arrived,
    back,
    downloaded,
    drag,
    drawn,
    follow,
    press,
    refreshed,
    type_in,
    visit,
)
from tests.monitor.dashboard.plants import ODD_NOTE, ODD_TAG, ODD_UNIT, replayed, rows
from tests.monitor.dashboard.serving import (
    SLOW,
    chromium,
    dashboard,
    firefox,
    until,
)
from tests.plants import noise

ROWS, _DIP_ROWS = 2000, 4500
_BRISK = Timing(tick=0.05, heartbeat=0.2)


@pytest.fixture(scope="module", params=[chromium, firefox])
def browser(request):
    with request.param() as launched:
        yield launched


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A replay in which Level rises, and then the odd tag leaves the Load that it follows."""
    folder, values = tmp_path_factory.mktemp("teaching"), noise(ROWS)
    values[:, 0] = values[:, 2] + 0.2 * values[:, 0]
    values[1500:1700, 1] += 8
    values[1512:1700, 0] += 12
    times = pd.date_range("2025-03-01", periods=ROWS, freq="min", tz="Europe/Berlin")
    table = pd.DataFrame(values, times, [ODD_TAG, "Level", "Load"])
    with Store(folder / "plantwatch.db") as store, dashboard(folder) as child:
        (unit,) = replay(table, store=store, name="pump").units
        yield SimpleNamespace(store=store, folder=folder, url=child.url, unit=unit)


@pytest.fixture
def dips(site, page):
    """The same dip on a sister unit and twice on this one, and then one that spreads."""
    store, dip, batch = site.store, (0, {ODD_TAG: -40}), rows(0, _DIP_ROWS)
    sister = replayed(store, batch, event(500, dip), name=ODD_UNIT, fingerprint="sister")
    spreading = event(4000, dip, (64, {ODD_TAG: -40, "Level": 9}))
    unit = replayed(store, batch, event(1000, dip), event(2500, dip), spreading)
    last = store.journal.of_unit(unit)[-1].alarm_id
    yield SimpleNamespace(unit=unit, ids=range(last - 3, last + 1))
    visit(page, site.url)
    for each in (sister, unit):
        store.delete_replay(each)


def call(page, button, cause):
    type_in(page.get_by_label("Cause"), cause[:-1])
    refreshed(page)
    page.keyboard.type(cause[-1])
    press(page, button)
    expect(page.locator(".verdict .typed").first).to_have_text(cause)


def test_an_alarm_shows_what_was_expected_and_where_it_began(page, site):
    visit(page, f"{site.url}/?alarm={site.unit.alarms[0].id}")
    expect(page.locator(".key")).to_contain_text("expected from other tags")
    expect(page.locator(".origin figcaption").first).to_contain_text(f"{ODD_TAG} against Load")
    expect(drawn(page.locator(".origin .plot"))).to_contain_text("this event")
    expect(page.locator(".order tr")).to_have_text(["Levelfirst", f"{ODD_TAG}12 min later"])
    assert drawn(page.locator(".plot").first).locator("path[style*='201, 220, 240']").count()

    press(page, "Dates")
    # A date has no text to type that suits each browser and locale, and React has no part in these.
    page.get_by_label("From", exact=True).fill("2025-03-01T06:00")
    page.get_by_label("To", exact=True).fill("2025-03-01T09:30")
    press(page, "Show")
    plot = page.locator(".plot").first
    expect(plot).to_have_attribute("data-drawn", re.compile("start="))
    shown = plot.evaluate("plot => plot.layout.xaxis.range")
    assert [end[:16] for end in shown] == ["2025-03-01T06:00", "2025-03-01T09:30"]


def test_an_alarm_shows_earlier_ones_with_notes_and_trends_and_names_a_fault(page, site, dips):
    sister, first, second, _ = dips.ids
    site.store.alarms.add_note([first], "ann", ODD_NOTE)
    visit(page, f"{site.url}/?alarm={second}")
    items, plot = page.locator(".similar .item"), drawn(page.locator(".similar .plot"))
    expect(items).to_contain_text([ODD_NOTE, ODD_UNIT])
    expect(plot).to_contain_text(ODD_TAG)
    lines = plot.evaluate("plot => plot._fullData.map(({name, x, y}) => [name, y[x.indexOf(0)]])")
    at_onset = rows(0, _DIP_ROWS).values[[490, 990, 2490], 1].tolist()
    names = [f"Alarm {sister}", f"Alarm {first}", "This one"]
    assert dict(lines) == dict(zip(names, at_onset, strict=True))

    follow(items.last)
    expect(page.locator(".similar")).to_contain_text("No earlier alarm is like it")
    call(page, "Real fault", ODD_NOTE)
    back(page)
    named = f"Like 1 January on {ODD_UNIT}: {ODD_NOTE}"
    expect(page.locator(".likeness")).to_have_text(named)
    expect(items.last).to_contain_text(f"Called a real fault: {ODD_NOTE}")
    visit(page, f"{site.url}/?page=alarms&unit={dips.unit}")
    expect(page.locator(".alarms")).to_contain_text(named)
    assert named in [
        row["likeness"] for row in csv.DictReader(downloaded(page, "CSV").splitlines())
    ]
    refreshed(page)  # the download has not cost the page its connection
    report = report_bytes(site.store, dips.unit).decode()
    assert "Like 1 January on &lt;img" in report
    assert "<script>alert(1)" not in report


def test_calling_an_alarm_normal_makes_notices_until_it_is_taken_back(page, site, dips):
    _, first, second, spreading = dips.ids
    visit(page, f"{site.url}/?alarm={first}")
    call(page, "Normal operation", "backwash")
    visit(page, f"{site.url}/?alarm={spreading}")
    expect(page.locator(".likeness")).to_contain_text("but Level changed too")
    expect(page.locator(".summary")).to_contain_text(f"Process alarm {spreading}")
    follow(page.locator(f".similar .item[data-key='{second}']"))
    expect(page.locator(".summary.notice")).to_contain_text("backwash (normal operation)")

    follow(page.locator(".likeness a"))
    press(page, "Take back")
    expect(page.locator(".journal")).to_contain_text("Verdict taken back")
    back(page)
    expect(page.locator(".summary")).to_contain_text(f"Process alarm {second}")
    expect(page.locator(".likeness")).to_have_count(0)


def test_a_replay_is_tuned_given_a_baseline_and_taken_live(page, site):
    visit(page, f"{site.url}/?unit={site.unit.unit_id}&page=watched")
    expect(page.locator(".watched tbody tr").first).to_contain_text("Load")
    type_in(page.get_by_label("Least change of Level"), "much")
    press(page, "Replay with these changes")
    expect(page.locator(".toast")).to_contain_text("the least change of Level must be")
    type_in(page.get_by_label("Least change of Level"), "30")
    page.get_by_label("Role of Load").select_option("condition")
    press(page, "Replay with these changes")
    expect(page.locator(".watched tbody tr").nth(1).locator(".number")).to_have_text(
        "30", timeout=SLOW
    )
    arrived(page)
    expect(page.locator(".journal")).to_contain_text("The least change of Level is 30")

    follow(page.get_by_role("link", name="Choose the baseline"))
    drag(page, 0.1, 0.6)
    expect(page.locator(".choice")).to_contain_text(re.compile(r"From 2025-03-01 03:[12]"))
    press(page, "Leave it out")
    expect(page.locator("[data-drag=left_out]")).to_be_visible()
    drag(page, 0.3, 0.4)
    expect(page.locator(".choice")).to_contain_text("Left out")
    press(page, "Show what the alarms would have been")
    expect(page.locator(".trial h2")).to_have_text("1 alarm with this baseline", timeout=SLOW)
    expect(page.locator(".plot:visible")).to_contain_text("Would be")
    foreseen = page.locator(".trial .item .typed").inner_text()
    press(page, "Replay with this baseline")
    expect(page.locator("a.item .typed")).to_have_text([foreseen], timeout=SLOW)

    address = page.get_by_role("link", name="Download for live use").get_attribute("href")
    with urlopen(f"{site.url}/{address}") as answer:
        files = zipfile.ZipFile(io.BytesIO(answer.read()))
    (unit,) = tomllib.loads(files.read("plant.toml").decode())["units"]
    assert (unit["roles"], unit["min_change"]) == ({"Load": "condition"}, {"Level": 30})
    assert unit["baseline_periods"][0][0].startswith("2025-03-01T03:")
    assert unit["baseline"] in files.namelist()


def test_a_live_unit_is_tuned_and_given_a_baseline(page, site, browser):
    name = f"fan {browser.browser_type.name}"

    def smallest_changes():
        found = [site.store.coverage.get(u.id) for u in site.store.units.live() if u.name == name]
        return [tag.smallest_change for one in found for tag in one.tags if tag.smallest_change]

    plant = Plant(tags=3, start=(time.time_ns() // SECOND - 900) * SECOND)
    with Simulation.of_plant(plant, port=0, history_rows=900) as simulation:
        unit = {"name": name, "period": "1s", "baseline": "history", "baseline_rows": 800}
        unit |= {"opcua": {"url": simulation.url, "tags": simulation.nodes}, "ignore": ["Current"]}
        with Service(plant_settings({"units": [unit]}, site.folder), _BRISK):
            until(smallest_changes)
            visit(page, site.url)
            follow(page.locator(".card", has_text=name).get_by_text("1 tag not watched"))
            expect(page.locator(".watched")).to_contain_text("Not watched: it is ignored")
            type_in(page.get_by_label("Least change of Flow"), "7.5")
            press(page, "Apply the changes")
            until(lambda: pytest.approx(7.5) in smallest_changes())
            refreshed(page)
            expect(page.locator(".watched .number b").first).to_have_text("7.5")
            expect(page.locator(".journal")).to_contain_text(f"Changed by {getpass.getuser()}")

            follow(page.get_by_role("link", name="Choose the baseline"))
            drag(page, 0.05, 0.7)
            expect(page.locator(".choice")).to_contain_text("Healthy")
            press(page, "Show what the alarms would have been")
            expect(page.locator(".trial h2")).to_have_text(
                "0 alarms with this baseline", timeout=SLOW
            )
            page.once("dialog", lambda dialog: dialog.accept())
            press(page, "Use this baseline")
            until(lambda: "its stored rows of" in "".join(site.store.units.named(name).notes))
