"""How long each dashboard page takes on a large store, against the demo's store or another commit.

    python -m benchmarks.dashboard
    python -m benchmarks.dashboard --against 2e8ea12

The large store has 100 units, 10,000 alarms, and a week of 1 Hz data for one unit of 50 tags.
A page's time runs in Chromium, in a window of 1920 by 1080, from following a link until the page
and every figure that reaches into the window are painted. Where figures below the window are left
for later, a second row gives the time until those are painted too.
The two sides take turns, and each figure is a median. It needs the test extra and Chromium.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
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
  const plots = () => [...document.querySelectorAll(".plot")];
  const drawn = (plot) => plot.dataset.drawn === address;
  const later = (plot) => "lazy" in plot.dataset && plot.getBoundingClientRect().top >= innerHeight;
  const shown = () => {
    const found = document.querySelector(marker);
    return found && plots().every((plot) => drawn(plot) || later(plot))
      && getComputedStyle(found).visibility === "visible";
  };
  const painted = async (ready) => {
    while (!ready()) await frame();
    await frame();
    await frame();
    return (performance.now() - began) / 1000;
  };
  const began = performance.now();
  history.pushState(null, "", `?${address}`);
  announceAddress();
  const first = await painted(shown);
  if (plots().every(drawn)) return [first, first];
  dispatchEvent(new Event("beforeprint"));
  return [first, await painted(() => plots().every(drawn))];
}""".replace("STREAMLIT", asset("streamlit.js"))

# Run in a checkout, which builds its large store and serves it with its own code.
_SERVE = """
import json, sys
from benchmarks.dashboard import Store, demo_store, large_store, pages, served
with Store(sys.argv[1] + "-demo") as demo, Store(sys.argv[1]) as large:
    with demo.lease(86_400) as small, large.lease(86_400) as lease:
        large_store(lease, demo_store(small))
        with served(large) as (url, server):
            print(json.dumps([url, server.pid, pages(large)]), flush=True)
            sys.stdin.read()
"""


@dataclass(frozen=True)
class Side:
    name: str
    url: str
    server: psutil.Process
    pages: dict[str, tuple[str, str]]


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


def both_stores(stack: contextlib.ExitStack, folder: Path) -> list[Side]:
    stores = {name: stack.enter_context(Store(folder / name)) for name in ("Demo", "Large")}
    small, large = (stack.enter_context(store.lease(86_400)) for store in stores.values())
    large_store(large, demo_store(small))
    return [
        Side(name, *stack.enter_context(served(store)), pages(store))
        for name, store in stores.items()
    ]


def both_versions(stack: contextlib.ExitStack, folder: Path, commit: str) -> list[Side]:
    here, archive = Path(__file__).parents[1], folder / "earlier.zip"
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=here, check=True)
    shutil.unpack_archive(archive, folder / "earlier")
    children = {}
    for number, (name, root) in enumerate(((commit, folder / "earlier"), ("Now", here))):
        command = [sys.executable, "-c", _SERVE, str(folder / f"large-{number}")]
        env, pipe = os.environ | {"PYTHONPATH": str(root)}, subprocess.PIPE
        child = subprocess.Popen(command, cwd=root, env=env, stdin=pipe, stdout=pipe, text=True)
        children[name] = stack.enter_context(child)  # which ends when its input is closed
    sides = []
    for name, child in children.items():
        if not (child.stdout and (said := child.stdout.readline())):
            raise SystemExit(f"the dashboard of {name} did not start")
        url, pid, found = json.loads(said)
        sides.append(Side(name, url, psutil.Process(pid), found))
    return sides


def tour(page: Page, side: Side, names: list[str]) -> dict[str, list[float]]:
    """For each page, the seconds for the window and for all of it, and the server's CPU seconds."""
    page.goto(f"{side.url}/?page=replay")
    page.wait_for_function("window.Plotly")
    times = {}
    for name in names:
        before = sum(side.server.cpu_times()[:2])
        seconds = page.evaluate(_VISIT, side.pages[name])
        times[name] = [*seconds, sum(side.server.cpu_times()[:2]) - before]
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--against", metavar="COMMIT", help="compare with it on the large store")
    asked = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if asked.against:
            sides = both_versions(stack, folder, asked.against)
        else:
            sides = both_stores(stack, folder)
        names = [name for name in sides[1].pages if name in sides[0].pages]
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        tours = [[tour(page, side, names) for side in sides] for _ in range(asked.rounds + 1)]
    one, other = (side.name for side in sides)
    print(f"| Page | {one}, s | {other}, s | Ratio | Server CPU: {one}, s | {other}, s |")
    print("|---|---|---|---|---|---|")
    for name in names:
        window, whole, cpu = (
            # The first round pays for imports.
            [statistics.median(pair[side][name][measure] for pair in tours[1:]) for side in (0, 1)]
            for measure in range(3)
        )
        rows = {name: window} | ({f"{name}, with all figures": whole} if whole != window else {})
        for title, (was, now) in rows.items():
            cells = (f"{figure:.2f}" for figure in (was, now, now / was, *cpu))
            print(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
