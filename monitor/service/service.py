"""The service's life: claim the units, watch them, follow the config, and let go."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from functools import partial
from logging import ERROR, INFO, WARNING
from typing import Self, TypeVar

from connectors.errors import InputError
from connectors.opcua.collector import Collector
from monitor.config.plant import PlantSettings
from monitor.service.config_file import ConfigFile
from monitor.service.context import ServiceContext
from monitor.service.log import Log
from monitor.service.outlets import Outlets, checked_destinations
from monitor.service.reconciler import Reconciler
from monitor.service.report import Report, unwatched
from monitor.service.retention import keep_pruning
from monitor.service.supply import SessionPool
from monitor.service.timing import Timing
from monitor.service.warmup import warm_up
from monitor.service.writer import STORE_ERRORS, Writer
from monitor.store import Store, StoreUnavailableError

_Result = TypeVar("_Result")

_DEFAULT_TIMING = Timing()
# Python threads take turns, and with many more of them the OPC UA client would get too few.
_WORKERS = 4


class _StoppedError(Exception):
    """The service was stopped while it waited for the store."""


class Service:
    """Watches a config's units on threads of its own, and logs to the logger "plantwatch".

    Making one raises `InputError` for a missing password or a bad notification URL, and touches
    neither the store nor any server. It can be started once. A config that came from a file
    follows that file. `report` says how things stand.
    """

    def __init__(self, plant: PlantSettings, timing: Timing = _DEFAULT_TIMING) -> None:
        self._destinations = checked_destinations(plant)
        self._plant, self._timing, self._log = plant, timing, Log()
        self._stopping, self._begun = threading.Event(), threading.Event()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="service", daemon=True)
        self._held: list[int] = []
        self._outlets = Outlets(lambda: self._held, lambda: self.report, self._log, timing)
        self._refusal = ""
        self.collector: Collector | None = None
        self._report_starting()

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
        plant, timing, outlets = self._plant, self._timing, self._outlets
        stack.callback(outlets.stop_listening)
        outlets.listen(plant)
        opening = partial(Store, plant.address, timeout=timing.lock_wait)
        store = stack.enter_context(self._patiently(opening))
        # Entered before the lease, so that closing a hung session doesn't delay a successor.
        closing = stack.enter_context(contextlib.ExitStack())
        lease = stack.enter_context(store.lease(timing.lease))
        loader = futures.ThreadPoolExecutor(1, "loading")
        workers = futures.ThreadPoolExecutor(_WORKERS, "step")
        closing.callback(loader.shutdown, cancel_futures=True)
        closing.callback(workers.shutdown, wait=False, cancel_futures=True)
        context = ServiceContext(plant, timing, self._log, lease, loader, workers)
        writer, collector = Writer(context, outlets.announce), closing.enter_context(Collector({}))
        sessions = SessionPool(collector)
        reconciler = Reconciler(store, writer, sessions, context)
        ids = self._patiently(partial(reconciler.claim, plant))
        stack.callback(outlets.stop_sending)
        stack.callback(self._stopping.set)
        # Ahead of the units, whose first rows would otherwise wait for each other to compile.
        loader.submit(warm_up, plant.units, self._log, self._stopping)

        def following() -> Iterator[None]:
            yield from reconciler.apply(plant, ids)
            writer.commit()
            outlets.send_to(self._destinations, store)
            pruning = threading.Thread(
                target=keep_pruning, args=(store, writer, context, self._stopping), daemon=True
            )
            pruning.start()
            closing.callback(pruning.join)
            self._say(INFO, f"Started with the store {store.name}; {_size(plant)}")
            self._publish(writer, context.plant)
            self.collector = collector
            self._begun.set()
            yield from self._follow_config(store, reconciler)

        for _ in following():
            if self._stopping.is_set():
                break
            sessions.advance()
            self._turn(store, writer)
            self._publish(writer, context.plant)
            if collector.wait(timing.tick):
                self._stopping.wait(timing.tick / 5)  # rows that close together share a commit
        self._finish(writer)

    def _follow_config(self, store: Store, reconciler: Reconciler) -> Iterator[None]:
        file = ConfigFile(self._plant, self._timing.config)
        while True:
            yield
            yield from reconciler.retune()
            # Whatever can refuse a config comes before the first change.
            try:
                if not (plant := file.changed()):
                    continue
                if plant.address != self._plant.address:
                    raise plant.error("store", "another store needs a restart")
                destinations = checked_destinations(plant)
                ids = yield from reconciler.admit(plant)
                self._outlets.listen(plant)
            except Exception as error:
                self._refuse(error)
                yield from reconciler.release_unused()
                continue
            yield from reconciler.apply(plant, ids)
            self._outlets.send_to(destinations, store)
            self._refusal = ""
            self._log.say("", "config", INFO, f"The changed config is in force; {_size(plant)}")

    def _refuse(self, error: Exception) -> None:
        bug = None if isinstance(error, InputError) else error
        cause = "a fault in plantwatch" if bug else error
        self._refusal = f"The changed config is refused, and the old one runs on: {cause}"
        self._log.say("", "config", ERROR, self._refusal, bug)

    def _turn(self, store: Store, writer: Writer) -> None:
        """A job that takes longer than a tick is collected on a later turn."""
        futures.wait(list(filter(None, (one.advance() for one in writer.units))), self._timing.tick)
        for unit in writer.units:
            unit.collect()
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

    def _publish(self, writer: Writer, plant: PlantSettings) -> None:
        self._held = [unit.id for unit in writer.units]
        known = {unit.name for unit in writer.units}
        cause = "taken over by another service" if self.collector else "starting"
        units = [unit.report() for unit in writer.units]
        units += unwatched((one.name for one in plant.units if one.name not in known), cause)
        self.report = Report(tuple(units), writer.problem, self._refusal, self._outlets.problems)

    def _report_starting(self, problem: str = "") -> None:
        self.report = Report(
            unwatched((one.name for one in self._plant.units), "starting"), problem
        )

    def _finish(self, writer: Writer) -> None:
        deadline = time.monotonic() + self._timing.shutdown
        for unit in writer.units:
            unit.leave()
        while True:
            for unit in writer.units:
                unit.advance()
            jobs = [unit.job for unit in writer.units if unit.job]
            futures.wait(jobs, self._timing.heartbeat)
            for unit in writer.units:
                unit.collect()
            stored, late = writer.commit(at_once=True), time.monotonic() >= deadline
            self._log.flush()
            busy = [unit for unit in writer.units if not unit.has_left]
            if stored and (late or not busy):
                for unit in busy:
                    text = "stopped within a step; the next start asks history for its rows"
                    unit.logger.say("state", WARNING, text)
                return
            if late:
                rows = sum(len(part[1]) for unit in writer.units for part in unit.pending.samples)
                lost = f"{rows:,} rows are not stored, and the next start asks history for them"
                self._say(ERROR, f"Stopping without the store: {lost}")
                raise StoreUnavailableError(writer.problem)
            if not stored:
                time.sleep(self._timing.store_retry)

    def _patiently(self, action: Callable[[], _Result]) -> _Result:
        """After a power cut the database may come up later than this service."""
        while True:
            try:
                return action()
            except StoreUnavailableError as error:
                if str(error) != self.report.store:
                    self._say(WARNING, f"{error}; nothing is watched until it is")
                    self._log.flush()
                self._report_starting(str(error))
            if self._stopping.wait(self._timing.store_retry):
                raise _StoppedError

    def _say(self, level: int, text: str) -> None:
        self._log.say("", "service", level, text)


def _size(plant: PlantSettings) -> str:
    return f"units: {len(plant.units)}, tags: {sum(len(one.opcua.tags) for one in plant.units)}"
