"""Between a unit's nanoseconds and the datetimes that people read."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from connectors.zones import zone

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


def to_datetime(time: int | None, timezone: str | None) -> datetime | None:
    """A time in its zone, or a naive wall-clock reading when the zone is unknown."""
    if time is None:
        return None
    moment = _EPOCH + time // 1000 * _MICROSECOND
    return moment.replace(tzinfo=UTC).astimezone(zone(timezone)) if timezone else moment


def to_nanoseconds(moment: datetime) -> int:
    """The inverse of `to_datetime`, held to the years 1678 to 2262 that 64 bits can count."""
    epoch = _EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH
    return max(1 - 2**63, min((moment - epoch) // _MICROSECOND * 1000, 2**63 - 1))
