"""Keep one server's units supplied, whatever happens to the connection.

asyncua's own recovery is left off. Its `restore` and `recreate` ask again for the old node ids
without looking at the namespaces, ask for all items in one call whatever the server's limit,
forget for good an item that fails once, and don't retry a first connection. Here every loss is
met in one way: a new session, set up as the first was, with the gap left to history.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Coroutine
from typing import Any

from asyncua import ua

from connectors.opcua.connect import SignInError
from connectors.opcua.feed import Feed
from connectors.opcua.gaps import fill_gaps
from connectors.opcua.intake import Intake
from connectors.opcua.lookup import attach
from connectors.opcua.nodes import Namespaces
from connectors.opcua.playback import find_playback
from connectors.opcua.poll import Poller
from connectors.opcua.session import (
    SERVER_STATE,
    LostError,
    Session,
    explain,
    open_session,
)
from connectors.opcua.source import Endpoint
from connectors.opcua.subscribe import Subscriber

_SIGN_IN_PAUSE = 6  # in timeouts; quick retries of a wrong password get the account locked
_COMMUNICATION_FAULT = (
    "The server's state is CommunicationFault, so it can't reach some of its devices; "
    "the tags that it reports as Good are still watched."
)


class Link:
    """The connection to one endpoint."""

    def __init__(self, endpoint: Endpoint, feeds: list[Feed], earlier: Link | None = None) -> None:
        """An `earlier` link to the same server knows what its namespace indexes stood for."""
        self._endpoint, self._feeds = endpoint, feeds
        self._namespaces: Namespaces = earlier._namespaces.copy() if earlier else Namespaces()
        self._limits: dict[str, int] = {}

    async def run(self) -> None:
        """Ends only by being cancelled."""
        timeout = self._endpoint.timeout
        pause = 0.0
        while True:
            began = time.monotonic()
            try:
                async with open_session(self._endpoint, self._limits) as session:
                    try:
                        await self._serve(session)
                    except Exception as error:
                        self._report(error)  # now, since closing a dead session takes time
                        raise
            except Exception as error:
                self._report(error)
                lasted = time.monotonic() - began > 3 * timeout
                pause = timeout / 10 if lasted else min(max(2 * pause, timeout / 10), timeout / 2)
                if isinstance(error, SignInError):
                    pause = _SIGN_IN_PAUSE * timeout
            _stop_if_cancelled()
            await asyncio.sleep(pause)

    def _report(self, error: Exception) -> None:
        problem = explain(error, self._endpoint)
        for feed in self._feeds:
            feed.report(False, problem)

    async def _serve(self, session: Session) -> None:
        await self._check_running(session)
        await self._namespaces.refresh(session)
        playback = await find_playback(session, self._namespaces.uris)
        tags = sum(len(feed.names) for feed in self._feeds)
        intakes = [Intake(feed, session.clock, playback, tags) for feed in self._feeds]
        polled: dict[tuple[int, int | None], list[Intake]] = {}
        subscribed = []
        for intake in intakes:
            # Polling can't keep up with a simulator's time.
            if intake.feed.source.poll and not playback:
                polled.setdefault((intake.period, intake.feed.source.sampling), []).append(intake)
            else:
                subscribed.append(intake)
        subscriber = Subscriber(session, subscribed, playback) if subscribed else None

        async def find_tags() -> None:
            places = await attach(session, self._namespaces, intakes)
            if subscriber:
                await subscriber.tidy()
                await subscriber.add([place for place in places if place[0] in subscribed])
            for feed in self._feeds:
                feed.notes["namespaces"] = self._namespaces.note
                feed.notes["clock"] = "" if playback else session.clock.note

        async def look_after() -> None:
            while True:
                await asyncio.sleep(session.timeout / 2)
                await self._check_running(session)
                await self._check_namespaces(session)
                if subscriber and not playback:
                    await subscriber.audit()
                await find_tags()

        await find_tags()
        jobs = [look_after(), _watch_socket(session), fill_gaps(session, intakes)]
        jobs += [job for group in polled.values() for job in Poller(session, group).jobs()]
        await _until_one_fails([*jobs, subscriber.run()] if subscriber else jobs)

    async def _check_running(self, session: Session) -> None:
        (state,) = await session.values([SERVER_STATE])
        has_fault = state == ua.ServerState.CommunicationFault
        if not has_fault and state not in (None, ua.ServerState.Running, ua.ServerState.Test):
            name = next((known.name for known in ua.ServerState if known == state), state)
            raise LostError(f"the server's state is {name}, so its values are stale; see its log")
        for feed in self._feeds:
            feed.notes["state"] = _COMMUNICATION_FAULT if has_fault else ""

    async def _check_namespaces(self, session: Session) -> None:
        before = self._namespaces.uris
        await self._namespaces.refresh(session)
        if self._namespaces.uris[: len(before)] != before:
            raise LostError("the server has renumbered its namespaces; subscribing anew")


def _stop_if_cancelled() -> None:
    """asyncua swallows a cancellation that comes while it closes a session."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def _watch_socket(session: Session) -> None:
    async with session.services.subscribe_state() as changes:
        while session.is_open:
            await changes.next_change()
    raise ConnectionError


async def _until_one_fails(jobs: list[Coroutine[Any, Any, None]]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        raise next(task.exception() or ConnectionError() for task in tasks if task in done)
    finally:
        await cancel(tasks)


async def cancel(tasks: list[asyncio.Task[None]]) -> None:
    """Cancel until it takes: before Python 3.12, `wait_for` can swallow a cancellation."""
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=2)
    await asyncio.gather(*tasks, return_exceptions=True)
