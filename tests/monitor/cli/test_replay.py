import io
import subprocess
import sys

import pandas as pd
import pytest

from monitor import Store
from tests.monitor.replays.historian import finds, frame, write
from tests.monitor.store.records import accepted, finding, series


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_gives_a_summary_an_export_and_a_store(cli, tmp_path):
    write(tmp_path / "pump.csv")
    for _ in range(2):
        status, output, errors = cli("replay", "pump.csv", "--export", "alarms.csv")
        assert (status, errors) == (0, "")
    exported = pd.read_csv("alarms.csv")
    assert "pump: 1,000 rows of 3 tags, 2025-01-01 08:00:00+00:00 to" in output
    assert exported.message[0] in output
    cli("alarms", "export", "stored.csv")
    assert pd.read_csv("stored.csv").equals(exported)


def test_flags_override_the_config(cli, tmp_path):
    write(tmp_path / "pump.csv")
    (tmp_path / "plant.toml").write_text(
        '[[units]]\nname = "pump-1"\nperiod = "2s"\nbaseline_rows = 200\nsensitivity = "low"'
    )
    flags = (
        "--sensitivity high --running Current>2 --settle 5s --range Flow=-1:50 --accept-after 2h"
    )
    flags += " --target Flow --model linear --adaptation none --tolerance 1.5 --target-delay 3"
    status, _, errors = cli("replay", "pump.csv", "--config", "plant.toml", *flags.split())
    assert (status, errors) == (0, "")
    with Store("plantwatch.db") as store:
        (unit,) = store.units.replays()
    assert (unit.name, unit.schema.period) == ("pump-1", 2 * 10**9)
    wanted = {
        "baseline_rows": 200,
        "sensitivity": "high",
        "running": {"tag": "Current", "above": 2, "settle": "5s"},
        "ranges": {"Flow": [-1, 50]},
        "accept_after": "7200s",
        "target": "Flow",
        "model": "linear",
        "adaptation": "none",
        "tolerance": 1.5,
        "target_delay": 3,
    }
    assert {key: unit.settings[key] for key in wanted} == wanted


def test_standard_input_and_a_tag_with_a_comma(cli, monkeypatch):
    text = frame().rename(columns={"Flow": "Flow, raw"}).to_csv()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    status, output, _ = cli("replay", "-", "--ignore", '"Flow, raw",Current')
    assert status == 0
    assert output.startswith("stdin: ")
    assert "No alarms." in output


BAD = {
    "absent.csv": "absent.csv",
    "empty.csv": "empty.csv",
    "short.csv": "short.csv: too short",
    "pump.csv --ignore Flw": "Flw",
    "pump.csv --baseline absent.csv": "absent.csv",
    "pump.csv --baseline pump.csv --baseline-rows 100": "--baseline-rows: ",
    "pump.csv --baseline-rows 3": "--baseline-rows: ",
    "pump.csv --detectors fft": "--detectors: ",
    "pump.csv --accept-after soon": "--accept-after: ",
    "pump.csv --running Current": "--running: ",
    "pump.csv --settle 5": "--running: ",
    "pump.csv --range Flow=5": "--range: ",
    "pump.csv --config absent.toml": "absent.toml",
    "pump.csv short.csv --name both": "--name: ",
    "pump.csv short.csv --report out.html": "one unit",
    "pump.csv --report out.pdf": ".html",
    "pump.csv --export alarms.xls": ".xlsx",
    "pump.csv --export absent/alarms.csv": "no folder",
    "pump.csv --export ./pump.csv": "would be lost",
    "pump.csv --store alarms.csv": "would be lost",
    "empty.csv --store empty.csv": "would be lost",
    "pump.csv --store short.csv": "not a plantwatch store",
}


@pytest.mark.parametrize("earlier", [False, True])
def test_bad_input_gets_one_message_and_changes_nothing(cli, tmp_path, earlier):
    write(tmp_path / "pump.csv")
    write(tmp_path / "short.csv", rows=100)
    (tmp_path / "empty.csv").touch()
    if earlier:
        cli("replay", "pump.csv", "--export", "alarms.csv")
    before = snapshot(tmp_path)
    for arguments, message in BAD.items():
        status, output, errors = cli("replay", "--export", "alarms.csv", *arguments.split())
        assert (status, output, errors.count("\n")) == (2, "", 1), arguments
        assert message in errors
        assert snapshot(tmp_path) == before, arguments


def test_one_bad_file_does_not_stop_the_rest(cli, tmp_path):
    files = write(tmp_path / "a.csv"), "absent.csv", write(tmp_path / "b.csv", tag="Pressure")
    status, output, errors = cli("replay", *files, "--workers", 1, "--export", "alarms.csv")
    assert (status, errors.count("\n")) == (2, 1)
    assert "absent.csv" in errors
    assert "Pressure fell" in output
    assert set(pd.read_csv("alarms.csv").unit) == {"a", "b"}


def test_the_help_of_these_commands_needs_no_heavy_library():
    code = (
        "import sys, monitor.cli.commands.replay, monitor.cli.commands.alarms\n"
        "assert not {'numpy', 'pandas', 'pydantic', 'sqlalchemy'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_summary_counts_notices_and_shows_a_series_once(cli, tmp_path, monkeypatch):
    notice = finding("n", 600, kind="notice", message="Flow crept up")
    finds(monkeypatch, *series(3, message="Flow dipped"), notice, accepted("z", 700))
    write(tmp_path / "pump.csv")
    output = cli("replay", "pump.csv", "--export", "out.csv")[1]
    assert "4 alarms, none active at the end.\nThe unit has changed: 1 alarm" in output
    assert "1 notice, for changes that alarm no one; --notices" in output
    assert (output.count("dipped"), output.count("crept"), len(pd.read_csv("out.csv"))) == (1, 0, 4)
    output = cli("replay", "pump.csv", "--export", "out.csv", "--notices")[1]
    assert "Wrote 4 alarms and 1 notice to" in output
    assert (output.count("crept"), len(pd.read_csv("out.csv"))) == (1, 5)


def test_the_least_change_is_given_by_tag(cli, tmp_path):
    write(tmp_path / "pump.csv")
    assert cli("replay", "pump.csv", "--min-change", "Flow=2.5")[0] == 0
    with Store("plantwatch.db") as store:
        assert store.units.replays()[0].settings["min_change"] == {"Flow": 2.5}
    for bad in ("Flow", "=1", "Flow=much", "Flow=-1", "Flow=nan"):
        status, _, errors = cli("replay", "pump.csv", "--min-change", bad)
        assert (status, errors.startswith("plantwatch: --min-change: ")) == (2, True), errors
