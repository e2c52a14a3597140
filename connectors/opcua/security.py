"""Certificates and credentials. What was asked for is used, or nothing is."""

from __future__ import annotations

import os
import socket
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import cert_gen, security_policies
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID
from filelock import FileLock

from connectors.errors import InputError
from connectors.opcua.channel import ChannelClient
from connectors.opcua.source import Endpoint

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
_DER = serialization.Encoding.DER
_ENDINGS = (".der", ".pem", ".cer", ".crt")
_VALID_DAYS = 20 * 365  # nobody is there to have a renewed certificate trusted again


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


async def secure(client: Client, endpoint: Endpoint) -> None:
    """Set the client up for the endpoint's security, if the server offers it and is trusted."""
    policy = _POLICIES.get(endpoint.security)
    modes = ua.MessageSecurityMode
    mode = (modes.SignAndEncrypt if endpoint.encrypt else modes.Sign) if policy else modes.None_
    offered = await client.connect_and_get_server_endpoints()
    wanted = _setting(endpoint.security, mode)
    settings = {_setting(str(one.SecurityPolicyUri), one.SecurityMode): one for one in offered}
    if wanted not in settings:
        usable = [text for text in settings if text.split('"')[1] in (*_POLICIES, "None")]
        cure = f"set {' or '.join(usable)}" if usable else "enable Basic256Sha256 on the server"
        raise InputError(f"the server does not offer {wanted}; {cure}")
    if policy is None:
        return
    certificate, key = own_certificate(endpoint.pki)
    client.application_uri = _application_uri(certificate)
    theirs = _leaf(settings[wanted].ServerCertificate or b"")
    _check_trust(theirs, endpoint)
    ours = _load(certificate).public_bytes(_DER)  # asyncua would go by the file's ending
    await client.set_security(
        policy, ours, key, server_certificate=theirs.public_bytes(_DER), mode=mode
    )


def _setting(policy: str, mode: ua.MessageSecurityMode) -> str:
    signed_only = " with encrypt = false" if mode == ua.MessageSecurityMode.Sign else ""
    return f'security = "{policy.rpartition("#")[2]}"{signed_only}'


def own_certificate(pki: Path) -> tuple[Path, Path]:
    """The files of our certificate and its key. They are made once and never replaced."""
    certificate, key = pki / "own" / "plantwatch.der", pki / "own" / "plantwatch.pem"
    try:
        if not certificate.exists():
            certificate.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(certificate.with_suffix(".lock")):
                if not certificate.exists():
                    _generate(certificate, key)
        private = serialization.load_pem_private_key(
            key.read_bytes(), None, unsafe_skip_rsa_key_validation=True
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{key.parent}: the client certificate can't be made or read ({error}); "
            "check the folder's permissions, or empty it to get a new certificate"
        ) from None
    if private.public_key() != _load(certificate).public_key():
        raise InputError(f"{key}: is not the key of {certificate.name}; put the right one there")
    return certificate, key


def _generate(certificate: Path, key: Path) -> None:
    host = socket.gethostname().encode("idna").decode()
    private = cert_gen.generate_private_key()
    public = cert_gen.generate_self_signed_app_certificate(
        private,
        "plantwatch",
        {"organizationName": "plantwatch"},
        [x509.UniformResourceIdentifier(f"urn:{host}:plantwatch"), x509.DNSName(host)],
        [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH],
        _VALID_DAYS,
    )
    # The certificate comes last, so a crash never leaves one without its key.
    for path, content in (
        (key, cert_gen.dump_private_key_as_pem(private)),
        (certificate, public.public_bytes(_DER)),
    ):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as owner_only:
            owner_only.write(content)
        Path(owner_only.name).replace(path)
    certificate.chmod(0o644)


def _application_uri(path: Path) -> str:
    """Servers insist on the URI in the certificate, whatever this machine is called by now."""
    try:
        names = _load(path).extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError):
        raise InputError(f"{path}: has no application URI; have it issued with one") from None


def _load(path: Path) -> x509.Certificate:
    return _load_all(path)[0]


def _load_all(path: Path) -> list[x509.Certificate]:
    try:
        content = path.read_bytes()
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [_leaf(content)]
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{path}: is no certificate; export it as DER or PEM") from None


def _leaf(chain: bytes) -> x509.Certificate:
    """A server may send its issuers after its own certificate."""
    return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4], "big")])


def _check_trust(certificate: x509.Certificate, endpoint: Endpoint) -> None:
    trusted = endpoint.pki / "trusted"
    if pinned := endpoint.server_certificate:
        if _load(pinned) == certificate:
            return
        cause, cure = f"is not the one in {pinned}", "copy it over that file"
    else:
        trusted.mkdir(parents=True, exist_ok=True)
        if _is_trusted(certificate, trusted, endpoint.pki / "crl"):
            return
        cause, cure = "is not trusted", f"move it to {trusted}"
    # SHA-1 only names the file: it is the thumbprint that servers show.
    thumbprint = certificate.fingerprint(hashes.SHA1()).hex().upper()
    rejected = endpoint.pki / "rejected" / f"{thumbprint}.der"
    rejected.parent.mkdir(parents=True, exist_ok=True)
    rejected.write_bytes(certificate.public_bytes(_DER))
    raise InputError(
        f"the server's certificate {cause}. It was saved as {rejected}; "
        f"if the server shows the thumbprint in that name, {cure}"
    )


def _is_trusted(certificate: x509.Certificate, trusted: Path, revoked: Path) -> bool:
    """asyncua's trust store takes any file with "der" in its name, such as withdrawn.der.old."""
    files = [path for path in trusted.glob("[!.]*") if path.suffix.lower() in _ENDINGS]
    known = [one for path in files for one in _load_all(path)]
    if not known:
        return False
    for path in revoked.glob("[!.]*"):
        if _revokes(path, certificate):
            raise InputError(f"{path} revokes the server's certificate; have it renewed")
    if certificate in known:
        return True
    if certificate.not_valid_after_utc < datetime.now(UTC):
        ended = certificate.not_valid_after_utc.date()
        if any(certificate.issuer == authority.subject for authority in known):
            raise InputError(f"the server's certificate expired on {ended}; have it renewed")
    return _is_vouched_for(certificate, known)


def _is_vouched_for(certificate: x509.Certificate, known: list[x509.Certificate]) -> bool:
    def check_authority(_: object, __: object, constraints: x509.BasicConstraints) -> None:
        if not constraints.ca:
            raise ValueError("the issuer is no authority")

    # The web's rules on extensions would refuse most of what a plant's authority issues.
    anything = verification.ExtensionPolicy.permit_all()
    authority = anything.require_present(
        x509.BasicConstraints, verification.Criticality.AGNOSTIC, check_authority
    )
    policy = verification.PolicyBuilder().store(verification.Store(known))
    policy = policy.extension_policies(ca_policy=authority, ee_policy=anything)
    try:
        policy.build_client_verifier().verify(certificate, [])
    except verification.VerificationError:
        return False
    return True


def _revokes(path: Path, certificate: x509.Certificate) -> bool:
    content = path.read_bytes()
    load = x509.load_pem_x509_crl if b"-----BEGIN" in content else x509.load_der_x509_crl
    try:
        listed = load(content)
    except ValueError:
        raise InputError(f"{path}: is no revocation list; remove it from that folder") from None
    entry = listed.get_revoked_certificate_by_serial_number(certificate.serial_number)
    return entry is not None and listed.issuer == certificate.issuer
