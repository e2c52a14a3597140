"""Who hears of a notice."""

from monitor.alarms.alarm import unstored_alarm
from monitor.config.destinations import NotifySettings
from monitor.records.step import Step
from monitor.service.log import Log
from monitor.service.messages import of_alarms
from monitor.service.unit_logger import UnitLogger
from tests.monitor.store.records import finding

NOTICE = finding("n", kind="notice", message="Flow crept up")


def test_the_log_has_no_line_for_a_notice(caplog):
    log = Log()
    UnitLogger("pump", log, {}).step(Step([NOTICE, finding(message="Flow fell")]))
    log.flush()
    assert caplog.messages == ["pump: alarm (medium): Flow fell"]


def test_only_a_destination_that_names_notices_is_told_of_them():
    usual = {"name": "room", "url": "json://127.0.0.1"}
    assert not NotifySettings(**usual).wants("pump", NOTICE)
    assert NotifySettings(**usual, kinds=["notice"]).wants("pump", NOTICE)
    message = of_alarms([unstored_alarm(1, "pump", "UTC", NOTICE)])
    assert "alarm" not in (message.title + message.body).lower()
