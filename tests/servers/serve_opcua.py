"""The server of the older `opcua` package, under the same commands as serve_asyncua.py."""

import gc
import json
import os
import sys
import threading
import time
import traceback
from datetime import UTC, datetime
from pathlib import Path

from opcua import Server, ua


def naive_utc(seconds):
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


class Plant:
    def __init__(self, options):
        self.types, self.counting = {}, threading.Event()
        folder, known = Path(options["folder"]), (options["user"], options["password"])
        server = self.server = Server()
        server.set_application_uri(options["application"])
        server.set_endpoint(f"opc.tcp://127.0.0.1:{options['port']}")
        server.load_certificate(str(folder / "server.der"))
        server.load_private_key(str(folder / "server.key.pem"))
        server.user_manager.set_user_manager(lambda session, *given: given == known)
        for uri in options["namespaces"]:
            self.namespace = server.register_namespace(uri)
        self.root = server.get_objects_node().add_folder(self.namespace, "Plant")
        server.start()

    def do_add(self, name, value, kind, unit, states, index):
        self.types[name] = ua.VariantType[kind]
        node = self.root.add_variable(
            ua.NodeId(name, index), ua.QualifiedName(name, index), value, self.types[name]
        )
        if unit:
            information = ua.EUInformation()
            information.DisplayName = ua.LocalizedText(unit)
            node.add_property(ua.NodeId(0, index), "0:EngineeringUnits", information)
        if states:
            values = [ua.EnumValueType() for _ in states]
            for entry, (code, text) in zip(values, states, strict=True):
                entry.Value, entry.DisplayName = code, ua.LocalizedText(text)
            node.add_property(ua.NodeId(0, index), "0:EnumValues", values)

    def do_record(self, name):
        node = self.server.get_node(ua.NodeId(name, self.namespace))
        self.server.historize_node_data_change(node)

    def do_set(self, name, value, at, status):
        status = ua.StatusCode(getattr(ua.StatusCodes, status))
        report = ua.DataValue(ua.Variant(value, self.types[name]), status)
        report.SourceTimestamp = at and naive_utc(time.time() if at == "now" else at)
        self.server.set_attribute_value(ua.NodeId(name, self.namespace), report)

    def do_count(self, names, period):
        def run(step, stop):
            while not stop.wait(max(step * period - time.time(), 0)):
                for name in names:
                    self.do_set(name, float(step), step * period, "Good")
                step += 1

        self.counting.set()
        self.counting = threading.Event()
        first = int(time.time() / period) + 1
        threading.Thread(target=run, args=(first, self.counting), daemon=True).start()

    def do_trust(self, path):
        """This server trusts every client."""

    def do_delete(self, name):
        self.server.delete_nodes([self.server.get_node(ua.NodeId(name, self.namespace))])

    def do_drop_subscriptions(self):
        service = self.server.iserver.subscription_service
        own = getattr(self.server.iserver.history_manager._sub, "subscription_id", None)
        service.delete_subscriptions([key for key in service.subscriptions if key != own])


def main():
    plant = Plant(json.loads(sys.stdin.readline()))
    print("answer", plant.namespace, flush=True)
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        getattr(plant, f"do_{command}")(*arguments)
        print("answer null", flush=True)


if __name__ == "__main__":
    gc.set_threshold(50_000)  # the standard address space is a great many lasting objects
    try:
        main()
    except Exception:
        traceback.print_exc()
    os._exit(0)  # the server's threads would outlive the test
