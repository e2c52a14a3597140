"""asyncua's secure channel, made to follow Part 6 of the specification where plants need it."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.connection import MessageChunk, SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
from asyncua.ua.uaerrors._base import UaStatusCodeError


class Channel(SecureConnection):
    """Refuses a request of over `largest_request` bytes, at which a server would hang up."""

    largest_request = 2**31
    _most_chunks = 2**31

    def agree(self, stated: ua.Acknowledge) -> None:
        """The server's limits are on requests. asyncua would hold answers to them instead."""
        self.limit_requests(stated.MaxMessageSize)
        self._most_chunks = stated.MaxChunkCount or self._most_chunks
        # Stacks disagree on which of the two buffers is whose.
        smaller, larger = sorted((stated.ReceiveBufferSize, stated.SendBufferSize))
        self._limits = TransportLimits(larger, smaller, max_chunk_count=0, max_message_size=0)

    def limit_requests(self, size: int) -> None:
        self.largest_request = min(self.largest_request, size or self.largest_request)

    def set_channel(
        self, params: Any, request_type: ua.SecurityTokenRequestType, client_nonce: bytes
    ) -> None:
        # asyncua tells a token's age by our clock, so its birth has to be on our clock too.
        params.SecurityToken.CreatedAt = datetime.now(UTC)
        super().set_channel(params, request_type, client_nonce)
        cryptography = self.security_policy.symmetric_cryptography
        chunk = MessageChunk.max_body_size(cryptography, self._limits.max_send_buffer)
        self.limit_requests(self._most_chunks * chunk)

    def message_to_binary(
        self,
        message: bytes,
        message_type: ua.MessageType = ua.MessageType.SecureMessage,  # type: ignore[assignment]
        request_id: int = 0,
    ) -> bytes:
        if len(message) > self.largest_request:
            raise UaStatusCodeError(StatusCodes.BadRequestTooLarge)
        return super().message_to_binary(message, message_type, request_id)

    def _receive(self, msg: MessageChunk) -> ua.Message | None:
        """An answer that the server aborts fails its request. asyncua would let it time out."""
        if answer := super()._receive(msg):
            return answer
        if msg.MessageHeader.ChunkType != ua.ChunkType.Abort:  # type: ignore[comparison-overlap]
            return None
        fault = ua.ServiceFault()
        fault.ResponseHeader.ServiceResult = struct_from_binary(ua.StatusCode, Buffer(msg.Body))
        msg.Body = struct_to_binary(fault)
        return ua.Message([msg])


class ChannelClient(Client):
    """A client whose every connection has a `Channel`."""

    channel: Channel

    async def send_hello(self) -> None:
        if (protocol := self.uaclient.protocol) is None:
            raise ConnectionError
        self.channel = Channel(self.uaclient.security_policy, TransportLimits())
        protocol._connection = self.channel
        self.channel.agree(await protocol.send_hello(self.server_url.geturl()))

    async def create_session(self) -> ua.CreateSessionResult:
        created = await super().create_session()
        self.channel.limit_requests(created.MaxRequestMessageSize)
        return created
