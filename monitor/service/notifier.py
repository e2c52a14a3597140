"""Carry the outbox to one destination, on a thread of its own."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable
from functools import partial
from logging import ERROR

from monitor.service import messages
from monitor.service.destination import Destination
from monitor.service.log import Log
from monitor.service.sender import Sender
from monitor.service.timing import Timing
from monitor.service.writer import STORE_ERRORS
from monitor.store.outbox import Notification, Outbox

_MOST_APART = 5  # a server's outage alarms each of its units, and no one wants 100 mails
_LONGEST_RETRY = 900.0
_ATTEMPTS = 300  # about three days


class Notifier(Sender):
    """A notification is marked once sent, so a crash in between repeats it and loses nothing."""

    def __init__(
        self, destination: Destination, outbox: Outbox, held: Callable[[], list[int]], log: Log,
        timing: Timing,
    ) -> None:  # fmt: skip
        super().__init__(destination.name, log, timing)
        self._destination, self._outbox, self._held = destination, outbox, held
        self._announcements: deque[str] = deque(maxlen=10)
        self._marks: deque[Callable[[], None]] = deque()

    def announce(self, text: str) -> None:
        """Send this without the store."""
        self._announcements.append(text)

    def _send_what_waits(self) -> float:
        announced = self._send_announcements()
        with contextlib.suppress(*STORE_ERRORS):  # the writer reports those
            self._send_due()
        return self._poll if announced else 10 * self._retry

    def _send_announcements(self) -> bool:
        while self._announcements:
            if self._send(messages.of_store(self._announcements[0])):
                return False
            self._announcements.popleft()
        return True

    def _send_due(self) -> None:
        self._mark()  # or what was sent while the store was locked would be sent again
        while not self._stopping.is_set():
            due = self._outbox.due(self._held(), self._destination.name)
            if not due:
                return
            # One at a time, so that an alarm shelved meanwhile is not sent.
            together = due if len(due) > _MOST_APART else due[:1]
            problem = self._send(messages.of_alarms([one.alarm for one in together]))
            self._marks.extend(self._outcome(one, problem) for one in together)
            self._mark()

    def _outcome(self, notification: Notification, problem: str) -> Callable[[], None]:
        if not problem:
            return partial(self._outbox.sent, notification.id)
        if notification.attempts + 1 < _ATTEMPTS:
            pause = min(self._retry * 2 ** min(notification.attempts, 30), _LONGEST_RETRY)
            return partial(self._outbox.failed, notification.id, problem, pause)
        self._say(ERROR, f"gave up on alarm {notification.alarm.id} after {_ATTEMPTS} attempts")
        return partial(self._outbox.failed, notification.id, problem, None)

    def _mark(self) -> None:
        while self._marks:
            self._marks[0]()
            self._marks.popleft()

    def _send(self, message: messages.Message) -> str:
        return self._note(self._destination.send(message))
