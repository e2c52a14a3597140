"""asyncua's server. It takes the options, then the commands, of launch.py on standard input."""

import asyncio
import gc
import json
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua
from asyncua.common.structures104 import new_enum, new_struct, new_struct_field
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_session import InternalSession
from cryptography.hazmat.primitives.serialization import Encoding
from quirks import Quirks


class Plant:
    def __init__(self, options):
        self.options, self.folder = options, Path(options["folder"])
        self.types, self.counting, self.trusted = {}, None, []

    async def start(self):
        server = self.server = Server(user_manager=self)
        await server.init()
        await server.set_application_uri(self.options["application"])
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.options['port']}")
        await server.load_certificate(self.folder / "server.der")
        await server.load_private_key(self.folder / "server.key.pem")
        server.set_certificate_validator(self.check_certificate)
        for uri in self.options["namespaces"]:
            self.namespace = await server.register_namespace(uri)
        self.root = await server.nodes.objects.add_folder(self.namespace, "Plant")
        self.limit_calls()
        self.quirks = Quirks(self)
        await server.start()
        return self.namespace

    def limit_calls(self):
        create, limit = InternalSession.create_monitored_items, self.options["call_limit"]

        async def limited(session, params):
            if len(params.ItemsToCreate) > limit:
                raise ServiceError(ua.StatusCodes.BadTooManyOperations)
            return await create(session, params)

        InternalSession.create_monitored_items = limited

    def get_user(self, iserver, username=None, password=None, certificate=None):
        known = (username, password) == (self.options["user"], self.options["password"])
        return User(role=UserRole.User) if username is None or known else None

    async def check_certificate(self, certificate, application):
        if certificate.public_bytes(Encoding.DER) not in self.trusted:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    async def do_add(self, name, value, kind, unit, states, index):
        self.types[name] = ua.VariantType[kind]
        node = await self.root.add_variable(
            ua.NodeId(name, index), ua.QualifiedName(name, index), value, self.types[name]
        )
        if unit:
            unit = ua.EUInformation(DisplayName=ua.LocalizedText(unit))
            await node.add_property(ua.NodeId(0, index), "0:EngineeringUnits", unit)
        if states:
            states = [ua.EnumValueType(code, ua.LocalizedText(text)) for code, text in states]
            await node.add_property(ua.NodeId(0, index), "0:EnumValues", states)

    async def do_add_drive(self, name, speed):
        server, index, kinds = self.server, self.namespace, ua.VariantType
        if not hasattr(ua, "Drive"):
            mode = await new_enum(server, index, "DriveMode", ["Off", "Auto"])
            states = [ua.LocalizedText(text) for text in ("Off", "Auto")]
            await mode.add_property(ua.NodeId(0, index), "0:EnumStrings", states)
            speed_field = new_struct_field("Speed", kinds.Float)
            motor, _ = await new_struct(server, index, "Motor", [speed_field])
            fields = {"Name": kinds.String, "Running": kinds.Boolean, "Mode": mode, "Motor": motor}
            fields = [new_struct_field(*one) for one in fields.items()]
            fields.append(new_struct_field("Zones", kinds.Double, array=True))
            await new_struct(server, index, "Drive", fields)
            await server.load_data_type_definitions()
        value = ua.Drive("M1", True, ua.DriveMode.Auto, ua.Motor(speed), [20.0, speed])
        if name not in self.types:
            await self.do_add(name, value, "ExtensionObject", "", [], index)
        await self.do_set(name, value, "now", "Good")

    async def do_record(self, name):
        node = self.server.get_node(ua.NodeId(name, self.namespace))
        await self.server.historize_node_data_change(node)

    async def do_set(self, name, value, at, status):
        now = datetime.now(UTC)
        stamp = now if at == "now" else at and datetime.fromtimestamp(at, UTC)
        status = ua.StatusCode(getattr(ua.StatusCodes, status))
        report = ua.DataValue(ua.Variant(value, self.types[name]), status, stamp, now)
        await self.server.write_attribute_value(ua.NodeId(name, self.namespace), report)

    async def do_count(self, names, period):
        async def run(step):
            while True:
                await asyncio.sleep(step * period - time.time())
                for name in names:
                    await self.do_set(name, float(step), step * period, "Good")
                step += 1

        if self.counting:
            self.counting.cancel()
        self.counting = asyncio.create_task(run(int(time.time() / period) + 1))

    async def do_hide_state(self, hidden):
        status = ua.StatusCode(ua.StatusCodes.BadUserAccessDenied if hidden else 0)
        state = ua.DataValue(ua.Variant(ua.ServerState.Running, ua.VariantType.Int32), status)
        node = ua.NodeId(ua.ObjectIds.Server_ServerStatus_State)
        await self.server.write_attribute_value(node, state)

    async def do_misbehave(self, quirk, *arguments):
        return await getattr(self.quirks, quirk)(*arguments)

    async def do_behave(self):
        await self.quirks.undo.aclose()

    async def do_trust(self, path):
        self.trusted.append(Path(path).read_bytes())

    async def do_delete(self, name):
        await self.server.get_node(ua.NodeId(name, self.namespace)).delete()

    async def do_drop_subscriptions(self):
        service = self.server.iserver.subscription_service
        theirs = [key for key, one in service.subscriptions.items() if one.pub_request_callback]
        await service.delete_subscriptions(theirs)


async def main():
    plant = Plant(json.loads(sys.stdin.readline()))
    print("answer", await plant.start(), flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        command, *arguments = json.loads(line)
        answer = await getattr(plant, f"do_{command}")(*arguments)
        print("answer", json.dumps(answer), flush=True)


if __name__ == "__main__":
    gc.set_threshold(50_000)  # the standard address space is a great many lasting objects
    asyncio.run(main())
