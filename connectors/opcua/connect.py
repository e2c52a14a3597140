"""Find the endpoint that takes sessions, on the host that the user gave, and sign in to it."""

from __future__ import annotations

import asyncio
import math
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors._base import UaError, UaStatusCodeError
from cryptography import x509

from connectors.errors import InputError
from connectors.opcua.certificates import load, own_certificate, trusted_certificate
from connectors.opcua.security import SigningInClient, credentials, matching, secure
from connectors.opcua.source import Endpoint, checked_url

_CHANNEL_SECONDS = 3600  # how long the secure channel's keys are used
_FAILURES = (UaError, ConnectionError, TimeoutError)
_BAD_USER = {
    StatusCodes.BadUserAccessDenied,
    StatusCodes.BadIdentityTokenRejected,
    StatusCodes.BadIdentityTokenInvalid,
}
_WRONG_ADDRESS = {
    StatusCodes.BadServiceUnsupported,
    StatusCodes.BadNotImplemented,
    StatusCodes.BadTcpEndpointUrlInvalid,
    StatusCodes.BadSecurityPolicyRejected,
    StatusCodes.BadSecurityModeRejected,
}


class SignInError(InputError):
    """The server refused the user."""


async def connect(endpoint: Endpoint) -> SigningInClient:
    """A client with a session, for the caller to `close`."""
    credentials(endpoint)  # a password that is missing is told even while the server is down
    failed: dict[str, Exception] = {}
    if endpoint.server_certificate and endpoint.security != "None":
        # Discovery needs a channel without security, which a hardened server refuses.
        try:
            return await _sign_in(endpoint, endpoint.url, load(endpoint.server_certificate))
        except ConnectionRefusedError:
            raise
        except _FAILURES as error:
            failed[endpoint.url] = error
    try:
        offer = await _discover(endpoint)
    except _FAILURES:
        if not failed:
            raise
        doubt = ", and check that server_certificate is the server's present one"
        raise _worded(failed[endpoint.url], endpoint, doubt) from None
    return await _follow(offer, endpoint, failed)


async def _discover(endpoint: Endpoint) -> ua.EndpointDescription:
    client = _client(endpoint, endpoint.url)
    offered = [
        one
        for one in await client.connect_and_get_server_endpoints()
        if (one.EndpointUrl or "").startswith("opc.tcp")
    ]
    directory = ua.ApplicationType.DiscoveryServer
    if offered and all(one.Server.ApplicationType == directory for one in offered):
        known = [
            url
            for server in await client.connect_and_find_servers()
            for url in server.DiscoveryUrls or ()
            if url and server.ApplicationType != directory
        ]
        cure = f"use one that it lists: {', '.join(known)}" if known else "it lists no other"
        raise InputError(f"that is a discovery server, which has no tags; {cure}")
    usable = matching(offered, endpoint)
    return min(usable, key=lambda one: _addresses(endpoint.url, one)[0] != endpoint.url)


def _addresses(given: str, offer: ua.EndpointDescription) -> list[str]:
    """Where to ask for a session, in order. The advertised host is never one of them.

    It is often a name that only the server knows, and the answer that holds it is not signed.
    The advertised port comes last, since behind port forwarding it may be another device's.
    """
    ours = urlsplit(given)
    try:
        theirs = urlsplit(checked_url(offer.EndpointUrl or ""))
    except InputError:
        return [given]
    if theirs.path.strip("/") != ours.path.strip("/"):
        ours = ours._replace(path=theirs.path)
    moved = ours._replace(netloc=f"{ours.netloc.rpartition(':')[0]}:{theirs.port}")
    return list(dict.fromkeys([ours.geturl(), given, moved.geturl()]))


async def _follow(
    offer: ua.EndpointDescription, endpoint: Endpoint, failed: dict[str, Exception]
) -> SigningInClient:
    """`failed` has the errors of the addresses that were tried already."""
    theirs = None
    if endpoint.security != "None":
        own_certificate(endpoint.pki)  # so that both sides can be told to trust at one visit
        theirs = trusted_certificate(offer.ServerCertificate or b"", endpoint)
    cause: Exception | None = None
    for url in _addresses(endpoint.url, offer):
        if url not in failed:
            try:
                return await _sign_in(endpoint, url, theirs)
            except (UaError, OSError) as error:
                failed[url] = error
        failure = failed[url]
        if getattr(failure, "code", None) in _WRONG_ADDRESS:
            continue
        is_unreachable = isinstance(failure, ConnectionRefusedError | TimeoutError)
        if is_unreachable and urlsplit(url).port != urlsplit(endpoint.url).port:
            failure = InputError(
                f"it takes sessions at {url}, which can't be reached; open that port"
            )
        cause = cause or failure
        # Only a certificate can prove that another address leads to the same server.
        if theirs is None or is_unreachable:
            break
    raise _worded(cause or failure, endpoint) from None


def _client(endpoint: Endpoint, url: str) -> SigningInClient:
    # asyncua's watchdog ends a sound session whose user may not read the server's state.
    # The link's own reads notice a hung connection.
    client = SigningInClient(url, endpoint.timeout, watchdog_intervall=math.inf)
    client.name = client.description = "plantwatch"
    client.application_uri = client.product_uri = "urn:plantwatch"
    # A PLC has few sessions, and one that we could not close occupies its place for this long.
    client.session_timeout = round(max(3 * endpoint.timeout, 10) * 1000)
    client.secure_channel_timeout = _CHANNEL_SECONDS * 1000
    return client


async def _sign_in(
    endpoint: Endpoint, url: str, theirs: x509.Certificate | None
) -> SigningInClient:
    client = _client(endpoint, url)
    user, password = credentials(endpoint)
    if user:
        client.set_user(user)
        client.set_password(password or "")
    if theirs:
        await secure(client, endpoint, theirs)
    try:
        await client.connect()
    except BaseException as error:
        await close(client, endpoint.timeout / 10)
        if isinstance(error, UaStatusCodeError) and error.code in _BAD_USER:
            raise _refused_user(ua.StatusCode(error.code).name, user, endpoint) from None
        raise
    return client


def _refused_user(status: str, user: str | None, endpoint: Endpoint) -> InputError:
    if not user:
        return InputError(
            f"the server refused an anonymous sign-in ({status}); "
            "set user, and password_env or password_file"
        )
    where = "password_file" if endpoint.password_file else "password_env"
    return SignInError(
        f"the server refused the user {user!r} or the password ({status}); "
        f"check the user, and the password that {where} points to"
    )


def _worded(error: Exception, endpoint: Endpoint, doubt: str = "") -> Exception:
    """A secured server's refusal with what to do about it, or else the error as it is."""
    if endpoint.security == "None":
        return error
    ours = endpoint.pki / "own" / "plantwatch.der"
    cure = f"trust {ours} on the server, where it may be listed among the rejected certificates"
    name = ua.StatusCode(error.code).name if isinstance(error, UaStatusCodeError) else ""
    if name == "BadCertificateTimeInvalid":
        valid = load(ours)
        return InputError(
            f"the server refused our certificate's dates ({name}), which are "
            f"{valid.not_valid_before_utc:%Y-%m-%d %H:%M} to "
            f"{valid.not_valid_after_utc:%Y-%m-%d %H:%M} UTC; check the server's clock"
        )
    if name.startswith(("BadCertificate", "BadSecurity")):
        return InputError(f"the server refused our certificate ({name}); {cure}{doubt}")
    if isinstance(error, ConnectionError) and not isinstance(error, ConnectionRefusedError):
        # Many servers hang up on a stranger without a word.
        return InputError(f"the server closed the secure channel; if it lasts, {cure}{doubt}")
    return error


async def close(client: Client, patience: float) -> None:
    protocol = client.uaclient.protocol
    closing = asyncio.ensure_future(client.disconnect())
    try:
        await asyncio.wait([closing], timeout=patience)
    finally:
        # On a hung connection asyncua would wait a whole timeout for its goodbye's answer.
        if protocol and protocol.transport:
            protocol.transport.abort()
        await asyncio.gather(closing, return_exceptions=True)
