"""Start the demo's parts on threads of this process, so that none can outlive it."""

from __future__ import annotations

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from connectors.batch import SECOND, Batch
from connectors.opcua.simulation import Simulation
from monitor.config.plant import PlantSettings, plant_settings
from monitor.demo.site import BASELINE_ROWS, PAST_ROWS, Site
from monitor.service import Service
from monitor.service.changes import stored_settings
from monitor.store import Store

_CATCH_UP_SECONDS = 90  # after which the dashboard opens anyway, and says what is wrong


@contextlib.contextmanager
def running_plant(store_seconds: float) -> Iterator[tuple[Store, Site]]:
    """Enter once the service has worked through the plant's past. Leaving deletes the store."""
    site = Site()
    with (
        tempfile.TemporaryDirectory(
            prefix="plantwatch-demo-", ignore_cleanup_errors=True
        ) as folder,
        _simulation(site) as simulation,
        Store(Path(folder, "demo.db"), timeout=store_seconds) as store,
    ):
        plant = _settings(site, simulation, folder)
        _store_first_rows(store, plant, site)
        with Service(plant) as service:
            deadline = time.monotonic() + _CATCH_UP_SECONDS
            while time.monotonic() < deadline and not service.wait(0.2):
                if all(unit.rows >= PAST_ROWS for unit in store.units.live()):
                    break
            yield store, site


def _simulation(site: Site) -> Simulation:
    """Its speed keeps it in step with the clock, which it trails after starting or a sleep."""

    def paced() -> Iterator[Batch]:
        batches = site.batches()
        yield next(batches)
        for batch in batches:
            assert batch.times is not None
            early = (int(batch.times[-1]) - time.time_ns()) / SECOND
            simulation.speed = 1 / min(max(early, 0.1), 3)
            yield batch

    simulation = Simulation(site.schema, paced(), port=0, history_rows=PAST_ROWS)
    return simulation


def _settings(site: Site, simulation: Simulation, folder: str) -> PlantSettings:
    units = [
        {
            "name": name,
            "period": "1s",
            "baseline_rows": BASELINE_ROWS,
            "opcua": {
                "url": simulation.url,
                "tags": {tag: simulation.nodes[f"{name}.{tag}"] for tag in tags},
            },
        }
        for name, tags in site.tags.items()
    ]
    return plant_settings({"store": "demo.db", "units": units}, folder)


def _store_first_rows(store: Store, plant: PlantSettings, site: Site) -> None:
    """The service then resumes as after an outage, and reads the rest from the server's history."""
    with store.lease() as lease:
        for settings in plant.units:
            unit = lease.claim(settings.name)
            with lease.transaction() as writing:
                writing.begin_run(unit, site.schemas[settings.name], stored_settings(settings))
                writing.append(unit, 0, site.past[settings.name][:1])
