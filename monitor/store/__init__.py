"""Units, samples and alarms, in SQLite or PostgreSQL.

Reading and handling go through a `Store`'s parts: `units`, `samples`, `alarms`, `journal`,
`coverage`, `tuning`, `commands`, `outbox` and `events`. A live service writes through a lease:

    with Store("plant.db") as store, store.lease() as lease:
        unit = lease.claim("pump-1")
        if (left := lease.resume(unit)) is None:
            with lease.transaction() as writing:
                writing.begin_run(unit, schema, settings)
        ...
        with lease.transaction() as writing:
            writing.append(unit, row, batch, step.traces, step.expected)
            writing.record(unit, step)
            writing.checkpoint(unit, pipeline.row, pipeline.save())
            writing.set_status(unit, Status("normal"))
"""

from monitor.store.errors import StoreUnavailableError, UnitTakenError
from monitor.store.filters import AlarmFilter
from monitor.store.samples import Trend, Window
from monitor.store.store import Store
from monitor.store.units import Status, Unit

__all__ = [
    "AlarmFilter",
    "Status",
    "Store",
    "StoreUnavailableError",
    "Trend",
    "Unit",
    "UnitTakenError",
    "Window",
]
