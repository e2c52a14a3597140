"""Slow work for the Replay page, which must not hold the page up."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from connectors.errors import InputError
from monitor.replays.job import Progress
from monitor.store import StoreUnavailableError

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class _CancelledError(Exception):
    pass


class Task(Generic[_Result]):
    """Work on a thread. When it is over it has a `result` or a `problem`, unless cancelled."""

    def __init__(self, work: Callable[[Progress], _Result]) -> None:
        self.share = 0.0
        self.result: _Result | None = None
        self.problem = ""
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether the work is over."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """The work stops when it next reports progress."""
        self._cancelled = True

    def _progress(self, share: float) -> None:
        if self._cancelled:
            raise _CancelledError
        self.share = min(max(share, 0.0), 1.0)

    def _run(self, work: Callable[[Progress], _Result]) -> None:
        try:
            self.result = work(self._progress)
        except _CancelledError:
            pass
        except (InputError, StoreUnavailableError) as error:
            self.problem = str(error)
        except Exception as error:
            _log.exception("Work for the Replay page failed")
            self.problem = f"This failed with {type(error).__name__}; the server's log has details."
