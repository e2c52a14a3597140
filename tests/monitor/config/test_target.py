import pytest

from connectors.errors import InputError
from monitor.config.unit import UnitSettings
from monitor.config.values import validated


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tolerance": 1}, "name the target tag"),
        ({"prediction": "p"}, "name the target tag"),
        ({"target": "y", "prediction": "y"}, "the same tag"),
        ({"target": "y", "prediction": "p", "model": "mlp"}, "leave out model"),
        ({"target": "y", "model": "linear", "target_kind": "class"}, "predicts a number"),
        ({"target": "y", "model": "logistic", "tolerance": 1}, "has no tolerance"),
        ({"target": "y", "adaptation": "detecta", "model": "linear"}, "works on classes"),
        ({"target": "y", "adaptation": "detecta", "prediction": "p"}, "leave out adaptation"),
        ({"target": "y", "tolerance": 0}, "tolerance: Input should be greater than 0"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        validated(UnitSettings, settings)
