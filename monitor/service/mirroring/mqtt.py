"""Publish events, each unit's retained state, and whether the service is online.

Every message has QoS 1, and the next follows its acknowledgement. Each connection has a new client,
because paho's own queue would resend beside the store's.
"""

from __future__ import annotations

import contextlib
import hashlib
import importlib.util
import re
import secrets
import socket
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import SplitResult, quote

from monitor.config.plant import PlantSettings
from monitor.service.mirroring import payloads
from monitor.service.mirroring.transport import TIMEOUT, DeliveryError, Transport, failure
from monitor.service.report import UnitReport
from monitor.store.events import Event

if TYPE_CHECKING:
    from paho.mqtt.client import Client
    from paho.mqtt.reasoncodes import ReasonCode

_KEEPALIVE = 30  # seconds; a broker publishes the will after one and a half of these
_SPECIAL = re.compile("[/+#%]")


class Broker(Transport):
    def __init__(self, plant: PlantSettings, index: int, url: SplitResult) -> None:
        super().__init__(plant, index, url)
        if not importlib.util.find_spec("paho"):
            cure = "it needs paho-mqtt; run: pip install 'plantwatch[mqtt]'"
            raise plant.error(f"mirror[{index}]", cure)
        if (self.settings.password_env or self.settings.password_file) and not self.settings.user:
            raise plant.error(f"mirror[{index}].user", "a broker needs one beside the password")
        # The same after a restart, so that the broker drops the dead connection and publishes its
        # will before the new one says that it is online, and not after.
        ours = ascii((socket.gethostname(), plant.path or plant.folder, self.name))
        usual = f"plantwatch{hashlib.sha256(ours.encode()).hexdigest()[:12]}"
        self._client_id = self.settings.client_id or usual
        self._client: Client | None = None
        self._answers: list[ReasonCode] = []
        self._shown: dict[str, dict[str, Any] | None] = {}
        self._status_topic = f"{self.settings.topic}/status"

    def send(self, event: Event) -> None:
        self._publish(self._topic(event.alarm["unit"], "events"), payloads.of_event(event))

    def test(self, event: Event) -> None:
        self._connect(f"plantwatch{secrets.token_hex(6)}", will=False)
        self._publish(f"{self.settings.topic}/test", payloads.of_event(event))
        self._drop(politely=True)

    def show(self, units: Sequence[UnitReport]) -> None:
        if self._client is None:
            self._connect(self._client_id, will=True)
            self._shown = dict.fromkeys(self._shown)  # the broker may have forgotten them
        fresh = not any(self._shown.values())
        self._turn(0)
        for unit in units:
            if self._shown.get(unit.name) != (record := unit.record()):
                self._publish(self._topic(unit.name, "state"), payloads.of_unit(unit), retain=True)
                self._shown[unit.name] = record
        for name in self._shown.keys() - {unit.name for unit in units}:
            self._publish(self._topic(name, "state"), b"", retain=True)
            del self._shown[name]
        if fresh:  # after the states, which it declares current
            self._publish(self._status_topic, payloads.of_service(True), retain=True)

    def close(self) -> None:
        if self._client:
            with contextlib.suppress(DeliveryError):  # then the will says it
                self._publish(self._status_topic, payloads.of_service(False), retain=True)
            self._drop(politely=True)

    def _topic(self, unit: str, leaf: str) -> str:
        level = _SPECIAL.sub(lambda match: quote(match[0], safe=""), unit)
        return f"{self.settings.topic}/units/{level}/{leaf}"

    def _connect(self, client_id: str, will: bool) -> None:
        from paho.mqtt import client as paho
        from paho.mqtt.enums import CallbackAPIVersion

        version = paho.MQTTv5 if self.settings.mqtt_version == "5" else paho.MQTTv311
        client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False
        )
        answers = self._answers = []
        client.on_connect = client.on_publish = lambda *given: answers.append(given[3])
        client.connect_timeout = TIMEOUT
        client.username_pw_set(self.settings.user, self._password())
        if will:
            client.will_set(self._status_topic, payloads.of_service(False), qos=1, retain=True)
        if self._tls:
            client.tls_set_context(self._tls)
        port = self._url.port or (8883 if self._tls else 1883)
        try:
            client.connect(self._url.hostname or "", port, _KEEPALIVE)
        except OSError as error:
            raise failure(error) from None
        self._client = client
        self._await("the connection")

    def _publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        assert self._client
        self._client.publish(topic, payload, qos=1, retain=retain)
        self._await("a message")

    def _await(self, what: str) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not self._answers:
            if time.monotonic() > deadline:
                self._drop()
                raise failure(TimeoutError())
            self._turn(0.2)
        if (answer := self._answers.pop()).is_failure:
            self._drop()
            raise DeliveryError(f"the broker refused {what} ({answer})")

    def _turn(self, timeout: float) -> None:
        assert self._client
        try:
            lost = bool(self._client.loop(timeout))
        except OSError:
            lost = True
        if lost and not self._answers:
            self._drop()
            raise DeliveryError("the broker closed the connection")

    def _drop(self, politely: bool = False) -> None:
        if client := self._client:
            self._client = None
            if politely:
                client.disconnect()
            if isinstance(link := client.socket(), socket.socket):
                link.close()
