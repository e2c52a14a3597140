"""Three real OPC UA servers, each in a process of its own on loopback, with one set of commands.

    with Server("node", folder) as server:
        flow = server.add("Flow", 1.5, unit="l/min")
        server.set("Flow", 2.5)

They offer no security and every policy that they know, to anonymous clients and to USER. Those of
asyncua and node-opcua take a client certificate only after `trust`.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.servers.certificates import APPLICATION, issue_certificate

KINDS = ("asyncua", "opcua", "node")
NAMESPACE = "urn:plantwatch:tests"
USER, PASSWORD = "operator", "pässword for tests"
CALL_LIMIT = 20
"""Items a call. node-opcua states it and enforces it, asyncua only enforces it, opcua has none."""
SUBSCRIPTION_LIMIT = 50
"""Items a subscription, on node-opcua."""

_HERE = Path(__file__).parent


def reserve_port():
    """A bound socket that refuses connections, and lets a server of ours listen on its port."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


def _command(kind):
    if kind != "node":
        return [sys.executable, str(_HERE / f"serve_{kind}.py")]
    node = shutil.which("node")
    if not node or not (_HERE / "node_modules" / "node-opcua").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("node-opcua is not installed; run `npm ci` in tests/servers")
    return [node, str(_HERE / "serve_node.js")]


class Server:
    def __init__(self, kind, folder):
        self.kind, self._command, self._folder = kind, _command(kind), Path(folder)
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self._folder.mkdir(parents=True, exist_ok=True)
        # One is vouched for by an authority; the others sign their own, as most devices do.
        files = issue_certificate(self._folder, self_signed=kind != "asyncua")
        self.certificate, self.authority, self.revocation = files
        self.namespace = None
        self._process = None
        self._reader = ThreadPoolExecutor(1)

    def start(self, shift=0):
        """`shift` other namespaces come before ours, whose index is 2 without them."""
        self.shift = shift
        options = {
            "port": self.port,
            "folder": str(self._folder),
            "application": APPLICATION,
            "namespaces": [f"urn:plantwatch:other-{at}" for at in range(shift)] + [NAMESPACE],
            "user": USER,
            "password": PASSWORD,
            "call_limit": CALL_LIMIT,
            "subscription_limit": SUBSCRIPTION_LIMIT,
        }
        with (self._folder / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
            )
        self.namespace = self._ask(options)
        return self

    def kill(self):
        if process := self._process:
            self._process = None
            process.kill()
            process.wait()
            process.stdout.close()
            with contextlib.suppress(BrokenPipeError):
                process.stdin.close()

    def close(self):
        self.kill()
        self._holder.close()
        self._reader.shutdown()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    def add(
        self, name, value=0.0, *, type="Double", unit="", states=None, history=False, decoy=False
    ):
        """Add a variable. `states` maps codes to names; `decoy` puts it in the other namespace."""
        states = [[code, text] for code, text in (states or {}).items()]
        index = self.namespace - decoy
        self._do("add", name, value, type, unit, states, index)
        if history:
            self.record(name)
        return self.node(name)

    def add_drive(self, name, speed):
        """Add a structure, or set it anew. The older `opcua` server has no such command.

        Its fields are Name, Running, Mode (Off, Auto), Motor.Speed and Zones (20 and `speed`).
        """
        self._do("add_drive", name, speed)
        return self.node(name)

    def record(self, name):
        """Keep the variable's history from its present value on."""
        self._do("record", name)

    def node(self, name):
        return f"nsu={NAMESPACE};s={name}"

    def set(self, name, value, *, at="now", status="Good"):
        """`at` is the source timestamp in seconds from the epoch, or None for none."""
        self._do("set", name, value, at, status)

    def count(self, names, period):
        """Set the variables to k at the time k * period, from now on, and skip no k."""
        self._do("count", list(names), period)

    def stop_counting(self):
        self._do("count", [], 1)

    def delete(self, name):
        self._do("delete", name)

    def drop_subscriptions(self):
        """Forget every client's subscriptions without a word, and keep the sessions."""
        self._do("drop_subscriptions")

    def hide_state(self, hidden):
        """Refuse reads of the server's own state. Only asyncua's server has this command."""
        self._do("hide_state", hidden)

    def misbehave(self, quirk, *arguments):
        """Take on a quirk of quirks.py until `behave`. Only asyncua's server has them."""
        return self._do("misbehave", quirk, *arguments)

    def behave(self):
        self._do("behave")

    def trust(self, certificate):
        self._do("trust", str(certificate))

    def _do(self, *command):
        return self._ask(command)

    def _ask(self, message):
        self._process.stdin.write(json.dumps(message).encode() + b"\n")
        self._process.stdin.flush()
        return self._reader.submit(self._answer, self._process.stdout).result(timeout=120)

    def _answer(self, output):
        for line in output:
            if line.startswith(b"answer "):
                return json.loads(line[7:])
        log = (self._folder / "server.log").read_text(errors="replace")
        raise RuntimeError(f"the {self.kind} server ended:\n{log[-3000:]}")
