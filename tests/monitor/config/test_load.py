import pytest

from connectors.errors import InputError
from monitor.config.load import configured_unit, overridden

CONFIG = """
store = "plant.db"

[[units]]
name = "pump-1"
baseline_rows = 400
running = { tag = "Current", above = 2, settle = 10 }

[units.opcua]
url = "opc.tcp://127.0.0.1:4840"
tags = { flow = "ns=2;s=Flow" }
"""
LONG_FORM = CONFIG.replace("tags = { ", "[units.opcua.tags]\n").replace('Flow" }', 'Flow"')
SECOND_UNIT = '[[units]]\nname = "fan"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_live_config_serves_a_replay_and_overrides_win(tmp_path, encoding):
    path = tmp_path / "plant.toml"
    path.write_text(CONFIG, encoding)
    overrides = {"running": {"settle": 5}, "sensitivity": "high", "baseline_rows": None}
    settings = overridden(configured_unit(path), overrides)
    assert (settings.name, settings.baseline_rows, settings.sensitivity) == ("pump-1", 400, "high")
    assert (settings.running.tag, settings.running.settle) == ("Current", 5)


def test_a_unit_is_chosen_by_name(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(CONFIG + SECOND_UNIT)
    assert configured_unit(path, "fan") == {"name": "fan"}
    with pytest.raises(InputError, match="no unit 'mill'; give --name with one of pump-1, fan"):
        configured_unit(path, "mill")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CONFIG.replace("baseline_rows", "baselin_rows"), r"units\[0\]: baselin_rows: unknown key"),
        (CONFIG.replace("400", "4"), r"units\[0\]: baseline_rows: .* 30"),
        (CONFIG.replace("400", ""), "not valid TOML: .*line 6"),
        (CONFIG + SECOND_UNIT, "several units"),
        (CONFIG + "# °C", "line 12 is not UTF-8"),
        ("baseline_rows = 400\n" + CONFIG, r"baseline_rows .* below \[\[units\]\]"),
        ("[units]\nname = 'fan'", "double brackets"),
        (CONFIG + 'hold = ["flow"]', r"opcua\.hold is a unit's setting; move it above"),
        (LONG_FORM + 'sensitivity = "low"', r"opcua\.tags\.sensitivity is a unit's setting"),
    ],
    ids=range(9),
)
def test_an_error_names_the_file_and_the_place(tmp_path, content, message):
    path = tmp_path / "plant.toml"
    path.write_text(content, "latin-1")
    with pytest.raises(InputError, match=rf"plant\.toml.*{message}"):
        configured_unit(path)
