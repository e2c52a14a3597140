import zlib

import numpy as np
import pytest

from connectors.errors import InputError
from connectors.simulator import FAULT_KINDS, Fault, Historian, Plant, Wander


def flow_and_current(*faults):
    return Plant(faults=faults).read(20_000).values[:, [0, 2]]


def test_reads_of_any_size_give_the_same_rows():
    faults = [
        Fault(kind, tag, 20, 30)
        for kind, tag in zip(FAULT_KINDS, Plant().schema.names, strict=False)
    ]
    whole, plant = Plant(20, 1, faults).read(80), Plant(20, 1, faults)
    parts = [plant.read(rows) for rows in (0, 1, 19, 1, 9, 50)]
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), whole.values)
    np.testing.assert_array_equal(np.concatenate([part.times for part in parts]), whole.times)


def test_tags_are_coupled_autocorrelated_quantised_and_heavy_tailed():
    values = Plant().read(50_000).values
    flow, current, temperature, vibration = values[:, [0, 2, 3, 4]].T
    assert np.corrcoef(flow, current)[0, 1] == pytest.approx(0.81, abs=0.03)
    assert np.corrcoef(temperature[1:], temperature[:-1])[0, 1] == pytest.approx(0.99, abs=0.005)
    np.testing.assert_allclose(flow * 10, (flow * 10).round())
    assert np.abs(vibration - vibration.mean()).max() > 6 * vibration.std()


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_a_fault_touches_only_its_tag_and_its_rows(kind):
    differs = flow_and_current(Fault(kind, "Flow", 1000, 5000)) != flow_and_current()
    rows = np.flatnonzero(differs[:, 0])
    assert not differs[:, 1].any()
    assert 1000 <= rows[0] < 1050
    assert (5650 if kind == "dips" else 5950) < rows[-1] < 6000


def test_sizes_are_in_standard_deviations():
    healthy = flow_and_current()[:, 0]
    shift = flow_and_current(Fault("step", "Flow", 0, size=-3))[:, 0] - healthy
    assert shift.mean() / healthy.std() == pytest.approx(-3, rel=0.05)


def test_a_broken_correlation_keeps_mean_and_spread():
    healthy, broken = flow_and_current(), flow_and_current(Fault("correlation", "Flow", 0))
    assert np.corrcoef(broken.T)[0, 1] < -0.7
    assert broken.std(axis=0) == pytest.approx(healthy.std(axis=0), rel=0.05)
    assert broken.mean(axis=0) == pytest.approx(healthy.mean(axis=0), rel=0.01)


def test_an_unknown_tag_is_refused():
    with pytest.raises(InputError, match="no tag 'Flaw'; choose from Flow"):
        Plant(faults=[Fault("step", "Flaw", 0)])


def test_the_rows_of_release_0_1_0_are_kept():
    faults = [
        Fault(kind, tag, 200, 300)
        for kind, tag in zip(FAULT_KINDS[:7], Plant().schema.names, strict=False)
    ]
    assert zlib.crc32(Plant(12, 3, faults).read(1000).values.tobytes()) == 2987877306


def test_reads_of_any_size_give_the_same_rows_with_every_option():
    def plant():
        faults = [
            Fault("stuck", "Flow", 120, 100),
            Fault("stuck", "Flow", 90, 50),
            Fault("dropout", "Flow", 80, 30),
            Fault("dropout", "Pressure", 100, 45),
            Fault("dropout", "Level", 100, 45),
            Fault("dips", "Current", 10, every_rows=50),
        ]
        stored = {
            "Pressure": Historian(25),
            "Temperature": Historian(60, 0.3),
            "Level": Historian(40, 0.5, hold=True),
        }
        wander = {"Coolant": Wander(3, 2, 500), "Temperature": Wander(walk=1)}
        return Plant(faults=faults, wander=wander, saturation={"Valve": (0, 62)}, historian=stored)

    whole, split = plant().read(400), plant()
    parts = [split.read(rows) for rows in (0, 1, 19, 0, 80, *[1] * 130, 170)]
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), whole.values)
    np.testing.assert_array_equal(np.concatenate([part.times for part in parts]), whole.times)
    assert np.isnan(whole.values).sum(axis=0).tolist() == [30, 45, 0, 0, 0, 45, 0, 0]


def flow(rows=3000, **options):
    """Flow with these options, and its difference from the plain plant's."""
    values = Plant(**options).read(rows).values
    change = values - Plant().read(rows).values
    assert not change[:, 1:].any()
    return values[:, 0], change[:, 0]


def test_a_historian_joins_or_holds_the_points_that_it_stores():
    points, rows = flow(3001)[0][::30], np.arange(3000)
    lines = np.interp(rows, 30 * np.arange(101), points)
    np.testing.assert_allclose(flow(historian={"Flow": Historian(30)})[0], lines, atol=1e-6)
    held = flow(historian={"Flow": Historian(30, hold=True)})[0]
    np.testing.assert_array_equal(held, points[rows // 30])


@pytest.mark.parametrize("hold", [False, True])
def test_compression_keeps_within_its_deviation(hold):
    values, error = flow(historian={"Flow": Historian(200, 2, hold)})
    assert 1.0 < np.abs(error).max() <= 2 * 0.6 + 1e-6
    assert (np.abs(np.diff(values, 2)) < 1e-5).mean() > 0.7


def test_a_saturated_tag_rests_on_its_limit():
    np.testing.assert_array_equal(
        flow(saturation={"Flow": (32, 33)})[0], np.clip(flow()[0], 32, 33)
    )


def test_a_season_and_a_walk_have_their_sizes():
    season = flow(wander={"Flow": Wander(season=5, season_rows=2000)})[1]
    assert season[[500, 1000, 1500]] == pytest.approx([3, 0, -3], abs=0.11)
    walk = flow(100_000, wander={"Flow": Wander(walk=5)})[1]
    assert np.diff(walk[::1000]).std() == pytest.approx(3, rel=0.25)


def test_dips_recur_on_top_of_another_fault_of_the_same_tag():
    faults = [Fault("step", "Flow", 100, size=5), Fault("dips", "Flow", 1000, 1000, size=10)]
    change, rows = flow(faults=faults)[1], np.arange(3000)
    dipped = np.isin(rows, np.add.outer([1000, 1360, 1720], np.arange(18)))
    np.testing.assert_allclose(change, 3 * (rows >= 100) - 6 * dipped, atol=0.11)


@pytest.mark.parametrize(
    ("build", "text"),
    [
        (lambda: Plant(wander={"Flaw": Wander(1)}), "no tag 'Flaw'"),
        (lambda: Plant(saturation={"Flow": (5, 5)}), "floor must be below"),
        (lambda: Plant(faults=[Fault("dips", "Flow", 0, every_rows=0)]), "below every_rows"),
        (lambda: Historian(0), "a point every 1 to"),
        (lambda: Wander(season_rows=0), "season_rows"),
    ],
)
def test_impossible_options_are_refused(build, text):
    with pytest.raises(InputError, match=text):
        build()
