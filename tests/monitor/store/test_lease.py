import contextlib
import subprocess
import sys

import numpy as np
import pytest

from monitor.records.step import Step
from monitor.store import Status, UnitTakenError
from tests.monitor.store.records import SCHEMA, append, batch, finding, live_unit, record

_SERVICE = """
import sys
from monitor.store import Store
lease = Store(sys.argv[1]).lease(3600)
print(lease.claim("pump-1"), lease.claim("pump-2"), flush=True)
sys.stdin.read()
"""


def test_a_unit_runs_once_and_keeps_its_id(store):
    with store.lease() as second:
        with store.lease() as first:
            unit = first.claim("pump-1")
            with pytest.raises(UnitTakenError, match="'pump-1' is already run by process"):
                second.claim("pump-1")
            assert second.claim("pump-2") != unit
            assert store.units.get(unit).running
        stopped = store.units.named("pump-1")
        assert (stopped.running, stopped.service) == (False, None)
        assert second.claim("pump-1") == unit


def test_a_service_whose_lease_ran_out_can_no_longer_write(store, lease):
    with store.lease(seconds=0) as frozen:
        unit = live_unit(frozen)
        lost = store.units.get(unit)
        assert not lost.running
        assert lost.service
        lease.claim("pump-1")
        with pytest.raises(UnitTakenError, match="taken over"):
            append(frozen, unit, 0, batch(1))
    assert store.units.get(unit).running


def test_a_killed_service_is_replaced_at_once_on_the_same_host(store, lease, location):
    command = [sys.executable, "-c", _SERVICE, location]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as service:
        ids = [int(word) for word in service.stdout.readline().split()]
        with pytest.raises(UnitTakenError):
            lease.claim("pump-1")
        service.kill()
    assert [lease.claim("pump-1"), lease.claim("pump-2")] == ids


def test_a_transaction_is_a_heartbeat_and_stores_the_units_state(store, lease):
    unit = live_unit(lease)
    before = store.units.get(unit).heartbeat_at
    status = Status("learning", 0.25, "100 of 400 rows", {"Flow": "Bad\0quality"})
    with lease.transaction() as writing:
        writing.set_status(unit, status)
        writing.record(unit, Step(warnings=["Pump is constant."]))
        writing.record(unit, Step(warnings=["Pump is constant.", "Flow is sparse."]))
    (found,) = store.units.live()
    assert before < found.heartbeat_at <= store.now()
    assert (found.status, found.schema, found.settings) == (status, SCHEMA, {"preset": "plant"})
    assert found.warnings == ("Pump is constant.", "Flow is sparse.")


def test_a_restart_gets_the_checkpoint_and_the_samples_after_it(lease):
    assert lease.resume(lease.claim("pump-1")) is None
    unit, rows = live_unit(lease), batch(300)
    append(lease, unit, 0, rows[:200])
    assert (lease.resume(unit).checkpoint, len(lease.resume(unit).batch)) == (None, 200)
    with lease.transaction() as writing:
        writing.checkpoint(unit, 100, b"old")
        writing.checkpoint(unit, 200, b"new")
    assert len(lease.resume(unit).batch) == 0
    append(lease, unit, 200, rows[200:])
    left = lease.resume(unit)
    assert (left.checkpoint, left.row) == (b"new", 200)
    np.testing.assert_array_equal(left.batch.values, rows.values[200:])


def test_a_transaction_is_all_or_nothing_and_safe_to_repeat(store, lease):
    unit = live_unit(lease)
    command = store.commands.relearn(unit, "operator")

    def write(fail):
        with contextlib.suppress(KeyboardInterrupt), lease.transaction() as writing:
            writing.append(unit, 0, batch(150))
            writing.record(unit, Step([finding()]), lambda _: ["mail"])
            writing.checkpoint(unit, 150, b"state")
            writing.finish_command(command.id)
            writing.flush()
            if fail:
                raise KeyboardInterrupt
        return (
            len(store.samples.read(unit).batch),
            store.alarms.count(),
            len(store.outbox.due([unit])),
            lease.resume(unit).checkpoint,
            store.commands.waiting([unit]),
            [entry.action for entry in store.journal.of_unit(unit)],
        )

    assert write(fail=True) == (0, 0, 0, None, [command], ["relearn"])
    for _ in range(2):
        assert write(fail=False) == (150, 1, 1, b"state", [], ["relearn", "raised"])


def test_a_new_run_clears_old_alarms_and_may_use_their_keys(store, lease):
    unit = live_unit(lease, finding("a", 100))
    with lease.transaction() as writing:
        writing.append(unit, 0, batch(500))
        writing.checkpoint(unit, 500, b"state")
    command = store.commands.accept(store.alarms.find()[0].id, "operator")
    with lease.transaction() as writing:
        writing.begin_run(unit, SCHEMA, {})
    record(lease, unit, finding("a", 200))
    new, old = store.alarms.find()
    assert (old.cleared_row, old.cleared_by) == (499, "relearn")
    assert (new.state, new.raised_row) == ("active", 700)
    assert (lease.resume(unit).checkpoint, lease.resume(unit).row) == (None, 0)
    assert store.commands.get(command.id).error
