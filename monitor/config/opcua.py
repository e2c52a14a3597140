"""The `[units.opcua]` section: where a unit's live values come from."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from connectors.opcua.source import Endpoint, Security, Source, checked_url, parse_node
from monitor.config.values import Duration, Section, nanoseconds, path_from


def _node(text: str) -> str:
    parse_node(text)
    return text


def _no_table(value: object) -> object:
    if isinstance(value, dict):  # TOML reads TI.101 as the key 101 of a table TI
        raise ValueError('put a name that has a dot in quotes, like "TI.101" = "ns=2;s=TI101"')
    return value


_Node = Annotated[str, BeforeValidator(_no_table), AfterValidator(_node)]


def _no_password(_: object) -> None:
    raise ValueError("a password must not stand in the config; use password_env or password_file")


class ServerSettings(Section):
    """The server, and how to sign in to it."""

    url: Annotated[str, AfterValidator(checked_url)]
    security: Security | None = None
    encrypt: bool = True
    pki: Path = Path("pki")
    server_certificate: Path | None = None
    user: str | None = Field(None, min_length=1)
    user_env: str | None = Field(None, min_length=1)
    password_env: str | None = Field(None, min_length=1)
    password_file: Path | None = None
    # Known only to give a better message than "unknown key".
    password: Annotated[None, BeforeValidator(_no_password)] = Field(None, exclude=True, repr=False)
    timeout: Duration = timedelta(seconds=10)

    def endpoint(self, folder: Path) -> Endpoint:
        """Relative paths start from `folder`."""
        return Endpoint(
            self.url,
            self.security or "None",
            self.encrypt,
            path_from(folder, self.pki),
            self.server_certificate and path_from(folder, self.server_certificate),
            self.user,
            self.user_env,
            self.password_env,
            self.password_file and path_from(folder, self.password_file),
            self.timeout.total_seconds(),
        )

    @model_validator(mode="after")
    def _check_sign_in(self) -> Self:
        user, password = self.user or self.user_env, self.password_env or self.password_file
        if self.user and self.user_env:
            raise ValueError("give user or user_env, not both")
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        if bool(user) != bool(password):
            raise ValueError("a sign-in needs user or user_env, and password_env or password_file")
        if user and self.security is None:
            raise ValueError(
                'a password needs security = "Basic256Sha256" or an Aes policy; '
                'to send it unprotected all the same, set security = "None"'
            )
        asks_for_security = self.server_certificate or (
            self.encrypt and "encrypt" in self.model_fields_set
        )
        if asks_for_security and self.security in (None, "None"):
            key = "server_certificate" if self.server_certificate else "encrypt"
            raise ValueError(f'{key} needs security = "Basic256Sha256" or an Aes policy')
        if not timedelta(milliseconds=100) <= self.timeout <= timedelta(hours=1):
            raise ValueError("timeout must be from 100ms to 1h")
        return self


class OpcuaSettings(ServerSettings):
    tags: dict[Annotated[str, Field(min_length=1)], _Node] = Field(min_length=1)
    poll: bool = False
    lateness: Duration | None = None
    sampling: Duration | None = None

    def source(
        self,
        period: timedelta,
        folder: Path,
        *,
        sparse: Iterable[str] = (),
        resume_after: int | None = None,
        history_rows: int = 0,
    ) -> Source:
        """What a `Collector` takes."""
        return Source(
            self.endpoint(folder),
            self.tags,
            nanoseconds(period),
            frozenset(sparse),
            self.poll,
            nanoseconds(self.lateness) if self.lateness else None,
            resume_after,
            history_rows,
            nanoseconds(self.sampling) if self.sampling else None,
        )
