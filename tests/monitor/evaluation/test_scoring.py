from monitor.evaluation.scoring import KnownEvent, Raised, score


def test_figures_follow_their_definitions():
    events = [KnownEvent(100, 200, 150, frozenset("A")), KnownEvent(500, 600, 520)]
    alarms = [
        Raised(20, 50),
        Raised(40, 60),
        Raised(110, 300, ("X", "Y", "Z", "A")),
        Raised(260, 270),
        Raised(261, 270),
        Raised(521, 700),
    ]
    result = score(alarms, events, range(1000))
    assert (result + result).cells() == {
        "caught": "2 of 4",
        "false": "6",
        "median delay": "10",
        "alarms per event": "1.50",
        "standing": "40.0%",
        "right tag": "0%",
    }
