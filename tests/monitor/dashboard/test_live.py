"""From an OPC UA server, through the service, to the browser."""

import csv
import getpass
import time

from playwright.sync_api import expect

from connectors.batch import SECOND
from connectors.opcua.simulation import Simulation
from connectors.simulator import Fault, Plant
from monitor.config.plant import plant_settings
from monitor.service import Service
from tests.monitor.dashboard.browsing import (
    downloaded,
    follow,
    press,
    type_in,
    visit,
)
from tests.monitor.dashboard.serving import (
    SLOW,
    dashboard,
)


def test_a_live_alarm_appears_is_acknowledged_and_is_exported(page, tmp_path):
    plant = Plant(tags=3, start=(time.time_ns() // SECOND - 3600) * SECOND)
    with (
        dashboard(tmp_path) as child,
        Simulation.of_plant(plant, port=0, speed=10, history_rows=500) as simulation,
    ):
        visit(page, child.url)
        expect(page.locator("h1")).to_have_text("No unit is being watched yet")
        expect(page.locator(".welcome")).to_contain_text("plantwatch run")
        page.evaluate("window.notReloaded = true")

        unit = {"name": "pump-1", "period": "1s", "baseline": "history"}
        unit["opcua"] = {"url": simulation.url, "tags": simulation.nodes}
        with Service(plant_settings({"units": [unit]}, tmp_path)):
            expect(page.locator(".card .badge")).to_have_text("Normal", timeout=SLOW)
            plant.inject(Fault("step", "Flow", plant.row, size=-20))
            expect(page.locator("h1")).to_have_text("1 unit in alarm", timeout=SLOW)
            follow(page.locator(".card .story a", has_text="Flow"))
            type_in(page.get_by_role("textbox", name="Note"), "strainer")
            press(page, "Acknowledge")
            expect(page.locator(".summary")).to_contain_text("Acknowledged by")
            number = page.url.rpartition("=")[2]

            follow(page.locator("nav").get_by_text("Alarms"))
            rows = {row["id"]: row for row in csv.DictReader(downloaded(page, "CSV").splitlines())}
            assert rows[number]["tags"].startswith("Flow")
            assert rows[number]["acknowledged_by"] == getpass.getuser()
            assert rows[number]["note"] == "strainer"
            expect(page.locator(".banner")).to_have_count(0)

        expect(page.locator(".banner")).to_contain_text("The monitoring service is stopped")
        assert page.evaluate("window.notReloaded")
