"""The bare client that is the peer, and processes that keep to one core."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import multiprocessing
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

import psutil
from asyncua.client.client import Client

from benchmarks.live.site import PEER_SECONDS, Load


def pin(process: psutil.Process, core: int) -> None:
    cores = psutil.Process(process.ppid()).cpu_affinity()
    process.cpu_affinity([cores[core]])


async def subscribe(load: Load, url: str, pipe: Connection) -> None:
    class Counter:
        count = 0

        def datachange_notification(self, *_: object) -> None:
            self.count += 1

    counter = Counter()
    async with Client(url, timeout=30, watchdog_intervall=30) as client:
        subscription = await client.create_subscription(200, counter)
        for unit in range(load.units):
            await subscription.subscribe_data_change(list(map(client.get_node, load.nodes(unit))))
        await asyncio.sleep(3)
        cpu, count = time.process_time(), counter.count
        await asyncio.sleep(PEER_SECONDS)
        share = (time.process_time() - cpu) / (counter.count - count) * load.units * load.tags
        await subscription.delete()  # or the server would go on serving it beside the service
    pipe.send(share)


def _run_pinned(core: int, job: Callable[..., Any], *arguments: Any) -> None:
    logging.disable(logging.WARNING)
    pin(psutil.Process(), core)
    asyncio.run(job(*arguments))


@contextlib.contextmanager
def child(core: int, job: Callable[..., Any], *arguments: Any) -> Iterator[Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_run_pinned, args=(core, job, *arguments, theirs))
    process.start()
    theirs.close()
    try:
        yield ours
    finally:
        process.kill()
        process.join()
