"""Earlier alarms like this one, and verdicts, in the browser."""

import csv
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from monitor.dashboard.report import report_bytes
from monitor.store import Store
from tests.monitor.alarms.events import event
from tests.monitor.dashboard.plants import ODD_NOTE, ODD_TAG, ODD_UNIT, ROWS, replayed, rows
from tests.monitor.dashboard.serving import chromium, dashboard, downloaded, firefox


@pytest.fixture(scope="module", params=[chromium, firefox])
def browser(request):
    with request.param() as launched:
        yield launched


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdicts")
    with Store(folder / "plantwatch.db") as store, dashboard(folder) as child:
        yield store, child


@pytest.fixture
def site(served):
    """The same dip on a sister unit and twice on this one, and then one that spreads."""
    (store, child), dip = served, (0, {ODD_TAG: -40})
    for unit in store.units.replays():
        store.delete_replay(unit.id)
    replayed(store, rows(0, ROWS), event(500, dip), name=ODD_UNIT, fingerprint="sister")
    spreading = event(4000, dip, (64, {ODD_TAG: -40, "Level": 9}))
    unit = replayed(store, rows(0, ROWS), event(1000, dip), event(2500, dip), spreading)
    last = store.journal.of_unit(unit)[-1].alarm_id
    return SimpleNamespace(store=store, url=child.url, unit=unit, ids=range(last - 3, last + 1))


def call(page, alarm, button, cause):
    form = page.get_by_test_id("stForm").filter(has=page.locator(f".st-key-cause-{alarm}"))
    form.get_by_label("Cause").fill(cause[:-1])
    form.get_by_label("Cause").press_sequentially(cause[-1])  # in Firefox, React misses a fill
    form.get_by_role("button", name=button).click()
    expect(page.locator(".verdict .typed").first).to_have_text(cause)


def test_an_alarm_shows_earlier_ones_with_notes_and_trends_and_names_a_fault(page, site):
    sister, first, second, _ = site.ids
    site.store.alarms.add_note([first], "ann", ODD_NOTE)
    page.goto(f"{site.url}/?alarm={second}")
    items, plot = page.locator(".similar .item"), page.locator(".similar .plot[data-drawn]")
    expect(items).to_contain_text([ODD_NOTE, ODD_UNIT])
    expect(plot).to_contain_text(ODD_TAG)
    lines = plot.evaluate("plot => plot._fullData.map(({name, x, y}) => [name, y[x.indexOf(0)]])")
    at_onset = rows(0, ROWS).values[[490, 990, 2490], 1].tolist()
    names = [f"Alarm {sister}", f"Alarm {first}", "This one"]
    assert dict(lines) == dict(zip(names, at_onset, strict=True))

    items.last.click()
    expect(page.locator(".similar")).to_contain_text("No earlier alarm is like it")
    call(page, sister, "Real fault", ODD_NOTE)
    page.go_back()
    named = f"Like 1 January on {ODD_UNIT}: {ODD_NOTE}"
    expect(page.locator(".likeness")).to_have_text(named)
    expect(items.last).to_contain_text(f"Called a real fault: {ODD_NOTE}")
    page.goto(f"{site.url}/?page=alarms&unit={site.unit}")
    expect(page.locator(".alarms")).to_contain_text(named)
    assert named in [
        row["likeness"] for row in csv.DictReader(downloaded(page, "CSV").splitlines())
    ]
    report = report_bytes(site.store, site.unit).decode()
    assert "Like 1 January on &lt;img" in report
    assert "<script>alert(1)" not in report


def test_calling_an_alarm_normal_makes_notices_until_it_is_taken_back(page, site):
    _, first, second, spreading = site.ids
    page.goto(f"{site.url}/?alarm={first}")
    call(page, first, "Normal operation", "backwash")
    page.goto(f"{site.url}/?alarm={spreading}")
    expect(page.locator(".likeness")).to_contain_text("but Level changed too")
    expect(page.locator(".summary")).to_contain_text(f"Process alarm {spreading}")
    page.locator(f".similar .item[data-key='{second}']").click()
    expect(page.locator(".summary.notice")).to_contain_text("backwash (normal operation)")

    page.locator(".likeness a").click()
    page.get_by_role("button", name="Take back").click()
    expect(page.locator(".journal")).to_contain_text("Verdict taken back")
    page.go_back()
    expect(page.locator(".summary")).to_contain_text(f"Process alarm {second}")
    expect(page.locator(".likeness")).to_have_count(0)
