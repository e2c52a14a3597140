"""The site's values, and a server that is quick enough to send them all each second."""

from __future__ import annotations

import asyncio
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from asyncua import ua
from asyncua.server import subscription_service
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.server import Server
from asyncua.ua.uatypes import datetime_to_win_epoch

from connectors.simulator import Plant
from models.arrays import Floats

PEER_SECONDS = 20
_SPARE_SECONDS = 600  # for starting up
SETTLE_ROWS = 15  # between the end of the baselines and the first step
_STEP_EVERY = 5
_STEP_SD = 10
# A MonitoredItemNotification that holds a double and its source time, as OPC UA encodes it.
_REPORT = np.dtype(
    [("handle", "<u4"), ("mask", "u1"), ("type", "u1"), ("value", "<f8"), ("time", "<i8")]
)
_VALUE_AND_SOURCE_TIME = 0x05


@dataclass(frozen=True)
class Load:
    minutes: float
    units: int
    tags: int
    baseline_rows: int

    def values(self) -> Floats:
        """Rows × units × tags. Dithered, as a server reports no value that stays the same."""
        rows = round(self.minutes * 60) + PEER_SECONDS + _SPARE_SECONDS
        plants = [Plant(self.tags, seed).read(rows).values for seed in range(self.units)]
        values = np.stack(plants, axis=1)
        return values + np.random.default_rng(0).normal(0, 1e-3, values.shape) * values.std(axis=0)

    def add_steps(self, values: Floats, first: int) -> int:
        """Put steps into the rows after `first`, and give how many come in time to be seen."""
        end = first + round(self.minutes * 60) - self.baseline_rows - 3 * SETTLE_ROWS
        starts = range(first, end, _STEP_EVERY)[: self.units]
        for unit, start in enumerate(starts):
            values[start:, unit, 0] += _STEP_SD * values[:, unit, 0].std()
        return len(starts)

    def nodes(self, unit: int) -> list[str]:
        return [f"ns=2;s=u{unit}.t{tag}" for tag in range(self.tags)]


class _BulkSubscription(InternalSubscription):
    """Encodes a whole row at once. Value by value, asyncua's server manages 6,000 a second."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._rows: list[ua.ExtensionObject] = []
        self._items: list[tuple[int, int]] = []

    def send(self, columns: dict[ua.NodeId, int], row: Floats, stamp: datetime) -> None:
        items: Any = self.monitored_item_srv._monitored_items.values()
        if len(items) != len(self._items):
            self._items = [(one.client_handle, columns[one.read_value_id.NodeId]) for one in items]
        if not self._items:
            return
        reports, (handles, places) = np.empty(len(items), _REPORT), np.transpose(self._items)
        reports["handle"], reports["value"] = handles, row[places]
        reports["mask"], reports["type"] = _VALUE_AND_SOURCE_TIME, ua.VariantType.Double
        reports["time"] = datetime_to_win_epoch(stamp)
        body = len(reports).to_bytes(4, "little") + reports.tobytes() + bytes(4)  # no diagnostics
        kind = ua.typeid_by_extension_objects[ua.DataChangeNotification]
        self._rows.append(ua.ExtensionObject(TypeId=kind, Body=ua.ByteString(body)))

    def has_published_results(self) -> bool:
        return bool(self._rows) or super().has_published_results()

    def _pop_triggered_datachanges(self, result: ua.PublishResult) -> None:
        super()._pop_triggered_datachanges(result)
        result.NotificationMessage.NotificationData += self._rows
        self._rows = []


async def serve(load: Load, pipe: Connection) -> None:
    """Sends its address and first second. Send it the row of the first step, or None for lags."""
    subscription_service.InternalSubscription = _BulkSubscription  # type: ignore[attr-defined]
    values, server, row = load.values(), Server(), 0
    table, columns = values.reshape(len(values), -1), dict[ua.NodeId, int]()
    stamp: Any = None

    def read(column: int, *_: object) -> ua.DataValue:
        value = ua.Variant(float(table[row, column]), ua.VariantType.Double)
        return ua.DataValue(value, SourceTimestamp=stamp)

    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    namespace = await server.register_namespace("urn:plantwatch:benchmark")
    for unit in range(load.units):
        folder = await server.nodes.objects.add_folder(namespace, f"u{unit}")
        for node in load.nodes(unit):
            node_id = (await folder.add_variable(node, f"2:{node[7:]}", 0.0)).nodeid
            server.set_attribute_value_callback(node_id, partial(read, len(columns)))
            columns[node_id] = len(columns)
    async with server:
        assert server.bserver
        first, lags = int(time.time()) + 1, []
        pipe.send((f"opc.tcp://127.0.0.1:{server.bserver.port}", first))
        for due in range(len(values)):
            await asyncio.sleep(first + due - time.time())
            row, stamp = due, datetime.fromtimestamp(first + due, UTC)
            for subscription in server.iserver.subscription_service.subscriptions.values():
                assert isinstance(subscription, _BulkSubscription)
                subscription.send(columns, table[row], stamp)
            lags.append(time.time() - first - row)
            if pipe.poll():
                if (steps_from := pipe.recv()) is None:
                    pipe.send(lags)
                else:
                    load.add_steps(values, steps_from)
                    lags = []
