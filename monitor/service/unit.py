"""One live unit: from its supply of rows, through its pipeline, to what must be committed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from logging import ERROR, INFO

from connectors.batch import Batch
from connectors.errors import InputError
from connectors.opcua.playback import PLAYED_OUT
from monitor.alarms.finding import Finding
from monitor.config.plant import LiveUnitSettings
from monitor.pipeline.coverage import coverage
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.service import steps
from monitor.service.changes import stored_settings
from monitor.service.condition import NO_ROWS, UnitCondition, why_blind
from monitor.service.context import ServiceContext
from monitor.service.pending import PendingWrites
from monitor.service.report import UnitReport
from monitor.service.silence import SilenceAlarm
from monitor.service.start import StartPlan
from monitor.service.steps import StepResult
from monitor.service.supply import Supply
from monitor.service.unit_logger import UnitLogger
from monitor.store import Status, StoreUnavailableError
from monitor.store.commands import Command
from monitor.store.runs import Run
from monitor.store.transaction import Transaction

_CATCHING_UP_PATIENCE = 10
_LONGEST_RETRY = 3600.0

_Job = Future[StepResult]


class LiveUnit:
    """A unit has a pipeline, or is loading one, or has failed and will try again.

    While it has failed its samples are still stored, and the next pipeline is fed them. While it
    has a `job`, the pipeline is a worker's, and new rows wait in the supply.
    """

    def __init__(
        self, unit_id: int, settings: LiveUnitSettings, start: StartPlan, supply: Supply,
        place: float, context: ServiceContext,
    ) -> None:  # fmt: skip
        """`place`, from 0 to 1, spreads the units' checkpoints over time."""
        run, now, source = start.run or Run(), time.monotonic(), supply.feed.source
        self.id, self.name, self.settings = unit_id, settings.name, settings
        self.last_time = start.last_time
        self.logger = UnitLogger(self.name, context.log, run.active, run.quieted)
        self.status: Status | None = None
        self.job: _Job | None = None
        self._then: Callable[[_Job], None] = self._loaded
        self._supply, self._context, self._schema = supply, context, start.schema
        self._note = (start.note,) if start.note else ()
        self._row, self._saved_row, self._taken = run.rows, -1, 0
        self._save_at = now + context.timing.checkpoint * (0.5 + place)
        self._pipeline = start.pipeline
        self._missing: set[str] = set()
        self._load_at, self._pause = now if run.rows else math.inf, context.timing.unit_retry
        self._heard = False
        self._command_waits = self._leaving = self._drained = False
        usual_wait = 3 * settings.period.total_seconds() + (source.lateness or 0) / 1e9
        self._condition = UnitCondition(usual_wait, start.progress)
        limit = max(context.plant.max_silence.total_seconds(), usual_wait)
        self._silence = SilenceAlarm(source.period, limit, run.silence)
        self._connecting = supply.feed.status.problem  # before the first attempt is over
        self._notes: tuple[str, ...] | None = None
        self.pending = PendingWrites(start.run is None, new_tags=bool(start.run and start.pipeline))
        self._describe()
        if start.pipeline:
            self._record(start.step)
            self._keep(start.pipeline.save())
        self._report()

    @property
    def has_left(self) -> bool:
        """After `leave`: whether its last rows and its checkpoint are pending or stored."""
        return self._drained and not self.job

    def advance(self) -> _Job | None:
        """Do what is due, and give the job that this began, if any. Never raises."""
        if self.has_left:
            return None
        self.collect()
        if self.job:
            self._report()
            return None
        try:
            if self._command_waits:
                self._command_waits = False
            elif not (self.pending.new_run or self._drained):
                self._begin()
        except Exception as error:
            self.fail(error)
        self._report()
        return self.job

    def collect(self) -> None:
        """Take the outcome of a job that is done. Never raises."""
        if self.job and self.job.done():
            done, self.job = self.job, None
            try:
                self._then(done)
            except Exception as error:
                self.fail(error)
            self._report()

    def leave(self) -> None:
        """Take the rows that have come, save, and then do no more."""
        self._leaving = True
        if self._loading and self.job:  # the store has all that it would bring
            self.job.cancel()
            self.job = None

    def obey(self, command: Command) -> None:
        """Call only with nothing pending. A command stays in the queue until it can be judged."""
        self._command_waits = bool(self.job) and not self._leaving
        if self.job or self._leaving:
            return
        try:
            if command.action == "relearn":
                self._answer(command, self._relearn())
            else:
                self._accept(command)
        except Exception as bug:
            self.fail(bug)
            self._answer(command, self._condition.failure)
        self._report()

    def fail(self, error: Exception) -> None:
        """Drop the pipeline, which may be in any state, and go back to the checkpoint later."""
        self._condition.failure = str(error)
        if not isinstance(error, InputError):
            self._condition.failure = (
                f"a fault in plantwatch ({type(error).__name__}); please report it with the log, "
                "and relearn the baseline if it lasts"
            )
            self.logger.say("bugs", ERROR, "a fault in plantwatch", error)
        self._pipeline = None
        self._load_at = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_RETRY)

    def report(self) -> UnitReport:
        assert self.status
        return UnitReport(
            self.name, self.status, self.logger.severities, self._taken, self.last_time
        )

    def review(self, writing: Transaction) -> None:
        """Call after writing what is pending. The store knows which findings verdicts quiet."""
        if not (self.pending.findings or self.logger.quieted):
            return
        self.logger.quiet(writing.review(self.id, self.destinations))
        watching = self._condition.watching(self._quiet)
        if self.status and self.status.state == "alarm" and watching == "normal":
            self.status = self.pending.status = replace(self.status, state="normal")
            writing.set_status(self.id, self.status)

    def destinations(self, finding: Finding) -> list[str]:
        return [one.name for one in self._context.plant.notify if one.wants(self.name, finding)]

    @property
    def _quiet(self) -> bool:
        """Whether verdicts have quieted all of its active alarms."""
        return bool(self.logger.quieted) and not self.logger.severities

    @property
    def _loading(self) -> bool:
        return self.job is not None and self._then == self._loaded

    def _begin(self) -> None:
        now, self._drained = time.monotonic(), self._leaving
        if self._pipeline is None and not self._leaving:
            if not self._condition.failure and self._supply.has_rows():
                self._hear()
                self._load_at = min(self._load_at, now)
            # Loading reads the store, which must first have all that this unit has seen.
            if now >= self._load_at and not self.pending:
                self._load()
                return
        batch, row = self._take(), self._row
        if self._pipeline is None:
            if batch:
                self._append(batch, Step())
            return
        due = now >= self._save_at or self._leaving
        if due:
            self._save_at = now + self._context.timing.checkpoint
        if batch or (due and self._saved_row != row):
            self._then = partial(self._watched, batch, self._condition.progress < 1)
            self.job = self._context.workers.submit(
                steps.watch, self._pipeline, batch, self._schema, due
            )

    def _load(self) -> None:
        context, fresh = self._context, not self._row or bool(self._condition.failure)
        unit = context.lease, self.id, self.settings, self._schema, context.plant.folder
        self._then = self._loaded
        self.job = context.loader.submit(steps.resume, *unit, self._row, fresh)

    def _loaded(self, job: _Job) -> None:
        try:
            outcome = job.result()
        except StoreUnavailableError:
            self._load_at = time.monotonic() + self._context.timing.store_retry
            return
        resumed = self._row > 0 and not self._condition.failure
        self._pipeline = outcome.pipeline
        self._condition.refusal, self._condition.failure = outcome.refusal, ""
        self.pending.record(outcome.step)
        if resumed:
            self.logger.say("state", INFO, "resumed from the store")
            self.logger.recall(outcome.step)
        else:
            self.logger.step(outcome.step)
        self._keep(outcome.checkpoint)

    def _take(self) -> Batch | None:
        if self.pending.full or not (self._pipeline or self._condition.failure):
            return None
        if batch := self._supply.take():
            self._hear()
        return batch

    def _hear(self) -> None:
        if not self._heard:
            self._describe()  # the server has given its engineering units by now
        self._condition.heard_at, self._heard = time.monotonic(), True

    def _append(self, batch: Batch, step: Step) -> None:
        assert batch.times is not None
        self.pending.append(self._row, batch, step)
        self._row, self.last_time = self._row + len(batch), int(batch.times[-1])
        self._taken += len(batch)
        self._condition.heard_at = time.monotonic()  # however long the rows took

    def _watched(self, batch: Batch | None, learning: bool, job: _Job) -> None:
        row = self._row
        if batch:
            self._append(batch, Step() if job.exception() else job.result().step)
        outcome = job.result()
        if (pipeline := outcome.pipeline) is not self._pipeline:  # it has failed meanwhile
            return
        self._keep(outcome.checkpoint)
        if not batch:
            return
        condition = self._condition
        condition.refusal = "" if pipeline.progress >= 1 else outcome.refusal or condition.refusal
        # Rows without values are the sensor checks' to speak of, where those run.
        unchecked = learning or self.settings.detectors is not None
        feed = self._supply.feed
        all_sparse = len(feed.source.sparse) == len(feed.names)  # most rows are empty
        condition.blind = why_blind(self.settings.running, pipeline, batch, feed.source.sparse)
        if not (
            condition.refusal
            or condition.blind
            or (unchecked and pipeline.state == "no_data" and not all_sparse)
        ):
            self._silence.end(row, outcome.step)
        self._record(outcome.step)
        self._pause = self._context.timing.unit_retry

    def _record(self, step: Step) -> None:
        self.pending.record(step)
        self.logger.step(step)

    def _keep(self, checkpoint: bytes | None) -> None:
        if checkpoint:
            self.pending.checkpoint, self._saved_row = (self._row, checkpoint), self._row
            self.pending.coverage = coverage(self._pipeline) if self._pipeline else None

    def _answer(self, command: Command, error: str | None) -> None:
        self.pending.commands[command.id] = error
        outcome = f"was refused: {error}" if error else "is done"
        self.logger.say("commands", INFO, f"{command.action} by {command.who} {outcome}")

    def _accept(self, command: Command) -> None:
        if self._silence.active and command.key == self._silence.active.key:
            refusal = "an unwatched unit can't be normal; this clears by itself, or can be shelved"
            self._answer(command, refusal)
        elif self._pipeline is None:
            cause = self._condition.failure or NO_ROWS
            self._answer(command, f"the unit is not being watched: {cause}")
        else:
            self._then = partial(self._accepted, command)
            self.job = self._context.workers.submit(steps.accept, self._pipeline, command.key or "")

    def _accepted(self, command: Command, job: _Job) -> None:
        if isinstance(bug := job.exception(), Exception):
            self.fail(bug)
        if self._condition.failure:
            self._answer(command, self._condition.failure)
            return
        outcome = job.result()
        self._record(outcome.step)
        self._keep(outcome.checkpoint)
        gone = "the alarm is no longer active; if it still shows so, relearn the baseline"
        self._answer(command, None if outcome.step.findings else gone)

    def _relearn(self) -> str | None:
        """A new run, so it is also the way out for a unit whose pipeline can't be loaded."""
        if not (self._row or self._heard):
            return "the unit has had no data yet, so it has no baseline"
        self._pipeline = Pipeline.start(self._schema, self.settings.detection.undated)
        self._row, self._note = 0, ()
        self._condition.failure = self._condition.refusal = ""
        self._silence.active = None
        self.logger.new_run()
        self.pending.new_run = True
        self._describe()
        self._keep(self._pipeline.save())
        return None

    def _describe(self) -> None:
        pairs = zip(self._supply.feed.schema.tags, self._schema.tags, strict=True)
        tags = tuple(new if new.unit or new.states else old for new, old in pairs)
        self._schema = replace(self._schema, tags=tags)
        self.pending.description = self._schema, stored_settings(self.settings)

    def _report(self) -> None:
        feed = self._supply.feed.status
        if self._pipeline and not self.job:
            self._condition.follow(self._pipeline)
        status = self._condition.status(
            feed,
            store_behind=self.pending.full,
            loading=self._pipeline is None and self._load_at < math.inf,
            working=bool(self.job),
            quiet=self._quiet,
        )
        busy = self.job or (feed.connected and feed.catching_up)
        cause, patience = status.detail or NO_ROWS, _CATCHING_UP_PATIENCE if busy else 1
        # A replay raises no alarm at a file's end either.
        if not (cause.endswith(PLAYED_OUT) or self._leaving):
            self._record(self._silence.check(self._row, self.last_time, cause, patience))
        if status != self.status:
            if self._heard and self._missing - feed.tags.keys():
                self._describe()  # a tag that was unknown has a unit now
            self.status = self.pending.status = status
            self._missing = set(feed.tags)
            starting = not ((self._pipeline and self._heard) or self._condition.failure)
            starting |= bool(self.job) and not self._row
            starting &= not feed.problem or feed.problem == self._connecting
            self.logger.status(replace(status, problems=feed.tags), starting=starting)
        notes = self.logger.notes((*self._note, *feed.notes), feed.counts)
        if notes != self._notes:
            self._notes = self.pending.notes = notes
