import doctest
import importlib

import pytest


@pytest.mark.parametrize(
    "name",
    [
        "connectors.simulator.plant",
        "models.model_errors.prequential",
        "models.pettitt",
        "monitor.pipeline.engine",
    ],
)
def test_the_examples_in_a_module_run(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
