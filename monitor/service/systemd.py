"""Tell systemd that the service is ready, alive or stopping, by the protocol of sd_notify(3)."""

from __future__ import annotations

import contextlib
import os
import socket
import time

from monitor.service.report import Report

_LONGEST_PAUSE = 5.0
_START_EXTENSION = 120_000_000  # microseconds


class Watchdog:
    """Does nothing unless systemd has set NOTIFY_SOCKET."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit = os.environ.get("WATCHDOG_USEC", "")
        self._pause = min(int(limit) / 4e6, _LONGEST_PAUSE) if limit.isdecimal() else _LONGEST_PAUSE
        self._told_at, self._ready = time.monotonic(), False

    def beat(self, report: Report, begun: bool) -> None:
        """Only a report made since the last beat is a sign of life.

        A server or store that is down is no reason for a restart, which would not mend it.
        """
        news = begun != self._ready
        if not (news or report.at > self._told_at + self._pause):
            return
        self._told_at, self._ready = time.monotonic(), begun
        watched = sum(unit.watched for unit in report.units)
        summary = [f"Units watched: {watched} of {len(report.units)}"]
        summary += ["the store is unavailable"] * bool(report.store)
        summary += ["the changed config was refused"] * bool(report.config)
        lines = ["WATCHDOG=1", f"STATUS={'; '.join(summary)}"]
        if news or not begun:
            lines.append("READY=1" if begun else f"EXTEND_TIMEOUT_USEC={_START_EXTENSION}")
        self._send("\n".join(lines))

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, text: str) -> None:
        if not (self._address and hasattr(socket, "AF_UNIX")):
            return
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as ours:
            ours.settimeout(1)
            ours.sendto(text.encode(), self._address)
