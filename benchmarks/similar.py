"""How often the most similar earlier alarm is of the same kind, on simulated plants.

    python -m benchmarks.similar [--seeds FIRST LAST]

A kind is one of the simulator's eight faults on one of two tags, so the tag alone tells little.
Each plant has each kind three times, in random order, with sizes over a factor of 2.5 and lengths
over a factor of 2. Every alarm of a fault is asked about, if an earlier fault of its kind raised
one. Earlier alarms of the very same fault are passed over, and one of no fault is a wrong answer.
The last column leaves out the alarms that came during a fault and don't name its tag.
"""

from __future__ import annotations

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import monitor
from connectors.simulator import Fault, Plant
from connectors.simulator.faults import FAULT_KINDS

_BASELINE, _SLOT, _REPEATS = 5000, 2500, 3
_TAGS = ("Flow", "Pressure", "Current")  # those with a correlation to break
_SMALLEST = {"step": 4.0, "ramp": 6.0, "noise": 2.0, "oscillation": 2.5, "dips": 6.0}


def faults_of(seed: int) -> list[Fault]:
    random = np.random.default_rng(seed)
    tags = [_TAGS[index] for index in random.permutation(len(_TAGS))[:2]]
    kinds = list(itertools.product(FAULT_KINDS, tags)) * _REPEATS
    faults = []
    for slot, index in enumerate(random.permutation(len(kinds))):
        (kind, tag), rows = kinds[index], int(random.integers(400, 800))
        size = _SMALLEST.get(kind, 0.0) * random.uniform(1, 2.5)
        start, cycle = _BASELINE + 500 + slot * _SLOT, random.uniform(16, 40)
        faults.append(Fault(kind, tag, start, rows, size, ramp_rows=rows, cycle_rows=cycle))
    return faults


def answers(seed: int, store: monitor.Store) -> list[tuple[str, bool, bool]]:
    """For each alarm asked about: the kind, if it names the tag, and if the answer is right."""
    faults = faults_of(seed)
    plant = Plant(seed=seed, faults=faults)
    frame = pd.DataFrame(plant.read(faults[-1].start + _SLOT).values, columns=plant.schema.names)
    alarms = monitor.replay(frame, store=store, baseline_rows=_BASELINE).alarms
    causes = {
        alarm.id: fault
        for alarm in alarms
        for fault in faults
        if 0 <= alarm.raised_row - fault.start <= (fault.rows or 0) + 60
    }
    found = []
    for alarm_id, fault in causes.items():
        alike = {
            number
            for number, other in causes.items()
            if (other.kind, other.tag) == (fault.kind, fault.tag) and other.start < fault.start
        }
        if alike:
            similar = store.alarms.similar(alarm_id, 10)
            others = [one.alarm.id for one in similar if causes.get(one.alarm.id) is not fault]
            named = fault.tag in store.alarms.get(alarm_id).tags
            found.append((str(fault.kind), named, bool(others) and others[0] in alike))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 109), metavar="SEED")
    first, last = parser.parse_args().seeds
    found = []
    for seed in range(first, last + 1):
        with tempfile.TemporaryDirectory() as folder, monitor.Store(Path(folder, "a.db")) as store:
            found += answers(seed, store)
    print("| Fault | Alarms | Nearest of the same kind | Of those that name the tag |")
    print("|---|---|---|---|")
    for kind in (*FAULT_KINDS, "all"):
        _, named, right = zip(*(one for one in found if kind in (one[0], "all")), strict=True)
        shares = np.mean(right), np.average(right, weights=named)
        print(f"| {kind} | {len(right)} | {shares[0]:.1%} | {shares[1]:.1%} |")


if __name__ == "__main__":
    main()
