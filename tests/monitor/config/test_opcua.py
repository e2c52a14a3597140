import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from connectors.batch import SECOND
from connectors.errors import InputError
from connectors.opcua.source import Endpoint, Source
from monitor.config.opcua import OpcuaSettings
from monitor.config.values import validated

SMALLEST = {"url": "opc.tcp://127.0.0.1:4840", "tags": {"flow": "ns=2;s=Flow"}}


def test_the_smallest_section_gives_a_source():
    source = validated(OpcuaSettings, SMALLEST).source(timedelta(seconds=1), Path("plant"))
    endpoint = Endpoint("opc.tcp://127.0.0.1", pki=Path("plant/pki"))
    assert source == Source(endpoint, SMALLEST["tags"], SECOND)


def test_a_tilde_is_the_home_folder():
    keys = {"pki": "~/pki", "server_certificate": "~/plc.der", "password_file": "~/word"}
    settings = SMALLEST | keys | {"security": "Basic256Sha256", "user": "operator"}
    endpoint = validated(OpcuaSettings, settings).endpoint(Path("plant"))
    assert {getattr(endpoint, key).parent for key in keys} == {Path.home()}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"url": "opc.tcp://operator:hunter2@127.0.0.1"}, "url: the URL must not hold"),
        ({"url": "opc.tcp://operator:hunter2"}, "url: that is no OPC UA address"),
        ({"url": "http://127.0.0.1"}, "url: that is no OPC UA address"),
        ({"password": "hunter2"}, "password: .*password_env or password_file"),
        ({"tags": {}}, "tags: "),
        ({"tags": {"flow": "Flow"}}, "tags.flow: 'Flow' is no node id"),
        ({"tags": {"flow": "ns=2;i=-1"}}, "tags.flow: .* no node id"),
        ({"tags": {"flow": "ns=2;g=12"}}, "tags.flow: .* no node id"),
        ({"security": "Basic128Rsa15"}, "security: .*Basic256Sha256"),
        ({"user": "operator"}, "needs .*password_env"),
        ({"user": "operator", "password_env": "WORD"}, "a password needs security"),
        ({"server_certificate": "plc.der"}, "server_certificate needs security"),
        ({"encrypt": True}, "encrypt needs security"),
        ({"timeout": "100d"}, "timeout must be from"),
    ],
)
def test_mistakes_name_their_key_and_show_no_password(change, words):
    with pytest.raises(InputError, match=words) as raised:
        validated(OpcuaSettings, SMALLEST | change)
    assert "hunter2" not in str(raised.value)


def test_checking_a_config_loads_no_heavy_library():
    code = (
        "import sys, monitor.config.opcua; sys.exit(bool({'numpy', 'asyncua'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
