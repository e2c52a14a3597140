"""Collect the rows of many units from their servers."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Iterable, Mapping
from typing import Self

from connectors.opcua.feed import Feed
from connectors.opcua.link import Link, cancel
from connectors.opcua.source import Endpoint, Source


class Collector:
    """Runs one session for each distinct endpoint, on a thread of its own.

    Starting never waits for a server and never fails because of one: it keeps trying, and each
    feed's status says what is wrong.

        with Collector({"pump-1": source}) as collector:
            while True:
                collector.wait(1.0)
                for name, feed in collector.feeds.items():
                    if batch := feed.take():
                        ...
    """

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._arrived = threading.Event()
        self._stopping = threading.Event()
        self.feeds: dict[str, Feed] = {}
        self._links: dict[Link, list[Feed]] = {}  # replaced whole, as the thread reads it
        self.connect(sources)
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._run()), name="opcua", daemon=True
        )

    def connect(self, sources: Mapping[str, Source]) -> dict[str, Feed]:
        """Open new sessions for these sources. Earlier ones go on until they are disconnected."""
        feeds = {name: Feed(source, self._arrived) for name, source in sources.items()}
        shared: dict[Endpoint, list[Feed]] = {}
        for feed in feeds.values():
            shared.setdefault(feed.source.endpoint, []).append(feed)
        earlier = {group[0].source.endpoint: link for link, group in self._links.items()}
        links = {Link(one, group, earlier.get(one)): group for one, group in shared.items()}
        self._links, self.feeds = self._links | links, self.feeds | feeds
        return feeds

    def disconnect(self, feeds: Iterable[Feed]) -> None:
        """Close the sessions that serve any of these feeds."""
        gone = set(feeds)
        self._links = {link: group for link, group in self._links.items() if gone.isdisjoint(group)}
        self.feeds = {name: feed for name, feed in self.feeds.items() if feed not in gone}

    def start(self) -> None:
        self._thread.start()

    def wait(self, timeout: float) -> bool:
        """Block until some feed has had new rows since the last wait, or for `timeout` seconds."""
        arrived = self._arrived.wait(timeout)
        self._arrived.clear()
        return arrived

    def stop(self) -> None:
        """Close the sessions. Rows that were not taken yet can still be."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def _run(self) -> None:
        tasks: dict[Link, asyncio.Task[None]] = {}
        while not self._stopping.is_set():
            links = self._links
            tasks |= {link: asyncio.create_task(link.run()) for link in links if link not in tasks}
            await cancel([tasks.pop(link) for link in list(tasks) if link not in links])
            await asyncio.sleep(0.05)
        await cancel(list(tasks.values()))
        for feed in self.feeds.values():
            feed.report(False, f"{feed.source.endpoint.url}: stopped")
