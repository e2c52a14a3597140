import numpy as np

from models.process.stops import Stops
from tests.plants import noise

AGE = np.arange(2000) % 400  # it stands for the last quarter of every 400 rows
STANDS = AGE >= 300


def pump(warming=0):
    """Flow, current and temperature."""
    rows = noise(2000) + np.array([50, 30, 70])
    rows[STANDS] = 0, 0, 20
    rows[warming > AGE, 2] = 40
    return rows


def stops():
    return Stops(np.array([0, 1]), np.array([0.5, 0.5]), warm_up=2)


def test_the_tags_that_rest_at_zero_together_are_the_loads():
    learned = Stops.learn(pump())
    assert learned.loads.tolist() == [0, 1]
    assert not learned.apply(pump())[STANDS].any()


def test_the_warm_up_is_half_as_long_again_as_the_tags_take_to_settle():
    assert Stops.learn(pump(warming=20)).warm_up == 30


def test_a_change_of_pumps_is_no_stop():
    rows = noise(2000, 4) + 50
    rows[STANDS, :2] = rows[~STANDS, 2:] = 0
    assert Stops.learn(rows).apply(rows).all()


def test_one_tag_at_zero_is_no_stop():
    rows = noise(2000, 4) + 50
    rows[STANDS, 0] = 0
    assert Stops.learn(rows).apply(rows).all()


def test_it_runs_again_once_it_is_warm_whatever_the_batches():
    rows, gate = np.repeat([[9.0], [0], [0], [9], [9], [9], [9]], 2, axis=1), stops()
    wanted = [True, False, False, False, False, True, True]
    assert stops().apply(rows).tolist() == wanted
    assert [gate.apply(row[None])[0] for row in rows] == wanted


def test_one_dead_load_sensor_is_no_stop():
    assert stops().apply(np.array([[0.0, 9], [np.nan, 9], [9, 0]])).all()


def test_missing_loads_neither_stop_nor_start_it():
    gate, missing = stops(), np.full((10, 2), np.nan)
    assert gate.apply(missing).all()
    gate.apply(np.zeros((1, 2)))
    assert not gate.apply(missing).any()
    assert gate.stopped
