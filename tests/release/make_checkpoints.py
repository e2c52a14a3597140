"""Have release 0.1.0 save a checkpoint during each kind of alarm:

    git archive --prefix=release/ 2e8ea12 | tar -x -C /tmp
    PYTHONPATH=/tmp/release python tests/release/make_checkpoints.py

All of the data is simulated, so a test can go on with the rows that follow.
"""

import lzma
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import models
from connectors.simulator import Fault, Plant
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline

CHECKPOINTS = Path(__file__).with_name("checkpoints-0.1.0")
SETTINGS = UnitSettings(baseline_rows=2000, accept_after=50_000)

_TAGS = 5
_MODE_ROWS = 350
_SECOND_MODE = np.array([12.0, -1.5, 5.0, 0.0, 0.0])


@dataclass(frozen=True)
class Case:
    """`change` is what the release calls the fault. The checkpoint is made before row `saved`."""

    fault: Fault
    change: str
    saved: int = 2900
    seed: int = 0
    modes: bool = False
    idle: bool = False  # the temperature is constant, and the vibration has no values

    def read(self, rows, fault_rows=None, later=()):
        plant = Plant(_TAGS, self.seed, [replace(self.fault, rows=fault_rows), *later])
        batch = plant.read(rows)
        if self.modes:
            batch.values[np.arange(rows) // _MODE_ROWS % 2 == 1] += _SECOND_MODE
        if self.idle:
            batch.values[:, 3:] = 68.0, np.nan
        return plant.schema, batch


CASES = {
    "drift": Case(Fault("ramp", "Vibration", 2200, size=8, ramp_rows=2000), "drift", 3600),
    "noise": Case(Fault("noise", "Vibration", 2500, size=3), "noise"),
    "oscillation": Case(Fault("oscillation", "Pressure", 2300, size=3), "oscillation"),
    "correlation": Case(Fault("correlation", "Current", 2300), "correlation"),
    "old-onset": Case(Fault("correlation", "Current", 2300), "correlation", 5200, seed=3),
    "modes": Case(Fault("step", "Vibration", 2550, size=6), "level", modes=True),
    "idle-tags": Case(Fault("step", "Flow", 2500, size=-6), "level", idle=True),
}


def write(name, case):
    schema, batch = case.read(case.saved)
    pipeline = Pipeline.start(schema, SETTINGS)
    findings = {found.key: found for found in pipeline.feed(batch).findings}
    (alarm,) = (found for found in findings.values() if found.kind == "process")
    assert (alarm.change, alarm.cleared_row) == (case.change, None), alarm.message
    assert case.fault.tag in alarm.tags, alarm.message
    detector = pipeline._watches.process.detector
    assert (len(detector.frame.centres) > 1) == case.modes
    assert (case.saved - alarm.onset_row > len(detector.history.slots)) == (name == "old-onset")
    (CHECKPOINTS / f"{name}.xz").write_bytes(lzma.compress(pipeline.save()))


if __name__ == "__main__":
    assert (Path(models.__file__).parent / "plant").is_dir(), "run it on release 0.1.0"
    CHECKPOINTS.mkdir(exist_ok=True)
    for name, case in CASES.items():
        write(name, case)
