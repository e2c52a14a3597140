import contextlib
import logging
import threading

import pytest

from connectors.opcua.collector import Collector
from tests.monitor.service.hook import Hook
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
def hooks(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with contextlib.ExitStack() as stack:

        def make(tls=None):
            made = stack.enter_context(Hook())
            if tls:
                made.socket = tls.wrap_socket(made.socket, server_side=True)
            threading.Thread(target=made.serve_forever, args=(0.02,), daemon=True).start()
            stack.callback(made.shutdown)
            stack.callback(made.answering.set)
            return made

        yield make


@pytest.fixture
def hook(hooks):
    return hooks()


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
