"""Where a store is: a file, or a PostgreSQL URL."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from connectors.errors import InputError

_SCHEME = re.compile(r"([A-Za-z][\w+]+):[/\\]")
_FORM = "postgresql://USER:PASSWORD@HOST:PORT/DATABASE"


@dataclass(frozen=True)
class Address:
    """`name` is fit for messages: it holds no password. `path` is None for PostgreSQL."""

    name: str
    path: Path | None
    url: sa.URL = field(repr=False)


def parse_address(location: str | os.PathLike[str]) -> Address:
    text = os.fspath(location)
    scheme = _SCHEME.match(text.strip())
    if scheme is None:
        if "://" in text or re.search(r"\bpassword\s*=", text):
            raise InputError(f"the store's URL can't be read; write it as {_FORM}")
        return _file(text)
    kind = scheme[1].partition("+")[0].lower()
    if kind == "sqlite" and text.startswith("sqlite:///"):
        return _file(text.removeprefix("sqlite:///"))
    if kind not in ("postgresql", "postgres"):
        raise InputError(f"a store can't be at a {kind} URL; give a file's path, or {_FORM}")
    return _server(text.strip())


def _file(text: str) -> Address:
    if not text.strip():
        raise InputError("the store's path is empty; give a file such as plantwatch.db")
    # Path.expanduser raises for a name such as "~plant.db".
    path = Path(os.path.expanduser(text)).resolve()  # noqa: PTH111
    return Address(text, path, sa.URL.create("sqlite", database=str(path)))


def _server(text: str) -> Address:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # After a bare @ in a password, the rest of it would be taken for the host, and be shown.
    if url is None or text.count("@") > 1 or "@" in f"{url.host}{url.database}":
        raise InputError(
            f"the store's URL can't be read; write it as {_FORM}, with %40 for an @ in the password"
        )
    shown = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    return Address(shown.render_as_string(), None, url.set(drivername="postgresql+psycopg"))
