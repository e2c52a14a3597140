import logging

import pytest

from connectors.opcua.collector import Collector
from tests.monitor.service.rig import Rig
from tests.servers.launch import Server


@pytest.fixture
def rig(tmp_path, caplog):
    caplog.set_level(logging.INFO, "plantwatch")
    made = Rig(tmp_path)
    yield made
    made.close()


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server("asyncua", tmp_path_factory.mktemp("server")) as made:
        for tag in "ab":
            made.add(tag, 1.0)
        yield made


@pytest.fixture
def by_hand(monkeypatch):
    """Services connect to nothing, and the test fills their feeds."""
    monkeypatch.setattr(Collector, "start", lambda self: None)


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setattr("monitor.service.service.warm_up", lambda *_: None)


@pytest.fixture(autouse=True)
def _loggers_as_before():
    """pytest listens in on any logger that an earlier test has cut off from the root."""
    yield
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = True
