"""Everything through which a service speaks to the outside: senders, and the health server."""

from __future__ import annotations

import time
from collections.abc import Callable

from connectors.opcua.security import credentials
from monitor.config.plant import HealthSettings, PlantSettings
from monitor.service import messages
from monitor.service.destination import Destination
from monitor.service.health import HealthServer
from monitor.service.log import Log
from monitor.service.mirroring.mirror import Mirror, transport
from monitor.service.mirroring.transport import DeliveryError, Transport
from monitor.service.notifier import Notifier
from monitor.service.report import Report
from monitor.service.sender import Sender
from monitor.service.timing import Timing
from monitor.store import Store
from monitor.store.events import Event

_SENDING_GRACE = 5.0


Destinations = list[Destination | Transport]


def checked_destinations(plant: PlantSettings) -> Destinations:
    """Raises `InputError` for any missing secret or bad URL, and connects to nothing."""
    for index, unit in enumerate(plant.units):
        with plant.blaming(f"units[{index}].opcua"):
            credentials(unit.opcua.endpoint(plant.folder))
    return destinations(plant)


def destinations(plant: PlantSettings, name: str | None = None) -> Destinations:
    """All of them, or the one with this name."""
    notify = (index for index, one in enumerate(plant.notify) if name in (None, one.name))
    mirror = (index for index, one in enumerate(plant.mirror) if name in (None, one.name))
    return [*(Destination(plant, at) for at in notify), *(transport(plant, at) for at in mirror)]


def try_out(destination: Destination | Transport) -> str:
    """Send a test message. Gives why that failed, or nothing."""
    if isinstance(destination, Destination):
        return destination.send(messages.TEST)
    try:
        destination.test(Event(0, "test", time.time_ns(), {}))
    except DeliveryError as error:
        return str(error)
    return ""


class Outlets:
    """`held` gives the ids of the service's units, and `report` how they are."""

    def __init__(
        self, held: Callable[[], list[int]], report: Callable[[], Report], log: Log, timing: Timing
    ) -> None:
        self._held, self._report, self._log, self._timing = held, report, log, timing
        self._senders: dict[str, tuple[object, Sender]] = {}  # each with its settings
        self._health: tuple[HealthSettings, HealthServer] | None = None

    @property
    def problems(self) -> dict[str, str]:
        return {name: sender.problem for name, (_, sender) in self._senders.items()}

    def announce(self, text: str) -> None:
        for _, sender in self._senders.values():
            if isinstance(sender, Notifier):
                sender.announce(text)

    def listen(self, plant: PlantSettings) -> None:
        """Raises `InputError` if the port can't be had, and then listens where it did."""
        before = self._health[0] if self._health else None
        if plant.health == before:
            return
        try:
            self._listen(plant.health)
        except OSError as error:
            self._listen(before)
            cause = f"can't listen there ({error.strerror}); choose another port or address"
            raise plant.error("health", cause) from None

    def send_to(self, wanted: Destinations, store: Store) -> None:
        """A destination whose settings are the same keeps its sender."""
        old, self._senders = self._senders, {}
        for one in wanted:
            settings, sender = old.pop(one.name, (None, None))
            if sender is None or settings != one.settings:
                if before := sender:
                    before.stop()
                sender = self._sender(one, store)
                sender.start(after=before)
            self._senders[one.name] = one.settings, sender
        for _, sender in old.values():
            sender.stop()

    def stop_sending(self) -> None:
        deadline = time.monotonic() + _SENDING_GRACE
        for _, sender in self._senders.values():
            sender.stop()
        for _, sender in self._senders.values():
            sender.join(max(deadline - time.monotonic(), 0))

    def stop_listening(self) -> None:
        if self._health:
            self._health[1].close()
            self._health = None

    def _sender(self, one: Destination | Transport, store: Store) -> Sender:
        if isinstance(one, Destination):
            return Notifier(one, store.outbox, self._held, self._log, self._timing)
        return Mirror(one, store.events, self._held, self._report, self._log, self._timing)

    def _listen(self, settings: HealthSettings | None) -> None:
        self.stop_listening()
        if settings:
            self._health = settings, HealthServer(settings, self._report, self._timing.lease)
