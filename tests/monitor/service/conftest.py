import logging

import pytest

from connectors.opcua.collector import Collector
from tests.monitor.service.rig import Rig


@pytest.fixture
def rig(tmp_path, caplog):
    caplog.set_level(logging.INFO, "plantwatch")
    made = Rig(tmp_path)
    yield made
    made.close()


@pytest.fixture
def by_hand(monkeypatch):
    """Services connect to nothing, and the test fills their feeds."""
    monkeypatch.setattr(Collector, "start", lambda self: None)


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setattr("monitor.service.service.warm_up", lambda *_: None)
