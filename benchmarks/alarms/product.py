"""plantwatch on a case: whole, and with one part of the plant detector switched off."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from unittest import mock

from benchmarks.alarms.cases import Case, Method
from connectors.batch import Batch, Schema, Tag
from monitor.config.unit import UnitSettings
from monitor.evaluation.backtest import raised
from monitor.evaluation.scoring import Raised
from monitor.pipeline.engine import Pipeline
from monitor.process import plant


def plantwatch(**settings: Any) -> Method:
    def method(case: Case) -> list[Raised]:
        schema = Schema(tuple(map(Tag, case.names)))
        pipeline = Pipeline.start(schema, UnitSettings(**settings))
        pipeline.learn(schema, [Batch(case.baseline)], own=True)
        latest = {finding.key: finding for finding in pipeline.feed(Batch(case.values)).findings}
        return raised(latest.values(), len(case.values))

    return method


def without(**switches: Any) -> Method:
    """These switches are no settings, since no user should need them."""
    usual = plant.plant_options

    def method(case: Case) -> list[Raised]:
        with mock.patch.object(
            plant, "plant_options", lambda *given: replace(usual(*given), **switches)
        ):
            return plantwatch()(case)

    return method


ABLATIONS: dict[str, Method] = {
    "Everything": plantwatch(),
    "No FFT high-pass": without(methods=("ewma", "spectrum", "detecta")),
    "No EWMA": without(methods=("fft_auc", "spectrum", "detecta")),
    "No FFT spectrum": without(methods=("fft_auc", "ewma", "detecta")),
    "No network": without(network=False),
    "No DetectA tests": without(methods=("fft_auc", "ewma", "spectrum")),
    "No DetectA modes": without(modes=False),
    "No regression": without(regression=False),
    "No stops": without(stops=False),
    "No sensor checks": plantwatch(detectors=("fft_auc", "detecta")),
}
