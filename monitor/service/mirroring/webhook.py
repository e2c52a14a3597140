"""Post each event as JSON."""

from __future__ import annotations

import base64
import http.client
import urllib.error
import urllib.request
from typing import Any

from monitor.service.mirroring import payloads
from monitor.service.mirroring.transport import TIMEOUT, DeliveryError, Transport, failure
from monitor.store.events import Event


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST becomes a GET without the event, whose success would lose it."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Webhook(Transport):
    def send(self, event: Event) -> None:
        headers = {"Content-Type": "application/json", "User-Agent": "plantwatch"}
        user, password = self.settings.user, self._password()
        if user:
            pair = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
            headers["Authorization"] = f"Basic {pair}"
        elif password:
            headers["Authorization"] = f"Bearer {password}"
        secure = [urllib.request.HTTPSHandler(context=self._tls)] if self._tls else []
        opener = urllib.request.build_opener(_NoRedirects, *secure)
        request = urllib.request.Request(self._url.geturl(), payloads.of_event(event), headers)
        try:
            opener.open(request, timeout=TIMEOUT).close()
        except urllib.error.HTTPError as error:
            error.close()
            raise DeliveryError(f"it answered with HTTP status {error.code}") from None
        except urllib.error.URLError as error:
            raise failure(error.reason) from None
        except (OSError, http.client.HTTPException) as error:
            raise failure(error) from None
        except ValueError:  # which quotes the header
            raise DeliveryError("the token has characters that HTTP can't carry") from None

    def test(self, event: Event) -> None:
        self.send(event)
