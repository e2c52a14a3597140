"""Read the values that a server has recorded, page by page."""

from __future__ import annotations

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors._base import UaStatusCodeError

from connectors.opcua.clock import to_datetime
from connectors.opcua.session import TOO_LARGE, Session

_Reports = list[ua.DataValue] | None

_OVERLAP = 1_000_000  # ns; servers differ on whether the ends of a range belong to it


async def read_raw(
    session: Session, nodes: list[ua.NodeId], start: int, end: int, count: int = 0
) -> list[_Reports]:
    """Each node's values, backwards if `end` is first. None where the server refuses."""
    details = ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=to_datetime(start),
        EndTime=to_datetime(end),
        NumValuesPerNode=count,
        ReturnBounds=False,
    )

    async def call(part: list[ua.NodeId]) -> list[_Reports]:
        try:
            return await whole(part)
        except UaStatusCodeError as error:
            if error.code not in TOO_LARGE or len(part) > 1 or end - start < 4 * _OVERLAP:
                raise
        middle = (start + end) // 2
        (early,) = await read_raw(session, part, start, middle + _OVERLAP, count)
        (late,) = await read_raw(session, part, middle, end, count)
        return [None if early is None or late is None else early + late]

    async def whole(part: list[ua.NodeId]) -> list[_Reports]:
        results = await _request(session, details, [ua.HistoryReadValueId(node) for node in part])
        found = [await _pages(session, details, *pair) for pair in zip(part, results, strict=False)]
        for index, result in enumerate(results):
            if result.StatusCode.value == StatusCodes.BadNoContinuationPoints and len(part) > 1:
                found[index] = (await call([part[index]]))[0]
        return found

    return await session.in_parts("history", call, nodes)


async def _request(
    session: Session,
    details: ua.ReadRawModifiedDetails,
    wanted: list[ua.HistoryReadValueId],
    release: bool = False,
) -> list[ua.HistoryReadResult]:
    return await session.services.history_read(
        ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, release, wanted)
    )


async def _pages(
    session: Session,
    details: ua.ReadRawModifiedDetails,
    node: ua.NodeId,
    result: ua.HistoryReadResult,
) -> _Reports:
    if result.StatusCode.is_bad():
        return [] if result.StatusCode.value == StatusCodes.BadNoData else None
    reports = list(getattr(result.HistoryData, "DataValues", None) or ())
    while result.ContinuationPoint:
        more = [ua.HistoryReadValueId(node, ContinuationPoint=result.ContinuationPoint)]
        if 0 < details.NumValuesPerNode <= len(reports):
            await _request(session, details, more, release=True)
            break
        (result,) = await _request(session, details, more)
        result.StatusCode.check()
        reports += getattr(result.HistoryData, "DataValues", None) or ()
    return reports
