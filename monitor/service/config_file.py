"""Notice that the config file has changed."""

from __future__ import annotations

import time

from connectors.errors import InputError
from monitor.config.load import parse_toml, read_bytes
from monitor.config.plant import PlantSettings, plant_settings


class ConfigFile:
    """The file that `plant` came from, if any. It is read every `pause` seconds."""

    def __init__(self, plant: PlantSettings, pause: float) -> None:
        self._name, self._folder, self._path = plant.file, plant.folder, plant.path
        self._pause, self._read_at = pause, time.monotonic()
        self._seen: bytes | str | None = plant.content
        self._given: bytes | str | None = plant.content

    def changed(self) -> PlantSettings | None:
        """Gives each new version once, or raises `InputError` once for one that is bad.

        A version counts when two reads agree on it, since an editor may be halfway through saving.
        """
        if self._path is None or time.monotonic() < self._read_at + self._pause:
            return None
        self._read_at, before = time.monotonic(), self._seen
        try:
            self._seen = read_bytes(self._path)
        except InputError as error:
            self._seen = str(error)
        if self._seen != before or self._seen == self._given:
            return None
        self._given = self._seen
        if isinstance(self._seen, str):
            raise InputError(self._seen)
        return plant_settings(parse_toml(self._seen, self._name), self._folder, self._name)
