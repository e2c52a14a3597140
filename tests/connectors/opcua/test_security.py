import asyncio
import logging
import os
import shutil
import ssl
from dataclasses import replace
from types import SimpleNamespace

import pytest
from asyncua import ua
from cryptography import x509

from connectors.errors import InputError
from connectors.opcua.browse import browse
from connectors.opcua.certificates import _is_trusted, load, own_certificate
from connectors.opcua.security import SigningInClient
from connectors.opcua.source import Endpoint
from tests.servers.certificates import issue_certificate, issue_chain
from tests.servers.launch import PASSWORD, USER, reserve_port

POLICIES = ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")


@pytest.fixture(scope="session")
def known_pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    own_certificate(folder)
    return folder


@pytest.fixture
def secure(server, known_pki, monkeypatch):
    """Makes an endpoint whose certificate the server trusts, with the server's pinned."""
    monkeypatch.setenv("PLANT_PASSWORD", PASSWORD)
    server.trust(own_certificate(known_pki)[0])

    def make(where=server, security=POLICIES[0], **options):
        usual = {"pki": known_pki, "server_certificate": server.certificate}
        return Endpoint(where.url, security, **usual | options)

    return make


def test_each_policy_works_or_is_refused_without_falling_back(
    server, relay, secure, named, source, watch
):
    tags = {"flow": server.add(named("SecretFlow"), 1.0)}
    user = {"user": USER, "password_env": "PLANT_PASSWORD"}
    endpoints = [secure(relay, policy, **user) for policy in POLICIES]
    if server.kind == "opcua":  # it leaves a policy that it lacks unanswered
        endpoints[1:] = [replace(one, timeout=0.5) for one in endpoints[1:]]
    signed, *units = watch(*(source(one, tags) for one in [secure(encrypt=False), *endpoints]))
    signed.shows(1)
    for policy, unit in zip(POLICIES, units, strict=True):
        if server.kind == "opcua" and policy.startswith("Aes"):
            assert 'set security = "None" or security = "Basic256Sha256"' in unit.says("not offer")
            assert unit.feed.take() is None
        else:
            unit.shows(1)
    assert b"SecretFlow" not in relay.sent
    assert PASSWORD.encode() not in relay.sent


def test_a_wrong_password_says_what_to_do_and_is_never_shown(
    server, secure, named, source, watch, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    tags = {"flow": server.add(named("Flow"), 1.0)}
    wrong, right = tmp_path / "wrong", tmp_path / "right"
    wrong.write_text("not-the-password\n")
    right.write_text(f"{PASSWORD}\r\n", "utf-8-sig", newline="")
    refused, unset, accepted = watch(
        source(secure(user=USER, password_file=wrong), tags),
        source(secure(user=USER, password_env="typed-in-by-mistake"), tags),
        source(secure(user=USER, password_file=right), tags),
    )
    accepted.shows(1)
    shown = refused.says("check the user, and the password") + unset.says("is not set")
    assert refused.feed.take() is None
    for secret in ("not-the-password", "typed-in-by-mistake", PASSWORD):
        assert secret not in shown + caplog.text


def test_a_server_is_used_only_once_its_certificate_is_trusted(
    server, secure, known_pki, named, source, watch, tmp_path
):
    tags = {"flow": server.add(named("Flow"), 1.0)}
    pki = tmp_path / "pki"
    shutil.copytree(known_pki / "own", pki / "own")
    other = issue_certificate(tmp_path)[0]
    unit, pinned = watch(
        source(secure(pki=pki, server_certificate=None, timeout=1), tags),
        source(secure(server_certificate=other, timeout=0.5), tags),
    )
    pinned.says(f"is not the one in {other}")
    problem = unit.says("is not trusted")
    (rejected,) = (pki / "rejected").iterdir()
    assert str(rejected) in problem
    assert rejected.read_bytes() == server.certificate.read_bytes()
    assert unit.feed.take() is None

    rejected.rename(pki / "trusted" / rejected.name)
    unit.shows(1)
    assert pinned.feed.take() is None


@pytest.mark.parametrize("server", ["asyncua", "node"], indirect=True)  # opcua trusts everyone
def test_a_server_that_distrusts_us_is_told_apart(server, secure, named, source, watch, tmp_path):
    unit = watch(source(secure(pki=tmp_path, timeout=1), {"flow": server.add(named("Flow"), 1.0)}))
    ours = tmp_path / "own" / "plantwatch.der"
    unit.says(f"trust {ours} on the server")
    server.trust(ours)
    unit.shows(1)


def test_our_certificate_is_made_once_with_a_private_key(tmp_path):
    certificate, key = own_certificate(tmp_path)
    first = certificate.read_bytes()
    assert own_certificate(tmp_path)[0].read_bytes() == first
    if os.name == "posix":
        assert key.stat().st_mode & 0o077 == 0


def test_a_certificate_of_ones_own_without_its_key_is_explained(known_pki, tmp_path):
    shutil.copytree(known_pki / "own", tmp_path / "own")
    issue_certificate(tmp_path)[0].replace(tmp_path / "own" / "plantwatch.der")
    with pytest.raises(InputError, match=r"plantwatch\.pem: is not the key of plantwatch\.der"):
        own_certificate(tmp_path)


def test_files_are_trusted_by_their_ending_and_read_by_their_content(known_pki, tmp_path):
    certificate, authority, _ = issue_certificate(tmp_path, self_signed=False)
    der, other = authority.read_bytes(), own_certificate(known_pki)[0].read_bytes()
    pem, other_pem = (ssl.DER_cert_to_PEM_cert(one).encode() for one in (der, other))
    trusted = tmp_path / "trusted"
    trusted.mkdir()
    (trusted / "other.der").write_bytes(other)
    (trusted / "feeder.txt").write_text("Not a certificate.")

    def trusts(name, content):
        (trusted / name).write_bytes(content)
        try:
            return _is_trusted(load(certificate), [], trusted, tmp_path / "crl")
        finally:
            (trusted / name).unlink()

    assert trusts("authority.cer", der)
    assert trusts("authority.der", pem)
    assert trusts("several.pem", other_pem + pem)
    assert not trusts("authority.der.old", der)
    assert not trusts("namesake.der", issue_certificate(known_pki, False)[1].read_bytes())


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_an_authority_vouches_for_a_server_until_it_revokes_it(
    server, secure, known_pki, named, source, watch, tmp_path
):
    endpoints = []
    for pki in (tmp_path / "trusting", tmp_path / "revoking"):
        shutil.copytree(known_pki / "own", pki / "own")
        for name in ("trusted", "crl"):
            (pki / name).mkdir()
        shutil.copy(server.authority, pki / "trusted")
        endpoints.append(secure(pki=pki, server_certificate=None))
    shutil.copy(server.revocation, pki / "crl")
    tags = {"flow": server.add(named("Flow"), 1.0)}
    trusting, revoking = watch(*(source(endpoint, tags) for endpoint in endpoints))
    trusting.shows(1)
    revoking.says("revokes the server's certificate")


def test_the_secure_channel_is_renewed_without_a_gap(
    server, secure, named, source, watch, monkeypatch
):
    monkeypatch.setattr("connectors.opcua.connect._CHANNEL_SECONDS", 1)
    renewed = []
    open_channel = SigningInClient.open_secure_channel

    async def counted(client, renew=False):
        await open_channel(client, renew)
        renewed.append(renew)

    monkeypatch.setattr(SigningInClient, "open_secure_channel", counted)
    unit = watch(source(secure(), {"flow": server.add(named("Flow"), 1.0)}))
    unit.until(lambda: any(renewed))
    unit.up_to_now()
    assert unit.jumps == []
    assert renewed.count(False) == 1


def test_a_password_is_not_sent_as_plain_text_on_a_channel_that_is_only_signed():
    client = SigningInClient("opc.tcp://127.0.0.1:1")  # never connected
    client.security_policy.Mode = ua.MessageSecurityMode.Sign
    with pytest.raises(InputError, match="set encrypt = true"):
        asyncio.run(client.activate_session(USER, PASSWORD))


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_a_strict_server_with_a_slow_clock_takes_our_certificate(quirky, secure, known_pki, named):
    quirky.add(named("Flow"), 1.0)
    quirky.misbehave("strict_on_certificates", 300)
    assert browse(secure(), match=named("Flow")).variables
    quirky.misbehave("strict_on_certificates", 50 * 365 * 86400)
    with pytest.raises(InputError, match=r"are 2000-01-01 00:00 to .*check the server's clock"):
        browse(secure())
    extensions = load(own_certificate(known_pki)[0]).extensions
    assert extensions.get_extension_for_class(x509.KeyUsage).value.key_cert_sign


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_issuers_that_the_server_sends_link_it_to_a_trusted_root_and_no_more(
    quirky, secure, known_pki, named, tmp_path
):
    quirky.add(named("Flow"), 1.0)
    chain, root, revocation = issue_chain(quirky.certificate, tmp_path)
    quirky.misbehave("certificate_chain", str(chain))
    pki = tmp_path / "pki"
    shutil.copytree(known_pki, pki, ignore=shutil.ignore_patterns("trusted", "rejected"))
    for name in ("trusted", "crl"):
        (pki / name).mkdir()
    endpoint = secure(pki=pki, server_certificate=None)

    shutil.copy(quirky.authority, pki / "trusted")  # the chain ends in a root that is not this one
    with pytest.raises(InputError, match="is not trusted"):
        browse(endpoint)
    shutil.copy(root, pki / "trusted")
    assert browse(endpoint, match=named("Flow")).variables
    shutil.copy(revocation, pki / "crl")
    with pytest.raises(InputError, match="revokes the issuer"):
        browse(endpoint)


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_a_pinned_certificate_needs_no_discovery(quirky, secure, named):
    quirky.add(named("Flow"), 1.0)
    quirky.misbehave("secure_channels_only")
    assert browse(secure(), match=named("Flow")).variables
    with pytest.raises(InputError, match="BadSecurityPolicyRejected"):
        browse(secure(server_certificate=None))


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
@pytest.mark.parametrize("other_port", [False, True])
def test_a_discovery_url_leads_to_the_endpoint_on_the_same_host(
    quirky, relay, secure, named, other_port
):
    quirky.add(named("Flow"), 1.0)
    where = relay.url if other_port else quirky.url
    # The advertised host is a loopback address on which nothing listens.
    quirky.misbehave("sessions_only_at", f"{where}/plant", "127.0.0.2")
    discovery = SimpleNamespace(url=f"{quirky.url}/discovery")
    for endpoint in (Endpoint(discovery.url), secure(discovery)):
        assert browse(endpoint, match=named("Flow")).variables
    assert relay.sent.count(b"HELF") == 2 * other_port


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_a_forwarded_port_is_not_left_for_the_advertised_one(quirky, relay, named):
    quirky.add(named("Flow"), 1.0)
    quirky.misbehave("advertise", relay.url)
    assert browse(Endpoint(quirky.url), match=named("Flow")).variables
    quirky.misbehave("refuse_sessions", "BadTooManySessions")
    with pytest.raises(InputError, match="BadTooManySessions"):
        browse(Endpoint(quirky.url))
    assert not relay.sent


def test_a_closed_port_and_a_mere_directory_are_explained(quirky):
    with reserve_port() as holder:
        closed = f"opc.tcp://127.0.0.1:{holder.getsockname()[1]}/plant"
        quirky.misbehave("sessions_only_at", closed, "127.0.0.2")
        with pytest.raises(InputError, match=f"takes sessions at {closed}, which can't be reached"):
            browse(Endpoint(quirky.url))
        quirky.misbehave("directory_of", closed)
        with pytest.raises(InputError, match=f"use one that it lists: {closed}$"):
            browse(Endpoint(quirky.url))
