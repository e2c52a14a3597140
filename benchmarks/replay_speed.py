"""A whole default replay, store included, against pandas.read_csv plus river's ADWIN per tag.

Each run is a process of its own, so its time includes imports and its memory is its own.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow as pa
from pyarrow import csv

from connectors.simulator import Fault, Machine, Plant

_WEEK = 604_800
# An installation has its bytecode, as the peer's libraries do; a clone gets it on the first run.
_ENV = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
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


def pumps(rows: int, tags: int) -> Plant:
    """At 1 Hz."""
    return Plant(tags, 1, _faults(rows, "Flow", "Vibration", "Pressure", "Current"))


def machine(rows: int, tags: int) -> Machine:
    """It follows load and weather, with a row every ten minutes."""
    return Machine(tags, 1, _faults(rows, "Gearbox bearing", "Vibration", "Stator", "Nacelle"))


_Source = Callable[[int, int], Plant | Machine]
_SOURCES: dict[str, _Source] = {"pumps": pumps, "machine": machine}


def _faults(rows: int, *tags: str) -> list[Fault]:
    """Four for each 604,800 rows."""
    return [
        fault
        for week in range(0, rows, _WEEK)
        for fault in (
            Fault("step", tags[0], week + 100_000, 2000),
            Fault("noise", tags[1], week + 250_000, 2000),
            Fault("oscillation", tags[2], week + 400_000, 2000),
            Fault("stuck", tags[3], week + 500_000, 2000),
        )
    ]


def write_rows(path: Path, source: _Source, rows: int, tags: int) -> None:
    plant = source(rows, tags)
    # A historian's seven digits or so, where the simulator's sensors give three or four.
    gains = [1.0 if tag.unit == "°" else 1.013 for tag in plant.schema.tags]
    with path.open("wb") as file:
        while plant.row < rows:
            options = csv.WriteOptions(include_header=not plant.row, quoting_style="none")
            batch = plant.read(min(rows - plant.row, 2_000_000 // tags))
            times = pa.array(batch.times, pa.timestamp("ns")).cast(pa.timestamp("s"))
            columns = (batch.values * gains).round(4).T
            csv.write_csv(pa.table([times, *columns], ["time", *plant.schema.names]), file, options)


def measure(*arguments: str | Path) -> Cost:
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=_ENV) as process:
        while process.poll() is None:
            peak = max(peak, _memory(process))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.25)  # looking for children more often would take a core from them
    if process.returncode:
        raise SystemExit(f"a run failed with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e6)


def _memory(process: psutil.Process) -> int:
    """With that of the processes that it started."""
    try:
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def replay(path: Path) -> Cost:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        return measure("-m", "monitor", "replay", path, "--store", Path(folder, "plant.db"))


def compare(path: Path, source: _Source, rows: int, turns: int) -> Cost:
    write_rows(path, source, rows, 50)
    print(f"{rows:,} rows of 50 tags, {path.stat().st_size / 1e6:.0f} MB", flush=True)
    replay(path)  # compiles the kernels, once per installation
    # In turns, so that a machine whose speed changes treats both alike.
    pairs = [(replay(path), measure("-c", _PEER, path)) for _ in range(turns)]
    pairs.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
    shares = [ours.seconds / peer.seconds for ours, peer in pairs]
    ours, peer = pairs[turns // 2]
    print(
        f"peer: {peer}\nplantwatch: {ours}; {shares[turns // 2]:.2f} of its time "
        f"({shares[0]:.2f} to {shares[-1]:.2f} in {turns} turns)"
    )
    return ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scaling", action="store_true", help="also ten times the rows, and tags")
    parser.add_argument("--only", nargs="+", choices=_SOURCES, default=list(_SOURCES))
    parser.add_argument("--rows", type=int, default=_WEEK)
    parser.add_argument("--turns", type=int, default=5)
    given = parser.parse_args()
    larger_files = [("rows", 10 * given.rows, 50), ("tags", given.rows, 500)] * given.scaling
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.csv")
        for name in given.only:
            print(f"\n{name}")
            ours = compare(path, _SOURCES[name], given.rows, given.turns)
            for grown, rows, tags in larger_files:
                write_rows(path, _SOURCES[name], rows, tags)
                cost = replay(path)
                longer, larger = cost.seconds / ours.seconds, cost.megabytes / ours.megabytes
                print(f"10× the {grown}: {cost}; {longer:.1f}× the time, {larger:.2f}× the memory")


if __name__ == "__main__":
    main()
