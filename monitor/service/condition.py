"""Which state a live unit shows, and the cause that it gives, when several things are amiss."""

from __future__ import annotations

import math
import time
from collections.abc import Collection

from connectors.batch import Batch
from connectors.opcua.feed import Status as FeedStatus
from monitor.alarms.wording import list_text
from monitor.config.unit import Running
from monitor.pipeline.engine import Pipeline
from monitor.records.step import PipelineState
from monitor.store import Status
from monitor.store.units import UnitState

NO_ROWS = "the server is connected, but no rows come"

_OVERDUE_SECONDS = 10.0  # beyond three periods; a row closes within a second or two of its time
_LEARNING = "learning its baseline; its changes are not watched yet"


class UnitCondition:
    """What is last known of a unit. It outlasts a pipeline that is lost, or is a worker's.

    `failure` says why the pipeline was dropped, `refusal` why a baseline was refused, and `blind`
    why a start would go unseen. Each is empty while all is well.
    """

    def __init__(self, usual_wait: float, progress: float) -> None:
        """`usual_wait` is the most seconds that a sound server takes for a row."""
        self.progress = progress
        self.failure = self.refusal = self.blind = ""
        self.heard_at = time.monotonic()
        self._overdue = usual_wait + _OVERDUE_SECONDS
        self._pipeline_state: PipelineState = "learning"
        self._unlearned: list[str] = []

    def follow(self, pipeline: Pipeline) -> None:
        self._pipeline_state, self._unlearned = pipeline.state, pipeline.unlearned
        self.progress = min(pipeline.progress, 1.0)

    def watching(self, quiet: bool) -> PipelineState:
        """The pipeline's state. A unit whose alarms are all `quiet` by verdicts is normal."""
        return "normal" if quiet and self._pipeline_state == "alarm" else self._pipeline_state

    def status(
        self, feed: FeedStatus, *, store_behind: bool, loading: bool, working: bool, quiet: bool
    ) -> Status:
        state, detail = self._held_up(feed, store_behind, loading) or self._running(
            feed, working, quiet
        )
        problems = dict.fromkeys(self._unlearned, _LEARNING) | feed.tags
        return Status(state, self.progress, detail, problems)

    def _held_up(
        self, feed: FeedStatus, store_behind: bool, loading: bool
    ) -> tuple[UnitState, str] | None:
        if self.failure:
            return "error", self.failure
        if feed.problem:
            return "no_data" if feed.connected else "disconnected", feed.problem
        if self.refusal:
            return "error", f"the baseline was refused, and is collected again: {self.refusal}"
        if store_behind:
            return "no_data", "rows are waiting for the store"
        if loading:
            return "learning" if self.progress < 1 else "no_data", "loading the baseline"
        return None

    def _running(self, feed: FeedStatus, working: bool, quiet: bool) -> tuple[UnitState, str]:
        if feed.catching_up:
            return self.watching(quiet), "reading the server's history"
        if time.monotonic() - self.heard_at > self._overdue:
            return "no_data", "rows are waiting for a slow step" if working else NO_ROWS
        if self.blind:
            return "no_data", self.blind
        if self._pipeline_state == "no_data":
            return "no_data", "no tag has a usable value"
        if self._unlearned:
            return self._pipeline_state, f"still learning {list_text(self._unlearned)}"
        return self.watching(quiet), ""


def why_blind(
    running: Running | None, pipeline: Pipeline, batch: Batch, sparse: Collection[str]
) -> str:
    """No sensor check runs on a stopped unit, and a missing reading keeps it stopped."""
    if not (running and pipeline.stopped) or running.tag in sparse:
        return ""
    column = [tag.name for tag in pipeline.tags].index(running.tag)
    if not math.isnan(batch.values[-1, column]):
        return ""
    return f"{running.tag} has no usable value, so a start of the unit would go unseen"
