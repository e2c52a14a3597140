import signal
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from asyncua import ua
from asyncua.sync import Client

from connectors.batch import SECOND, Batch, Schema, Tag
from connectors.files import open_table
from connectors.opcua.simulation import Simulation, needed_period, usual_step
from connectors.simulator import Fault, Plant
from monitor.config.opcua import OpcuaSettings
from monitor.config.values import parse_duration
from tests.servers.launch import reserve_port
from tests.servers.relay import Relay


def assert_same_rows(unit, expected):
    unit.until(lambda: len(unit.times) >= len(expected))
    np.testing.assert_array_equal(unit.times[: len(expected)], expected.times)
    np.testing.assert_array_equal(unit.values[: len(expected)], expected.values)


def awkward_table(rows=1500, period=10 * SECOND):
    """Old times off the round grid, with a long gap, holes, steady spells and a lab tag."""
    random = np.random.default_rng(5)
    values = np.c_[
        random.normal(size=rows), np.arange(rows) // 200 % 3, np.full(rows, np.nan), np.ones(rows)
    ]
    values[:3, 0] = values[900:920, 0] = np.nan
    values[::50, 2] = values[1::50, 2] = 7.0
    steps = np.arange(rows) + 500_000 * (np.arange(rows) > 700) + 2 * (np.arange(rows) > 1300)
    tags = Tag("a;b=c", "°C"), Tag("Mode", states=("Off", "Hand", "Auto")), Tag("Lab"), Tag("One")
    return Schema(tags, period, "UTC"), Batch(values, 1_500_000_003 * SECOND + steps * period)


def test_a_table_arrives_exactly_at_high_speed_whatever_happens(source, watch, monkeypatch):
    monkeypatch.setattr(
        "connectors.opcua.feed._MAX_ROWS", 1200
    )  # a reader that comes late loses none
    schema, table = awkward_table()
    batches = [table[:1000], table[1000:]]
    with (
        Simulation(schema, batches, rows=len(table), port=0, speed=6000) as simulation,
        Relay(int(simulation.url.rpartition(":")[2])) as relay,
    ):
        options = {"period": schema.period, "sparse": frozenset({"Lab"})}
        live, troubled = watch(
            source(simulation, simulation.nodes, **options),
            source(relay, simulation.nodes, timeout=2, **options),
        )
        troubled.more_rows()
        relay.cut()
        troubled.until(lambda: not troubled.status.connected)
        relay.mend()
        assert simulation.wait(60)
        late, resumed = watch(
            source(simulation, simulation.nodes, **options),
            source(simulation, simulation.nodes, resume_after=int(table.times[599]), **options),
        )
        for unit in (live, troubled, late):
            assert_same_rows(unit, table)
            unit.says("played the file's last row")
            assert (unit.feed.schema, unit.status.notes) == (schema, ())
        assert_same_rows(resumed, table[600:])


def test_the_plant_has_history_takes_faults_and_outruns_no_client(source, watch, monkeypatch):
    monkeypatch.setattr("connectors.opcua.subscribe._PLAYBACK_QUEUE", 3)  # it overflows
    plant = Plant(seed=3)
    with Simulation.of_plant(plant, port=0, speed=200, history_rows=400) as simulation:
        unit = watch(source(simulation, simulation.nodes, period=SECOND, history_rows=100_000))
        unit.more_rows(420)
        fault = Fault("dropout", "Flow", start=plant.row + 100)
        plant.inject(fault)
        assert_same_rows(unit, Plant(seed=3, faults=[fault]).read(fault.start + 20))
        assert unit.feed.schema == plant.schema
        with Client(simulation.url) as client, pytest.raises(ua.UaStatusCodeError):
            client.get_node("ns=2;s=Level").write_value(1.0)


def test_a_served_file_is_browsed_and_collected_as_it_is_replayed(cli, tmp_path, watch):
    lines = [f"2021-03-04T05:06:{second:02}Z,{second / 7},{second % 2}" for second in range(60)]
    file = tmp_path / "pump.csv"
    file.write_text("\n".join(["time,Flow [l/min],Valve", *lines[:20], *lines[25:]]))
    command = [sys.executable, "-m", "monitor", "simulate", file, "--port", "0", "--speed", "500"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split(" at ")[1].split(",")[0]
            assert cli("browse", url)[0] == 0
            (unit,) = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))["units"]
            settings = OpcuaSettings(**unit["opcua"])
            live = watch(settings.source(parse_duration(unit["period"]), tmp_path))
            with open_table(file) as table:
                assert_same_rows(live, next(table.batches()))
                assert live.feed.schema.tags == table.schema.tags
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("seconds", "step", "on_grid"),
    [([0, 2, 4, 5, 7], 1, True), ([3, 63, 123, 603], 60, True), ([0, 1.003, 1.998, 3], 1, False)],
)
def test_rows_keep_their_times_if_they_lie_on_any_grid(seconds, step, on_grid):
    batch = Batch(np.zeros((len(seconds), 1)), (np.array(seconds) * SECOND).astype(np.int64))
    assert usual_step(batch) == step * SECOND
    assert needed_period([batch]) == (None if on_grid else step * SECOND)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--fault", "step:Flow"], "KIND:TAG:ROW"),
        (["--fault", "step:Flow:5:nan"], "KIND:TAG:ROW"),
        (["--fault", "leak:Flow:5"], "choose from step"),
        (["--fault", "step:Flw:5"], "choose from Flow"),
        (["--speed", "0"], "above zero"),
        (["pump.csv", "--seed", "1"], "simulated plant"),
    ],
)
def test_simulate_explains_bad_options(cli, arguments, words):
    status, _, error = cli("simulate", "--port", 0, *arguments)
    assert status == 2
    assert words in error


def test_simulate_explains_a_port_in_use(cli):
    with reserve_port() as holder:
        holder.listen()
        status, _, error = cli("simulate", "--port", holder.getsockname()[1])
    assert status == 2
    assert "choose another with --port" in error


def test_the_period_of_an_uneven_file_is_printed_as_replay_takes_it(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.cli.commands.simulate._serve", lambda simulation: None)
    lines = [f"2021-03-04T05:06:00.{40 * row + (row == 9):06}Z,{row / 7}" for row in range(60)]
    (tmp_path / "fast.csv").write_text("\n".join(["time,Flow", *lines]))
    status, _, error = cli("simulate", tmp_path / "fast.csv")
    assert status == 0
    assert "--period 0.04ms." in error
