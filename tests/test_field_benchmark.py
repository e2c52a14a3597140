"""The scorer of the field records, on a record small enough to score in the head."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.alarms.field import read_field
from benchmarks.alarms.field_scores import Runs, Sized, field_cells
from benchmarks.alarms.peers import CHARTS
from benchmarks.alarms.product import plantwatch


@pytest.fixture
def folder(tmp_path):
    values = np.random.default_rng(0).uniform(49, 51, (1661, 3))
    values[700:800, 0] += 8
    pd.DataFrame(values, columns=list("abc")).to_csv(tmp_path / "x.csv", index=False)
    (tmp_path / "runs.csv").write_text("set,file,baseline_rows\nrig,x.csv,500\n")
    (tmp_path / "events.csv").write_text("file,start_row,end_row,deadline_rows\nx.csv,700,800,50\n")
    (tmp_path / "faults.csv").write_text(
        "file,tags,amount,unit,start_row,ramp_rows,deadline_rows,also_right\n"
        "x.csv,b,-20,%,1400,0,100,\nx.csv,c,10,,1200,50,200,a\n"
    )
    return tmp_path


def test_each_figure_follows_its_definition(folder):
    (record,) = read_field(folder)["rig"]
    clean = [Sized(710, 900, ("a",)), Sized(860, 870, ("a",)), Sized(1450, 1511, ("b",))]
    faulty = [
        [Sized(1452, 1500, ("b",), 40, 50), Sized(1420, 1500, ("a", "c", "a", "b"))],
        [Sized(1250, 1400, ("a",), 60, 50), Sized(1401, 1410, ("c",), 60, 50)],
    ]
    runs = Runs(clean, dict(zip(record.faults, faulty, strict=True)))
    assert field_cells(lambda _: runs, [record]) == {
        "caught": "1 of 1",
        "median delay": "10",
        "alarms per event": "2.00",
        "found": "1 of 2",
        "sized": "0",
        "false": "1",
        "standing": "10.0%",
    }


def test_plain_faults_are_found_from_a_resumed_pipeline_and_by_a_limit(folder):
    records = read_field(folder)["rig"]
    ours = field_cells(plantwatch().on_record, records)
    limit = field_cells(CHARTS["Fixed limit of 6 sd"].on_record, records)
    for cells in (ours, limit):
        assert (cells["caught"], cells["found"], cells["false"]) == ("1 of 1", "2 of 2", "0")
    assert (ours["sized"], limit["sized"]) == ("2", "–")


def test_a_scaled_baseline_ends_before_the_first_event(folder):
    lengths = [read_field(folder, scale=scale)["rig"][0].baseline_rows for scale in (0.5, 2)]
    assert lengths == [250, 700]
