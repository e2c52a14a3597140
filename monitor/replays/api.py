"""Replay as one call, for Python, the command line and the dashboard."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.alarms.alarm import unstored_alarms
from monitor.alarms.times import to_datetime
from monitor.config.load import configured_baseline, configured_unit, overridden
from monitor.replays.fleet import Failure, on_cluster, on_cores
from monitor.replays.job import Finished, Job, Progress, from_anywhere, paths_of, run_job
from monitor.replays.plan import plan
from monitor.replays.result import Replay, ReplayedUnit

if TYPE_CHECKING:
    from connectors.files import Source
    from monitor.store import Store

_log = logging.getLogger(__name__)


def replay(
    source: Source | Iterable[str | os.PathLike[str]],
    *,
    baseline: Source | None = None,
    config: str | os.PathLike[str] | None = None,
    store: Store | str | os.PathLike[str] | None = None,
    reading: ReadOptions | None = None,
    merge: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Replay:
    """Find the alarms that live monitoring would have raised on recorded data.

    `source` is a path, a DataFrame, or several paths. Each path is a unit of its own unless `merge`
    is set, and they run on all cores, on `workers` of them, or on the Dask cluster at `scheduler`.
    `baseline` is healthy data from elsewhere; without it the config's baseline file serves, or
    else the first `baseline_rows` rows. `baseline_periods` and `baseline_except` choose by dates,
    in `baseline` if there is one. Otherwise watching begins after the last period.
    `settings` are a unit's config keys, and override those in the file `config`. Nothing is
    written unless a `store` is given. `progress` is called with the share done, from 0 to 1.

    Bad input raises `InputError`. Among several files a bad one is logged and listed in the
    result's `failures`, unless all are bad.
    """
    jobs = plan_replay(source, baseline, config, reading or ReadOptions(), merge, settings)
    with contextlib.ExitStack() as stack:
        if isinstance(store, str | os.PathLike):
            from monitor.store import Store

            store = stack.enter_context(Store(store, create="later"))
        result = run_jobs(jobs, store, workers, scheduler, progress)
    if not result.units:
        raise InputError("\n".join(failure.message for failure in result.failures))
    for failure in result.failures:
        _log.warning("%s", failure.message)
    return result


def plan_replay(
    source: Any,
    baseline: Source | None,
    config: str | os.PathLike[str] | None,
    reading: ReadOptions,
    merge: bool,
    overrides: dict[str, Any],
) -> list[Job]:
    """Check the settings, and make a job for each unit. No data is read yet."""
    if baseline is not None and overrides.get("baseline_rows") is not None:
        raise InputError("baseline_rows: has no use with a baseline file; give one or the other")
    by_rows = overrides.get("baseline_rows") is not None
    if by_rows and overrides.get("baseline_periods"):
        raise InputError("baseline_rows: has no use with baseline periods; give one or the other")
    configured = {} if config is None else configured_unit(config, overrides.get("name"))
    if by_rows:
        configured.pop("baseline_periods", None)
    elif config is not None and baseline is None:
        baseline = configured_baseline(config, overrides.get("name"))
    jobs = plan(source, baseline, overridden(configured, overrides), reading, merge)
    if len(jobs) > 1 and overrides.get("name") and config is None:
        raise InputError("name: each of several files is named by itself; leave it out, or merge")
    return jobs


def run_jobs(
    jobs: Sequence[Job],
    store: Store | None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Replay:
    """A lone job on this computer raises its errors. Any other job's are in the result."""
    if workers is not None and workers < 1:
        raise InputError("workers: must be at least 1")
    report = progress or (lambda share: None)
    results: dict[int, Finished | Failure] = {}
    if len(jobs) == 1 and not scheduler:
        results[0] = run_job(jobs[0], store, report, alone=True)
    else:
        ending = on_cluster(jobs, store, scheduler) if scheduler else on_cores(jobs, store, workers)
        with contextlib.closing(ending):
            for index, result in ending:
                results[index] = result
                report(len(results) / len(jobs))
    units: list[ReplayedUnit] = []
    failures, numbered = [], 0
    for _, result in sorted(results.items()):
        if isinstance(result, Failure):
            failures.append(result)
        else:
            units.append(_unit(result, store, numbered))
            numbered += len(result.outcome.findings)
    anchored = map(from_anywhere, jobs)
    inputs = {path for job in anchored for path in paths_of(job.source) + paths_of(job.baseline)}
    return Replay(tuple(units), tuple(failures), tuple(inputs))


def _unit(finished: Finished, store: Store | None, numbered: int) -> ReplayedUnit:
    outcome, timezone = finished.outcome, finished.outcome.schema.timezone
    if store is None or finished.unit_id is None:
        preset = outcome.settings.get("preset")
        found = unstored_alarms(numbered + 1, outcome.name, timezone, outcome.findings, preset)
    else:
        from monitor.store import AlarmFilter

        ours = AlarmFilter(unit_ids=[finished.unit_id], notices=True)
        found = store.alarms.find(ours, order="oldest")
    return ReplayedUnit(
        name=outcome.name,
        unit_id=finished.unit_id,
        tags=outcome.schema.names,
        rows=outcome.rows,
        start=to_datetime(outcome.first_time, timezone),
        end=to_datetime(outcome.last_time, timezone),
        alarms=tuple(one for one in found if not one.is_notice),
        notes=outcome.notes,
        warnings=outcome.warnings,
        notices=tuple(one for one in found if one.is_notice),
    )
