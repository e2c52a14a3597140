"""Many units' replays at once: on this computer's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import os
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from connectors.errors import InputError
from monitor.replays.job import Finished, Job, from_anywhere, label, paths_of, run_job

if TYPE_CHECKING:
    from monitor.config.address import Address
    from monitor.store import Store

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_CONNECT_SECONDS = 10
_NO_TRENDS = (
    "The cluster's workers can't reach a SQLite store, so it got the alarms without the samples. "
    "For trends, use a PostgreSQL store or replay this file alone."
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    """Why one unit has no result. `message` names its file."""

    message: str
    bad_input: bool


Results = Generator[tuple[int, Finished | Failure], None, None]
"""Each job's index and its result, in the order they end."""


def attempt(job: Job, store: Store | None) -> Finished | Failure:
    """Run a job. Whatever goes wrong with it must not stop the others."""
    try:
        return run_job(job, store)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        _log.debug("The replay of %s failed", label(job.source), exc_info=True)
        return _failure(job, f"{type(error).__name__}: {error}")


def on_cores(jobs: Sequence[Job], store: Store | None, workers: int | None) -> Results:
    # loky's workers start afresh on every platform, and don't run the caller's script again.
    import loky

    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers == 1:
        yield from enumerate(attempt(job, store) for job in jobs)
        return
    address = store.database.address if store else None
    waiting = list(range(len(jobs)))
    while waiting:
        with contextlib.suppress(BrokenExecutor):
            for index, result in _in_pool(jobs, tuple(waiting), address, workers):
                waiting.remove(index)
                yield index, result
        # A worker that dies takes the pool with it. Those that may have been running go alone.
        for index in waiting[:workers]:
            waiting.remove(index)
            try:
                yield from _in_pool(jobs, [index], address, 1)
            except BrokenExecutor:
                yield index, _failure(jobs[index], "its process died, perhaps for want of memory")


def on_cluster(jobs: Sequence[Job], store: Store | None, scheduler: str) -> Results:
    """Workers read the files, and write to a PostgreSQL store. A SQLite one is written here."""
    if any("-" in paths_of(job.source) + paths_of(job.baseline) for job in jobs):
        raise InputError("a cluster can't read standard input (-); save it to a file")
    address = store.database.address if store and not store.database.sqlite else None
    with _client(scheduler) as client:
        import distributed

        if not client.nthreads():
            _log.warning("The scheduler at %s has no workers yet; waiting for one.", scheduler)
        futures = {
            client.submit(_task, from_anywhere(job), address, pure=False): index
            for index, job in enumerate(jobs)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            index = futures[future]
            try:
                result = future.result()
            except Exception as error:  # its workers kept dying, or the scheduler is gone
                result = _failure(jobs[index], f"the cluster gave up ({type(error).__name__})")
            if store and address is None and isinstance(result, Finished):
                outcome = replace(result.outcome, notes=(*result.outcome.notes, _NO_TRENDS))
                result = Finished(outcome, store.publish(outcome))
            yield index, result


def _in_pool(
    jobs: Sequence[Job], indexes: Sequence[int], address: Address | None, workers: int
) -> Results:
    import loky

    pool = loky.ProcessPoolExecutor(
        workers, initializer=_end_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        futures = {pool.submit(_task, jobs[index], address): index for index in indexes}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """Have this worker end when its parent does. A parent that is killed can't see to it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # Windows goes on giving the id of a parent that is gone
        threading.Thread(target=watch, daemon=True).start()


def _task(job: Job, address: Address | None) -> Finished | Failure:
    if address is None:
        return attempt(job, None)
    from monitor.store import Store, StoreUnavailableError

    try:
        with Store(address, create="later") as store:
            return attempt(job, store)
    except (InputError, StoreUnavailableError) as error:
        return _failure(job, str(error))


def _client(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; run: pip install 'plantwatch[cluster]'") from None
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}); give one like tcp://HOST:8786"
        ) from None


def _failure(job: Job, cause: str) -> Failure:
    return Failure(f"{label(job.source)}: {cause}", bad_input=False)
