"""Use the pages as a person does. Each step waits for what the next one relies on."""

import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

from monitor.dashboard.views.render import asset
from tests.monitor.dashboard.serving import SLOW

_FOLLOW = f"""address => {{
  {asset("streamlit.js")}
  history.pushState(null, "", address);
  announceAddress();
  scrollToTop();
}}"""


def visit(page, url):
    """As by a link, where the dashboard is open already. A reload would take seconds."""
    if urlsplit(page.url).netloc == urlsplit(url).netloc:
        page.evaluate(_FOLLOW, url)
        arrived(page)
    else:
        page.goto(url)
        arrived(page, timeout=SLOW)


def arrived(page, timeout=None):
    """Wait for all of the page that the address names. Until then, the last one still shows."""
    query = parse_qsl(page.evaluate("location.search").lstrip("?"))
    address = "&".join(map("=".join, query))
    expect(page.locator("body")).to_have_attribute("data-address", address, timeout=timeout)
    # Each panel loads its script by itself, and one that comes late moves those below it.
    expect(page.locator("[data-testid=stBidiComponentRegular]:not(:has(.pw))")).to_have_count(0)


def follow(link):
    link.click()
    arrived(link.page)


def back(page):
    left = page.evaluate("location.href")
    page.evaluate("history.back()")
    page.wait_for_function("left => location.href !== left", arg=left)
    arrived(page)


def refreshed(page):
    """Bring the next refresh forward, and wait until the server has drawn the page again."""
    beat = page.locator("body").get_attribute("data-beat")
    page.evaluate("refreshNow()")
    expect(page.locator("body")).not_to_have_attribute("data-beat", beat)


def type_in(box, text):
    """Key by key, over what the box holds.

    In Firefox, Playwright's `fill` only assigns the value. React does not see that, and puts the
    old value back when it next draws the box.
    """
    box.click()
    if box.input_value():
        box.page.keyboard.press("ControlOrMeta+a")
    box.page.keyboard.type(text)
    expect(box).to_have_value(text)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drawn(plot):
    """Bring a plot into the window, and wait for its figure."""
    plot.scroll_into_view_if_needed()
    expect(plot).to_have_attribute("data-drawn", re.compile(".*"))
    return plot


def drag(page, start, end, depth=110):
    """Between two shares of the trend's width, so many pixels below its top."""
    plot = drawn(page.locator(".plot:visible"))
    plot.hover(trial=True)  # which waits until it has stopped moving
    box, margin = plot.bounding_box(), plot.evaluate("plot => plot.layout.margin")
    left, width = box["x"] + margin["l"], box["width"] - margin["l"] - margin["r"]
    page.mouse.move(round(left + start * width), round(box["y"] + depth))
    page.mouse.down()
    page.mouse.move(round(left + end * width), round(box["y"] + depth), steps=3)
    page.mouse.up()


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).click()
    return Path(download.value.path()).read_text(encoding="utf-8-sig")
