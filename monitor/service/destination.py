"""Send a message through Apprise, and let nothing of its URL out."""

from __future__ import annotations

import logging
import re
from typing import Any

from monitor.config.plant import PlantSettings
from monitor.service.messages import Message


class Destination:
    """The config's `notify[index]`. Raises `InputError` if it can't be used; sends nothing yet."""

    def __init__(self, plant: PlantSettings, index: int) -> None:
        try:
            import apprise
        except ImportError:
            cure = "it needs Apprise; run: pip install 'plantwatch[notify]'"
            raise plant.error("notify", cure) from None
        # Both quote URLs and servers' answers.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).propagate = False
        settings = plant.notify[index]
        key = f"notify[{index}].{settings.url_key}"
        with plant.blaming(key):
            url = settings.secret_url()
        self.name, self.settings = settings.name, settings
        self._apprise = apprise.Apprise()
        if not self._apprise.add(url):
            raise plant.error(
                key,
                "Apprise can't use that URL; a webhook is jsons://HOST/PATH, "
                "and mail is mailtos://USER:PASSWORD@HOST?to=ADDRESS",
            )

    def send(self, message: Message) -> str:
        """Gives why it failed, or nothing."""
        try:
            result = self._apprise.notify(
                message.body,
                message.title,
                notify_type="failure" if message.severe else "warning",
                body_format="text",
            )
            return "" if result else _reason(result)
        except Exception as error:
            return f"Apprise failed with {type(error).__name__}"


def _reason(result: Any) -> str:
    """In our own words, since Apprise's may quote the URL."""
    said = " ".join(map(str, result.logs())) if hasattr(result, "logs") else ""
    if status := re.search(r"error=([1-5]\d\d)\b", said):
        return f"it answered with HTTP status {status[1]}"
    if "connection error" in said.lower():
        return "the connection failed"
    return "it did not take the message"
