"""A whole default replay, store included, against pandas.read_csv plus river's ADWIN per tag.

Each run is a process of its own, so its time includes imports and its memory is its own.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow as pa
from pyarrow import csv

from connectors.simulator import Fault, Plant

_WEEK = 604_800
_TURNS = 5
_PEER = """
import sys, pandas
from river.drift import ADWIN
table = pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True)
for tag in table:
    detector, alarms = ADWIN(), []
    for row, value in enumerate(table[tag].tolist()):
        detector.update(value)
        if detector.drift_detected:
            alarms.append(row)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def write_plant(path: Path, rows: int, tags: int) -> None:
    """Four faults for each week."""
    faults = [
        fault
        for week in range(0, rows, _WEEK)
        for fault in (
            Fault("step", "Flow", week + 100_000, 2000),
            Fault("noise", "Vibration", week + 250_000, 2000),
            Fault("oscillation", "Pressure", week + 400_000, 2000),
            Fault("stuck", "Current", week + 500_000, 2000),
        )
    ]
    plant = Plant(tags, seed=1, faults=faults)
    with path.open("wb") as file:
        while plant.row < rows:
            options = csv.WriteOptions(include_header=not plant.row, quoting_style="none")
            batch = plant.read(min(rows - plant.row, 2_000_000 // tags))
            times = pa.array(batch.times, pa.timestamp("ns")).cast(pa.timestamp("s"))
            # A historian's seven digits or so, where the simulator's sensors give three or four.
            columns = (batch.values * 1.013).round(4).T
            csv.write_csv(pa.table([times, *columns], ["time", *plant.schema.names]), file, options)


def measure(*arguments: str | Path) -> Cost:
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"a run failed with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e6)


def replay(path: Path) -> Cost:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        return measure("-m", "monitor", "replay", path, "--store", Path(folder, "plant.db"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scaling", action="store_true", help="also ten times the rows, and tags")
    scaling = parser.parse_args().scaling
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.csv")
        write_plant(path, _WEEK, 50)
        print(f"{_WEEK:,} rows of 50 tags, {path.stat().st_size / 1e6:.0f} MB")
        replay(path)  # compiles the kernels, once per installation
        # In turns, so that a machine whose speed changes treats both alike.
        pairs = [(replay(path), measure("-c", _PEER, path)) for _ in range(_TURNS)]
        pairs.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
        shares = [ours.seconds / peer.seconds for ours, peer in pairs]
        ours, peer = pairs[_TURNS // 2]
        print(
            f"peer: {peer}\nplantwatch: {ours}; {shares[_TURNS // 2]:.2f} of its time "
            f"({shares[0]:.2f} to {shares[-1]:.2f} in {_TURNS} turns)"
        )
        for name, rows, tags in [("rows", 10 * _WEEK, 50), ("tags", _WEEK, 500)] if scaling else []:
            write_plant(path, rows, tags)
            cost = replay(path)
            longer, larger = cost.seconds / ours.seconds, cost.megabytes / ours.megabytes
            print(f"10× the {name}: {cost}; {longer:.1f}× the time, {larger:.2f}× the memory")


if __name__ == "__main__":
    main()
