"""Sign-in in a browser, under `streamlit run app.py`."""

import socket
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from monitor.dashboard.access.users import remove_user, set_password
from monitor.store import Store
from tests.monitor.dashboard.browsing import (
    arrived,
    press,
    type_in,
)
from tests.monitor.dashboard.plants import add_unit, alarm
from tests.monitor.dashboard.serving import (
    ROOT,
    SLOW,
    Child,
)


def sign_in(page, password):
    type_in(page.get_by_label("Name"), "shift-a")
    type_in(page.get_by_label("Password"), password)
    press(page, "Sign in")


def test_no_sign_in_no_data_and_the_journal_names_who_signed_in(page, tmp_path):
    users = tmp_path / "people"
    set_password(users, "shift-a", "long enough")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"PLANTWATCH_USERS": str(users), "PLANTWATCH_STORE": "plant.db"}
    command = ("streamlit", "run", ROOT / "app.py", "--server.port", port)
    with Store(tmp_path / "plant.db") as store, store.lease(3600) as lease:
        add_unit(lease, "secret-pump", alarm("a", 600), state="alarm", count=700)
        with Child(tmp_path, *command, **settings) as child:
            page.goto(f"{child.url}/?alarm=1")
            sockets = psutil.Process(child.process.pid).net_connections()
            assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
            assert urlsplit(child.url).port == port

            sign_in(page, "not the one")
            expect(page.get_by_role("alert")).to_contain_text("don't match")
            assert "secret-pump" not in page.content()
            for path in ("plantwatch/alarms.csv", "plantwatch/report.html?unit=1"):
                assert page.request.get(f"{child.url}/{path}").status == 401

            sign_in(page, "long enough")
            arrived(page, timeout=SLOW)
            expect(page.locator(".summary")).to_contain_text("secret-pump")
            press(page, "Acknowledge")
            expect(page.locator(".summary")).to_contain_text("Acknowledged by shift-a")
            assert "shift-a" in page.request.get(f"{child.url}/plantwatch/alarms.csv").text()

            remove_user(users, "shift-a")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
            assert "secret-pump" not in page.content()
        assert "long enough" not in child.output
