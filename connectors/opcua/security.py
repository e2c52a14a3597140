"""Security policies and credentials. What was asked for is used, or nothing is."""

from __future__ import annotations

import os
from collections.abc import Sequence

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from connectors.errors import InputError
from connectors.opcua.certificates import application_uri, load, own_certificate
from connectors.opcua.channel import ChannelClient
from connectors.opcua.source import Endpoint

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}


class SigningInClient(ChannelClient):
    """A client that keeps a password off the wire when the channel is only signed."""

    def _add_user_auth(
        self, params: ua.ActivateSessionParameters, username: str | None, password: str | None
    ) -> None:
        # Checked here because this policy comes from the signed channel; the list of endpoints
        # that is read beforehand could be forged.
        policy = self.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri
        signed_only = self.security_policy.Mode == ua.MessageSecurityMode.Sign
        if signed_only and policy == security_policies.SecurityPolicyNone.URI:
            raise InputError("the server would take the password as plain text; set encrypt = true")
        super()._add_user_auth(params, username, password)


def credentials(endpoint: Endpoint) -> tuple[str | None, str | None]:
    """The user and password. They are read at each attempt, so a mended file takes effect."""
    user = _variable(endpoint.user_env, "user_env") if endpoint.user_env else endpoint.user
    if endpoint.password_env:
        return user, _variable(endpoint.password_env, "password_env")
    if endpoint.password_file is None:
        return user, None
    # Neither message names the file or the variable: people put the password itself there.
    try:
        return user, endpoint.password_file.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        reason = error.strerror
    except ValueError:
        reason = "it is not UTF-8 text"
    raise InputError(f"the file that password_file names can't be read ({reason}); check it")


def _variable(name: str, key: str) -> str:
    if not os.environ.get(name):
        raise InputError(f"the environment variable that {key} names is not set; set it")
    return os.environ[name]


def matching(
    offered: Sequence[ua.EndpointDescription], endpoint: Endpoint
) -> list[ua.EndpointDescription]:
    """Those of a server's endpoints that have the security that was asked for: at least one."""
    wanted = _setting(endpoint.security, _mode(endpoint))
    settings: dict[str, list[ua.EndpointDescription]] = {}
    for one in offered:
        settings.setdefault(_setting(str(one.SecurityPolicyUri), one.SecurityMode), []).append(one)
    if wanted not in settings:
        usable = [text for text in settings if text.split('"')[1] in (*_POLICIES, "None")]
        cure = f"set {' or '.join(usable)}" if usable else "enable Basic256Sha256 on the server"
        raise InputError(f"the server does not offer {wanted}; {cure}")
    return settings[wanted]


async def secure(client: Client, endpoint: Endpoint, theirs: x509.Certificate) -> None:
    """Set the client up for the endpoint's policy, toward the holder of a trusted certificate."""
    certificate, key = own_certificate(endpoint.pki)
    client.application_uri = application_uri(certificate)
    await client.set_security(
        _POLICIES[endpoint.security],
        load(certificate).public_bytes(Encoding.DER),  # asyncua would go by the file's ending
        key,
        server_certificate=theirs.public_bytes(Encoding.DER),
        mode=_mode(endpoint),
    )


def _mode(endpoint: Endpoint) -> ua.MessageSecurityMode:
    modes = ua.MessageSecurityMode
    if endpoint.security == "None":
        return modes.None_
    return modes.SignAndEncrypt if endpoint.encrypt else modes.Sign


def _setting(policy: str, mode: ua.MessageSecurityMode) -> str:
    signed_only = " with encrypt = false" if mode == ua.MessageSecurityMode.Sign else ""
    return f'security = "{policy.rpartition("#")[2]}"{signed_only}'
