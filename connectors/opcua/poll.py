"""Take values by reading them, for servers whose subscriptions are scarce or unreliable."""

from __future__ import annotations

import asyncio
import time

from connectors.batch import SECOND
from connectors.opcua.intake import Intake
from connectors.opcua.session import SERVER_STATE, Session

_TOO_SLOW = (
    "Reading the tags has taken longer than the period, so values were skipped; "
    "lengthen the period, or subscribe."
)


async def poll(session: Session, intakes: list[Intake]) -> None:
    """Read units of one period and one `sampling` for good."""
    period = intakes[0].period
    # Twice a period by default, since once would skip values.
    usual = min(max(period // 2, SECOND // 50), 5 * SECOND)
    interval = intakes[0].sampling if intakes[0].feed.source.sampling else usual
    for intake in intakes:
        intake.allow_for(interval)
    seen: dict[tuple[Intake, int], object] = {}
    took = 0
    while True:
        began = time.monotonic_ns()
        places = [
            (intake, column, node)
            for intake in intakes
            for column, node in enumerate(intake.nodes)
            if node is not None
        ]
        # The extra node makes it a request even while no tag is known.
        reports = await session.read([*(node for *_, node in places), SERVER_STATE])
        sent = session.clock.now
        for (intake, column, _), report in zip(places, reports, strict=False):
            value = report.Value.Value if report.Value else None
            news = repr(value), report.StatusCode
            if seen.get((intake, column)) != news:
                seen[intake, column] = news
                intake.receive(column, report, sent)
        took_before, took = took, time.monotonic_ns() - began
        for intake in intakes:
            # One slow round is a stall. When all are slow, that is the server's pace.
            intake.advance(sent, max(intake.patience, 2 * interval, 3 * took_before))
            if min(took, took_before) > period:
                intake.feed.notes["poll"] = _TOO_SLOW
        await asyncio.sleep(max((interval - took) / SECOND, 0.001))
