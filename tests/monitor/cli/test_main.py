import re
from importlib.metadata import version

import pytest


def test_the_help_lists_the_commands_from_first_look_to_live_use(cli):
    status, out, _ = cli("--help")
    names = " ".join(re.findall(r"^  ([\w-]+) ", out.partition("Commands:")[2], re.MULTILINE))
    assert status == 0
    files, live = "demo replay inspect convert evaluate", "run status browse simulate dashboard"
    assert names == f"{files} {live} test-notify alarms users"


def test_the_version_is_the_package_s(cli):
    assert cli("--version") == (0, f"plantwatch {version('plantwatch')}\n", "")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("replya", "replay"),
        ("--verbose", "--verbose"),
        ("replay", "FILE"),
        ("replay a.csv --basline b.csv", "--baseline"),
        ("replay a.csv --baseline-rows many", "--baseline-rows"),
        ("replay a.csv --export", "--export"),
        ("replay a.csv --sensitivity loud", "--sensitivity"),
        ("evaluate a.csv", "--events"),
        ("alarms shelve 1 --for soon", "--for"),
        ("alarms note x text", "ID"),
        ("dashboard --port 70000", "--port"),
    ],
)
def test_a_usage_error_gives_status_2_and_one_message(cli, tmp_path, line, named):
    status, out, error = cli(*line.split())
    (message,) = re.findall(r"^(?:Error|plantwatch): .*", error, re.MULTILINE)
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert named in message
