"""Serve `/health` and Prometheus' `/metrics` from the service's latest report."""

from __future__ import annotations

import contextlib
import json
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client.exposition import choose_encoder

from monitor.config.plant import HealthSettings
from monitor.service.metrics import registry
from monitor.service.report import Report


class HealthServer(socketserver.ThreadingTCPServer):
    """Listens from the start, or raises `OSError`. It never waits for the store or the service.

    A report that is older than `stale` seconds means that the service's loop is stuck.
    """

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # where it would let two servers share a port

    def __init__(
        self, settings: HealthSettings, report: Callable[[], Report], stale: float
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in settings.address else socket.AF_INET
        super().__init__((settings.address, settings.port), _Handler)
        self._report, self._stale = report, stale
        self.registry = registry(report, lambda one: not self.problems(one))
        threading.Thread(target=self.serve_forever, args=(0.1,), name="health", daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def problems(self, report: Report) -> list[str]:
        """Why a fault in the plant might go unseen or unrecorded now."""
        age = time.monotonic() - report.at
        found = [f"the service has been stuck for {age:.0f} s"] * (age > self._stale)
        found += filter(None, [report.store])
        return found + [
            f"{one.name}: {one.status.detail}" for one in report.units if not one.watched
        ]

    def health(self) -> dict[str, Any]:
        report = self._report()
        problems = self.problems(report)
        warnings = [f"{name}: {text}" for name, text in report.destinations.items() if text]
        return {
            "healthy": not problems,
            "problems": problems,
            "warnings": [*filter(None, [report.config]), *warnings],
            "units": [unit.record() for unit in report.units],
        }


class _Handler(BaseHTTPRequestHandler):
    server: HealthServer
    timeout = 10

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the client has gone
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            encode, kind = choose_encoder(self.headers.get("Accept", ""))
            self._answer(HTTPStatus.OK, kind, encode(self.server.registry))
        elif path == "/health":
            health = self.server.health()
            status = HTTPStatus.OK if health["healthy"] else HTTPStatus.SERVICE_UNAVAILABLE
            self._answer(status, "application/json", json.dumps(health).encode())
        else:
            self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"Ask for /health or /metrics.\n")

    do_HEAD = do_GET  # noqa: N815

    def _answer(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        pass
