"""Everything through which a service speaks to the outside: senders, and the health server."""

from __future__ import annotations

import time
from collections.abc import Callable

from connectors.errors import InputError
from connectors.opcua.security import credentials
from monitor.config.plant import HealthSettings, PlantSettings
from monitor.service.destination import Destination
from monitor.service.health import HealthServer
from monitor.service.log import Log
from monitor.service.notifier import Notifier
from monitor.service.report import Report
from monitor.service.sender import Sender
from monitor.service.timing import Timing
from monitor.store import Store

_SENDING_GRACE = 5.0


def checked_destinations(plant: PlantSettings) -> list[Destination]:
    """Raises `InputError` for a missing secret or a bad URL, and connects to nothing."""
    for index, unit in enumerate(plant.units):
        try:
            credentials(unit.opcua.endpoint(plant.folder))
        except InputError as error:
            raise plant.error(f"units[{index}].opcua", error) from None
    return [Destination(plant, index) for index in range(len(plant.notify))]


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

    def send_to(self, destinations: list[Destination], store: Store) -> None:
        """A destination whose settings are the same keeps its sender."""
        old, self._senders = self._senders, {}
        for one in destinations:
            settings, sender = old.pop(one.name, (None, None))
            if sender is None or settings != one.settings:
                if before := sender:
                    before.stop()
                sender = Notifier(one, store.outbox, self._held, self._log, self._timing)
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

    def _listen(self, settings: HealthSettings | None) -> None:
        self.stop_listening()
        if settings:
            self._health = settings, HealthServer(settings, self._report, self._timing.lease)
