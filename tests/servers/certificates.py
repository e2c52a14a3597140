"""Certificates for the test servers."""

from datetime import UTC, datetime, timedelta

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

APPLICATION = "urn:plantwatch:test-server"


def issue_certificate(folder, self_signed=True):
    """Writes server.der, server.pem and server.key.pem.

    Gives the files of the certificate, of its issuer, and of a list that revokes it.
    """
    key = cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(APPLICATION), x509.DNSName("localhost")]
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    if self_signed:
        issuer_key = key
        certificate = issuer = cert_gen.generate_self_signed_app_certificate(
            key, "server", {}, names, uses
        )
    else:
        issuer_key = cert_gen.generate_private_key()
        issuer = cert_gen.generate_self_signed_app_certificate(
            issuer_key, "authority", {}, [x509.DNSName("localhost")], []
        )
        # Without CLIENT_AUTH, as a plant's authority would issue it for a server.
        request = cert_gen.generate_app_certificate_signing_request(
            key, "server", {}, names, uses[:1]
        )
        certificate = cert_gen.sign_certificate_request(request, issuer, issuer_key)
    revocation = _revocation(certificate, issuer_key)
    (folder / "server.key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    (folder / "server.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    files = {"server.der": certificate, "authority.der": issuer, "revoked.crl": revocation}
    for name, content in files.items():
        (folder / name).write_bytes(content.public_bytes(Encoding.DER))
    return [folder / name for name in files]


def issue_chain(server, folder):
    """Issues the certificate in the file `server` anew, through an intermediate authority.

    Gives the files of the whole chain, of its root, and of a list that revokes the intermediate.
    """
    old = x509.load_der_x509_certificate(server.read_bytes())
    root_key, middle_key = (cert_gen.generate_private_key() for _ in range(2))
    root_name, middle_name = (
        x509.Name.from_rfc4514_string(f"CN={one}") for one in ("Root", "Site")
    )
    authority = x509.BasicConstraints(ca=True, path_length=None)

    def issue(subject, public, issuer, key, extension):
        dates = old.not_valid_before_utc, old.not_valid_after_utc
        builder = x509.CertificateBuilder(
            issuer, subject, public, x509.random_serial_number(), *dates
        )
        return builder.add_extension(extension, critical=False).sign(key, SHA256())

    names = old.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    root = issue(root_name, root_key.public_key(), root_name, root_key, authority)
    middle = issue(middle_name, middle_key.public_key(), root_name, root_key, authority)
    leaf = issue(old.subject, old.public_key(), middle_name, middle_key, names)
    files = {
        "chain.der": [leaf, middle, root],
        "root.der": [root],
        "root.crl": [_revocation(middle, root_key)],
    }
    for name, parts in files.items():
        (folder / name).write_bytes(b"".join(part.public_bytes(Encoding.DER) for part in parts))
    return [folder / name for name in files]


def _revocation(certificate, issuer_key):
    now = datetime.now(UTC)
    revoked = x509.RevokedCertificateBuilder(certificate.serial_number, now).build()
    return (
        x509.CertificateRevocationListBuilder(certificate.issuer, now, now + timedelta(days=1))
        .add_revoked_certificate(revoked)
        .sign(issuer_key, SHA256())
    )
