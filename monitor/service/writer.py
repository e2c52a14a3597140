"""Commit what the units have pending, and wait out a store that is locked, full or away."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from logging import ERROR, INFO, WARNING

from connectors.errors import InputError
from monitor.alarms.wording import duration_text
from monitor.service.context import ServiceContext
from monitor.service.pending import PendingWrites
from monitor.service.unit import LiveUnit
from monitor.store import StoreUnavailableError, UnitTakenError

STORE_ERRORS = (StoreUnavailableError, InputError)
"""A store that turns out damaged, or refuses the password, may yet be mended while we wait."""

_LONGEST_PAUSE = 30.0


class Writer:
    """`units` are those that the service still holds. `announce` tells people without the store."""

    def __init__(self, context: ServiceContext, announce: Callable[[str], None]) -> None:
        self.units: list[LiveUnit] = []
        self.problem = ""
        self._context, self._announce = context, announce
        self._lease, self._log, self._timing = context.lease, context.log, context.timing
        self._beat_at = self._retry_at = -math.inf
        self._lost_at, self._announced = 0.0, False

    def commit(self, *, at_once: bool = False) -> bool:
        """Whether nothing is left pending. Without `at_once`, a failure is followed by a pause."""
        began = time.monotonic()
        if began < self._retry_at and not at_once:
            return False
        held, waiting = self.units, [unit for unit in self.units if unit.pending]
        if not (waiting or self.problem) and began - self._beat_at < self._timing.heartbeat:
            return True
        waiting += [unit for unit in held if unit.logger.quieted and not unit.pending]
        try:
            self._write_apart_if_need_be(waiting)
        except STORE_ERRORS as error:
            self._lost(str(error), began)
            return False
        if held and not self.units:
            raise UnitTakenError("another service has taken over every unit; run each in one only")
        self._beat_at = began
        self._regained()
        return True

    def _write_apart_if_need_be(self, waiting: list[LiveUnit]) -> None:
        """A finding that can't be stored must not hold up the other units, or its own samples."""
        try:
            self._write(waiting)
        except STORE_ERRORS:
            raise
        except Exception as bug:
            if not waiting:
                raise
            if len(waiting) > 1:
                for unit in waiting:
                    self._write_apart_if_need_be([unit])
                return
            (unit,) = waiting
            unit.fail(bug)
            left = unit.pending
            rest = replace(left, findings={}, normals=[], checkpoint=None, commands={})
            unit.pending = rest if left.findings or left.normals else PendingWrites()

    def _write(self, waiting: list[LiveUnit]) -> None:
        with self._lease.transaction() as writing:
            held = [unit for unit in self.units if writing.holds(unit.id)]
            for unit in waiting:
                if writing.holds(unit.id):
                    unit.pending.write(writing, unit.id, unit.destinations)
                    unit.review(writing)
        for unit in waiting:
            unit.pending = PendingWrites()
        for unit in set(self.units) - set(held):
            text = "taken over by another service, so no longer watched here"
            self._log.say(unit.name, "lease", ERROR, text)
        self.units = held

    def _lost(self, problem: str, began: float) -> None:
        now = time.monotonic()
        if not self.problem:
            self._lost_at = began
        if problem != self.problem:
            text = f"{problem}; still watching, and keeping samples and alarms until it is back"
            self._log.say("", "store", WARNING, text)
        self.problem = problem
        # Each attempt takes longer as the backlog grows, and detection waits meanwhile.
        self._retry_at = now + min(max(self._timing.store_retry, now - began), _LONGEST_PAUSE)
        limit = self._context.plant.max_silence.total_seconds()
        if not self._announced and now - self._lost_at >= limit:
            self._announced = True
            self._announce(f"Alarms can't be stored or sent, because {problem}")

    def _regained(self) -> None:
        if not self.problem:
            return
        length = duration_text((time.monotonic() - self._lost_at) * 1e9)
        text = f"The store is back after {length}, and has what was kept for it"
        self._log.say("", "store", INFO, text)
        if self._announced:
            self._announce(text)
        self.problem, self._announced = "", False
