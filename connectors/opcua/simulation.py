"""Serve the simulated plant, or a table, over OPC UA on loopback."""

from __future__ import annotations

import asyncio
import itertools
import math
import os
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Self

import numpy as np
from asyncua import ua
from asyncua.common.node import Node
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.errors import InputError
from connectors.opcua import playback
from connectors.opcua.clock import to_datetime
from connectors.opcua.recording import ROW_NUMBER, Recording, as_report
from connectors.opcua.session import silence_asyncua

if TYPE_CHECKING:
    from connectors.simulator import Machine, Plant

NAMESPACE = "urn:plantwatch:simulator"

_LONGEST_PAUSE_ROWS = 10  # a weekend missing from a file is not waited out
_SPARSEST_GRID = 4  # rows that fill less than one place in so many are not on that grid
_BURST_SECONDS = 0.02  # then clients get their turn, however far behind the playing is
_WITH_HISTORY = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.HistoryRead.mask


class Simulation:
    """A read-only server with history, on a thread of its own. Tag T is the node `ns=2;s=T`.

        plant = Plant(start=...)
        with Simulation.of_plant(plant, port=0, speed=10, history_rows=500) as simulation:
            source = Source(Endpoint(simulation.url), simulation.nodes, SECOND, history_rows=500)
            plant.inject(Fault("step", "Flow", start=plant.row))

    Rows keep their own times, and are played `speed` times as fast as those say, or as fast as
    the machine can. The first `history_rows` are history from the start. `rows` is the length of
    a source that ends; a collector takes such a one from its first row, whenever it connects.
    Port 0 takes any free port.
    """

    def __init__(
        self,
        schema: Schema,
        batches: Iterable[Batch],
        *,
        rows: int = 0,
        port: int = 4840,
        speed: float = 1.0,
        history_rows: int = 0,
    ) -> None:
        if not 0 < speed < math.inf:
            raise InputError("the speed must be a number above zero; 1 is real time")
        self.schema, self.speed = schema, speed
        self.nodes = {name: f"ns=2;s={name}" for name in schema.names}
        self._port, self._total, self._history_rows = port, rows, history_rows
        batches = filter(len, batches)
        first = next(batches)
        self.period = schema.period or usual_step(first)
        self._rows = _timed_rows(itertools.chain([first], batches), self.period)
        self._recording = Recording(schema.tags)
        self._stopping, self._finished = threading.Event(), threading.Event()
        self._listening: Future[None] = Future()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="simulation", daemon=True)

    @classmethod
    def of_plant(
        cls, plant: Plant | Machine, *, port: int = 4840, speed: float = 1.0, history_rows: int = 0
    ) -> Self:
        """Rows are read from the plant one ahead, so an injected fault shows at once."""
        sizes = itertools.chain([history_rows], itertools.repeat(1))
        batches = map(plant.read, sizes)
        return cls(plant.schema, batches, port=port, speed=speed, history_rows=history_rows)

    @property
    def url(self) -> str:
        return f"opc.tcp://127.0.0.1:{self._port}"

    @property
    def played(self) -> int:
        """How many rows have been served."""
        return self._recording.rows

    def start(self) -> None:
        """Returns once the server listens."""
        try:
            socket.create_server(("127.0.0.1", self._port)).close()  # before seconds of set-up
            self._thread.start()
            self._listening.result()
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise InputError(
                f"port {self._port} can't be used ({reason}); choose another with --port"
            ) from None

    def wait(self, timeout: float) -> bool:
        """Whether the last row has been played. The server stays up after it."""
        finished = self._finished.wait(timeout)
        if self._failure:
            raise self._failure
        return finished

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:  # such as Ctrl+C while it starts
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            self._failure = error
            self._finished.set()
            if not self._listening.done():
                self._listening.set_exception(error)

    async def _serve(self) -> None:
        silence_asyncua()
        past = list(itertools.islice(self._rows, max(self._history_rows, 1)))
        server = await self._build(_time(past[0]))
        for row in past[:-1]:
            self._recording.append(row)
        await self._write(server, past[-1])
        await server.start()
        try:
            assert server.bserver
            self._port = server.bserver.port
            self._listening.set_result(None)
            await self._play(server, _time(past[-1]))
            self._finished.set()
            await self._sleep_until(math.inf)
        finally:
            await server.stop()

    async def _build(self, first: int) -> Server:
        server = Server(user_manager=_ReadOnlyUsers())  # type: ignore[arg-type]
        server.iserver.history_manager.set_storage(self._recording)
        await server.init()
        server.set_endpoint(self.url)
        server.set_server_name("plantwatch simulator")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        namespace = await server.register_namespace(NAMESPACE)
        # asyncua scans a folder's references for each node it adds, so folders are kept small.
        plant = await server.nodes.objects.add_folder(namespace, "Plant")
        folder = plant
        for column, tag in enumerate(self.schema.tags):
            if len(self.schema.tags) > 200 and column % 100 == 0:
                folder = await plant.add_folder(namespace, f"Area {column // 100 + 1}")
            node = await _add_tag(folder, tag, namespace)
            self._recording.columns[node.nodeid] = column
        namespace = await server.register_namespace(playback.NAMESPACE)
        facts = dict(zip(playback.FACTS, (first, self.period, self._total), strict=True))
        for name, value in {**facts, playback.ROW: 0}.items():
            node = await server.nodes.server.add_variable(
                playback.playback_node(name, namespace), f"{namespace}:{name}", value
            )
        self._recording.columns[node.nodeid] = ROW_NUMBER
        return server

    async def _play(self, server: Server, last: int) -> None:
        due = rested = time.monotonic()
        for row in self._rows:
            step = min(_time(row) - last, _LONGEST_PAUSE_ROWS * self.period)
            due, last = due + step / SECOND / self.speed, _time(row)
            now = time.monotonic()
            if due > now or now - rested > _BURST_SECONDS:
                await self._sleep_until(max(due, now + 0.002))
                rested = time.monotonic()
            if self._stopping.is_set():
                return
            await self._write(server, row)

    async def _sleep_until(self, due: float) -> None:
        while not self._stopping.is_set() and (left := due - time.monotonic()) > 0:
            await asyncio.sleep(min(left, 0.05))

    async def _write(self, server: Server, row: Batch) -> None:
        """Nothing in here yields to the event loop, so no client sees half a row."""
        moment = to_datetime(_time(row))
        values = [*row.values[0].tolist(), self._recording.rows]
        tags = [*self.schema.tags, None]
        self._recording.append(row)
        for node, value, tag in zip(self._recording.columns, values, tags, strict=True):
            await server.write_attribute_value(node, as_report(value, tag, moment))


class _ReadOnlyUsers:
    """asyncua's default lets anyone who gives the name "admin" write."""

    def get_user(self, *_: object, **__: object) -> User:
        return User(role=UserRole.User)


async def _add_tag(folder: Node, tag: Tag, namespace: int) -> Node:
    kind = ua.VariantType.UInt32 if tag.states else ua.VariantType.Double
    node = await folder.add_variable(
        ua.NodeId(ua.String(tag.name), ua.Int16(namespace)),
        ua.QualifiedName(tag.name, namespace),
        ua.Variant(0, kind),
    )
    for attribute, value in (
        (AttributeIds.Historizing, ua.Variant(True)),
        (AttributeIds.AccessLevel, ua.Variant(_WITH_HISTORY, ua.VariantType.Byte)),
        (AttributeIds.UserAccessLevel, ua.Variant(_WITH_HISTORY, ua.VariantType.Byte)),
    ):
        await node.write_attribute(attribute, ua.DataValue(value))
    unnamed = ua.NodeId(ua.Int32(0), ua.Int16(namespace))
    if tag.unit:
        unit = ua.EUInformation(UnitId=-1, DisplayName=ua.LocalizedText(tag.unit))
        await node.add_property(unnamed, "0:EngineeringUnits", unit)
    if tag.states:
        states = [ua.LocalizedText(state) for state in tag.states]
        await node.add_property(unnamed, "0:EnumStrings", states)
    return node


def _time(row: Batch) -> int:
    assert row.times is not None
    return int(row.times[0])


def usual_step(batch: Batch) -> int:
    """The period of rows that state none: the grid that they lie on, if they do."""
    if batch.times is None or len(batch) < 2:
        return SECOND
    steps = np.diff(batch.times)
    usual, common = float(np.median(steps)), int(np.gcd.reduce(steps))
    if common >= usual / _SPARSEST_GRID:
        return common
    return int(float(f"{usual:.2g}") if usual < 10 * SECOND else round(usual, -9))


def needed_period(batches: Iterable[Batch]) -> int | None:
    """The period to read a table with, if its rows lie on no grid. Live rows always do."""
    step = first = None
    for batch in batches:
        if batch.times is not None and len(batch):
            step = step or usual_step(batch)
            first = batch.times[0] if first is None else first
            if ((batch.times - first) % step).any():
                return step
    return None


def _timed_rows(batches: Iterable[Batch], period: int) -> Iterator[Batch]:
    """Single rows. Those without times count on from now."""
    due = time.time_ns() // period * period
    for batch in batches:
        if batch.times is None:
            batch = Batch(batch.values, due + np.arange(len(batch)) * period)
            due += len(batch) * period
        for place in range(len(batch)):
            yield batch[place : place + 1]
