"""The live pages in a browser, over a store that the test writes."""

import csv
import re
import signal
import sys
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from monitor.dashboard.report import write_report
from monitor.records.step import Step
from monitor.store import AlarmFilter, Store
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
from tests.monitor.dashboard.plants import (
    ODD_NOTE,
    ODD_TAG,
    ODD_UNIT,
    ROWS,
    add_unit,
    alarm,
    replayed,
    rows,
)
from tests.monitor.dashboard.serving import choose, dashboard, until, watched_page
from tests.monitor.store.records import series


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    with (
        Store(folder / "plantwatch.db") as store,
        store.lease(3600) as lease,
        dashboard(folder) as child,
    ):
        past = [alarm(f"a{k}", 1000 + 100 * k, 1050 + 100 * k) for k in range(3)]
        pump = add_unit(lease, "pump", *past, alarm("now", 5900), state="alarm")
        odd = add_unit(lease, ODD_UNIT, alarm("odd", 5800, tag=ODD_TAG), state="alarm")
        yield SimpleNamespace(store=store, lease=lease, child=child, pump=pump, odd=odd)


def alarm_id(plant, key):
    return plant.store.alarms.find(AlarmFilter(text=f"fell at {key}"))[0].id


def time_range(page):
    return page.locator(".plot").first.evaluate("plot => plot.layout.xaxis.range")


def test_zooming_loads_every_sample_and_outlasts_new_data(page, plant):
    visit(page, f"{plant.child.url}/?unit={plant.pump}&span=all")
    plot = drawn(page.locator(".plot"))
    expect(plot).to_contain_text("CST")
    expect(page.locator("[data-pooled]")).to_contain_text("lowest to highest")
    whole = time_range(page)
    assert whole[0].startswith("2025-01-01T02:00:00")

    drag(page, 0.2, 0.3, depth=200)
    expect(page.locator("[data-pooled]")).to_have_text("every sample is drawn")
    expect(plot).to_have_attribute("data-drawn", re.compile("from="))
    zoomed = time_range(page)
    assert "2025-01-01T02:10" < zoomed[0] < zoomed[1] < "2025-01-01T02:40"

    choose(page, "Tags to trend", "Level")
    expect(plot).not_to_contain_text("l/min")
    with plant.lease.transaction() as writing:
        writing.append(plant.pump, ROWS, rows(ROWS, 60))
    refreshed(page)
    refreshed(page)
    assert time_range(page) == zoomed
    expect(plot).not_to_contain_text("l/min")

    plot.click(position={"x": 500, "y": 57})  # the map's first row
    expect(plot).to_contain_text("l/min")

    back(page)
    expect(plot).to_have_attribute("data-drawn", re.compile("span=all"))
    assert time_range(page)[1] > whole[1]


def test_an_alarm_is_two_clicks_away_and_keeps_a_half_typed_note(page, plant):
    visit(page, plant.child.url)
    expect(page.locator("h1")).to_have_text("2 units in alarm")
    follow(page.locator(".card").get_by_text("Flow fell at now"))
    expect(page).to_have_url(re.compile(rf"\?alarm={alarm_id(plant, 'now')}$"))
    expect(page.locator(".tests")).to_contain_text("0.930 > 0.750")

    note = page.get_by_role("textbox", name="Note")
    type_in(note, "strainer is")
    with plant.lease.transaction() as writing:
        writing.record(plant.pump, Step([alarm("now", 5900, severity="high")]))
    refreshed(page)
    expect(page.locator(".summary")).to_contain_text("High")
    page.keyboard.type(" blocked")
    follow(page.locator("nav").get_by_text("Overview"))
    back(page)
    expect(note).to_have_value("strainer is blocked")

    press(page, "Shelve")
    with plant.child.paused():
        press(page, "8 hours")
        note.press("End")
        page.keyboard.type("cleaned")
    expect(page.locator(".summary")).to_contain_text("Shelved until")
    expect(page.locator(".journal .typed", has_text="strainer")).to_have_text("strainer is blocked")
    expect(note).to_have_value("cleaned")

    with plant.child.paused():
        press(page, "Unshelve")
        press(page, "Accept as new normal")
    expect(page.locator(".summary")).not_to_contain_text("Shelved until")
    expect(page.locator(".journal")).to_contain_text("cleaned")
    expect(page.get_by_role("button", name="Shelve", exact=True)).to_be_visible()
    expect(note).to_have_value("")
    press(page, "Accept")  # in the menu that was opened before that redraw
    expect(page.locator(".journal")).to_contain_text("Waiting for the service")
    assert [command.key for command in plant.store.commands.waiting([plant.pump])] == ["now"]


def test_plots_below_the_window_are_drawn_when_they_are_reached_or_printed(page, plant):
    visit(page, f"{plant.child.url}/?alarm={alarm_id(plant, 'a1')}")
    drawn(page.locator(".plot").first)
    below = page.locator(".evidence .plot")
    expect(below).to_have_count(2)
    expect(below.locator("svg")).to_have_count(0)
    page.evaluate("""() => addEventListener("beforeprint", () => {
      const plots = [...document.querySelectorAll(".plot")];
      window.printed = plots.map((plot) => Boolean(plot.querySelector(".trace")));
    }, { once: true })""")
    page.pdf()
    assert page.evaluate("printed") == [True] * page.locator(".plot").count()

    visit(page, f"{plant.child.url}/?alarm={alarm_id(plant, 'a2')}")
    place = below.last.bounding_box()
    expect(drawn(below.last)).to_contain_text("before")
    assert below.last.bounding_box()["height"] == place["height"]


def test_a_notice_opens_from_the_timeline_and_a_series_from_the_list(page, plant):
    notice = alarm("small", 3000, 3100, kind="notice")
    unit = replayed(plant.store, rows(0, ROWS), *series(3, alarm), notice, fingerprint="series")
    visit(page, f"{plant.child.url}/?unit={unit}")
    drawn(page.locator(".plot")).locator(".point").last.click(force=True)  # under the drag layer
    expect(page.locator(".summary.notice h1")).to_have_text("Flow fell at small")
    arrived(page)
    back(page)
    follow(page.get_by_role("link", name="1 notice"))
    expect(page.locator(".alarms tbody tr")).to_contain_text(["Flow fell at small"])
    visit(page, f"{plant.child.url}/?page=alarms&unit={unit}")
    follow(page.get_by_role("link", name="2nd of 3"))
    expect(page.locator("h1")).to_contain_text("One series")
    expect(page.locator(".alarms tbody tr")).to_have_count(3)


def test_a_sensor_alarm_can_be_accepted_and_says_what_that_does(page, plant):
    stuck = alarm("stuck", 5700, kind="sensor", change="stuck")
    with plant.lease.transaction() as writing:
        writing.record(plant.pump, Step([stuck]))
    visit(page, f"{plant.child.url}/?alarm={alarm_id(plant, 'stuck')}")
    press(page, "Accept as new normal")
    expect(page.get_by_text("this check stays off")).to_be_visible()
    press(page, "Accept")
    expect(page.locator(".journal")).to_contain_text("Waiting for the service")
    assert [command.key for command in plant.store.commands.waiting([plant.pump])][-1] == "stuck"


def test_ticks_stay_with_their_alarms_when_the_list_moves(page, plant):
    visit(page, f"{plant.child.url}/?page=alarms&unit={plant.pump}")
    ticked = {alarm_id(plant, "a0"), alarm_id(plant, "a2")}
    for number in ticked:
        page.get_by_label(f"Select alarm {number}", exact=True).check()
    type_in(page.get_by_label("Note for the selected alarms"), "known cause")
    with plant.lease.transaction() as writing:
        writing.record(plant.pump, Step([alarm("late", 5950, 5960)]))
    refreshed(page)
    expect(page.locator(".alarms")).to_contain_text("fell at late")
    press(page, "Acknowledge selected")
    expect(page.get_by_role("status")).to_have_text("Acknowledged 2 alarms.")
    expect(page.get_by_label("Note for the selected alarms")).to_have_value("")

    type_in(page.get_by_role("textbox", name="Search"), "known cause")
    page.keyboard.press("Enter")
    expect(page.locator(".alarms tbody tr")).to_have_count(2)
    exported = list(csv.DictReader(downloaded(page, "CSV").splitlines()))
    assert {int(row["id"]) for row in exported} == ticked
    assert all(row["acknowledged_by"] for row in exported)


def test_markup_in_names_and_notes_shows_as_typed(page, plant, browser, tmp_path):
    def shows(selector, text, on=page):
        expect(on.locator(selector).filter(has_text=text).first).to_be_visible()
        expect(on.locator(".pw img, .pw u, .katex")).to_have_count(0)

    visit(page, plant.child.url)
    shows(".spark", ODD_TAG)
    follow(page.locator(".card").get_by_text(ODD_UNIT))
    shows("h1", ODD_UNIT)
    shows(".plot .ytick, .plot .y2tick", ODD_TAG)
    shows(".plot .annotation-text", ODD_TAG)
    shows(".plot .annotation-text", "<u>%</u>")
    drawn(page.locator(".plot")).hover(position={"x": 500, "y": 71})
    shows(".plot .hovertext", ODD_TAG)
    choose(page, "Tags to trend", ODD_TAG)
    shows("[data-testid=stMultiSelect]", ODD_TAG)

    follow(page.locator(".callout"))
    shows(".summary", ODD_UNIT)
    drawn(page.locator(".evidence .plot").last)
    for place in ("h1", ".changes", "figcaption", ".legendtext", ".xtitle", ".ytitle"):
        shows(place, ODD_TAG)
    type_in(page.get_by_role("textbox", name="Note"), ODD_NOTE)
    with plant.child.paused():
        page.get_by_role("button", name="Add note").dblclick(delay=50)
    shows(".journal", ODD_NOTE)
    refreshed(page)
    expect(page.locator(".journal .typed", has_text=ODD_NOTE)).to_have_count(1)

    follow(page.locator("nav").get_by_text("Alarms"))
    choose(page, "Units", ODD_UNIT)
    shows("[data-testid=stMultiSelect]", ODD_UNIT)
    shows(".alarms", ODD_NOTE)
    shows(".ranking", ODD_TAG)

    write_report(plant.store, plant.odd, tmp_path / "report.html")
    with watched_page(browser) as report:
        report.context.set_offline(True)
        report.goto((tmp_path / "report.html").as_uri())
        expect(report.locator(".plot[data-drawn]")).to_have_count(4)
        expect(report.locator(".plot")).to_have_count(4)
        shows("h1", ODD_UNIT, report)
        shows(".summary", ODD_NOTE, report)
        shows(".plot .annotation-text", ODD_TAG, report)
        expect(report.locator("a[href^='?']")).to_have_count(0)


# This one ends the dashboard that the tests share, so it stays last.
def test_a_dead_service_and_then_a_dead_dashboard_show_loudly(page, plant):
    visit(page, f"{plant.child.url}/?alarm=999999")
    expect(page.get_by_role("alert")).to_contain_text("no alarm 999999")
    add_unit(plant.store.lease(0.001), "abandoned", count=10)
    refreshed(page)
    expect(page.locator(".banner")).to_contain_text("not responding")
    expect(page.locator(".banner")).to_contain_text("abandoned")
    follow(page.locator(".bar").get_by_text("Not watched"))
    press(page, "Retire this unit")
    press(page, "Retire")
    expect(page.locator(".banner")).to_have_count(0)
    expect(page.locator(".lost-connection")).to_be_hidden()

    plant.child.process.send_signal(signal.SIGTERM)
    expect(page.locator(".lost-connection")).to_be_visible()
    expect(page).to_have_title(re.compile("NO CONNECTION"))
    until(lambda: plant.child.process.poll() is not None)
    assert plant.child.process.returncode == 0 or sys.platform == "win32"
