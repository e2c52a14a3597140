"""Take values by reading them, for servers whose subscriptions are scarce or unreliable."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Coroutine
from typing import Any

from asyncua import ua

from connectors.batch import SECOND
from connectors.opcua.intake import Intake, Place
from connectors.opcua.nodes import UNANSWERED, is_good
from connectors.opcua.session import SERVER_STATE, Session

_TOO_SLOW = (
    "Reading the tags has taken longer than the period, so values were skipped; "
    "lengthen the period, or subscribe."
)
_RETRY_PAUSE = 3  # in timeouts; some servers answer nothing else while they wait for a device


class Poller:
    """Reads units of one period and one `sampling` in one request.

    Tags that hold the request up, as those of a dead device behind a gateway do, are set aside.
    Each unit retries its own, and halves a group that gets no answer, until they answer again.
    """

    def __init__(self, session: Session, intakes: list[Intake]) -> None:
        self._session, self._intakes, self._period = session, intakes, intakes[0].period
        # Twice a period by default, since once would skip values.
        usual = min(max(self._period // 2, SECOND // 50), 5 * SECOND)
        self._interval = intakes[0].sampling if intakes[0].feed.source.sampling else usual
        for intake in intakes:
            intake.allow_for(self._interval)
        self._seen: dict[Place, object] = {}
        self._aside: set[Place] = set()
        self._groups: dict[Intake, deque[list[Place]]] = {intake: deque() for intake in intakes}
        self._woken = {intake: asyncio.Event() for intake in intakes}

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        """None of them ends, unless the session is lost."""
        return [self._poll(), *map(self._retry, self._intakes)]

    async def _poll(self) -> None:
        took = took_before = 0
        while True:
            began = time.monotonic_ns()
            answered = await self._round()
            # One slow round is a stall. When all are slow, that is the server's pace.
            patience = max(2 * self._interval, 3 * took_before)
            took = time.monotonic_ns() - began
            for intake in self._intakes:
                intake.advance(self._session.clock.now, max(intake.patience, patience))
                if min(took, took_before) > self._period:
                    intake.feed.notes["poll"] = _TOO_SLOW
            took_before = took if answered else min(took, self._period + 1)
            await asyncio.sleep(max((self._interval - took) / SECOND, 0.001))

    async def _round(self) -> bool:
        """Read all tags that are not set aside. False if there was no answer."""
        places = [
            place for one in self._intakes for place in one.places if place not in self._aside
        ]
        suspects = await self._read(places)
        for intake in self._intakes if suspects != [] else ():
            if own := [place for place in suspects or places if place[0] is intake]:
                self._aside.update(own)
                self._groups[intake].appendleft(own)
                self._woken[intake].set()
        if suspects is None:
            await asyncio.sleep(min(self._session.timeout / 2, 1))  # for sound units to answer
            for place in self._aside.intersection(places):
                self._take(place, UNANSWERED)
        return suspects is not None

    async def _retry(self, intake: Intake) -> None:
        groups, woken, timeout = self._groups[intake], self._woken[intake], self._session.timeout
        pause: float | None = None
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(pause if groups else None):
                    await woken.wait()
            woken.clear()
            if not groups:
                continue
            group = groups.popleft()
            suspects = await self._read(group)
            if suspects is None and (half := len(group) // 2):
                groups += group[:half], group[half:]
                pause = timeout / 10
                continue
            left = group if suspects is None else suspects
            self._aside -= set(group) - set(left)
            groups += [left] if left else []
            pause = _RETRY_PAUSE * timeout if left else 0

    async def _read(self, places: list[Place]) -> list[Place] | None:
        """Take the tags' values. Gives the Bad ones of a slow answer, or None without an answer."""
        # The extra node makes it a request even while no tag is known.
        nodes = [*(intake.node(column) for intake, column in places), SERVER_STATE]
        began = time.monotonic_ns()
        reports = await self._session.unless_stalled(self._session.read(nodes))
        if reports is None:
            return None
        is_slow = time.monotonic_ns() - began > self._period
        answers = list(zip(places, reports, strict=False))
        for place, report in answers:
            self._take(place, report)
        return [place for place, report in answers if is_slow and not is_good(report)]

    def _take(self, place: Place, report: ua.DataValue) -> None:
        news = repr(report.Value.Value if report.Value else None), report.StatusCode
        intake, column = place
        if self._seen.get(place) != news or intake.members[column]:  # its layout may be new
            self._seen[place] = news
            intake.receive(column, report, self._session.clock.now)
