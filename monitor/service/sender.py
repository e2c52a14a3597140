"""What notifiers and mirrors share: a thread for one destination, and how its trouble is logged."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from logging import ERROR, INFO, WARNING

from monitor.service.log import Log
from monitor.service.timing import Timing


class Sender(ABC):
    """`problem` says why the last attempt failed, if it did."""

    def __init__(self, name: str, log: Log, timing: Timing) -> None:
        self.name, self.problem = name, ""
        self._log, self._retry, self._poll = log, timing.notify_retry, 2 * timing.tick
        self._stopping = threading.Event()
        self._predecessor: Sender | None = None
        self._thread = threading.Thread(target=self._run, name="sender", daemon=True)

    def start(self, after: Sender | None = None) -> None:
        """Two senders to one destination would repeat each other, so this one waits for `after`."""
        self._predecessor = after
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)

    @abstractmethod
    def _send_what_waits(self) -> float:
        """Gives the seconds until the next call."""

    def _close(self) -> None:  # noqa: B027 - most have nothing to close
        pass

    def _run(self) -> None:
        if self._predecessor:
            self._predecessor.join()
        pause, self._predecessor = 0.0, None
        while not self._stopping.wait(pause):
            try:
                pause = self._send_what_waits()
            except Exception as bug:
                self.problem = "a fault in plantwatch"
                self._say(ERROR, self.problem, bug)
                pause = 10 * self._retry
        self._close()

    def _note(self, problem: str) -> str:
        if problem and problem != self.problem:
            self._say(WARNING, f"{problem}; trying again. Check its settings if this lasts")
        elif self.problem and not problem:
            self._say(INFO, "it works again")
        self.problem = problem
        return problem

    def _say(self, level: int, text: str, bug: Exception | None = None) -> None:
        self._log.say("", f"notify {self.name}", level, f"Notifying {self.name}: {text}", bug)
