"""From an alarm to its cause, and teaching the monitor, in Chromium and in Firefox."""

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
from monitor.service import Service
from monitor.store import Store
from tests.monitor.dashboard.plants import ODD_TAG
from tests.monitor.dashboard.serving import chromium, dashboard, firefox, until, watched_page
from tests.plants import noise

ROWS = 2000


@pytest.fixture(scope="module", params=[chromium, firefox])
def browser(request):
    with request.param() as launched:
        yield launched


@pytest.fixture(scope="module")
def page(browser):
    """One for all tests, so that each browser fetches the scripts once."""
    with watched_page(browser) as opened:
        yield opened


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


def drag(page, start, end):
    """Between two shares of the trend's width."""
    plot = page.locator(".plot[data-drawn]:visible")
    box, margin = plot.bounding_box(), plot.evaluate("plot => plot.layout.margin")
    left, width = box["x"] + margin["l"], box["width"] - margin["l"] - margin["r"]
    page.mouse.move(round(left + start * width), round(box["y"] + 110))
    page.mouse.down()
    page.mouse.move(round(left + end * width), round(box["y"] + 110), steps=3)
    page.mouse.up()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_alarm_shows_what_was_expected_and_where_it_began(page, site):
    page.goto(f"{site.url}/?alarm={site.unit.alarms[0].id}")
    expect(page.locator(".key")).to_contain_text("expected from other tags")
    expect(page.locator(".origin figcaption").first).to_contain_text(f"{ODD_TAG} against Load")
    expect(page.locator(".origin .plot[data-drawn]")).to_contain_text("this event")
    expect(page.locator(".order tr")).to_have_text(["Levelfirst", f"{ODD_TAG}12 min later"])
    assert page.locator(".plot").first.locator("path[style*='201, 220, 240']").count()

    press(page, "Dates")
    page.get_by_label("From", exact=True).fill("2025-03-01T06:00")
    page.get_by_label("To", exact=True).fill("2025-03-01T09:30")
    press(page, "Show")
    plot = page.locator(".plot").first
    expect(plot).to_have_attribute("data-drawn", re.compile("start="))
    shown = plot.evaluate("plot => plot.layout.xaxis.range")
    assert [end[:16] for end in shown] == ["2025-03-01T06:00", "2025-03-01T09:30"]


def test_a_replay_is_tuned_given_a_baseline_and_taken_live(page, site):
    page.goto(f"{site.url}/?unit={site.unit.unit_id}&page=watched")
    expect(page.locator(".watched tbody tr").first).to_contain_text("Load")
    page.get_by_label("Least change of Level").fill("much")
    press(page, "Replay with these changes")
    expect(page.locator(".toast")).to_contain_text("the least change of Level must be")
    page.get_by_label("Least change of Level").fill("30")
    page.get_by_label("Role of Load").select_option("condition")
    press(page, "Replay with these changes")
    expect(page.locator(".watched tbody tr").nth(1).locator(".number")).to_have_text("30")
    expect(page.locator(".journal")).to_contain_text("The least change of Level is 30")

    page.get_by_role("link", name="Choose the baseline").click()
    drag(page, 0.1, 0.6)
    expect(page.locator(".choice")).to_contain_text(re.compile(r"From 2025-03-01 03:[12]"))
    press(page, "Leave it out")
    expect(page.locator("[data-drag=left_out]")).to_be_visible()
    drag(page, 0.3, 0.4)
    expect(page.locator(".choice")).to_contain_text("Left out")
    press(page, "Show what the alarms would have been")
    expect(page.locator(".trial h2")).to_have_text("1 alarm with this baseline")
    expect(page.locator(".plot:visible")).to_contain_text("Would be")
    foreseen = page.locator(".trial .item .typed").inner_text()
    press(page, "Replay with this baseline")
    expect(page.locator("a.item .typed")).to_have_text([foreseen])

    address = page.get_by_role("link", name="Download for live use").get_attribute("href")
    with urlopen(f"{site.url}/{address}") as answer:
        files = zipfile.ZipFile(io.BytesIO(answer.read()))
    (unit,) = tomllib.loads(files.read("plant.toml").decode())["units"]
    assert (unit["roles"], unit["min_change"]) == ({"Load": "condition"}, {"Level": 30})
    assert unit["baseline_periods"][0][0].startswith("2025-03-01T03:")
    assert unit["baseline"] in files.namelist()


def test_a_live_unit_is_tuned_and_given_a_baseline(page, site, browser):
    name = f"fan {browser.browser_type.name}"
    plant = Plant(tags=3, start=(time.time_ns() // SECOND - 900) * SECOND)
    with Simulation.of_plant(plant, port=0, history_rows=900) as simulation:
        unit = {"name": name, "period": "1s", "baseline": "history", "baseline_rows": 800}
        unit |= {"opcua": {"url": simulation.url, "tags": simulation.nodes}, "ignore": ["Current"]}
        with Service(plant_settings({"units": [unit]}, site.folder)):
            page.goto(site.url)
            page.locator(".card", has_text=name).get_by_text("1 tag not watched").click()
            expect(page.locator(".watched")).to_contain_text("Not watched: it is ignored")
            page.get_by_label("Least change of Flow").fill("7.5")
            press(page, "Apply the changes")
            expect(page.locator(".watched .number b").first).to_have_text("7.5")
            expect(page.locator(".journal")).to_contain_text(f"Changed by {getpass.getuser()}")

            page.get_by_role("link", name="Choose the baseline").click()
            drag(page, 0.05, 0.7)
            press(page, "Show what the alarms would have been")
            expect(page.locator(".trial h2")).to_have_text("0 alarms with this baseline")
            page.once("dialog", lambda dialog: dialog.accept())
            press(page, "Use this baseline")
            until(lambda: "its stored rows of" in "".join(site.store.units.named(name).notes))
