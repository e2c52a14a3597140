import re
from pathlib import Path

import pytest

from connectors.errors import InputError
from monitor.config.destinations import MirrorSettings, NotifySettings
from monitor.config.load import FILE_KEYS, LIVE_KEYS
from monitor.config.opcua import OpcuaSettings
from monitor.config.plant import (
    HealthSettings,
    LiveUnitSettings,
    PlantSettings,
    load_plant,
)
from monitor.config.target import TargetSettings
from monitor.config.unit import UnitSettings

DOCS = Path(__file__).parents[3] / "docs"
SMALLEST = """\
store = "plant.db"

[[units]]
name = "pump-1"
period = "1s"
baseline_rows = 400

[units.opcua]
url = "opc.tcp://127.0.0.1:4840"
tags = { flow = "ns=2;s=Flow", current = "ns=2;s=Current" }
"""
UNIT = SMALLEST.partition("\n")[2]
MAIL = '[[notify]]\nname = "mail"\nurl = "mailto://user:hunter2@127.0.0.1"\n'
MIRROR = MAIL.replace("notify", "mirror")


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "plant.toml").write_text(text)
        return load_plant(tmp_path / "plant.toml")

    return read


def with_unit_key(line):
    return SMALLEST.replace("baseline_rows = 400", line)


def test_the_smallest_config_has_its_store_beside_it(load, tmp_path):
    plant = load(SMALLEST)
    (unit,) = plant.units
    assert plant.address.path == tmp_path.resolve() / "plant.db"
    assert (unit.name, unit.baseline, unit.detection.baseline_rows) == ("pump-1", "live", 400)
    assert unit.detection.model_fields_set == {"name", "period", "baseline_rows"}
    assert load(UNIT).address.path == tmp_path.resolve() / "plantwatch.db"


@pytest.mark.parametrize(
    ("keys", "held"),
    [
        ("", False),
        ('hold = ["flow"]', True),
        ('target_kind = "class"', True),
        ('model = "logistic"', True),
        ('target_kind = "class"\nsparse = ["flow"]', False),
    ],
)
def test_a_target_is_held_only_on_request_or_as_a_class(load, keys, held):
    (unit,) = load(with_unit_key(f'target = "flow"\n{keys}')).units
    assert (unit.held_tags, unit.sparse_tags) == ((("flow",), ()) if held else ((), ("flow",)))


def test_a_tag_may_have_the_name_of_a_setting(load):
    assert "target" in load(SMALLEST.replace("flow =", "target =")).units[0].opcua.tags


def test_a_replay_knows_the_keys_that_only_the_service_uses():
    assert PlantSettings.model_fields.keys() == FILE_KEYS
    assert LiveUnitSettings.model_fields.keys() - UnitSettings.model_fields.keys() == LIVE_KEYS


def test_secrets_stay_out_of_a_printed_config(load):
    plant = load('store = "postgresql://user:hunter2@127.0.0.1/plant"' + UNIT + MAIL)
    assert "hunter2" not in f"{plant} {plant!r} {plant.address}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "units is missing"),
        ("units = [1]", "units[0]: "),
        (SMALLEST.replace("[[units]]", "[units]"), "units: begin each one with [[units]]"),
        (SMALLEST + MAIL.replace("[[notify]]", "[notify]"), "notify: begin each one with"),
        (SMALLEST.replace("[units.opcua]", "[opcua]"), "opcua is a unit's setting; write"),
        ('period = "1s"\n' + SMALLEST, "period is a unit's setting; move it below"),
        (SMALLEST + 'sensitivity = "low"', "units[0].opcua.sensitivity is a unit's setting"),
        (SMALLEST + 'retention = "7d"', "units[0].opcua.retention is a setting of the whole"),
        ('retension = "7d"\n' + SMALLEST, "retension: unknown key"),
        ("retention = 30\n" + SMALLEST, "retention: 30 is no duration"),
        ('timezone = "Mars/Olympus"\n' + SMALLEST, "timezone: no such zone"),
        ('timezone = ""\n' + SMALLEST, "timezone: no such zone"),
        ('store = "mysql://user:hunter2@host/db"' + UNIT, "store: a store can't be at a mysql"),
        (SMALLEST.replace('period = "1s"', ""), "units[0].period: is missing"),
        (SMALLEST.replace('"1s"', '"1ms"'), "units[0]: period must be at least 10ms"),
        (SMALLEST.replace('name = "pump-1"', ""), "units[0].name: "),
        (SMALLEST.replace("pump-1", r"pump\n1"), "units[0].name: a name must be printable"),
        (SMALLEST + UNIT, "units[1].name: units[0] is called 'pump-1' too"),
        (with_unit_key('ignore = ["flw"]'), "units[0]: ignore: there is no tag 'flw'; did you"),
        (SMALLEST.replace("ns=2;s=Flow", "Flow"), "units[0].opcua.tags.flow: 'Flow' is no node"),
        (SMALLEST.replace("flow =", "FI.101 ="), "units[0].opcua.tags.FI: put a name that has a"),
        (with_unit_key('ignore = "flow"'), "units[0].ignore: must be a list"),
        (with_unit_key('running = "flow"'), "units[0].running: must be a table"),
        (with_unit_key('running = { tag = "flow", above = true }'), "units[0].running.above: "),
        (with_unit_key("accept_after = -1"), "units[0].accept_after: a number of rows must be"),
        (with_unit_key("accept_after = true"), "units[0].accept_after: True is no duration"),
        (with_unit_key(f"accept_after = {2**63}"), "units[0].accept_after: a number of rows"),
        (with_unit_key('sparse = ["lab"]'), "units[0]: sparse names 'lab'"),
        (with_unit_key('hold = ["lab"]'), "units[0]: hold names 'lab'"),
        (with_unit_key('hold = ["flow"]\nsparse = ["flow"]'), "units[0]: hold and sparse both"),
        (
            with_unit_key('target = "flow"\nerror_fading = 0.9\nerror_window = 50'),
            "units[0]: give error_fading or error_window",
        ),
        (SMALLEST + "[health]", "health.port: is missing"),
        (SMALLEST + '[health]\nport = 80\naddress = ""', "health.address: must be an IP address"),
        (SMALLEST + MAIL + MIRROR, "mirror[0].name: notify[0] is called 'mail' too"),
        (SMALLEST + MIRROR + 'topic = "plant/#"', "mirror[0].topic: must be like"),
        (SMALLEST + MAIL + MAIL, "notify[1].name: notify[0] is called 'mail' too"),
        (SMALLEST + MAIL + 'units = ["fan"]', "notify[0].units: there is no unit 'fan'"),
        (SMALLEST + MAIL + 'url_env = "URL"', "notify[0]: give url or url_env"),
        (SMALLEST + MAIL + 'severity = "grave"', "notify[0].severity: "),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named_by_file_and_key(load, text, message):
    with pytest.raises(InputError, match=re.escape(f"plant.toml: {message}")) as refusal:
        load(text)
    assert "hunter2" not in str(refusal.value)


def test_every_key_is_in_the_manual():
    pages = {
        "config.md": {*PlantSettings.model_fields, *NotifySettings.model_fields}
        | {*HealthSettings.model_fields, *MirrorSettings.model_fields}
        | LiveUnitSettings.model_fields.keys() - TargetSettings.model_fields.keys(),
        "opcua.md": OpcuaSettings.model_fields.keys() - {"password"},  # it is only refused
        "model-errors.md": TargetSettings.model_fields,
    }
    for page, keys in pages.items():
        text = (DOCS / page).read_text("utf-8")
        assert [key for key in keys if not re.search(rf"`[\[\w.]*\b{key}\b", text)] == [], page


def test_a_store_whose_name_starts_with_a_tilde_is_a_file_beside_the_config(tmp_path):
    (tmp_path / "plant.toml").write_text(SMALLEST.replace("plant.db", "~plant.db"))
    assert load_plant(tmp_path / "plant.toml").address.path == tmp_path / "~plant.db"
