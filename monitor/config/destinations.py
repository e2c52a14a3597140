"""`[[notify]]`, which tells people of alarms, and `[[mirror]]`, which tells systems."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, SecretStr, model_validator

from connectors.errors import InputError
from monitor.alarms.finding import Finding, Kind, Severity
from monitor.config.values import Section, path_from

_SEVERITIES = get_args(Severity)


def _name(text: str) -> str:
    if not (text.isprintable() and text == text.strip()):
        raise ValueError("a name must be printable, with no space at either end")
    return text


def _topic(text: str) -> str:
    if not text.isprintable() or {"+", "#"} & set(text) or text[0] == "$" or text[-1] == "/":
        raise ValueError("must be like site/plantwatch, without +, #, a leading $ or a final /")
    return text


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_name)]


class DestinationSettings(Section):
    """Its `name` stands for it in the store and the log, as its URL is secret."""

    name: Name
    url: SecretStr | None = None
    url_env: str | None = Field(None, min_length=1, repr=False)
    severity: Severity = "low"
    kinds: tuple[Kind, ...] | None = Field(None, min_length=1)
    units: tuple[str, ...] | None = Field(None, min_length=1)

    @property
    def chosen_kinds(self) -> list[str]:
        """Notices go only to a destination whose `kinds` names them."""
        return list(self.kinds or (kind for kind in get_args(Kind) if kind != "notice"))

    @property
    def chosen_severities(self) -> list[str]:
        return list(_SEVERITIES[_SEVERITIES.index(self.severity) :])

    @property
    def url_key(self) -> str:
        return "url" if self.url_env is None else "url_env"

    def has_unit(self, unit: str) -> bool:
        return self.units is None or unit in self.units

    def wants(self, unit: str, finding: Finding) -> bool:
        chosen = finding.severity in self.chosen_severities and finding.kind in self.chosen_kinds
        return chosen and self.has_unit(unit)

    def secret_url(self) -> str:
        return (self.url.get_secret_value() if self.url else _variable(self.url_env)).strip()

    @model_validator(mode="after")
    def _check_url(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give url or url_env, and not both")
        return self


class NotifySettings(DestinationSettings):
    """One Apprise URL."""


class MirrorSettings(DestinationSettings):
    """A webhook or an MQTT broker. To a webhook, a password without a user is a bearer token."""

    user: str | None = Field(None, min_length=1)
    password_env: str | None = Field(None, min_length=1, repr=False)
    password_file: Path | None = Field(None, repr=False)
    ca_file: Path | None = None
    topic: Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_topic)] = (
        "plantwatch"
    )
    client_id: Name | None = None
    mqtt_version: Literal["5", "3.1.1"] = "5"

    @property
    def password_key(self) -> str:
        return "password_env" if self.password_env else "password_file"

    def password(self, folder: Path) -> str | None:
        """No message names the file or the variable: people put the password itself there."""
        if self.password_file is None:
            return self.password_env and _variable(self.password_env)
        try:
            return path_from(folder, self.password_file).read_text("utf-8-sig").rstrip("\r\n")
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(f"the file that it names can't be read ({reason}); check it")

    @model_validator(mode="after")
    def _check_password(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        return self


def _variable(name: str | None) -> str:
    if not (value := os.environ.get(name or "")):
        raise InputError("the environment variable that it names is not set; set it")
    return value
