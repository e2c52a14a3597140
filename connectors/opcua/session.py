"""A signed-in session that keeps within the server's operation limits."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import logging
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Any, TypeVar

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors._base import UaStatusCodeError

from connectors.errors import InputError
from connectors.opcua.channel import ChannelClient
from connectors.opcua.clock import ServerClock, to_nanoseconds
from connectors.opcua.connect import close, connect
from connectors.opcua.source import Endpoint

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

SERVER_STATE = ua.NodeId(ua.Int32(ObjectIds.Server_ServerStatus_State))

TOO_LARGE = {
    StatusCodes.BadTcpMessageTooLarge,
    StatusCodes.BadTooManyOperations,
    StatusCodes.BadRequestTooLarge,
    StatusCodes.BadResponseTooLarge,
    StatusCodes.BadEncodingLimitsExceeded,
}
_STALLED = {
    StatusCodes.BadTimeout,
    StatusCodes.BadRequestTimeout,
    StatusCodes.BadCommunicationError,
    StatusCodes.BadNoCommunication,
    StatusCodes.BadNotConnected,
    StatusCodes.BadDeviceFailure,
}
_FROM_CACHE = 2**31 - 1  # as a read's MaxAge; 0 asks for a read from the device
_GROUPS_AT_ONCE = 8
_LIMITS = {
    "read": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "browse": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
    "history": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData,
    "monitor": ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
    "subscription": ObjectIds.Server_ServerCapabilities_MaxMonitoredItemsPerSubscription,
}
# A call of ours must not occupy a small server for long. Each node of a history call may need one
# of the session's few continuation points.
_OUR_LIMITS = {"read": 1000, "browse": 250, "history": 10, "monitor": 500, "subscription": 2**31}


class LostError(Exception):
    """The session no longer delivers values. The message says why."""


class Session:
    """The reading services of one session.

    `learned` holds the limits that the server has not stated but shown. It is kept for the next
    session, since a server may hang up as it refuses a call.
    """

    def __init__(self, client: ChannelClient, endpoint: Endpoint, learned: dict[str, int]) -> None:
        self.services = client.uaclient
        self.timeout = endpoint.timeout
        self.limits, self._learned = _OUR_LIMITS | learned, learned
        self.largest_message = client.channel.largest_request
        self.clock = ServerClock()
        self.reads_backwards = True  # until its history is found not to

    @property
    def is_open(self) -> bool:
        return self.services.state.value == "connected"

    async def learn_limits(self) -> None:
        stated = await self.values([ua.NodeId(ua.Int32(node)) for node in _LIMITS.values()])
        for service, limit in zip(_LIMITS, stated, strict=True):
            if isinstance(limit, int) and limit > 0:
                self.limits[service] = min(self.limits[service], limit)

    async def in_parts(
        self,
        service: str,
        call: Callable[[list[_Item]], Awaitable[list[_Result]]],
        items: Sequence[_Item],
    ) -> list[_Result]:
        """Call a service for any number of items. Not every server states its limits truly."""
        results: list[_Result] = []
        while len(results) < len(items):
            part = list(items[len(results) : len(results) + self.limits[service]])
            try:
                answers = await call(part)
            except UaStatusCodeError as error:
                if error.code not in TOO_LARGE or len(part) == 1:
                    raise
                self.limits[service] = self._learned[service] = len(part) // 2
                continue
            if len(answers or ()) != len(part):
                raise LostError(f"the server left part of a {service} request unanswered")
            results += answers
        return results

    async def unless_stalled(self, work: Awaitable[_Result]) -> _Result | None:
        """None if a device behind the server holds the work up. Raises if the server is silent."""
        try:
            return await work
        except (TimeoutError, UaStatusCodeError) as error:
            if not is_stall(error):
                raise
        await self.check_answers()
        return None

    async def check_answers(self) -> None:
        await asyncio.wait_for(self.read([SERVER_STATE]), self.timeout / 2)

    async def by_group(
        self,
        call: Callable[[list[_Item]], Awaitable[list[_Result]]],
        groups: Sequence[list[_Item]],
    ) -> list[list[_Result] | None]:
        """Call for all groups at once, or if that stalls, for each. None for those that stall."""
        results = await self.unless_stalled(call([item for group in groups for item in group]))
        if results is not None:
            rest = iter(results)
            return [list(itertools.islice(rest, len(group))) for group in groups]
        if sum(map(bool, groups)) == 1:
            return [None if group else [] for group in groups]
        room = asyncio.Semaphore(_GROUPS_AT_ONCE)

        async def alone(group: list[_Item]) -> list[_Result] | None:
            async with room:
                return await self.unless_stalled(call(group))

        tasks = [asyncio.create_task(alone(group)) for group in groups]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    async def read(
        self,
        nodes: Sequence[ua.NodeId],
        attribute: int = AttributeIds.Value,
        *,
        cached: bool = False,
    ) -> list[ua.DataValue]:
        async def call(part: list[ua.NodeId]) -> list[ua.DataValue]:
            request = ua.ReadRequest()
            request.Parameters.MaxAge = _FROM_CACHE if cached else 0
            request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Both
            request.Parameters.NodesToRead = [ua.ReadValueId(node, attribute) for node in part]
            if self.services.protocol is None:
                raise ConnectionError
            asked = time.monotonic_ns()
            # asyncua's own read() drops the header, which is where the server's time is.
            answer = await self.services.protocol.send_request(request)
            response = struct_from_binary(ua.ReadResponse, answer)
            response.ResponseHeader.ServiceResult.check()
            stamp = to_nanoseconds(response.ResponseHeader.Timestamp)
            self.clock.observe(stamp, time.monotonic_ns() - asked)
            return response.Results

        return await self.in_parts("read", call, nodes)

    async def values(
        self, nodes: Sequence[ua.NodeId], attribute: int = AttributeIds.Value
    ) -> list[Any]:
        """Plain values, with None for what the server does not have."""
        return [
            read.Value.Value
            if read.Value and read.StatusCode and read.StatusCode.is_good()
            else None
            for read in await self.read(nodes, attribute)
        ]


def is_stall(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or getattr(error, "code", None) in _STALLED


def silence_asyncua() -> None:
    """It logs a traceback for each failed attempt and, when debugging, requests with passwords."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


@contextlib.asynccontextmanager
async def open_session(
    endpoint: Endpoint, learned: dict[str, int] | None = None
) -> AsyncIterator[Session]:
    silence_asyncua()
    client = await connect(endpoint)
    try:
        session = Session(client, endpoint, {} if learned is None else learned)
        await session.learn_limits()
        yield session
    finally:
        await close(client, endpoint.timeout / 10)


def in_session(endpoint: Endpoint, job: Callable[[Session], Awaitable[_Result]]) -> _Result:
    """Do one job on a server. Any failure is an `InputError` that says what to do."""
    learned: dict[str, int] = {}

    async def run() -> _Result:
        async with open_session(endpoint, learned) as session:
            return await job(session)

    while True:
        before = dict(learned)
        try:
            return asyncio.run(run())
        except Exception as error:
            if learned == before or not isinstance(error, ConnectionError):
                raise InputError(explain(error, endpoint)) from None


def explain(error: BaseException, endpoint: Endpoint) -> str:
    """What went wrong with a server, and what to do about it."""
    match error:
        case InputError() | LostError():
            cause = str(error)
        case TimeoutError():
            cause = f"no answer within {endpoint.timeout:g} s; check the network and the server"
        case socket.gaierror():
            cause = "the host name is unknown; check the url"
        case ConnectionRefusedError():
            cause = "the connection was refused; check that the server runs, and the url's port"
        case ConnectionError():
            cause = "the connection was closed; check that the server runs"
        case OSError() if error.filename:
            cause = f"{error.filename} can't be used ({error.strerror}); check its permissions"
        case OSError():
            cause = f"the server can't be reached ({error}); check the url and the network"
        case UaStatusCodeError():
            status = ua.StatusCode(error.code)
            cause = f"the server answered {status.name} ({status.doc.rstrip('.')}); see its log"
        case _:
            cause = f"the exchange failed ({type(error).__name__}: {error}); see the server's log"
    return printable(f"{endpoint.url}: {cause}")


def printable(text: str) -> str:
    """A server's text, made harmless for logs and terminals.

    Bytes that are not UTF-8 are read as Latin-1, which is what older PLCs mostly send.
    """
    letters = (chr(ord(one) - 0xDC00) if "\udc80" <= one <= "\udcff" else one for one in text)
    return "".join(letter if letter.isprintable() else " " for letter in letters)
