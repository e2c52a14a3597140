"""Ways in which servers in the field differ from asyncua's. It runs in the server's process."""

import asyncio
import contextlib
import itertools
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest import mock

from asyncua import ua
from asyncua.common import connection
from asyncua.common.connection import MessageChunk, TransportLimits
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary, uatcp_to_binary
from cryptography import x509

READ = ua.NodeId(ua.ObjectIds.ReadRequest_Encoding_DefaultBinary)
BROWSE_NEXT = ua.NodeId(ua.ObjectIds.BrowseNextRequest_Encoding_DefaultBinary)


def status(name):
    return ua.StatusCode(getattr(ua.StatusCodes, name))


class Quirks:
    def __init__(self, plant):
        self.plant, self.server = plant, plant.server
        self.undo = contextlib.AsyncExitStack()

    def patch(self, owner, name, value):
        self.undo.enter_context(mock.patch.object(owner, name, value))

    def around(self, owner, name):
        """Replaces a method by a function that is given the original first."""
        original = getattr(owner, name)
        return lambda new: self.patch(owner, name, lambda *a, **k: new(original, *a, **k))

    async def folder(self, name, count, width):
        """A folder of variables with ids of `width` characters, valued 0, 1 and so on."""
        index = self.plant.namespace
        folder = await self.server.nodes.objects.add_folder(ua.NodeId(name, index), name)
        self.undo.push_async_callback(self.server.delete_nodes, [folder])
        names = [f"{name}.{at}".ljust(width, "_") for at in range(count)]
        for at, one in enumerate(names):
            await folder.add_variable(ua.NodeId(one, index), f"{index}:T{at}", float(at))
        return names

    async def small_requests(self, size, stated):
        """Hangs up at a larger request. `stated` is where it says so, if anywhere."""

        @self.around(TransportLimits, "create_acknowledge_and_set_limits")
        def acknowledge(original, limits, hello):
            said = original(limits, hello)
            limits.max_message_size = size
            if stated == "hello":
                said.MaxMessageSize = size
            if stated == "chunks":
                said.ReceiveBufferSize, said.MaxChunkCount = 8192, size // 8192
            return said

        @self.around(InternalSession, "create_session")
        async def create(original, session, *arguments, **options):
            created = await original(session, *arguments, **options)
            created.MaxRequestMessageSize = size if stated == "session" else 0
            return created

    async def small_answers(self, size):
        """Aborts a larger answer, as Part 6 has it."""

        @self.around(UaProcessor, "send_response")
        def send(original, processor, handle, sequence, response, *kind):
            if len(struct_to_binary(response)) <= size:
                return original(processor, handle, sequence, response, *kind)
            split = MessageChunk.message_to_chunks

            def abort(policy, _, *arguments, **options):
                error = ua.ErrorMessage(status("BadResponseTooLarge"), "")
                chunks = split(policy, struct_to_binary(error), *arguments, **options)
                chunks[0].MessageHeader.ChunkType = ua.ChunkType.Abort
                return chunks

            with mock.patch.object(MessageChunk, "message_to_chunks", abort):
                return original(processor, handle, sequence, response, *kind)

    async def pages(self, most=0, failure=None):
        """Browses in pages, with one continuation point. `failure` is every BrowseNext's status."""
        points, numbers = {}, itertools.count()

        def page(references, size):
            if not size or len(references) <= size:
                return ua.BrowseResult(References=references)
            points.clear()
            points[point := b"%d" % next(numbers)] = references[size:], size
            return ua.BrowseResult(ContinuationPoint=point, References=references[:size])

        @self.around(InternalSession, "browse")
        async def browse(original, session, wanted):
            size = wanted.RequestedMaxReferencesPerNode or most
            results = await original(session, wanted)
            return [page(one.References, size) if one.References else one for one in results]

        @self.around(UaProcessor, "_process_message")
        async def process(original, processor, kind, header, sequence, body):
            if kind != BROWSE_NEXT:
                return await original(processor, kind, header, sequence, body)
            (point,) = struct_from_binary(ua.BrowseNextParameters, body).ContinuationPoints
            response = ua.BrowseNextResponse()
            response.Parameters.Results = [
                page(*points.pop(point))
                if point in points and not failure
                else ua.BrowseResult(status(failure or "BadContinuationPointInvalid"))
            ]
            processor.send_response(header.RequestHandle, sequence, response)
            return True

    async def slow_clock(self, seconds):
        """The clock by which it dates the secure channel's tokens."""

        class Slow(datetime):
            @classmethod
            def now(cls, zone):
                return datetime.now(zone) - timedelta(seconds=seconds)

        self.patch(connection, "datetime", Slow)

    async def state(self, name):
        async def write(state):
            value = ua.DataValue(ua.Variant(state, ua.VariantType.Int32))
            node = ua.NodeId(ua.ObjectIds.Server_ServerStatus_State)
            await self.server.write_attribute_value(node, value)

        await write(ua.ServerState[name])
        self.undo.push_async_callback(write, ua.ServerState.Running)

    async def numbered_keep_alives(self):
        @self.around(InternalSubscription, "_pop_publish_result")
        def pop(original, subscription):
            result = original(subscription)
            subscription._notification_seq += not result.NotificationMessage.NotificationData
            return result

    async def garble_next_message(self):
        """The next message with values can't be decoded."""
        left = [True]

        @self.around(InternalSubscription, "_pop_publish_result")
        def pop(original, subscription):
            result = original(subscription)
            message = result.NotificationMessage
            if message.NotificationData and subscription.pub_request_callback and left:
                left.clear()
                kind = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)
                message.NotificationData = [ua.ExtensionObject(kind, b"\x01")]
            return result

    async def strict_on_certificates(self, seconds_slow):
        async def check(certificate, application):
            if certificate.not_valid_before_utc > datetime.now(UTC) - timedelta(0, seconds_slow):
                raise ServiceError(ua.StatusCodes.BadCertificateTimeInvalid)
            if certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca:
                raise ServiceError(ua.StatusCodes.BadCertificateUseNotAllowed)

        self.patch(self.server.iserver, "certificate_validator", check)

    async def certificate_chain(self, path):
        """Sends the chain in this file, whose first certificate is for the server's own key."""
        chain = Path(path).read_bytes()
        leaf = x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4], "big")])
        for endpoint in self.server.iserver.endpoints:
            self.patch(endpoint, "ServerCertificate", chain)
        for policy in self.server._policies:
            if policy.certificate:
                self.patch(policy, "certificate", leaf)

    async def secure_channels_only(self):
        @self.around(UaProcessor, "open_secure_channel")
        def open_channel(original, processor, header, *arguments):
            if not header.SecurityPolicyURI.endswith("#None"):
                return original(processor, header, *arguments)
            error = ua.ErrorMessage(status("BadSecurityPolicyRejected"), "")
            return processor._transport.write(uatcp_to_binary(ua.MessageType.Error, error))

    async def advertise(self, url):
        self.patch(self.server.iserver, "_mangle_endpoint_url", lambda *_, **__: url)

    async def refuse_sessions(self, name, unless_at=None):
        @self.around(InternalSession, "create_session")
        async def create(original, session, wanted, **options):
            if wanted.EndpointUrl != unless_at:
                raise ServiceError(status(name).value)
            return await original(session, wanted, **options)

    async def sessions_only_at(self, url, advertised_host):
        """Any other URL is for discovery only."""
        await self.advertise(url.replace("127.0.0.1", advertised_host))
        await self.refuse_sessions("BadServiceUnsupported", url)

    async def directory_of(self, url):
        """Passes for a local discovery server that knows one server."""
        for endpoint in self.server.iserver.endpoints:
            self.patch(endpoint.Server, "ApplicationType", ua.ApplicationType.DiscoveryServer)
        listed = ua.ApplicationDescription(DiscoveryUrls=[url])
        listed.ApplicationType = ua.ApplicationType.Server
        self.patch(self.server.iserver, "find_servers", lambda *_, **__: [listed, endpoint.Server])

    async def refuse_browsing(self, name, refusal):
        @self.around(InternalSession, "browse")
        async def browse(original, session, wanted):
            results = zip(wanted.NodesToBrowse, await original(session, wanted), strict=True)
            refused = ua.BrowseResult(status(refusal))
            return [refused if one.NodeId.Identifier == name else found for one, found in results]

    async def log_requests(self):
        """From now on, for `requests`."""
        self.log = {"sampling": [], "reads": []}

        @self.around(InternalSession, "create_monitored_items")
        async def create(original, session, wanted):
            for item in wanted.ItemsToCreate:
                name = item.ItemToMonitor.NodeId.Identifier
                self.log["sampling"].append([name, item.RequestedParameters.SamplingInterval])
            return await original(session, wanted)

        @self.around(InternalSession, "read")
        async def read(original, session, wanted):
            for item in wanted.NodesToRead:
                if item.AttributeId == ua.AttributeIds.Value and item.NodeId.NamespaceIndex:
                    self.log["reads"].append([item.NodeId.Identifier, wanted.MaxAge, time.time()])
            return await original(session, wanted)

    async def requests(self):
        return self.log

    async def slow_sampling(self, name, milliseconds):
        @self.around(InternalSession, "create_monitored_items")
        async def create(original, session, wanted):
            results = await original(session, wanted)
            for item, result in zip(wanted.ItemsToCreate, results, strict=True):
                if item.ItemToMonitor.NodeId.Identifier == name:
                    result.RevisedSamplingInterval = milliseconds
            return results

    async def dead_device(self, prefix, seconds, attributes="Value", serial=False):
        """A read of the nodes whose ids begin so is answered only after `seconds`.

        A `serial` server answers nothing else meanwhile. Any MaxAge is ignored.
        """
        stalling = [ua.AttributeIds[name] for name in attributes.split()]

        @self.around(UaProcessor, "_process_message")
        async def process(original, processor, kind, header, sequence, body):
            async def late():
                await asyncio.sleep(seconds)
                return await original(processor, kind, header, sequence, body)

            wanted = kind == READ and struct_from_binary(ua.ReadParameters, body.copy())
            if not wanted or not any(
                str(one.NodeId.Identifier).startswith(prefix) and one.AttributeId in stalling
                for one in wanted.NodesToRead
            ):
                return await original(processor, kind, header, sequence, body)
            if serial:
                return await late()
            self.undo.callback(asyncio.create_task(late()).cancel)
            return True

    async def raw_structure(self, name, kind, fields, body):
        """Adds or changes a structure. `fields` has names, standard types, ranks and optionality.

        `body` is the encoded value in hex, so that no library's encoder is taken on trust.
        """
        index, server = self.plant.namespace, self.server
        type_id = ua.NodeId(f"{name} type", index)
        value = ua.ExtensionObject(ua.NodeId(f"{name} encoding", index), bytes.fromhex(body))
        if name not in self.plant.types:
            await server.nodes.base_structure_type.add_data_type(type_id, name)
            self.plant.types[name] = ua.VariantType.ExtensionObject
            await self.plant.root.add_variable(
                ua.NodeId(name, index), name, value, ua.VariantType.ExtensionObject, type_id
            )
        definition = ua.StructureDefinition(StructureType=ua.StructureType[kind])
        for field, data_type, rank, is_optional in fields:
            data_type = ua.NodeId(getattr(ua.ObjectIds, data_type))
            definition.Fields.append(
                ua.StructureField(field, DataType=data_type, ValueRank=rank, IsOptional=is_optional)
            )
        await server.get_node(type_id).write_data_type_definition(definition)
        await self.plant.do_set(name, value, "now", "Good")
