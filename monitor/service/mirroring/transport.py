"""What a webhook and a broker have in common."""

from __future__ import annotations

import socket
import ssl
from abc import ABC, abstractmethod
from collections.abc import Sequence
from urllib.parse import SplitResult

from connectors.errors import InputError
from monitor.config.plant import PlantSettings
from monitor.config.values import path_from
from monitor.service.report import UnitReport
from monitor.store.events import Event

TIMEOUT = 10.0


class DeliveryError(Exception):
    """Says why in our own words, which hold nothing of the URL or of the other side's answer."""


class Transport(ABC):
    """The config's `mirror[index]`. Making one raises `InputError`, and connects to nothing."""

    def __init__(self, plant: PlantSettings, index: int, url: SplitResult) -> None:
        self.settings = settings = plant.mirror[index]
        self.name, self._url, self._folder = settings.name, url, plant.folder
        with plant.blaming(f"mirror[{index}].{settings.password_key}"):
            settings.password(plant.folder)
        self._tls: ssl.SSLContext | None = None
        with plant.blaming(f"mirror[{index}].ca_file"):
            if url.scheme in ("https", "mqtts"):
                self._tls = self._tls_context()
            elif settings.ca_file:
                raise InputError(f"it needs TLS; begin the URL with {url.scheme}s://")

    @abstractmethod
    def send(self, event: Event) -> None:
        """Returns once the other side has taken it, or raises `DeliveryError`."""

    @abstractmethod
    def test(self, event: Event) -> None:
        """Like `send`, and unnoticed by a service that uses the same destination."""

    def show(self, units: Sequence[UnitReport]) -> None:  # noqa: B027 - only a broker keeps states
        """Call every few seconds. May raise `DeliveryError`."""

    def close(self) -> None:  # noqa: B027
        pass

    def _password(self) -> str | None:
        """Read anew for each attempt, so that a mended file takes effect."""
        try:
            return self.settings.password(self._folder)
        except InputError as error:
            raise DeliveryError(f"{self.settings.password_key}: {error}") from None

    def _tls_context(self) -> ssl.SSLContext:
        given = self.settings.ca_file
        try:
            return ssl.create_default_context(cafile=given and path_from(self._folder, given))
        except ssl.SSLError:
            raise InputError("it holds no certificate in PEM form") from None
        except OSError as error:
            raise InputError(f"it can't be read ({error.strerror}); check the path") from None


def failure(error: object) -> DeliveryError:
    match error:
        case ssl.SSLCertVerificationError():
            cause = (
                "its certificate is not trusted, has expired or is for another host; see ca_file"
            )
        case ssl.SSLError():
            cause = "TLS failed; check that the port speaks it"
        case TimeoutError():
            cause = f"no answer within {TIMEOUT:g} s"
        case socket.gaierror():
            cause = "the host name is unknown"
        case ConnectionRefusedError():
            cause = "the connection was refused"
        case _:
            cause = "the connection failed"
    return DeliveryError(cause)
