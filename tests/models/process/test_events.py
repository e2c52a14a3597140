import numpy as np

from models.process.departures import Departure
from models.process.events import EventTracker

WIDTH = 4


def departure(number, signal, onset, standing="major", score=2.0, **fields):
    """A step that was found two rows after its onset."""
    found = onset + 2
    return Departure(
        number, signal, 0, standing, onset, found, 0.0, 5.0, 1.0, False, True, np.zeros(1), onset,
        found, 0, score=score, **fields,
    )  # fmt: skip


def turns(tracker, row, *departures):
    return [(turn.event.number, turn.what) for turn in tracker.update(list(departures), row)]


def alarmed():
    tracker, first = EventTracker(WIDTH), departure(0, 0, 100)
    assert turns(tracker, 102, first) == [(0, "raised")]
    return tracker, first


def members(tracker):
    return [event.members for event in tracker.open]


def test_tags_that_move_together_make_one_event_led_by_the_strongest():
    tracker, first = alarmed()
    tracker.update([first, departure(1, 1, 120, score=9)], 122)
    (event,) = tracker.open
    assert ([one.signal for one in event.departures], event.onset) == ([1, 0], 100)


def test_a_much_later_departure_is_an_event_of_its_own():
    tracker, first = alarmed()
    assert (1, "raised") in turns(tracker, 402, first, departure(1, 1, 400))
    assert members(tracker) == [[0], [1]]


def test_the_more_tags_an_event_has_reached_the_further_it_reaches():
    narrow, first = alarmed()
    wide, others = alarmed()[0], [departure(1, 1, 100), departure(2, 2, 100)]
    wide.update([first, *others], 103)
    late = departure(3, 3, 220)
    narrow.update([first, late], 222)
    wide.update([first, *others, late], 222)
    assert (members(narrow), members(wide)) == ([[0], [3]], [[0, 1, 2, 3]])


def test_a_departure_that_follows_another_joins_it_however_late():
    tracker, first = alarmed()
    tracker.update([first, departure(1, WIDTH, 900, follows=0)], 902)
    assert members(tracker) == [[0, 1]]


def test_an_event_returns_with_its_last_departure():
    tracker, first = alarmed()
    second = departure(1, 1, 101)
    tracker.update([first, second], 103)
    assert (0, "return") not in turns(tracker, 200, second)
    assert turns(tracker, 208) == [(0, "return")]
    assert not tracker.open


def test_a_proposal_is_no_event():
    assert turns(EventTracker(WIDTH), 102, departure(0, 0, 100, "proposed")) == []


def test_a_minor_departure_is_a_notice_once_it_has_lasted_and_gives_way_to_an_alarm():
    tracker, small = EventTracker(WIDTH), departure(0, 0, 100, "minor")
    assert turns(tracker, 102, small) == []
    small.last_off = 140
    assert turns(tracker, 140, small) == [(0, "raised")]
    assert tracker.open[0].notice
    small.standing = "major"
    assert turns(tracker, 148, small) == [(0, "alarm"), (1, "raised")]
    assert not tracker.open[0].notice


def test_a_minor_part_of_an_alarm_is_no_notice():
    tracker, first = alarmed()
    small = departure(1, 1, 105, "minor")
    small.last_off = 200
    tracker.update([first, small], 200)
    assert members(tracker) == [[0]]


def test_a_steady_event_is_described_again_each_time_its_age_doubles():
    tracker, first = alarmed()
    assert [age for age in range(1, 300) if turns(tracker, 102 + age, first)] == [
        16,
        32,
        64,
        128,
        256,
    ]


def test_an_event_that_grows_is_described_sooner():
    tracker, first = alarmed()
    first.score *= 2
    assert turns(tracker, 110, first) == [(0, "revised")]
