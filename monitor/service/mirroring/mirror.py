"""Carry one mirror's events from the store, in order and at least once."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from urllib.parse import SplitResult, urlsplit

from connectors.errors import InputError
from monitor.config.plant import PlantSettings
from monitor.service.log import Log
from monitor.service.mirroring.mqtt import Broker
from monitor.service.mirroring.transport import DeliveryError, Transport
from monitor.service.mirroring.webhook import Webhook
from monitor.service.report import Report, unwatched
from monitor.service.sender import Sender
from monitor.service.timing import Timing
from monitor.service.writer import STORE_ERRORS
from monitor.store.events import EventQueue

_LONGEST_RETRY = 30.0
_MQTT_KEYS = {"topic", "client_id", "mqtt_version"}


def transport(plant: PlantSettings, index: int) -> Transport:
    """For the config's `mirror[index]`. Raises `InputError` if it can't be used."""
    settings = plant.mirror[index]
    with plant.blaming(f"mirror[{index}].{settings.url_key}"):
        url = _parsed(settings.secret_url())
    if url.scheme.startswith("http"):
        if keys := _MQTT_KEYS & settings.model_fields_set:
            raise plant.error(f"mirror[{index}].{min(keys)}", "it is for MQTT, not for a webhook")
        return Webhook(plant, index, url)
    return Broker(plant, index, url)


def _parsed(text: str) -> SplitResult:
    try:
        url = urlsplit(text)
        sound = url.hostname and url.hostname.encode("idna") and url.port != 0
    except ValueError:
        sound = False
    plain = text.isascii() and text.isprintable() and " " not in text
    if not (sound and plain and url.scheme in ("http", "https", "mqtt", "mqtts")):
        raise InputError("write it like https://HOST/PATH or mqtts://HOST:8883, in plain ASCII")
    if "@" in url.netloc:
        raise InputError(
            "leave the sign-in out of it; give user, and password_env or password_file"
        )
    if url.scheme.startswith("mqtt") and (url.path.strip("/") or url.query):
        raise InputError("a broker's URL has no path; give topic")
    return url


class Mirror(Sender):
    """An event that fails holds back those behind it, and is never given up."""

    def __init__(
        self, way: Transport, queue: EventQueue, held: Callable[[], list[int]],
        report: Callable[[], Report], log: Log, timing: Timing,
    ) -> None:  # fmt: skip
        super().__init__(way.name, log, timing)
        self._way, self._queue, self._held, self._report = way, queue, held, report
        self._sent: list[int] = []  # and still in the store
        self._pause, self._stale = 0.0, timing.lease

    def _send_what_waits(self) -> float:
        try:
            self._show_units()
            with contextlib.suppress(*STORE_ERRORS):  # the writer reports those
                self._send_events()
        except DeliveryError as error:
            self._note(str(error))
            self._pause = min(max(2 * self._pause, self._retry), _LONGEST_RETRY)
            return self._pause
        self._note("")
        self._pause = 0.0
        return self._poll

    def _show_units(self) -> None:
        report = self._report()
        units = report.units
        if time.monotonic() - report.at > self._stale:  # the connection alone would look healthy
            units = unwatched((unit.name for unit in units), "the service is stuck")
        self._way.show([unit for unit in units if self._way.settings.has_unit(unit.name)])

    def _send_events(self) -> None:
        self._mark()
        while events := self._queue.waiting(self._held(), self.name):
            for event in events:
                if self._stopping.is_set():
                    return
                self._way.send(event)
                self._sent.append(event.id)
                self._mark()
            self._show_units()

    def _mark(self) -> None:
        if self._sent:
            self._queue.delivered(self._sent)
            self._sent = []

    def _close(self) -> None:
        self._way.close()
