"""One live unit: from its feed, through its pipeline, to what must be committed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from logging import ERROR, INFO

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.opcua.feed import Feed
from connectors.opcua.feed import Status as FeedStatus
from connectors.opcua.playback import PLAYED_OUT
from monitor.alarms.finding import Finding
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.watch import Step
from monitor.service import loading
from monitor.service.log import Log
from monitor.service.pending import Pending
from monitor.service.silence import Silence
from monitor.service.start import Start, stored_settings
from monitor.service.timing import Timing
from monitor.service.unit_logger import UnitLogger
from monitor.store import Status, StoreUnavailableError
from monitor.store.commands import Command
from monitor.store.runs import Run
from monitor.store.units import UnitState

_OVERDUE_SECONDS = 10.0  # beyond three periods; a row closes within a second or two of its time
_CATCHING_UP_PATIENCE = 10
_LONGEST_RETRY = 3600.0
_NO_ROWS = "the server is connected, but no rows come"


@dataclass(frozen=True)
class ServiceContext:
    """What all units share. `load` runs `loading.load` on another thread."""

    plant: PlantSettings
    timing: Timing
    log: Log
    load: Callable[[int, LiveUnitSettings, Schema], Future[loading.Loaded]]


class LiveUnit:
    """A unit has a pipeline, or is loading one, or has failed and will try again.

    While it has failed its samples are still stored, and the next pipeline is fed them.
    """

    def __init__(
        self, unit_id: int, settings: LiveUnitSettings, start: Start, feed: Feed, place: float,
        context: ServiceContext,
    ) -> None:  # fmt: skip
        """`place`, from 0 to 1, spreads the units' checkpoints over time."""
        run, now = start.run or Run(), time.monotonic()
        self.id, self.name, self.feed = unit_id, settings.name, feed
        self.last_time = start.last_time
        self._settings, self._context, self._schema = settings, context, start.schema
        self._logger = UnitLogger(self.name, context.log, run.active)
        self._note = (start.note,) if start.note else ()
        self._row, self._saved_row = run.rows, -1
        self._save_at = now + context.timing.checkpoint * (0.5 + place)
        self._pipeline = start.pipeline
        self._loading: Future[loading.Loaded] | None = None
        self._waiting: Batch | None = None  # taken from the feed, and not yet fed
        self._failure = self._refusal = ""
        self._load_at, self._pause = now if run.rows else math.inf, context.timing.unit_retry
        self._heard_at, self._heard = now, False
        usual_wait = 3 * settings.period.total_seconds() + (feed.source.lateness or 0) / 1e9
        self._overdue = usual_wait + _OVERDUE_SECONDS
        limit = max(context.plant.max_silence.total_seconds(), usual_wait)
        self._silence = Silence(feed.source.period, limit, run.silence)
        self._connecting = feed.status.problem  # what it says before the first attempt is over
        self._status: Status | None = None
        self._notes: tuple[str, ...] | None = None
        self._progress = start.progress
        self.pending = Pending(new_run=start.run is None)
        self._describe()
        if start.pipeline:
            self._record(start.step)
            self.save()
        self._report(feed.status)

    def advance(self) -> None:
        """Do what is due. Never raises."""
        try:
            if not self.pending.new_run:
                self._load()
                self._take()
            if time.monotonic() >= self._save_at:
                self._save_at = time.monotonic() + self._context.timing.checkpoint
                self.save()
        except Exception as error:
            self.fail(error)
        self._report(self.feed.status)

    def obey(self, command: Command) -> None:
        """Call only with nothing pending. A command stays in the queue until it can be judged."""
        if self._loading:
            return
        try:
            error = self._relearn() if command.action == "relearn" else self._accept(command)
        except Exception as bug:
            self.fail(bug)
            error = self._failure
        self.pending.commands[command.id] = error
        outcome = f"was refused: {error}" if error else "is done"
        self._logger.say("commands", INFO, f"{command.action} by {command.who} {outcome}")
        self._report(self.feed.status)

    def save(self) -> None:
        """Add a checkpoint, unless the last one is current."""
        if self._pipeline and self._saved_row != self._row:
            self.pending.checkpoint = self._row, self._pipeline.save()
            self._saved_row = self._row

    def fail(self, error: Exception) -> None:
        """Drop the pipeline, which may be in any state, and go back to the checkpoint later."""
        self._failure = str(error)
        if not isinstance(error, InputError):
            self._failure = (
                f"a fault in plantwatch ({type(error).__name__}); please report it with the log, "
                "and relearn the baseline if it lasts"
            )
            self._logger.say("bugs", ERROR, "a fault in plantwatch", error)
        self._pipeline = None
        self._load_at = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_RETRY)

    def destinations(self, finding: Finding) -> list[str]:
        return [one.name for one in self._context.plant.notify if one.wants(self.name, finding)]

    def _load(self) -> None:
        if self._loading is None:
            # Loading reads the store, which must first have all that this unit has seen.
            if self._pipeline is None and time.monotonic() >= self._load_at and not self.pending:
                self._loading = self._context.load(self.id, self._settings, self._schema)
            return
        if not self._loading.done():
            return
        done, self._loading = self._loading, None
        try:
            pipeline, step, refusal = done.result()
        except StoreUnavailableError:
            self._load_at = time.monotonic() + self._context.timing.store_retry
            return
        resumed = self._row > 0 and not self._failure
        pipeline.row = self._row  # they differ only if the store refused some rows
        self._pipeline, self._refusal, self._failure = pipeline, refusal, ""
        self.pending.record(step)
        if resumed:
            self._logger.say("state", INFO, "resumed from the store")
        else:
            self._logger.step(step)
        if step.normals or refusal or not resumed:
            self._saved_row = -1
            self.save()

    def _take(self) -> None:
        if self._loading or self.pending.full:
            return
        batch, self._waiting = self._waiting or self.feed.take(), None
        if not batch:
            return
        if not self._heard:
            self._describe()  # the server has given its engineering units by now
        self._heard_at, self._heard = time.monotonic(), True
        if self._pipeline is None and not self._failure:
            self._waiting, self._load_at = batch, min(self._load_at, time.monotonic())
            return
        assert batch.times is not None
        row, traces = self._row, {}
        self._row, self.last_time = row + len(batch), int(batch.times[-1])
        try:
            if self._pipeline:
                traces = self._watch(self._pipeline, row, batch).traces
        finally:
            self.pending.append(row, batch, traces)
            self._heard_at = time.monotonic()  # however long the rows took

    def _watch(self, pipeline: Pipeline, row: int, batch: Batch) -> Step:
        learning = pipeline.progress < 1
        step, refusal = loading.feed(pipeline, batch)
        learned = learning and pipeline.progress >= 1
        self._refusal = "" if pipeline.progress >= 1 else refusal or self._refusal
        # Rows without values are the sensor checks' to speak of, where those run.
        unchecked = learning or self._settings.detectors is not None
        all_sparse = len(self.feed.source.sparse) == len(self.feed.names)  # most rows are empty
        if not (self._refusal or (unchecked and pipeline.state == "no_data" and not all_sparse)):
            self._silence.end(row, step)
        self._record(step)
        self._pause = self._context.timing.unit_retry
        if learned or refusal:
            self.save()
        return step

    def _record(self, step: Step) -> None:
        self.pending.record(step)
        self._logger.step(step)

    def _accept(self, command: Command) -> str | None:
        if self._silence.active and command.key == self._silence.active.key:
            return "an unwatched unit can't be normal; this clears by itself, or can be shelved"
        if self._pipeline is None:
            return f"the unit is not being watched: {self._failure or _NO_ROWS}"
        step = self._pipeline.accept(command.key or "")
        if not step.findings:
            return "the alarm is no longer active; if it still shows so, relearn the baseline"
        self._record(step)
        self._saved_row = -1
        self.save()
        return None

    def _relearn(self) -> str | None:
        """A new run, so it is also the way out for a unit whose pipeline can't be loaded."""
        if not (self._row or self._heard):
            return "the unit has had no data yet, so it has no baseline"
        self._pipeline = Pipeline.start(self._schema, self._settings.detection)
        self._row, self._saved_row, self._note = 0, -1, ()
        self._failure = self._refusal = ""
        self._silence.active = None
        self._logger.new_run()
        self.pending.new_run = True
        self._describe()
        self.save()
        return None

    def _describe(self) -> None:
        pairs = zip(self.feed.schema.tags, self._schema.tags, strict=True)
        tags = tuple(new if new.unit or new.states else old for new, old in pairs)
        self._schema = replace(self._schema, tags=tags)
        self.pending.description = self._schema, stored_settings(self._settings)

    def _report(self, feed: FeedStatus) -> None:
        status = self._judge(feed)
        busy = self._loading or (feed.connected and feed.catching_up)
        cause = status.detail or _NO_ROWS
        patience = _CATCHING_UP_PATIENCE if busy else 1
        if not cause.endswith(PLAYED_OUT):  # a replay raises no alarm at a file's end either
            self._record(self._silence.check(self._row, self.last_time, cause, patience))
        if status != self._status:
            if self._heard and self._status and self._status.problems.keys() - feed.tags.keys():
                self._describe()  # a tag that was unknown has a unit now
            self._status = self.pending.status = status
            starting = not ((self._pipeline and self._heard) or self._failure)
            starting &= not feed.problem or feed.problem == self._connecting
            self._logger.status(status, starting=starting)
        notes = self._logger.notes((*self._note, *feed.notes), feed.counts)
        if notes != self._notes:
            self._notes = self.pending.notes = notes

    def _judge(self, feed: FeedStatus) -> Status:
        if self._pipeline:
            self._progress = min(self._pipeline.progress, 1.0)
        state, detail = self._state(feed)
        return Status(state, self._progress, detail, feed.tags)

    def _state(self, feed: FeedStatus) -> tuple[UnitState, str]:
        if self._failure:
            return "error", self._failure
        if feed.problem:
            return "no_data" if feed.connected else "disconnected", feed.problem
        if self._refusal:
            return "error", f"the baseline was refused, and is collected again: {self._refusal}"
        if self.pending.full:
            return "no_data", "rows are waiting for the store"
        if self._loading or self._waiting:
            return "learning" if self._progress < 1 else "no_data", "loading the baseline"
        if feed.catching_up:
            state = self._pipeline.state if self._pipeline else "learning"
            return state, "reading the server's history"
        if time.monotonic() - self._heard_at > self._overdue:
            return "no_data", _NO_ROWS
        if self._pipeline is None:
            return "learning", ""
        if self._pipeline.state == "no_data":
            return "no_data", "no tag has a usable value"
        return self._pipeline.state, ""
