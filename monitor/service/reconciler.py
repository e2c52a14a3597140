"""Bring the units that a service runs in line with a config, while the others go on."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from connectors.opcua.source import Source
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.config.tuning import Tuning
from monitor.service.changes import compare
from monitor.service.context import ServiceContext
from monitor.service.periods import history_rows
from monitor.service.start import StartPlan, plan_start
from monitor.service.supply import SessionPool
from monitor.service.tuning import in_force
from monitor.service.unit import LiveUnit
from monitor.service.writer import STORE_ERRORS, Writer
from monitor.store import Store, StoreUnavailableError
from monitor.store.events import MirrorFilter

_Result = TypeVar("_Result")


class Reconciler:
    def __init__(
        self, store: Store, writer: Writer, sessions: SessionPool, context: ServiceContext
    ) -> None:
        self._store, self._writer, self._sessions, self._context = store, writer, sessions, context
        self._tunings: dict[int, Tuning] = {}
        self._look_at = 0.0

    def claim(self, plant: PlantSettings) -> dict[str, int]:
        """The units' ids. One that another service runs refuses the whole config."""
        lease, held = self._context.lease, {unit.name: unit for unit in self._writer.units}
        ids = {name: unit.id for name, unit in held.items()}
        for one in plant.units:
            if one.name not in held:
                ids[one.name] = lease.claim(one.name, one.opcua.url)
        return {one.name: ids[one.name] for one in plant.units}

    def admit(self, plant: PlantSettings) -> Generator[None, None, dict[str, int]]:
        """`claim` for a changed config, while the service runs."""
        yield from self._aside(partial(self._check_baseline_files, plant))
        return (yield from self._aside(partial(self.claim, plant)))

    def retune(self) -> Iterator[None]:
        """Take up what people have changed on the dashboard."""
        if time.monotonic() < self._look_at or self._writer.problem:
            return
        self._look_at = time.monotonic() + self._context.timing.config
        ids = {unit.name: unit.id for unit in self._writer.units}
        try:
            found = self._store.tuning.of(ids.values())
        except STORE_ERRORS:  # the writer reports those
            return
        if any(found.get(one) != self._tunings.get(one) for one in ids.values()):
            yield from self.apply(self._context.plant, ids)

    def release_unused(self) -> Iterator[None]:
        held = [unit.id for unit in self._writer.units]
        yield from self._aside(partial(self._context.lease.keep_only, held))

    def _check_baseline_files(self, plant: PlantSettings) -> None:
        """A unit must not give up its baseline for a file that isn't there."""
        held = {unit.name: unit for unit in self._writer.units}
        for index, one in enumerate(plant.units):
            path, unit = one.baseline_path(plant.folder), held.get(one.name)
            if path is None or unit is None or one == unit.settings or path.is_file():
                continue
            one = in_force(one, self._tunings.get(unit.id))
            if one.baseline_file and compare(self._store.units.get(unit.id), one).needs_baseline:
                raise plant.error(f"units[{index}].baseline", f"there is no file {path}")

    def apply(self, plant: PlantSettings, ids: dict[str, int]) -> Iterator[None]:
        """Yields whenever it has to wait, and the service's loop must turn meanwhile."""
        while not self._sessions.settled:
            yield
        self._tunings = yield from self._aside(partial(self._store.tuning.of, [*ids.values()]))
        old, ours = self._context.plant, (one for one in plant.units if one.name in ids)
        wanted = {one.name: in_force(one, self._tunings.get(ids[one.name])) for one in ours}
        alike = (old.timezone, old.max_silence) == (plant.timezone, plant.max_silence)
        staying = {
            unit.name
            for unit in self._writer.units
            if alike and unit.settings == wanted.get(unit.name)
            and unit.settings.model_fields_set == wanted[unit.name].model_fields_set
        }  # fmt: skip
        leaving = [unit for unit in self._writer.units if unit.name not in staying]
        for unit in leaving:
            unit.leave()
        while any(unit.pending or not unit.has_left for unit in {*leaving} & {*self._writer.units}):
            yield
        coming = [one for one in wanted.values() if one.name not in staying]
        starts = yield from self._aside(partial(self._plan, plant, coming, ids))

        sources: dict[str, Source | None] = dict.fromkeys(self._sessions.supplies.keys() - staying)
        sources |= {one.name: _source(one, starts[one.name], plant) for one in coming}
        self._sessions.change(sources)
        self._context.plant = plant
        units = {unit.name: unit for unit in self._writer.units if unit.name in staying}
        for place, one in enumerate(coming):
            start, supply = starts[one.name], self._sessions.supplies[one.name]
            share = place / len(coming)
            units[one.name] = LiveUnit(ids[one.name], one, start, supply, share, self._context)
        self._writer.units = [units[name] for name in wanted if name in units]
        if any(unit.name not in wanted for unit in leaving):
            yield from self.release_unused()

    def _plan(
        self, plant: PlantSettings, coming: list[LiveUnitSettings], ids: dict[str, int]
    ) -> dict[str, StartPlan]:
        self._store.events.set_mirrors({ids[name]: _choices(plant, name) for name in ids})
        lease, starts = self._context.lease, {}
        for one in coming:
            lease.name_source(ids[one.name], one.opcua.url)
            starts[one.name] = plan_start(self._store, lease, ids[one.name], one, plant)
        return starts

    def _aside(self, action: Callable[[], _Result]) -> Generator[None, None, _Result]:
        """On a worker, since planning may learn a baseline, and again until the store is there."""
        while True:
            future = self._context.workers.submit(action)
            while not future.done():
                yield
            try:
                return future.result()
            except StoreUnavailableError:  # the writer reports those
                retry_at = time.monotonic() + self._context.timing.store_retry
            while time.monotonic() < retry_at:
                yield


def _choices(plant: PlantSettings, unit: str) -> dict[str, MirrorFilter]:
    mirrors = (one for one in plant.mirror if one.has_unit(unit))
    return {one.name: MirrorFilter(one.chosen_kinds, one.chosen_severities) for one in mirrors}


def _source(settings: LiveUnitSettings, start: StartPlan, plant: PlantSettings) -> Source:
    source = settings.opcua.source(
        settings.period,
        plant.folder,
        sparse=settings.sparse_tags,
        resume_after=start.last_time,
        history_rows=history_rows(settings, plant.timezone),
    )
    return replace(source, tags={name: source.tags[name] for name in start.schema.names})
