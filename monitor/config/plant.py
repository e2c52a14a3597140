"""A live config: the store, the units, and who is told of their alarms."""

from __future__ import annotations

import contextlib
import ipaddress
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from connectors.errors import InputError
from connectors.zones import zone
from monitor.config.address import Address, parse_address
from monitor.config.destinations import DestinationSettings, MirrorSettings, Name, NotifySettings
from monitor.config.load import baseline_file, check_layout, parse_toml, read_bytes
from monitor.config.opcua import OpcuaSettings
from monitor.config.options import DEFAULT_STORE
from monitor.config.tags import check_tags
from monitor.config.unit import UnitSettings
from monitor.config.values import Duration, Section, path_from, validated

_SHORTEST_PERIOD = timedelta(milliseconds=10)


def _zone(name: str) -> str:
    try:
        zone(name)
    except (LookupError, ValueError, OSError):
        raise ValueError("no such zone; write it like Europe/Berlin, UTC or +01:00") from None
    return name


def _location(text: str) -> str:
    parse_address(text)
    return text


def _ip_address(text: str) -> str:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        raise ValueError("must be an IP address of this computer, or 0.0.0.0 for all") from None
    return text


class LiveUnitSettings(UnitSettings):
    """`baseline` is "live", "history", or the path of a historian file."""

    name: Name
    period: Duration
    baseline: str = Field("live", min_length=1)
    opcua: OpcuaSettings

    @property
    def detection(self) -> UnitSettings:
        """The settings that a replay would take. A key that was left out still is."""
        given = self.model_fields_set & UnitSettings.model_fields.keys()
        return UnitSettings(**{key: getattr(self, key) for key in given})

    @property
    def baseline_file(self) -> str | None:
        return baseline_file(self.baseline)

    def baseline_path(self, folder: Path) -> Path | None:
        return path_from(folder, self.baseline) if self.baseline_file else None

    @model_validator(mode="after")
    def _check_live(self) -> Self:
        if self.period < _SHORTEST_PERIOD:
            raise ValueError("period must be at least 10ms")
        if self.opcua.sampling and not _SHORTEST_PERIOD <= self.opcua.sampling <= self.period:
            raise ValueError("opcua.sampling must be from 10ms to the unit's period")
        by_rows = any(
            isinstance(one, int) for one, _ in self.baseline_periods + self.baseline_except
        )
        if by_rows and not self.baseline_file:
            raise ValueError(
                "a live unit's baseline_periods and baseline_except take times, not rows"
            )
        check_tags(tuple(self.opcua.tags), self)
        for key, names in (("hold", self.hold), ("sparse", self.sparse)):
            if unknown := set(names) - self.opcua.tags.keys():
                raise ValueError(f"{key} names {min(unknown)!r}, which is not among the tags")
        return self


class HealthSettings(Section):
    """Where `/health` and `/metrics` are served."""

    port: int = Field(ge=1, le=65_535, strict=True)
    address: Annotated[str, AfterValidator(_ip_address)] = "127.0.0.1"


class PlantSettings(Section):
    """From `load_plant` or `plant_settings`."""

    store: Annotated[str, AfterValidator(_location)] = Field(DEFAULT_STORE, repr=False)
    retention: Duration = timedelta(days=30)
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    max_silence: Duration = timedelta(minutes=1)
    units: tuple[LiveUnitSettings, ...] = Field(min_length=1)
    notify: tuple[NotifySettings, ...] = ()
    mirror: tuple[MirrorSettings, ...] = ()
    health: HealthSettings | None = None
    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _file: str = PrivateAttr("")
    _content: bytes | None = PrivateAttr(None)

    @property
    def file(self) -> str:
        """The config's name in messages."""
        return self._file

    @property
    def content(self) -> bytes | None:
        """What `load_plant` read, if this came from it."""
        return self._content

    @property
    def path(self) -> Path | None:
        return None if self._content is None else self._folder / Path(self._file).name

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._folder

    @property
    def address(self) -> Address:
        address = parse_address(self.store)
        if address.path is None:
            return address
        return parse_address(path_from(self.folder, self.store.removeprefix("sqlite:///")))

    def error(self, key: str, cause: object) -> InputError:
        """For what can only be found wrong once the config is put to use."""
        return InputError(": ".join(filter(None, [self._file, key, str(cause)])))

    @contextlib.contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """An `InputError` from the block is put down to this key."""
        try:
            yield
        except InputError as cause:
            raise self.error(key, cause) from None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _check_distinct({"units": self.units})
        destinations: dict[str, tuple[DestinationSettings, ...]]
        destinations = {"notify": self.notify, "mirror": self.mirror}
        _check_distinct(destinations)
        known = {unit.name for unit in self.units}
        for key, group in destinations.items():
            for index, destination in enumerate(group):
                if unknown := set(destination.units or ()) - known:
                    raise ValueError(f"{key}[{index}].units: there is no unit {min(unknown)!r}")
        return self


def _check_distinct(groups: Mapping[str, Iterable[LiveUnitSettings | DestinationSettings]]) -> None:
    places: dict[str, str] = {}
    for key, group in groups.items():
        for index, one in enumerate(group):
            place = f"{key}[{index}]"
            if places.setdefault(one.name, place) != place:
                raise ValueError(f"{place}.name: {places[one.name]} is called {one.name!r} too")


def load_plant(path: str | os.PathLike[str]) -> PlantSettings:
    """Read a config file. Raises `InputError`, which names the file and the key."""
    content = read_bytes(path)
    plant = plant_settings(parse_toml(content, path), Path(path).parent, os.fspath(path))
    plant._content = content
    return plant


def plant_settings(
    values: Mapping[str, Any], folder: str | os.PathLike[str] = ".", file: str = ""
) -> PlantSettings:
    """A config from the keys that its file would have. Relative paths start from `folder`."""
    check_layout(values, file)
    plant = validated(PlantSettings, values, file)
    plant._folder, plant._file = Path(folder).absolute(), file
    return plant
