"""How long each dashboard page takes on a large store, against the demo's store.

    python -m benchmarks.dashboard

The large store has 100 units, 10,000 alarms, and a week of 1 Hz data for one unit of 50 tags.
A page's time runs in Chromium from following a link until its figures are drawn and painted.
The stores take turns, and each figure is a median. It needs the test extra and Chromium.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

from connectors.batch import SECOND
from connectors.simulator import Fault, Plant
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.dashboard.views.render import asset
from monitor.demo.site import BASELINE_ROWS, Site
from monitor.pipeline.coverage import coverage
from monitor.pipeline.engine import Pipeline
from monitor.records.coverage import Coverage, TagCoverage
from monitor.records.step import Normal, Step
from monitor.store import AlarmFilter, Status, Store
from monitor.store.lease import Lease

_WEEK = 7 * 86_400
_UNITS, _ALARMS = 100, 10_000
_QUIET = ("--disable-gpu", "--disable-background-networking", "--disable-component-update")

_VISIT = """async ([address, marker]) => {
  STREAMLIT
  const frame = () => new Promise(requestAnimationFrame);
  const shown = () => document.querySelector(marker) && [...document.querySelectorAll(".plot")]
    .every((plot) => plot.dataset.drawn === address);
  const began = performance.now();
  history.pushState(null, "", `?${address}`);
  announceAddress();
  while (!shown()) await frame();
  await frame();
  await frame();
  return (performance.now() - began) / 1000;
}""".replace("STREAMLIT", asset("streamlit.js"))


def demo_store(lease: Lease) -> Finding:
    """The demo a minute after its strainer clogged. Gives that alarm."""
    site, found = Site(), []
    site.clog_strainer(0)
    batches = list(itertools.islice(site.batches(), 61))
    for place, (name, schema) in enumerate(site.schemas.items()):
        unit, pipeline = (
            lease.claim(name),
            Pipeline.start(schema, UnitSettings(baseline_rows=BASELINE_ROWS)),
        )
        columns = [site.schema.names.index(f"{name}.{tag}") for tag in schema.names]
        with lease.transaction() as writing:
            writing.begin_run(unit, schema, {})
            for batch in batches:
                row, own = pipeline.row, replace(batch, values=batch.values[:, columns])
                step = pipeline.feed(own)
                writing.append(unit, row, own, {}, step.expected)
                writing.record(unit, step)
                found += step.findings if place == 0 else []
            writing.set_coverage(unit, coverage(pipeline))
            writing.set_status(unit, Status(pipeline.state, 1.0))
    return found[-1]


def large_store(lease: Lease, sample: Finding) -> None:
    """Every alarm has the evidence of `sample`. Each tenth unit has an active one.

    Every tag has expected values, which is the most work for a trend.
    """
    now = time.time_ns() // SECOND * SECOND
    for number in range(_UNITS):
        tags, rows = (50, _WEEK) if number == 0 else (8, 3600 + 37 * number)
        start = now - rows * SECOND
        plant = Plant(tags, number, [Fault("step", "Flow", rows - 60, size=-7)], start)
        unit = lease.claim(f"unit {number:03}")
        with lease.transaction() as writing:
            writing.begin_run(unit, plant.schema, {})
        while plant.row < rows:
            row, batch = plant.row, plant.read(min(rows - plant.row, 4096 if tags > 8 else 500))
            mean, sd = batch.values.mean(axis=0).tolist(), batch.values.std(axis=0).tolist()
            bands = [(m - 3 * s, m, m + 3 * s) for m, s in zip(mean, sd, strict=True)]
            names = plant.schema.names
            reach = {name: 1.5 * one for name, one in zip(names, sd, strict=True)}
            normal = Normal(row, dict(zip(names, bands, strict=True)), reach)
            with lease.transaction() as writing:
                writing.append(unit, row, batch, {}, (batch.values + mean) / 2)
                writing.record(unit, Step(normals=[normal]))
        count, active = _ALARMS // _UNITS, number % 10 == 0
        raised = [rows - 55 - k * (rows // (count + 1)) for k in range(count)]
        alarms = [_moved(sample, start, row, active and row == raised[0]) for row in raised]
        with lease.transaction() as writing:
            writing.record(unit, Step(alarms[::-1]))
            watched = [TagCoverage(one, "measurement", names[:3], 1, distance=0.5) for one in names]
            writing.set_coverage(unit, Coverage(tuple(watched)))
            writing.set_status(unit, Status("alarm" if active else "normal", 1.0))


def _moved(sample: Finding, start: int, row: int, active: bool) -> Finding:
    rows = {"onset": row - 5, "raised": row, "peak": row, "revised": row + 10}
    rows |= {} if active else {"cleared": row + 20}
    stage = replace(sample.stages[-1], row=row, at=start + row * SECOND)
    finding = replace(
        sample, key=str(row), stages=(stage,), cleared_by=None if active else "return"
    )
    for name, at in rows.items():
        finding = replace(finding, **{f"{name}_row": at, f"{name}_at": start + at * SECOND})  # type: ignore[arg-type]
    return finding


def pages(store: Store) -> dict[str, tuple[str, str]]:
    """Each page's address, and an element that the page before it lacks."""
    alarm = store.alarms.find(AlarmFilter(unit_ids=[1], state="active"))[0]
    return {
        "Overview": ("page=overview", ".card"),
        "Unit": ("unit=1", ".key.above"),
        "Alarm": (f"alarm={alarm.id}", ".evidence"),
        "Unit, all its samples": ("unit=1&span=all", ".key.above"),
        "What is watched": ("unit=1&page=watched", ".watched"),
        "Choose the baseline": ("unit=1&page=baseline", "[data-drag]"),
        "Alarm list": ("page=alarms", ".alarms"),
        "Replay": ("page=replay", "input[type=file]"),
    }


@contextlib.contextmanager
def served(store: Store) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "monitor", "dashboard", "--port", "0", "--store", store.name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout
            yield re.findall(r"http://\S+", child.stdout.readline())[0], psutil.Process(child.pid)
        finally:
            child.terminate()


def tour(page: Page, store: Store, url: str, server: psutil.Process) -> dict[str, list[float]]:
    """For each page, the seconds in the browser and the server's CPU seconds."""
    page.goto(f"{url}/?page=replay")
    page.wait_for_function("window.Plotly")
    times = {}
    for name, target in pages(store).items():
        before = sum(server.cpu_times()[:2])
        times[name] = [page.evaluate(_VISIT, target), sum(server.cpu_times()[:2]) - before]
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    rounds = parser.parse_args().rounds
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stores = [stack.enter_context(Store(Path(folder, name))) for name in ("demo", "large")]
        small, large = (stack.enter_context(store.lease(86_400)) for store in stores)
        large_store(large, demo_store(small))
        servers = [stack.enter_context(served(store)) for store in stores]
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        tours = [
            [tour(page, store, *server) for store, server in zip(stores, servers, strict=True)]
            for _ in range(rounds + 1)
        ][1:]  # the first round pays for imports
    print("| Page | Demo, s | Large, s | Ratio | Server CPU: demo, s | large, s |")
    print("|---|---|---|---|---|---|")
    for name in tours[0][0]:
        demo, big, *cpu = (
            statistics.median(pair[which][name][measure] for pair in tours)
            for measure in (0, 1)
            for which in (0, 1)
        )
        print(
            f"| {name} | {demo:.2f} | {big:.2f} | {big / demo:.2f} | {cpu[0]:.2f} | {cpu[1]:.2f} |"
        )


if __name__ == "__main__":
    main()
