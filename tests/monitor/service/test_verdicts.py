import pytest

from connectors.simulator import Fault
from tests.monitor.service.rig import Calm

pytestmark = pytest.mark.usefixtures("by_hand")


def test_a_match_to_normal_tells_no_one_until_its_verdict_is_taken_back(rig, hook):
    notify = [{"name": "control-room", "url": hook.url}]
    plant = Calm(faults=[Fault("dropout", "Flow", start, 100) for start in (300, 900, 1480)])
    rig.start(notify=notify)
    rig.push(plant, 800)
    rig.until(lambda: hook.taken)
    rig.store.alarms.give_verdict([1], "ann", "normal", "calibration")
    rig.push(plant, 160)
    (notice,) = rig.alarms(kinds=["notice"], state="active")
    assert notice.likeness == "Like 1 January: calibration (normal operation)"
    assert rig.unit().status.state == "normal"
    rig.start(notify=notify)
    rig.push(plant, 10)
    assert (rig.unit().status.state, len(rig.alarms()), len(hook.taken)) == ("normal", 1, 1)

    rig.store.alarms.give_verdict([1], "ann", "fault", "loose cable")
    rig.until(lambda: len(hook.taken) == 2)
    rig.shows("alarm")
    assert rig.store.alarms.get(notice.id).raised_row == 969
    rig.push(plant, 550)
    rig.until(lambda: len(hook.taken) == 3)
    assert "\nLike 1 January: loose cable\n" in hook.taken[2]["message"]
