"""Run the product's commands as child processes, and look at them through a browser."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[3]
PATIENCE = 120  # seconds; only a failing test waits so long
SLOW = PATIENCE * 1000  # ms for a step that starts a server or may compile the detectors
QUICK = 20_000  # ms for a step that needs only a redraw

_QUIET = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip

# Stops, and reports, any attempt by the child to reach another computer.
_GUARDED = """
import runpy, sys
def guard(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        place = arguments[0] if "get" in event else arguments[1]
        host = place[0] if isinstance(place, tuple) else place
        if host not in ("127.0.0.1", "localhost"):
            print("OUTBOUND", host, flush=True)
            raise OSError("refused by the test")
sys.addaudithook(guard)
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
"""

# Gives the page `refreshNow`, which does at once what Streamlit's timer does every two seconds.
_TIMER = """{
  const every = window.setInterval;
  window.setInterval = (act, ms, ...more) => {
    if (ms === 2000) window.refreshNow = act;
    return every(act, ms, ...more);
  };
}"""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


class Child:
    def __init__(self, folder, module, *arguments, python=sys.executable, **variables):
        self._log = folder / "output.log"
        env = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"} | variables
        command = [python, "-c", _GUARDED, module, *map(str, arguments)]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    @property
    def url(self):
        def announced():
            found = re.search(r"(https?://127\.0\.0\.1:\d+)\s", self.output)
            assert found or self.process.poll() is None, self.output
            return found

        return until(announced)[1]

    @contextlib.contextmanager
    def paused(self):
        """As a busy server: it answers what was asked in the block only after it."""
        process = psutil.Process(self.process.pid)
        process.suspend()
        try:
            yield
        finally:
            process.resume()

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        assert "OUTBOUND" not in self.output
        assert "Traceback" not in self.output, self.output


def dashboard(folder, *flags):
    return Child(folder, "monitor", "dashboard", "--port", "0", *flags)


def _lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _program(*names):
    expect.set_options(timeout=SLOW)
    return next(filter(None, map(shutil.which, names)), None) or _lacking(f"no {names[0]} found")


@contextlib.contextmanager
def chromium():
    path = _program("chromium", "chromium-browser", "chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@contextlib.contextmanager
def firefox():
    """The system's own, through WebDriver BiDi. It looks up no host's name."""
    path, quiet = _program("firefox-esr", "firefox"), {"network.dns.disabled": True}
    if tuple(map(int, version("playwright").split(".")[:2])) >= (1, 64):
        _lacking("Firefox ESR needs the Playwright of constraints.txt")
    with sync_playwright() as playwright:
        yield playwright.firefox.launch(
            channel="moz-firefox", executable_path=path, firefox_user_prefs=quiet
        )


@contextlib.contextmanager
def watched_page(browser):
    """A page that fails its test after a script error, or after asking for another host."""
    faults = []

    def requested(request):
        address = urlsplit(request.url)
        if address.scheme not in ("blob", "data", "file") and address.hostname != "127.0.0.1":
            faults.append(request.url)

    def logged(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    size = {"width": 1366, "height": 768}
    with browser.new_context(viewport=size, timezone_id="America/Chicago") as context:
        context.set_default_timeout(SLOW)
        context.add_init_script(_TIMER)
        page = context.new_page()
        page.faults = faults
        page.on("request", requested)
        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(error))
        yield page
    assert faults == []


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option, exact=True).click()
    page.locator(".bar time").click()  # closes a list that takes several choices
