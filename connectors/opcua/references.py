"""The Browse service: what nodes refer to, page by page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from asyncua import ua
from asyncua.ua.uaerrors._base import UaStatusCodeError

from connectors.opcua.session import TOO_LARGE, Session

_FIRST_PAGE = 256  # references, once a server has failed to send them all in one answer


@dataclass(frozen=True)
class References:
    """`refusal` names the Bad status with which the server cut the list short, if it did."""

    found: list[ua.ReferenceDescription]
    refusal: str = ""


def local(node: ua.NodeId) -> ua.NodeId:
    """A browse result's node id in the form that requests take."""
    return ua.NodeId(node.Identifier, node.NamespaceIndex)


async def references(
    session: Session, nodes: Sequence[ua.NodeId], kind: int, *, inverse: bool = False
) -> list[References]:
    """The objects, variables and data types that each node refers to."""

    async def call(part: list[ua.NodeId], page: int = 0) -> list[References]:
        wanted = ua.BrowseParameters(
            RequestedMaxReferencesPerNode=page,
            NodesToBrowse=[_description(node, kind, inverse) for node in part],
        )
        try:
            results = await session.services.browse(wanted)
            lists = [await _all_pages(session, result) for result in results]
        except UaStatusCodeError as error:
            if error.code not in TOO_LARGE or len(part) > 1 or page == 1:
                raise
            return await call(part, page // 2 or _FIRST_PAGE)
        for index, one in enumerate(lists[: len(part)]):
            # A session has few continuation points, and a server may take one back for another.
            if "ContinuationPoint" in one.refusal and len(part) > 1:
                (lists[index],) = await call([part[index]])
        return lists

    return await session.in_parts("browse", call, nodes)


async def _all_pages(session: Session, result: ua.BrowseResult) -> References:
    found = list(result.References or ())
    while result.ContinuationPoint and not result.StatusCode.is_bad():
        more = ua.BrowseNextParameters(False, [result.ContinuationPoint])
        try:
            (result,) = await session.services.browse_next(more)
        except UaStatusCodeError as error:
            if error.code in TOO_LARGE:
                raise
            result = ua.BrowseResult(ua.StatusCode(error.code))
        found += result.References or ()
    return References(found, result.StatusCode.name if result.StatusCode.is_bad() else "")


def _description(node: ua.NodeId, kind: int, inverse: bool) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Inverse if inverse else ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.Int32(kind)),
        IncludeSubtypes=True,
        NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable | ua.NodeClass.DataType,
        ResultMask=ua.BrowseResultMask.All,
    )
