from monitor.evaluation.backtest import raised
from monitor.evaluation.scoring import AlarmSpan, KnownEvent, score
from tests.monitor.store.records import finding


def test_figures_follow_their_definitions():
    events = [KnownEvent(100, 200, 150, frozenset("A")), KnownEvent(500, 600, 520)]
    alarms = [
        AlarmSpan(20, 50),
        AlarmSpan(40, 60),
        AlarmSpan(110, 300, ("X", "Y", "Z", "A")),
        AlarmSpan(260, 270),
        AlarmSpan(261, 270),
        AlarmSpan(521, 700),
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


def test_neither_a_notice_nor_a_gap_is_scored():
    kinds = {100: "notice", 200: "data_gap", 300: "sensor"}
    findings = [finding(row=row, kind=kind) for row, kind in kinds.items()]
    assert [alarm.row for alarm in raised(findings, 500)] == [300]
