"""The live service on one core, against an OPC UA server in another process.

    python -m benchmarks.live [--minutes 12] [--units 300] [--tags 50] [--baseline-rows 100]

Every tag changes every second. A bare asyncua client takes the tags first, and then the service
does, on the same core. Once the baselines are learned, one unit after another gets a step. The
baseline is short, so that units fit their models again before the end.
"""

from __future__ import annotations

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live.processes import child, pin, subscribe
from benchmarks.live.site import SETTLE_ROWS, Load, serve
from connectors.batch import SECOND
from models.arrays import Floats
from monitor.pipeline.engine import Pipeline
from monitor.store import Store


@dataclass
class Watching:
    """What was seen of the service from outside. `usage` has seconds, CPU seconds and megabytes."""

    usage: list[tuple[float, float, float]] = field(default_factory=list)
    delays: dict[int, float] = field(default_factory=dict)
    learned_at: float | None = None


@contextlib.contextmanager
def _service(load: Load, url: str, folder: Path) -> Iterator[psutil.Process]:
    lines = ['store = "plant.db"']
    for unit in range(load.units):
        lines += ["[[units]]", f'name = "u{unit}"', 'period = "1s"']
        lines += [f"baseline_rows = {load.baseline_rows}", "[units.opcua]", f'url = "{url}"']
        lines += [f'tags.t{tag} = "{node}"' for tag, node in enumerate(load.nodes(unit))]
    (folder / "plant.toml").write_text("\n".join(lines))
    command = [sys.executable, "-m", "monitor", "run", str(folder / "plant.toml")]
    with subprocess.Popen(command) as service:
        try:
            pin(process := psutil.Process(service.pid), 0)
            yield process
        finally:
            service.terminate()


def _first_rows(load: Load, store: Store, process: psutil.Process) -> float:
    """Wait until every unit has rows, and give the time of the latest first one."""
    while process.status() != psutil.STATUS_ZOMBIE:
        firsts = [unit.first_sample_at for unit in store.units.live() if unit.first_sample_at]
        if len(firsts) == load.units:
            return max(firsts) / SECOND
        time.sleep(0.5)
    raise SystemExit("the service ended early")


def _watch(load: Load, store: Store, process: psutil.Process, began: float) -> Watching:
    seen = Watching()
    while (elapsed := time.time() - began) < load.minutes * 60:
        if store.alarms.count() > len(seen.delays):
            for alarm in store.alarms.find():
                assert alarm.raised_at
                seen.delays.setdefault(alarm.id, time.time() - alarm.raised_at.timestamp())
        if not seen.usage or elapsed - seen.usage[-1][0] >= 2:
            seen.usage.append(
                (elapsed, sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6)
            )
            due = seen.learned_at is None and elapsed > load.baseline_rows
            if due and all(unit.status.progress == 1 for unit in store.units.live()):
                seen.learned_at = elapsed
        time.sleep(0.05)
    return seen


def _compare(store: Store, values: Floats, first: int, end: float) -> tuple[int, int]:
    """The values served from each unit's first row until `end`, and those not stored exactly."""
    served = lost = 0
    for unit in store.units.live():
        batch = store.samples.read(unit.id).batch
        assert batch.times is not None
        rows = batch.times // SECOND - first
        wanted = (int(end) - first - rows[0]) * values.shape[2]
        same = batch.values == values[rows, int(unit.name[1:])]
        served, lost = served + wanted, lost + wanted - int(same[rows < int(end) - first].sum())
    return served, lost


def _refitted(store: Store, load: Load) -> int:
    """The units whose models, by their last checkpoint, were fitted again after the baseline."""
    count = 0
    with store.lease() as lease:
        for unit in store.units.live():
            point = lease.resume(lease.claim(unit.name))
            watch = point and point.checkpoint and Pipeline.restore(point.checkpoint).plant
            count += bool(watch and watch.sets[0].monitor.healthy.fitted > load.baseline_rows)
    return count


def _report(seen: Watching, peer: float) -> None:
    if seen.learned_at is None:
        raise SystemExit("the baselines were not learned; give more --minutes")
    seconds, cpu, memory = np.array([one for one in seen.usage if one[0] >= seen.learned_at]).T
    share = (cpu[-1] - cpu[0]) / (seconds[-1] - seconds[0])
    print(f"CPU: {share:.0%} of a core, {share / peer:.2f} × the bare client's {peer:.0%}")
    marks = np.linspace(0, len(seconds) - 1, 6).astype(int)
    print("Memory:", ", ".join(f"{memory[at]:.0f} MB at {seconds[at]:.0f} s" for at in marks))
    if delays := list(seen.delays.values()):
        middle, high, most = np.percentile(delays, [50, 95, 100])
        print(
            f"From the deciding sample's time to the stored alarm: median {middle:.2f} s, "
            f"95% {high:.2f} s, longest {most:.2f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="The live service against a bare client.")
    parser.add_argument("--minutes", type=float, default=12)
    parser.add_argument("--units", type=int, default=300)
    parser.add_argument("--tags", type=int, default=50, help="in each unit")
    parser.add_argument("--baseline-rows", type=int, default=100)
    load = Load(**vars(parser.parse_args()))
    with tempfile.TemporaryDirectory() as name, child(-1, serve, load) as server:
        folder, values = Path(name), load.values()
        url, first = server.recv()
        with child(0, subscribe, load, url) as client:
            peer = client.recv()
        with Store(folder / "plant.db") as store:
            with _service(load, url, folder) as process:
                began = _first_rows(load, store, process)
                steps_from = round(began) - first + load.baseline_rows + SETTLE_ROWS
                server.send(steps_from)
                steps = load.add_steps(values, steps_from)
                seen = _watch(load, store, process, began)
                server.send(None)
                lags = server.recv()
                time.sleep(5)  # for the last rows
            served, lost = _compare(store, values, first, began + load.minutes * 60)
            refitted = _refitted(store, load)
        size = sum(path.stat().st_size for path in folder.glob("plant.db*")) / 1e6
    print(f"{load.units * load.tags:,} tags in {load.units} units for {load.minutes:g} min")
    print(
        f"Values: {served:,} served, {lost:,} lost or in another row; the store has {size:.0f} MB"
    )
    print(f"Alarms: {len(seen.delays)}, with {steps} steps put in; {refitted} units refitted")
    _report(seen, peer)
    print(f"The server wrote a row in: median {np.median(lags):.2f} s, longest {max(lags):.2f} s")
    if max(lags) > 1:
        print("The server fell behind, which shows as late values and alarms. Use a quiet machine.")


if __name__ == "__main__":
    main()
