"""`plantwatch demo`, as a visitor meets it."""

import contextlib
import signal
import socket
import sys

import psutil
import pytest
from playwright.sync_api import expect

from tests.monitor.dashboard.serving import PATIENCE, Child, choose, chromium, watched_page

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a child can't be sent Ctrl+C")


def test_the_demo_has_history_alarms_takes_a_fault_and_leaves_nothing(tmp_path):
    scratch = tmp_path / "temporary"
    scratch.mkdir()
    with contextlib.ExitStack() as stack:
        page = stack.enter_context(watched_page(stack.enter_context(chromium())))
        with contextlib.suppress(OSError):  # then something else has the usual port
            stack.enter_context(socket.create_server(("127.0.0.1", 8501)))
        command = ("monitor", "demo", "--no-browser")
        demo = stack.enter_context(Child(tmp_path, *command, TMPDIR=str(scratch)))
        assert not demo.url.endswith(":8501")
        page.goto(demo.url)
        expect(page.locator(".card")).to_have_count(7)
        turbine = page.locator(".card", has_text="Wind turbine").locator(".story a")
        expect(turbine).to_contain_text("Gearbox bearing")
        listed = page.locator("a.item:not([href*='page=watched'])", has_text="Cooling pump")
        expect(listed.last).to_contain_text("Cleared")

        choose(page, "Unit", "Transfer pump")
        choose(page, "Tag", "Pressure")
        page.get_by_role("button", name="Inject the fault").click()
        for unit, tag in (("Transfer pump", "Pressure"), ("Feed pump A", "Flow")):
            expect(page.locator(".card", has_text=unit).locator(".story a")).to_contain_text(tag)

        process = psutil.Process(demo.process.pid)
        assert {one.laddr.ip for one in process.net_connections()} == {"127.0.0.1"}
        assert process.children(recursive=True) == []
        assert list(scratch.glob("plantwatch-demo-*"))
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(PATIENCE) == 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["output.log", "temporary"]
