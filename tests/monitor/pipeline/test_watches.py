import numpy as np
import pytest

from tests.plants import noise, run


def soft_sensor():
    """C is a prediction of D."""
    values = noise(2000, 4, seed=2)
    values[:, 2] = 40 + values[:, :2] @ [3, -2]
    values[:, 3] = values[:, 2] + 0.5 * values[:, 3]
    return values


def test_a_target_that_no_model_watches_is_an_ordinary_tag():
    values = soft_sensor()
    values[1500:, 3] += 30
    (alarm,) = run(values, target="D", detectors=("fft_auc",))
    assert (alarm.kind, alarm.tags[0], alarm.onset_row) == ("process", "D", 1500)


@pytest.mark.parametrize("tag", ["C", "D"])
@pytest.mark.parametrize(("value", "change"), [(-999, "range"), (np.nan, "dropout"), (41, "stuck")])
def test_a_failed_target_or_prediction_is_a_sensor_alarm_and_no_model_alarm(tag, value, change):
    values = soft_sensor()
    values[1500:1600, "ABCD".index(tag)] = value
    (alarm,) = run(values, target="D", prediction="C", ranges={tag: (0, 80)}, ignore=("A",))
    assert (alarm.kind, alarm.change, alarm.tags) == ("sensor", change, (tag,))


def test_a_class_may_stay_the_same():
    grades = np.random.default_rng(0).integers(0, 5, 2000)
    grades[1500:] = 3
    assert run(np.c_[grades, grades], target="B", prediction="A") == []
