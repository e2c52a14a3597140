"""The service's life: claim the units, watch them, and let go."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from logging import ERROR, INFO, WARNING
from typing import Self, TypeVar

from connectors.errors import InputError
from connectors.opcua.collector import Collector
from connectors.opcua.security import credentials
from connectors.opcua.source import Source
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.service.destination import Destination
from monitor.service.loading import load
from monitor.service.log import Log
from monitor.service.notifier import Notifier
from monitor.service.retention import keep_pruning
from monitor.service.start import Start, plan_start
from monitor.service.timing import Timing
from monitor.service.unit import LiveUnit, ServiceContext
from monitor.service.warmup import warm_up
from monitor.service.writer import STORE_ERRORS, Writer
from monitor.store import Store, StoreUnavailableError
from monitor.store.lease import Lease

_Result = TypeVar("_Result")

_SENDING_GRACE = 5.0
_DEFAULT_TIMING = Timing()


class _StoppedError(Exception):
    """The service was stopped while it waited for the store."""


class Service:
    """Watches a config's units on threads of its own, and logs to the logger "plantwatch".

    Making one raises `InputError` for a missing password or a bad notification URL, and touches
    neither the store nor any server. It can be started once.
    """

    def __init__(self, plant: PlantSettings, timing: Timing = _DEFAULT_TIMING) -> None:
        for index, unit in enumerate(plant.units):
            try:
                credentials(unit.opcua.endpoint(plant.folder))
            except InputError as error:
                raise plant.error(f"units[{index}].opcua", error) from None
        self._destinations = [Destination(plant, index) for index in range(len(plant.notify))]
        self._plant, self._timing, self._log = plant, timing, Log()
        self._stopping, self._begun = threading.Event(), threading.Event()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="service", daemon=True)
        self.collector: Collector | None = None

    def start(self, *, wait: bool = True) -> None:
        """With `wait`, return once the units are in the store, which may be locked for any time.

        Raises `InputError` if it is no store, or another service runs one of the units.
        """
        self._thread.start()
        if wait:
            self._begun.wait()
            self.wait(0)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the service has ended. Raises what ended it, unless that was `stop`."""
        self._thread.join(timeout)
        if failure := self._failure:
            self._failure = None
            raise failure
        return not self._thread.is_alive()

    def stop(self, *, wait: bool = True) -> None:
        """Commit what is pending, write checkpoints and release the units."""
        self._stopping.set()
        if wait and self._thread.ident:
            self.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _run(self) -> None:
        try:
            with contextlib.suppress(_StoppedError), contextlib.ExitStack() as stack:
                self._serve(stack)
            self._say(INFO, "Stopped")
        except BaseException as error:
            self._failure = error
        finally:
            self._log.flush(last=True)
            self._begun.set()

    def _serve(self, stack: contextlib.ExitStack) -> None:
        plant, timing = self._plant, self._timing
        opening = partial(Store, plant.address, timeout=timing.lock_wait)
        store = stack.enter_context(self._patiently(opening))
        # Entered before the lease, so that closing a hung session doesn't delay a successor.
        closing = stack.enter_context(contextlib.ExitStack())
        lease = stack.enter_context(store.lease(timing.lease))
        collector, units = self._begin(store, lease, closing)
        notifiers: list[Notifier] = []

        def announce(text: str) -> None:
            for notifier in notifiers:
                notifier.announce(text)

        def held() -> list[int]:
            return [unit.id for unit in writer.units]

        writer = Writer(
            lease, units, self._log, timing, announce, plant.max_silence.total_seconds()
        )
        writer.commit()
        closing.enter_context(collector)
        for destination in self._destinations:
            notifiers.append(Notifier(destination, store.outbox, held, self._log, timing))
            notifiers[-1].start()
            stack.callback(notifiers[-1].join, _SENDING_GRACE)
        prune = partial(keep_pruning, store, lambda: writer.units, plant.retention, timing.prune)
        pruning = threading.Thread(target=prune, args=(self._log, self._stopping), daemon=True)
        pruning.start()
        closing.callback(pruning.join)
        for notifier in notifiers:
            stack.callback(notifier.stop)
        stack.callback(self._stopping.set)

        tags = sum(len(unit.opcua.tags) for unit in plant.units)
        self._say(INFO, f"Started with the store {store.name}; units: {len(units)}, tags: {tags}")
        self.collector = collector
        self._begun.set()
        while not self._stopping.is_set():
            self._turn(store, writer)
            if collector.wait(timing.tick):
                self._stopping.wait(timing.tick / 5)  # rows that close together share a commit
        self._finish(writer)

    def _begin(
        self, store: Store, lease: Lease, closing: contextlib.ExitStack
    ) -> tuple[Collector, list[LiveUnit]]:
        plant = self._plant
        # All are claimed before any is changed, as one that is taken refuses the whole config.
        ids = [
            self._patiently(partial(lease.claim, one.name, one.opcua.url)) for one in plant.units
        ]
        starts = [
            self._patiently(partial(plan_start, store, unit_id, settings, plant.timezone))
            for unit_id, settings in zip(ids, plant.units, strict=True)
        ]
        planned = list(zip(ids, plant.units, starts, strict=True))
        collector = Collector({one.name: self._source(one, start) for _, one, start in planned})
        loader = ThreadPoolExecutor(1, "loading")
        closing.callback(loader.shutdown, cancel_futures=True)
        # Ahead of the units, whose first rows would otherwise hold up the heartbeat to compile.
        loader.submit(warm_up, plant.units, self._log, self._stopping)
        submit = partial(loader.submit, partial(load, lease, folder=plant.folder))
        context = ServiceContext(plant, self._timing, self._log, submit)
        return collector, [
            LiveUnit(unit_id, one, start, collector.feeds[one.name], place / len(ids), context)
            for place, (unit_id, one, start) in enumerate(planned)
        ]

    def _source(self, settings: LiveUnitSettings, start: Start) -> Source:
        source = settings.opcua.source(
            settings.period,
            self._plant.folder,
            sparse=settings.sparse_tags,
            resume_after=start.last_time,
            history_rows=settings.baseline_rows if settings.baseline == "history" else 0,
        )
        return replace(source, tags={name: source.tags[name] for name in start.schema.names})

    def _turn(self, store: Store, writer: Writer) -> None:
        began = time.monotonic()
        for unit in writer.units:
            unit.advance()
            if time.monotonic() - began > self._timing.tick:
                writer.commit()
                began = time.monotonic()
        if writer.commit():
            with contextlib.suppress(*STORE_ERRORS):  # the next commit reports those
                self._obey(store, writer)
        self._log.flush()

    @staticmethod
    def _obey(store: Store, writer: Writer) -> None:
        units = {unit.id: unit for unit in writer.units}
        for command in store.commands.waiting(units):
            units[command.unit_id].obey(command)
            # A relearn ends the accepts behind it, so the queue is read again next turn.
            if not writer.commit() or command.action == "relearn":
                return

    def _finish(self, writer: Writer) -> None:
        deadline = time.monotonic() + self._timing.shutdown
        for unit in writer.units:
            unit.advance()
            try:
                unit.save()
            except Exception as bug:
                unit.fail(bug)
        while not writer.commit(at_once=True):
            self._log.flush()
            if time.monotonic() >= deadline:
                rows = sum(len(part[1]) for unit in writer.units for part in unit.pending.samples)
                lost = f"{rows:,} rows are not stored, and the next start asks history for them"
                self._say(ERROR, f"Stopping without the store: {lost}")
                raise StoreUnavailableError(writer.problem)
            time.sleep(self._timing.store_retry)

    def _patiently(self, action: Callable[[], _Result]) -> _Result:
        """After a power cut the database may come up later than this service."""
        problem = ""
        while True:
            try:
                return action()
            except StoreUnavailableError as error:
                if str(error) != problem:
                    problem = str(error)
                    self._say(WARNING, f"{problem}; nothing is watched until it is")
                    self._log.flush()
            if self._stopping.wait(self._timing.store_retry):
                raise _StoppedError

    def _say(self, level: int, text: str) -> None:
        self._log.say("", "service", level, text)
