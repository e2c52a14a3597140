"""Which server to reach, and what to take from it."""

from __future__ import annotations

import base64
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import unquote, urlsplit

from connectors.errors import InputError

Security = Literal["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
Member = tuple[int | str, ...]
"""The indexes and field names that lead into a node's value. Empty for the value itself."""

_MEMBER = re.compile(r"member=([^;]*);")
_STEP = re.compile(r"\[(\d{1,9}(?:, *\d{1,9})*)\]|(?:^(?!\.)|(?<!^)\.)([^.\[\]]+)")
_NODE = re.compile(r"(?:ns=(\d{1,5});|nsu=(.+?);)?([isgb]|s%)=(.+)", re.DOTALL)
_STANDARD_PORT = 4840
_STRAY_BYTES = "\udc80-\udcff"  # how asyncua decodes the bytes of a string that are not UTF-8


@dataclass(frozen=True)
class Endpoint:
    """A server and how to sign in to it. Sources with equal endpoints share one session.

    It names where the password is kept, and never holds it. `timeout` is the silence, in seconds,
    after which the server counts as lost. The pauses between attempts scale with it.
    """

    url: str
    security: Security = "None"
    encrypt: bool = True
    pki: Path = Path("pki")
    server_certificate: Path | None = None
    user: str | None = None
    user_env: str | None = None
    password_env: str | None = None
    password_file: Path | None = None
    timeout: float = 10.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "url", checked_url(self.url))


@dataclass(frozen=True)
class Source:
    """One unit's tags (name to node id), as rows every `period` nanoseconds.

    A `sparse` tag is not held: each result shows in one row. A row waits `lateness` nanoseconds
    for its values. The rows begin after `resume_after`, or else `history_rows` before the present,
    as far as the server's history has them. Otherwise they begin at the present. The server is
    asked to look at each tag every `sampling` nanoseconds, or by default several times a period.
    """

    endpoint: Endpoint
    tags: Mapping[str, str]
    period: int
    sparse: frozenset[str] = frozenset()
    poll: bool = False
    lateness: int | None = None
    resume_after: int | None = None
    history_rows: int = 0
    sampling: int | None = None

    def __post_init__(self) -> None:
        for node in self.tags.values():
            parse_node(node)


def checked_url(url: str) -> str:
    """The URL with its port. No message repeats the URL, since it may hold a password."""
    if "@" in url:
        raise InputError(
            "the URL must not hold a user or password, which would reach logs; "
            "name the user, and a variable or file that holds the password"
        )
    try:
        parts = urlsplit(url)
        port = parts.port
        sound = parts.scheme == "opc.tcp" and parts.hostname and not re.search(r"\s", url)
    except ValueError:
        sound = False
    if not sound or not url.isprintable():
        raise InputError("that is no OPC UA address; write it like opc.tcp://127.0.0.1:4840")
    if port is None:
        return parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{_STANDARD_PORT}").geturl()
    return url


def is_node(value: object) -> bool:
    """Whether it has the form of a node id. `parse_node` checks the rest."""
    return isinstance(value, str) and bool(_NODE.fullmatch(without_member(value)))


def without_member(text: str) -> str:
    """The member stands first, since a node's name may end in anything, brackets too."""
    return text[match.end() :] if (match := _MEMBER.match(text)) else text


def parse_member(text: str) -> Member:
    """The member that stands before a node id."""
    if not (match := _MEMBER.match(text)):
        return ()
    if not match[1] or _STEP.sub("", match[1]):
        raise InputError(
            f"{text!r} names no member; write it like member=[0];ns=2;s=Zones or "
            "member=Motor.Speed;ns=2;s=Drive, or copy it from `plantwatch browse`"
        )
    steps: list[int | str] = []
    for indexes, name in _STEP.findall(match[1]):
        steps += map(int, indexes.split(",")) if indexes else [_unescaped(name)]
    return tuple(steps)


def parse_node(text: str) -> tuple[int | str, int | str | bytes | uuid.UUID]:
    """A node id's namespace, as an index or a URI, and its identifier."""
    error = InputError(
        f"{text!r} is no node id; write it like ns=2;s=Flow or nsu=urn:plant;i=1001, "
        "or copy it from `plantwatch browse`"
    )
    parse_member(text)
    match = _NODE.fullmatch(without_member(text))
    if not match or int(match[1] or 0) >= 2**16:
        raise error
    namespace = _unescaped(match[2]) if match[2] else int(match[1] or 0)
    kind, name = match[3], match[4]
    try:
        if kind == "s%":
            return namespace, _unescaped(name)
        if kind == "g":
            return namespace, uuid.UUID(name)
        if kind == "b":
            return namespace, base64.b64decode(name, validate=True)
        if kind == "i" and not (name.isdecimal() and int(name) < 2**32):
            raise error
        return namespace, int(name) if kind == "i" else name
    except ValueError:
        raise error from None


def node_text(namespace: int | str, identifier: int | str | bytes | uuid.UUID) -> str:
    """What `parse_node` reads. A name that isn't UTF-8 is written as `s%=`, with escapes."""
    if isinstance(identifier, str):
        is_text = not re.search(f"[{_STRAY_BYTES}]", identifier)
        name = f"s={identifier}" if is_text else f"s%={_escaped(identifier)}"
    elif isinstance(identifier, bytes):
        name = f"b={base64.b64encode(identifier).decode()}"
    else:
        name = f"{'g' if isinstance(identifier, uuid.UUID) else 'i'}={identifier}"
    if isinstance(namespace, int):
        return f"ns={namespace};{name}"
    return f"nsu={_escaped(namespace, ';')};{name}"


def member_text(member: Member, node: str) -> str:
    """A node id with the member before it."""
    steps = (f"[{one}]" if isinstance(one, int) else f".{_escaped(one, '.[];')}" for one in member)
    return f"member={''.join(steps).removeprefix('.')};{node}" if member else node


def _escaped(text: str, special: str = "") -> str:
    def escape(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))

    return re.sub(f"[%{re.escape(special)}{_STRAY_BYTES}]", escape, text)


def _unescaped(text: str) -> str:
    return unquote(text, errors="surrogateescape")
