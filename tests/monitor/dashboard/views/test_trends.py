"""A unit's figure."""

import base64
import json
from dataclasses import replace

import numpy as np
import pytest

from connectors.batch import Batch
from monitor.dashboard.figures.style import EXPECTED_BAND
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.extent import Extent, ends, ruler_of
from monitor.dashboard.views.overview import overview
from monitor.dashboard.views.trends import draw_unit
from monitor.records.coverage import Coverage, TagCoverage
from monitor.records.step import Normal, Step
from tests.monitor.dashboard.plants import (
    HOUR,
    ROWS,
    SCHEMA,
    SPIKE_ROW,
    VIEWER,
    add_unit,
    replayed,
    rows,
)


def figure_of(store, unit_id, extent=None, tags=("Flow",)):
    unit = store.units.get(unit_id)
    ruler = ruler_of(unit, VIEWER, extent or Extent(span="all"))
    return json.loads(draw_unit(store, unit, ruler, tags).figure)


def array(packed):
    values = np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])
    return values.reshape([int(n) for n in packed.get("shape", "-1").split(",")])


def trace(figure, **wanted):
    return next(one for one in figure["data"] if wanted.items() <= one.items())


def test_a_spike_survives_downsampling_in_the_trend_and_in_the_map(store, lease):
    figure = figure_of(store, add_unit(lease, "pump"))
    assert len(figure["shared"]) <= 1000
    assert np.nanmax(array(trace(figure, x="pairs")["y"])) == 50
    assert figure["layout"]["yaxis3"]["range"][1] > 50
    flow = array(trace(figure, type="heatmap")["z"])[0]
    assert np.flatnonzero(np.abs(flow) > 1).tolist() == [SPIKE_ROW * len(flow) // ROWS]
    assert np.isnan(flow[: 490 * len(flow) // ROWS]).all()  # the baseline has no band


def test_the_value_beside_a_name_is_the_last_sample_and_no_mean(store, lease):
    unit = add_unit(lease, "pump", count=SPIKE_ROW + 1)
    notes = [note["text"] for note in figure_of(store, unit)["layout"]["annotations"]]
    assert "<b>50 l/min</b>" in notes
    assert ">50 l/min</b>" in overview(store, VIEWER, Fleet.read(store)).html


def test_a_line_breaks_at_an_outage_and_a_lone_value_gets_a_dot(store):
    batch = rows(0, 100)
    batch.times[50:] += HOUR
    batch.values[[19, 21], 0] = np.nan
    line = trace(figure_of(store, replayed(store, batch)), x="points")
    assert np.flatnonzero(np.isnan(array(line["y"]))).tolist() == [19, 21, 50]
    assert np.flatnonzero(array(line["marker"]["size"])).tolist() == [20]


@pytest.mark.parametrize("count", [1, 2, 3000])
@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1.7e308, 1e-320])
@pytest.mark.filterwarnings("ignore:overflow")
def test_odd_values_without_times_still_make_a_figure(store, count, value):
    untimed = replace(SCHEMA, period=None, timezone=None)
    unit = replayed(store, Batch(np.full((count, 3), value)), schema=untimed)
    low, high = figure_of(store, unit)["layout"]["yaxis3"]["range"]
    assert low < high


def test_a_target_gets_its_prediction_and_error(store):
    names = ("prediction", "actual", "error", "prequential")
    traces = {name: np.full(100, float(number)) for number, name in enumerate(names)}
    unit = replayed(store, rows(0, 100), traces=traces, settings={"target": "Flow"})
    lines = [one for one in figure_of(store, unit, tags=())["data"] if one.get("x") == "points"]
    assert [(one["yaxis"], array(one["y"])[0]) for one in lines[:4]] == [
        ("y3", 1), ("y3", 0), ("y4", 2), ("y4", 3),
    ]  # fmt: skip


@pytest.mark.parametrize("asked", [(0, 1), (2**62, 2**62), (-(2**62), 2**62), (9, 3)])
def test_any_stretch_in_an_address_lands_within_the_samples(store, lease, asked):
    unit = store.units.get(add_unit(lease, "pump", count=100))
    ruler, (first, last) = ruler_of(unit, VIEWER, Extent(*asked)), ends(unit)
    assert first <= ruler.start < ruler.end <= last


def test_the_map_speaks_of_learning_only_where_a_band_came_of_it(store, lease):
    def notes(unit):
        return {note["text"] for note in figure_of(store, unit)["layout"]["annotations"]}

    assert "learning the baseline" in notes(add_unit(lease, "pump", count=1000))
    assert "learning the baseline" not in notes(replayed(store, rows(0, 1000), normals=()))


def test_a_tag_on_the_edges_of_its_band_stays_grey_in_the_map(store, lease):
    shown = trace(figure_of(store, add_unit(lease, "pump", count=600)), type="heatmap")
    stops = np.array([stop for stop, _ in shown["colorscale"]])
    colours = np.array([list(bytes.fromhex(colour[1:])) for _, colour in shown["colorscale"]])
    for deviation, grey in ((-1, True), (1, True), (-1.2, False), (1.2, False)):
        share = (deviation - shown["zmin"]) / (shown["zmax"] - shown["zmin"])
        assert (np.ptp([np.interp(share, stops, part) for part in colours.T]) < 16) == grey


@pytest.mark.parametrize("follows_load", [False, True])
def test_a_tag_is_drawn_and_mapped_against_what_other_tags_say(store, lease, follows_load):
    batch, unit = rows(0, 400), lease.claim("fan")
    batch.values[:, 0] = np.where(np.arange(400) < 200, 12.0, 1.0)
    expected = np.full((400, 3), np.nan)
    expected[:, 0] = np.where(np.arange(400) < 200, 12.0, 0.0)
    tags = (TagCoverage("Flow", "measurement", follows_load=follows_load),)
    with lease.transaction() as writing:
        writing.begin_run(unit, SCHEMA, {})
        writing.append(unit, 0, batch, {}, expected)
        writing.record(unit, Step(normals=[Normal(0, {"Flow": (-4, 0, 4)}, {"Flow": 0.5})]))
        writing.set_coverage(unit, Coverage(tags))
    figure = figure_of(store, unit)
    mapped = array(trace(figure, type="heatmap")["z"])[0]
    assert (mapped[0], mapped[-1]) == (0 if follows_load else 3, 2)
    np.testing.assert_array_equal(array(trace(figure, x="points")["y"]), expected[:, 0])
    band = array(trace(figure, fillcolor=EXPECTED_BAND)["y"])
    assert set(band[:-1]) == {-0.5, 0.5, 11.5, 12.5}
