"""The server's clock, seen from this machine."""

from __future__ import annotations

import time
from datetime import UTC, datetime, timedelta

from connectors.batch import SECOND

TOLERANCE = 5 * SECOND
"""A server's clock is taken at its word while it is this close to ours."""

EARLIEST = 86_400 * SECOND
"""How far back history is asked for. Many servers count their time from 1970."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_nanoseconds(moment: datetime | None) -> int | None:
    """None for a missing time, which OPC UA also writes as the year 1601 or 9999."""
    if moment is None or not 1677 < moment.year < 2262:
        return None
    return (moment - _EPOCH) // _MICROSECOND * 1000


def to_datetime(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)


def to_text(nanoseconds: int) -> str:
    return f"{to_datetime(nanoseconds):%Y-%m-%d %H:%M:%S} UTC"


class ServerClock:
    """Tells the `offset` to take from a server's timestamps: zero, unless its clock is off.

    `now` is the corrected time of the server's latest answer.
    """

    def __init__(self) -> None:
        self.offset = 0
        self.now = 0

    def observe(self, stamp: int | None, took: int | None = None) -> int:
        """Take the time on an answer that has just arrived, and give it corrected.

        An answer can't come from the future, but one from the past may have been held up. Only
        one that is older than its request, sent `took` nanoseconds ago, shows a clock behind.
        """
        here = time.time_ns()
        ahead = self.offset if stamp is None else stamp - here
        is_behind = took is not None and ahead + took < self.offset - TOLERANCE
        if is_behind or ahead > self.offset + TOLERANCE:
            estimate = ahead + (took or 0) // 2
            self.offset = estimate if abs(estimate) > TOLERANCE else 0
        self.now = here + ahead - self.offset
        return self.now

    @property
    def note(self) -> str:
        if not self.offset:
            return ""
        side = "ahead of" if self.offset > 0 else "behind"
        return (
            f"The server's clock is {abs(self.offset) / SECOND:,.0f} s {side} this machine's, "
            "so its timestamps are corrected; synchronise the clocks."
        )
