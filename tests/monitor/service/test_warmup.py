import threading

import pytest

from models.fft_auc import network
from monitor.config.unit import UnitSettings
from monitor.service.log import Log
from monitor.service.warmup import warm_up


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"preset": "paper"},
        {"target": "Flow", "running": {"tag": "Current", "above": 99}},
        {"target": "Flow", "prediction": "Model", "target_kind": "class", "detectors": ["ddm"]},
    ],
)
def test_warming_up_reaches_the_network_where_a_unit_uses_it(keys, caplog, monkeypatch):
    calls, train, log = [], network.train_and_score, Log()
    monkeypatch.setattr(network, "train_and_score", lambda *a: calls.append(1) or train(*a))
    warm_up([UnitSettings(**keys)], log, threading.Event())
    log.flush()
    assert caplog.messages == []
    assert bool(calls) == ("detectors" not in keys)
