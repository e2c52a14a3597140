"""What a process alarm's evidence says of where to look."""

from tests.plants import noise, run


def test_the_evidence_has_the_order_of_departures_and_the_main_driver():
    values = noise(1200, 4)
    values[:, 0] = values[:, 3] + 0.2 * values[:, 0]
    values[900:, 1] += 8
    values[912:, 0] += 12
    (alarm,) = run(values)
    assert alarm.evidence.order == (("B", 0), ("A", 12))
    assert (alarm.tags[0], alarm.evidence.driver) == ("A", "D")
