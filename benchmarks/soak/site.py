"""The processes of a small site: an OPC UA server, the service, and a mirror of its alarms."""

from __future__ import annotations

import json
import logging
import multiprocessing
import socket
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, HTTPServer
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import numpy as np

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.opcua.simulation import Simulation
from connectors.simulator import Fault, Plant
from monitor.config.plant import load_plant
from monitor.service import Service, Timing

UNITS = ("pump", "fan", "spare")
TAGS = Plant(4).schema.tags
BASELINE_ROWS = 400

_FAULT_EVERY = 600


def unit_rows(unit: str, rows: int) -> Batch:
    """Steps and dropouts in turn."""
    seed = UNITS.index(unit)
    starts = range(2 * BASELINE_ROWS + 150 * seed, rows - _FAULT_EVERY, _FAULT_EVERY)
    faults = [
        Fault("dropout", "Current", at, 60) if turn % 2 else Fault("step", "Flow", at, 100, 10)
        for turn, at in enumerate(starts)
    ]
    return Plant(len(TAGS), seed, faults=faults).read(rows)


def _serve(port: int, rows: int, played: Any, speed: Any) -> None:
    """What was played before a restart is history after it."""
    parts = [unit_rows(unit, rows) for unit in UNITS]
    batch = Batch(np.hstack([part.values for part in parts]), parts[0].times)
    tags = tuple(Tag(f"{unit}.{tag.name}", tag.unit) for unit in UNITS for tag in TAGS)
    past = max(played.value, 1)

    def paced() -> Iterator[Batch]:
        yield batch[:past]
        for row in range(past, rows):
            played.value, server.speed = row + 1, speed.value
            yield batch[row : row + 1]

    server = Simulation(
        Schema(tags, SECOND, "UTC"), paced(), rows=rows, port=port, history_rows=past
    )
    with server:
        threading.Event().wait()


def _watch(config: Path, checkpoint: float) -> None:
    logging.basicConfig(filename=config.with_name("log"), format="%(asctime)s %(message)s")
    logging.getLogger("plantwatch").setLevel(logging.INFO)
    timing = Timing(checkpoint=checkpoint, config=0.1, notify_retry=0.5)
    with Service(load_plant(config), timing) as service:
        service.wait()


class _Hook(BaseHTTPRequestHandler):
    server: Mirror

    def do_POST(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        if length and len(body := self.rfile.read(length)) == length:  # unless it was killed
            self.server.events.append(json.loads(body))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


class Mirror(HTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Hook)
        self.events: list[dict[str, Any]] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, *_: Any) -> None:
        """A service may be killed before it has its answer."""


class Site:
    """Its processes are forked from one that has done the imports, so that each starts quickly."""

    def __init__(self, folder: Path, rows: int) -> None:
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload([__name__, "benchmarks.soak.warm"])
        self.played, self.speed = self._context.RawValue("q", 0), self._context.RawValue("d", 1)
        self.config, self.rows, self.mirror = folder / "plant.toml", rows, Mirror()
        self.server: BaseProcess | None = None
        self.service: BaseProcess | None = None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]

    def write_config(self, units: tuple[str, ...], sound: bool = True) -> None:
        lines = ['store = "plant.db"', 'max_silence = "1h"' if sound else 'max_silence = "never"']
        lines += [
            "[[mirror]]",
            'name = "scada"',
            f'url = "http://127.0.0.1:{self.mirror.server_port}"',
        ]
        for unit in units:
            lines += ["[[units]]", f'name = "{unit}"', 'period = "1s"']
            # With the spare unit, the fan gains and loses a tag that changes none of its alarms.
            extra = unit == "fan" and "spare" in units
            lines += [f"baseline_rows = {BASELINE_ROWS}", *['ignore = ["extra"]'] * extra]
            lines += [
                "[units.opcua]",
                'timeout = "2s"',
                *['tags.extra = "ns=2;s=pump.Flow"'] * extra,
            ]
            lines += [f'url = "opc.tcp://127.0.0.1:{self._port}"']
            lines += [f'tags.{tag.name} = "ns=2;s={unit}.{tag.name}"' for tag in TAGS]
        draft = self.config.with_name("draft")
        draft.write_text("\n".join(lines))
        draft.replace(self.config)

    def restart_server(self) -> None:
        _kill(self.server)
        self.server = self._start(_serve, self._port, self.rows, self.played, self.speed)

    def start_service(self, checkpoint: float) -> None:
        self.service = self._start(_watch, self.config, checkpoint)

    def check_service(self) -> None:
        if not (self.service and self.service.is_alive()):
            raise SystemExit(f"the service ended by itself:\n{self.log[-2000:]}")

    def kill_service(self) -> None:
        self.check_service()
        _kill(self.service)

    @property
    def log(self) -> str:
        return self.config.with_name("log").read_text()

    def close(self) -> None:
        _kill(self.service)
        _kill(self.server)

    def _start(self, job: Any, *arguments: Any) -> BaseProcess:
        process = self._context.Process(target=job, args=arguments)
        process.start()
        return process


def _kill(process: BaseProcess | None) -> None:
    if process:
        process.kill()
        process.join()
