"""The Replay page in a browser."""

import csv

from playwright.sync_api import expect

from connectors.simulator import Plant
from tests.monitor.dashboard.browsing import (
    arrived,
    downloaded,
    drawn,
    follow,
    press,
    type_in,
    visit,
)
from tests.monitor.dashboard.serving import (
    SLOW,
    choose,
    dashboard,
)


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def test_a_file_is_refused_then_replayed_explored_and_exported(page, tmp_path):
    values = Plant(tags=3).read(900).values
    values[700:, 0] -= 15
    lines = ["Flow;**Pressure**;Current", *(";".join(f"{v:.3f}" for v in row) for row in values)]
    with dashboard(tmp_path) as child:
        visit(page, child.url)
        follow(page.get_by_role("link", name="Replay a file"))

        upload(page, "*holiday*.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
        expect(page.get_by_role("alert")).to_contain_text("*holiday*.csv")
        expect(page.get_by_role("alert")).not_to_contain_text("plantwatch-")
        expect(page.get_by_role("button", name="Run the replay")).to_have_count(0)

        upload(page, "week 12.csv", "\n".join(lines).encode())
        expect(page.locator(".reading")).to_contain_text("900 rows of 3 tags")
        expect(page.locator(".reading")).to_contain_text("semicolon")
        choose(page, "Tags to leave out", "**Pressure**")
        choose(page, "Sensitivity", "Low")
        press(page, "Run the replay")

        expect(page.get_by_role("heading", name="week 12")).to_be_visible(timeout=SLOW)
        arrived(page)
        expect(page.locator("dl.pairs")).to_contain_text("Sensitivitylow")
        expect(page.locator("dl.pairs")).to_contain_text("Ignored**Pressure**")
        exported = list(csv.DictReader(downloaded(page, "Export alarms").splitlines()))
        assert exported[-1]["tags"].startswith("Flow")
        assert 700 <= int(exported[-1]["raised_row"]) < 800
        assert exported[-1]["message"] in downloaded(page, "Download report")
        follow(page.locator("a.item").last)
        drawn(page.locator(".evidence .plot").first)

        follow(page.locator("nav").get_by_text("Alarms"))
        expect(page.get_by_text("No alarm matches")).to_be_visible()

        follow(page.locator("nav").get_by_text("Replay"))
        choose(page, "Or pick a sample", "Healthy pump")
        expect(page.locator(".reading")).to_contain_text("7,200 rows of 8 tags")
        page.once("dialog", lambda dialog: dialog.accept())
        press(page, "Delete")
        expect(page.get_by_text("None yet")).to_be_visible()

        expect(page.locator(".reading")).to_contain_text("point, shown by")
        page.get_by_text("Reading options").click()
        type_in(page.get_by_role("textbox", name="--decimal"), "point")
        page.keyboard.press("Enter")
        expect(page.locator(".reading")).not_to_contain_text("shown by")
        type_in(page.get_by_role("textbox", name="--period"), "fast")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("--period: 'fast' is no duration")
