"""A live config: the store, the units, and who is told of their alarms."""

from __future__ import annotations

import ipaddress
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, Field, PrivateAttr, SecretStr, model_validator

from connectors.errors import InputError
from connectors.zones import zone
from monitor.alarms.finding import Finding, Kind, Severity
from monitor.config.load import baseline_file, check_layout, parse_toml, read_bytes
from monitor.config.opcua import OpcuaSettings
from monitor.config.unit import UnitSettings
from monitor.config.values import Duration, Section, path_from, validated
from monitor.options import DEFAULT_STORE
from monitor.pipeline.columns import check_tags
from monitor.store.address import Address, parse_address

_SHORTEST_PERIOD = timedelta(milliseconds=10)
_SEVERITIES = get_args(Severity)


def _name(text: str) -> str:
    if not (text.isprintable() and text == text.strip()):
        raise ValueError("a name must be printable, with no space at either end")
    return text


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


_Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_name)]


class LiveUnitSettings(UnitSettings):
    """`baseline` is "live", "history", or the path of a historian file."""

    name: _Name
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
        check_tags(tuple(self.opcua.tags), self)
        for key, names in (("hold", self.hold), ("sparse", self.sparse)):
            if unknown := set(names) - self.opcua.tags.keys():
                raise ValueError(f"{key} names {min(unknown)!r}, which is not among the tags")
        return self


class NotifySettings(Section):
    """One destination. Its `name` stands for it in the store and the log, as its URL is secret."""

    name: _Name
    url: SecretStr | None = None
    url_env: str | None = Field(None, min_length=1, repr=False)
    severity: Severity = "low"
    kinds: tuple[Kind, ...] | None = Field(None, min_length=1)
    units: tuple[str, ...] | None = Field(None, min_length=1)

    def wants(self, unit: str, finding: Finding) -> bool:
        """Notices go only to a destination whose `kinds` names them."""
        return (
            _SEVERITIES.index(finding.severity) >= _SEVERITIES.index(self.severity)
            and (finding.kind in self.kinds if self.kinds else finding.kind != "notice")
            and (self.units is None or unit in self.units)
        )

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give url or url_env, and not both")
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

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _check_distinct("units", (unit.name for unit in self.units))
        _check_distinct("notify", (destination.name for destination in self.notify))
        known = {unit.name for unit in self.units}
        for index, destination in enumerate(self.notify):
            for name in destination.units or ():
                if name not in known:
                    raise ValueError(f"notify[{index}].units: there is no unit {name!r}")
        return self


def _check_distinct(key: str, names: Iterable[str]) -> None:
    places: dict[str, int] = {}
    for index, name in enumerate(names):
        if places.setdefault(name, index) != index:
            raise ValueError(f"{key}[{index}].name: {key}[{places[name]}] is called {name!r} too")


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
