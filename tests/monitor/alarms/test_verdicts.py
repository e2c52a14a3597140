import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.alarms.course import Course
from monitor.alarms.similarity import similarity
from monitor.alarms.verdicts import Precedent, judge
from tests.monitor.alarms.events import SPREADING, STOP, event, revisions

NOISE = ((0, {"Flow": 8}), (32, {"Flow": 0, "change": "noise", "spread": 4}))


def precedent(stages=STOP, verdict="normal", number=1, cause="", unit="", **changes):
    return Precedent(number, verdict, cause, Course.of(event(100, *stages, **changes)), unit=unit)


def judged(stages, *precedents, **changes):
    """The age at which the event is an alarm, and why."""
    found = judge(Course.of(event(5000, *stages, **changes)), precedents or [precedent()])
    return None if found.alarm_row is None else found.alarm_row - 5000, found.unlike


@pytest.mark.parametrize(
    ("stages", "changes", "age", "why"),
    [
        (STOP, {}, None, ""),
        ([(0, {"Flow": -3}), (40, {"Flow": -55})], {}, None, ""),
        ([*STOP, (70, {"Flow": -65})], {}, 70, "Flow moved much further"),
        (SPREADING, {}, 64, "Pressure changed too"),
        ([*SPREADING, (80, {"Flow": -40})], {}, 64, "Pressure changed too"),
        ([(0, {"Pressure": -15})], {}, 0, ""),
        ([(0, {"Flow": 15})], {}, 0, ""),
        ([(0, {"Flow": -5})], {}, 48, "Flow moved much less"),
        ([STOP[0], (20, NOISE[1][1])], {}, 48, "it changed in another way"),
        ([*STOP, (30, {"Flow": -40, "spread": 60})], {}, 30, "Flow swung much more"),
        (STOP, {"lasts": 1000}, 434, "it lasted much longer"),
        (STOP, {"by": "accept"}, 100, "it did not go back"),
        (STOP, {"kind": "sensor"}, 0, ""),
    ],
)
def test_a_match_is_a_notice_until_the_row_that_sets_it_apart(stages, changes, age, why):
    assert judged(stages, **changes) == (age, why)


def test_noise_called_normal_covers_its_first_rows_either_way_and_hides_no_step():
    normal = precedent(NOISE)
    assert judged([(0, {"Flow": -8}), NOISE[1]], normal) == (None, "")
    assert judged([(0, {"Flow": 8})], normal) == (48, "it changed in another way")


def test_a_tag_that_only_followed_in_the_precedent_is_an_alarm_by_itself():
    assert judged([(0, {"Pressure": 9})], precedent(SPREADING)) == (48, "Flow did not change")


def test_a_lasting_change_called_normal_may_last_again():
    assert judged(STOP, precedent(by="accept"), lasts=5000, by="accept") == (None, "")


def test_a_full_list_of_tags_may_hide_a_further_one_and_so_never_matches():
    many = [(0, {f"T{number}": 9 for number in range(10)})]
    assert judged(many, precedent(many))[0] == 0


def test_a_fault_that_looks_the_same_wins_and_one_that_does_not_is_no_obstacle():
    assert judged(STOP, precedent(), precedent(verdict="fault", number=2))[0] == 0
    assert judged(STOP, precedent(), precedent([(0, {"Flow": 30})], "fault", 2))[0] is None


def test_another_unit_names_a_fault_and_quiets_nothing():
    stop = Course.of(event(5000, *STOP))
    assert judge(stop, [precedent(unit="fan")]).alarm_row == 5000
    found = judge(stop, [precedent(verdict="fault", cause="strainer blocked", unit="fan")])
    assert found.sentence(None) == "Like alarm 1 on fan: strainer blocked"


def test_tags_direction_and_kind_of_change_count_for_more_than_size():
    def alike(*stages):
        return similarity(Course.of(event(5000, *stages)), precedent().course)

    assert alike(*STOP) == 1
    others = [alike((0, {"Flow": 40})), alike(*NOISE), alike((0, {"Pressure": -40, "Flow": -9}))]
    assert 1 > alike((0, {"Flow": -14})) > max(others) > alike((0, {"Pressure": -40})) == 0


MOVES = st.fixed_dictionaries(
    {"Flow": st.integers(-80, 10)},
    optional={"Pressure": st.just(9), "change": st.just("noise"), "spread": st.integers(0, 40)},
)


@given(st.dictionaries(st.integers(1, 600), MOVES, max_size=5), st.booleans())
def test_no_later_revision_changes_what_an_earlier_row_was_judged_to_be(later, with_fault):
    known = [precedent(), *[precedent([(0, {"Flow": -70})], "fault", 2)] * with_fault]
    sent = revisions(5000, STOP[0], *sorted(later.items()), lasts=700)
    final = judge(Course.of(sent[-1]), known).alarm_row
    for finding in sent[:-1]:
        row = finding.revised_row
        so_far = judge(Course.of(finding).going_on(row, None), known).alarm_row
        assert so_far == (final if final <= row else None)
