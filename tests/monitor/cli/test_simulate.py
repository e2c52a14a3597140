import numpy as np
import pytest

from connectors.opcua.simulation import Simulation
from connectors.simulator import Machine
from monitor.cli.commands import simulate


def test_the_flags_shape_the_plant_that_is_served(cli, monkeypatch):
    plants = []
    monkeypatch.setattr(Simulation, "of_plant", lambda plant, **_: plants.append(plant))
    monkeypatch.setattr(simulate, "_serve", lambda simulation: None)
    flags = "--wander Level:100 --saturate Valve:0:62 --interpolate Pressure:50 --fault dips:Flow:9"
    assert cli("simulate", *flags.split())[0] == 0
    flow, pressure, level, valve = plants[0].read(2000).values[:, [0, 1, 5, 6]].T
    assert flow[9:27].mean() < 30 < flow[27:300].mean()
    assert (np.abs(np.diff(pressure, 2)) > 1e-5).sum() < 40
    assert level[-100:].mean() > 75
    assert valve.max() == 62


def test_the_machine_is_served_with_its_fault(cli, monkeypatch):
    served = []
    monkeypatch.setattr(Simulation, "of_plant", lambda machine, **_: served.append(machine))
    monkeypatch.setattr(simulate, "_serve", lambda simulation: None)
    assert cli("simulate", "--machine", "--seed=3", "--fault=step:Stator:5:10")[0] == 0
    added = served[0].read(10).values - Machine(seed=3).read(10).values
    assert added.sum(axis=1) == pytest.approx([0] * 5 + [6] * 5)
    assert "not --machine" in cli("simulate", "--machine", "--wander=Stator:1")[2]


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("--wander=Flow", "write it like Temperature:3:0.5"),
        ("--saturate=Valve:0:full", "write it like Valve:0:63"),
        ("--interpolate=Flow:0", "a point every 1 to"),
        ("--interpolate=Flaw:10", "no tag 'Flaw'"),
    ],
)
def test_a_flag_that_makes_no_sense_is_refused(cli, flag, text):
    status, _, error = cli("simulate", flag)
    assert status == 2
    assert text in error
