"""`plantwatch browse`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from connectors.errors import InputError
from connectors.wording import counted
from monitor.cli.terminal import aligned, say

if TYPE_CHECKING:
    from connectors.opcua.browse import Listing, Variable

_USUAL_CONFIG = Path("plant.toml")


def register(app: typer.Typer) -> None:
    app.command()(browse)


def browse(
    url: Annotated[str, typer.Argument(help="Such as opc.tcp://127.0.0.1:4840.")],
    output: Annotated[
        Path | None, typer.Option(help="The config to write. [default: plant.toml, if it is new]")
    ] = None,
    under: Annotated[str | None, typer.Option(help="Start from this node id.")] = None,
    match: Annotated[
        str, typer.Option(help="Only tags whose path holds this text or fits this pattern.")
    ] = "*",
    limit: Annotated[int, typer.Option(min=1, help="The most nodes to visit.")] = 20_000,
    security: Annotated[
        str | None,
        typer.Option(help="Basic256Sha256, Aes128_Sha256_RsaOaep, Aes256_Sha256_RsaPss or None."),
    ] = None,
    sign_only: Annotated[bool, typer.Option("--sign-only", help="Don't encrypt.")] = False,
    server_certificate: Annotated[
        Path | None, typer.Option(help="Accept only the certificate in this file.")
    ] = None,
    user: Annotated[str | None, typer.Option(help="Sign in as this user.")] = None,
    password_env: Annotated[
        str | None, typer.Option(help="The environment variable that holds the password.")
    ] = None,
    password_file: Annotated[
        Path | None, typer.Option(help="The file that holds the password.")
    ] = None,
) -> None:
    """List an OPC UA server's tags, and write a starting config."""
    from connectors.opcua.browse import browse as list_tags
    from monitor.config.opcua import ServerSettings
    from monitor.config.starter import starter_config
    from monitor.config.values import validated

    given: dict[str, str | bool | None] = {
        "url": url,
        "security": security,
        "encrypt": False if sign_only else None,
        "server_certificate": str(server_certificate.absolute()) if server_certificate else None,
        "user": user,
        "password_env": password_env,
        "password_file": str(password_file.absolute()) if password_file else None,
    }
    server = {key: value for key, value in given.items() if value is not None}
    config = output or _USUAL_CONFIG
    endpoint = validated(ServerSettings, server).endpoint(config.parent)
    if output and output.exists():
        raise InputError(f"{output}: exists already; give --output a new name")
    listing = list_tags(endpoint, under, match, limit)
    if not listing.variables:
        _print_refusals(listing)
        cure = (
            "check --under, --match and the user's rights" if listing.complete else "raise --limit"
        )
        raise InputError(f"{endpoint.url}: no number, boolean or enumeration was found; {cure}")
    _print(listing)
    _write(config, starter_config(listing, server))


def _print(listing: Listing) -> None:
    from connectors.opcua.browse import MOST_MEMBERS
    from monitor.config.starter import suggested_role

    rows = [("Tag", "Value", "Role", "Node")] + [
        (
            "/".join([*one.folder, one.name]),
            _value(one),
            suggested_role(one.description) or "",
            one.node,
        )
        for one in listing.variables
    ]
    for line in [*aligned(rows), "", counted(len(listing.variables), "tag")]:
        say(line)
    if listing.skipped:
        kinds = f"texts, undefined structures or sets of over {MOST_MEMBERS} numbers"
        say(f"Left out, as {kinds}: {listing.skipped}")
    _print_refusals(listing)
    if not listing.complete:
        say("The server has more: raise --limit, or start further down with --under.")


def _print_refusals(listing: Listing) -> None:
    for path, status in listing.refused.items():
        say(f"Tags may be missing from {path}: the server answered {status}.")


def _value(variable: Variable) -> str:
    if variable.problem:
        return f"({variable.problem.partition(';')[0]})"
    if states := variable.description.states:
        return states[int(variable.value)]
    return f"{variable.value:.7g} {variable.description.unit}".rstrip()


def _write(config: Path, text: str) -> None:
    try:
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        say(f"{config} exists and was left as it is; give --output for a new config.")
    except OSError as error:
        raise InputError(
            f"{config}: can't be written ({error.strerror}); give --output another place"
        ) from None
    else:
        say(f"Wrote {config}. Keep the tags that matter, then: plantwatch run {config}")
