import numpy as np
from scipy.signal import lfilter

from models.process.load import LoadRoles
from models.process.selection import TagModel
from tests.models.process.inputs import rows_of
from tests.plants import noise

INPUTS = ([], [0], [0], [0], [])


def machine():
    """A load, two tags that follow it at once, one that lags, and one on its own."""
    load = noise(3000, 1, memory=0.98)[:, 0]
    heat = lfilter([0.2], [1, -0.8], np.roll(load, 1))
    return np.column_stack([load, 2 * load, 3 * load, heat, noise(3000, 1, 5)]) + 0.01 * noise(
        3000, 5, 1
    )


def roles_of(inputs=INPUTS, left=0.1, loaded=True, roles=(None,) * 5):
    models = [
        TagModel(np.array(one), np.ones((1, len(one))), 0.0, 1.0, np.ones(3)) if one else None
        for one in inputs
    ]
    return LoadRoles.learn(rows_of(machine()), models, np.full(5, left), np.full(5, loaded), roles)


def tags(marks):
    return np.flatnonzero(marks).tolist()


def test_tags_that_explain_each_other_closely_follow_a_load():
    assert tags(roles_of().swings) == [0, 1, 2, 3]


def test_the_input_of_several_is_the_condition_and_a_lagging_tag_is_not_prompt():
    found = roles_of()
    assert (tags(found.conditions), tags(found.prompt)) == ([0], [0, 1, 2])
    assert found.coupling[[1, 4], 0].tolist() == [1, 0]


def test_a_pair_is_no_load():
    assert not roles_of(([1], [0], [], [], [])).swings.any()


def test_loose_relations_and_narrow_swings_are_no_load():
    assert not roles_of(left=0.5).swings.any()
    assert not roles_of(loaded=False).swings.any()


def test_a_named_condition_is_free_and_takes_along_what_it_explains():
    found = roles_of(loaded=False, roles=("condition", None, None, None, None))
    assert (tags(found.free), tags(found.swings)) == ([0], [0, 1, 2, 3])


def test_a_named_measurement_is_never_a_condition():
    assert not roles_of(roles=("measurement", None, None, None, None)).conditions.any()
