"""Our own certificate, and whether to trust a server's."""

from __future__ import annotations

import contextlib
import socket
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock

from connectors.errors import InputError
from connectors.opcua.source import Endpoint

_DER = serialization.Encoding.DER
_ENDINGS = (".der", ".pem", ".cer", ".crt")
_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)  # a PLC's clock may be slow, or never have been set
_VALID_FOR = timedelta(days=20 * 365)  # nobody is there to have a renewed certificate trusted again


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
    if private.public_key() != load(certificate).public_key():
        raise InputError(f"{key}: is not the key of {certificate.name}; put the right one there")
    return certificate, key


def _generate(certificate: Path, key: Path) -> None:
    private = cert_gen.generate_private_key()
    public = _self_signed(private)
    # The certificate comes last, so a crash never leaves one without its key.
    for path, content in (
        (key, cert_gen.dump_private_key_as_pem(private)),
        (certificate, public.public_bytes(_DER)),
    ):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as owner_only:
            owner_only.write(content)
        Path(owner_only.name).replace(path)
    certificate.chmod(0o644)


def _self_signed(key: rsa.RSAPrivateKey) -> x509.Certificate:
    """An application instance certificate by Part 6, 6.2.2: it signs itself, but is no authority.

    asyncua's would have the CA flag set, and be valid only from this moment.
    """
    host, serial = socket.gethostname().encode("idna").decode(), x509.random_serial_number()
    parts = (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
    name = x509.Name([x509.NameAttribute(part, "plantwatch") for part in parts])
    identifier = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), serial, _VALID_FROM, datetime.now(UTC) + _VALID_FOR
    )
    for extension in (
        identifier,
        x509.AuthorityKeyIdentifier(identifier.digest, [x509.DirectoryName(name)], serial),
        x509.SubjectAlternativeName(
            [x509.UniformResourceIdentifier(f"urn:{host}:plantwatch"), x509.DNSName(host)]
        ),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.KeyUsage(
            digital_signature=True,
            content_commitment=True,
            key_encipherment=True,
            data_encipherment=True,
            key_cert_sign=True,
            key_agreement=False,
            crl_sign=False,
            encipher_only=False,
            decipher_only=False,
        ),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
    ):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(key, hashes.SHA256())


def application_uri(path: Path) -> str:
    """Servers insist on the URI in the certificate, whatever this machine is called by now."""
    try:
        names = load(path).extensions.get_extension_for_class(x509.SubjectAlternativeName)
        return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError):
        raise InputError(f"{path}: has no application URI; have it issued with one") from None


def load(path: Path) -> x509.Certificate:
    return _load_all(path)[0]


def _load_all(path: Path) -> list[x509.Certificate]:
    try:
        content = path.read_bytes()
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return _split(content)
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{path}: is no certificate; export it as DER or PEM") from None


def _split(chain: bytes) -> list[x509.Certificate]:
    """Certificates in DER, one after another. The first must be sound."""
    end = 4 + int.from_bytes(chain[2:4], "big")
    found = [x509.load_der_x509_certificate(chain[:end])]
    with contextlib.suppress(ValueError):
        found += _split(chain[end:])
    return found


def trusted_certificate(chain: bytes, endpoint: Endpoint) -> x509.Certificate:
    """The server's certificate, if it is trusted. Its issuers may follow it in `chain`."""
    try:
        certificate, *issuers = _split(chain)
    except ValueError:
        raise InputError("the server sent no certificate that can be read; renew it") from None
    trusted = endpoint.pki / "trusted"
    if pinned := endpoint.server_certificate:
        if load(pinned) == certificate:
            return certificate
        cause, cure = f"is not the one in {pinned}", "copy it over that file"
    else:
        trusted.mkdir(parents=True, exist_ok=True)
        if _is_trusted(certificate, issuers, trusted, endpoint.pki / "crl"):
            return certificate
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


def _is_trusted(
    certificate: x509.Certificate, issuers: list[x509.Certificate], trusted: Path, revoked: Path
) -> bool:
    """asyncua's trust store takes any file with "der" in its name, such as withdrawn.der.old."""
    files = [path for path in trusted.glob("[!.]*") if path.suffix.lower() in _ENDINGS]
    known = [one for path in files for one in _load_all(path)]
    if not known:
        return False
    chain = [certificate] if certificate in known else _chain_of_trust(certificate, issuers, known)
    for path in revoked.glob("[!.]*"):
        if _revokes(path, certificate):
            raise InputError(f"{path} revokes the server's certificate; have it renewed")
        if any(_revokes(path, issuer) for issuer in chain[1:]):
            raise InputError(f"{path} revokes the issuer of the server's certificate; renew both")
    if not chain and certificate.not_valid_after_utc < datetime.now(UTC):
        ended = certificate.not_valid_after_utc.date()
        if any(one.issuer == other.subject for one in (certificate, *issuers) for other in known):
            raise InputError(f"the server's certificate expired on {ended}; have it renewed")
    return bool(chain)


def _chain_of_trust(
    certificate: x509.Certificate, issuers: list[x509.Certificate], known: list[x509.Certificate]
) -> list[x509.Certificate]:
    """From the certificate up to a known authority, or empty. `issuers` only link the two."""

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
        return policy.build_client_verifier().verify(certificate, issuers).chain
    except verification.VerificationError:
        return []


def _revokes(path: Path, certificate: x509.Certificate) -> bool:
    content = path.read_bytes()
    load = x509.load_pem_x509_crl if b"-----BEGIN" in content else x509.load_der_x509_crl
    try:
        listed = load(content)
    except ValueError:
        raise InputError(f"{path}: is no revocation list; remove it from that folder") from None
    entry = listed.get_revoked_certificate_by_serial_number(certificate.serial_number)
    return entry is not None and listed.issuer == certificate.issuer
