import threading

import numpy as np
import pytest

from connectors.batch import Batch
from connectors.opcua.feed import Feed, Gap
from connectors.opcua.source import Endpoint, Source


@pytest.fixture
def feed():
    tags = {f"t{at}": f"ns=2;i={at}" for at in range(1000)}
    return Feed(Source(Endpoint("opc.tcp://127.0.0.1"), tags, 1), threading.Event())


def rows(first, end):
    return Batch(np.zeros((end - first, 1000)), np.arange(first, end))


def test_live_rows_wait_for_the_history_before_them(feed):
    feed.add(rows(0, 2))
    feed.add(Gap(2, 5, []))
    feed.add(rows(5, 7))
    assert list(feed.take().times) == [0, 1]
    assert feed.status.catching_up
    feed.fill(rows(2, 4))
    feed.close_gap()
    assert list(feed.take().times) == [2, 3, 5, 6]
    assert not feed.status.catching_up


def test_a_stalled_reader_loses_the_oldest_rows_and_is_told(feed):
    for first in range(0, 1200, 100):
        feed.add(rows(first, first + 100))
    assert list(feed.take().times) == list(range(200, 1200))
    assert feed.status.counts.dropped == 200 * 1000
    assert "dropped" in feed.status.notes[0]
