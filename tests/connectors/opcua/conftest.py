import contextlib
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors.opcua.collector import Collector
from connectors.opcua.source import Endpoint, Source
from tests.servers.launch import KINDS, Server
from tests.servers.relay import Relay
from tests.servers.watching import PERIOD, Watched

_numbers = itertools.count()


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    """Gives the shared server of a kind, once it has started."""
    with contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:

        def start(kind, folder):
            return stack.enter_context(Server(kind, folder))

        servers = {kind: pool.submit(start, kind, tmp_path_factory.mktemp(kind)) for kind in KINDS}
        yield lambda kind: servers[kind].result()


@pytest.fixture(params=KINDS)
def server(request, running):
    server = running(request.param)
    yield server
    server.stop_counting()


@pytest.fixture
def quirky(running):
    """asyncua's server, which is rid of its quirks after the test."""
    server = running("asyncua")
    yield server
    server.stop_counting()
    server.behave()


@pytest.fixture
def relay(server):
    with Relay(server.port) as relay:
        yield relay


@pytest.fixture
def named():
    """Makes a name that no other test has on a shared server."""
    number = next(_numbers)
    return lambda name: f"{name}-{number}"


@pytest.fixture
def source():
    def make(where, tags, *, period=PERIOD, timeout=4.0, **options):
        endpoint = where if isinstance(where, Endpoint) else Endpoint(where.url, timeout=timeout)
        return Source(endpoint, tags, period, **options)

    return make


@pytest.fixture
def watch():
    """Starts a collector of some sources, and gives a `Watched` for each, or the only one."""
    collectors = []

    def start(*sources):
        collectors.append(Collector({str(at): one for at, one in enumerate(sources)}))
        collectors[-1].start()
        watched = [Watched(feed) for feed in collectors[-1].feeds.values()]
        return watched if len(watched) > 1 else watched[0]

    yield start
    for collector in collectors:
        collector.stop()
