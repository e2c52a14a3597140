"""List the variables on a server that can be monitored."""

from __future__ import annotations

import fnmatch
import itertools
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds

from connectors.batch import SECOND
from connectors.errors import InputError
from connectors.opcua.members import field_type, numbers_in, picked
from connectors.opcua.nodes import (
    UNANSWERED,
    Description,
    Namespaces,
    describe,
    number,
    why_missing,
)
from connectors.opcua.playback import find_playback
from connectors.opcua.references import local, references
from connectors.opcua.session import Session, in_session, printable
from connectors.opcua.source import Endpoint, Member, member_text, node_text
from connectors.opcua.structures import Layouts, decoded

MOST_MEMBERS = 100
"""An array or structure with more numbers than this is likelier a waveform than a set of tags."""

_Path = tuple[str, ...]
_Found = tuple[_Path, _Path, ua.NodeId]


@dataclass(frozen=True)
class Variable:
    """A tag in its folder. `node` names its namespace by URI, which outlasts a restart."""

    folder: _Path
    name: str
    node: str
    description: Description
    value: float
    problem: str


@dataclass(frozen=True)
class Listing:
    """`skipped` counts the variables that gave no tag. `period` is a simulator's, or a second.

    `refused` has the status of each path whose contents the server listed in part or not at all.
    """

    variables: list[Variable]
    skipped: int
    complete: bool
    period: int
    refused: dict[str, str] = field(default_factory=dict)


def browse(
    endpoint: Endpoint, under: str | None = None, match: str = "*", limit: int = 20_000
) -> Listing:
    """Walk at most `limit` nodes below `under`, for tags whose path fits the pattern `match`."""
    return in_session(endpoint, lambda session: _list(session, under, match, limit))


async def _list(session: Session, under: str | None, match: str, limit: int) -> Listing:
    namespaces = Namespaces()
    await namespaces.refresh(session)
    root = namespaces.resolve(under or f"i={ObjectIds.ObjectsFolder}")
    if isinstance(root, str):
        raise InputError(root)
    refused: dict[str, str] = {}
    found, complete = await _walk(session, root, limit, refused)
    if refused and not found:
        path, status = next(iter(refused.items()))
        cure = "check --under" if "NodeId" in status else "check the user's rights and its log"
        raise InputError(f"the server refused to list {path} ({status}); {cure}")
    # Their members have nodes of their own, so would be listed twice.
    parents = {(folder, name[:-1]) for folder, name, _ in found}
    pattern = match.casefold() if set(match) & set("*?[") else f"*{match.casefold()}*"
    found = [one for one in found if fnmatch.fnmatchcase(_joined(one).casefold(), pattern)]
    folders: dict[_Path, list[_Found]] = {}
    for one in found:
        folders.setdefault(one[0], []).append(one)
    groups = list(folders.values())
    answers = await session.by_group(
        lambda part: _read(session, part, namespaces.uris, parents), groups
    )
    tags: list[list[Variable]] = []
    for group, answer in zip(groups, answers, strict=True):
        unanswered = (
            _variable(one, (), namespaces.uris, UNANSWERED, Description()) for one in group
        )
        listed = zip(group, answer or [[variable] for variable in unanswered], strict=True)
        tags += [some for one, some in listed if some or one[:2] not in parents]
    playback = await find_playback(session, namespaces.uris)
    period = playback.period if playback else SECOND
    return Listing(
        [one for some in tags for one in some], tags.count([]), complete, period, refused
    )


async def _read(
    session: Session, found: list[_Found], uris: list[str], parents: set[tuple[_Path, _Path]]
) -> list[list[Variable]]:
    """The tags that each node has to offer."""
    reports = await session.read([node for *_, node in found])
    values = [report.Value.Value if report.Value else None for report in reports]
    whole = [
        at
        for at, one in enumerate(reports)
        if _has_structures(one) and found[at][:2] not in parents
    ]
    known = await Layouts(session).of_variables([found[at][2] for at in whole])
    layouts = dict(zip(whole, known, strict=True))
    usable: list[tuple[int, Member, ua.DataValue]] = []
    for at, (value, report) in enumerate(zip(values, reports, strict=True)):
        if value is None or isinstance(value, float | int):
            usable.append((at, (), report))
        elif found[at][:2] not in parents:
            layout = layouts.get(at)
            members = list(itertools.islice(numbers_in(decoded(value, layout)), MOST_MEMBERS + 1))
            if len(members) <= MOST_MEMBERS:
                usable += zip(itertools.repeat(at), members, picked(report, layout, members))
    types = [field_type(layouts.get(at), member) for at, member, _ in usable]
    descriptions = await describe(session, [found[at][2] for at, *_ in usable], types)
    tags: list[list[Variable]] = [[] for _ in found]
    for (at, member, report), description in zip(usable, descriptions, strict=True):
        tags[at].append(_variable(found[at], member, uris, report, description))
    return tags


def _variable(
    found: _Found, member: Member, uris: list[str], report: ua.DataValue, description: Description
) -> Variable:
    folder, name, node = found
    steps = (f"[{step}]" if isinstance(step, int) else f".{printable(step)}" for step in member)
    text = member_text(member, _node_text(node, uris))
    value = number(report, description.codes)
    problem = why_missing(report) if value != value else ""
    return Variable(folder, ".".join(name) + "".join(steps), text, description, value, problem)


async def _walk(
    session: Session, root: ua.NodeId, limit: int, refused: dict[str, str]
) -> tuple[list[_Found], bool]:
    """Level by level. The members of a structured variable belong to that variable's folder."""
    found: list[_Found] = []
    level: list[_Found] = [((), (), root)]
    seen = {root}
    while level:
        nodes = [node for *_, node in level]
        parents, level = level, []
        children = await references(session, nodes, ObjectIds.HierarchicalReferences)
        for (folder, name, _), listed in zip(parents, children, strict=True):
            if listed.refusal:
                refused[_joined((folder, name, root)) or "the starting node"] = listed.refusal
            for child in filter(_is_plant_node, listed.found):
                if (node := local(child.NodeId)) in seen:
                    continue
                if len(seen) > limit:
                    return found, False
                seen.add(node)
                label = printable(child.BrowseName.Name or "").strip()
                label = label or printable(str(node.Identifier))
                if child.NodeClass == ua.NodeClass.Variable:
                    level.append((folder, (*name, label), node))
                    found.append(level[-1])
                else:
                    level.append(((*folder, *name, label), (), node))
    return found, True


def _is_plant_node(child: ua.ReferenceDescription) -> bool:
    """Not the server's own diagnostics, a node of another server, or a tag's standard property."""
    is_property = child.ReferenceTypeId == ua.NodeId(ua.Int32(ObjectIds.HasProperty))
    return (
        child.NodeId.NamespaceIndex != 0
        and not getattr(child.NodeId, "ServerIndex", 0)
        and child.NodeClass in (ua.NodeClass.Object, ua.NodeClass.Variable)
        and not is_property
    )


def _joined(found: _Found) -> str:
    return "/".join(filter(None, [*found[0], ".".join(found[1])]))


def _has_structures(report: ua.DataValue) -> bool:
    return report.Value is not None and report.Value.VariantType == ua.VariantType.ExtensionObject


def _node_text(node: ua.NodeId, uris: list[str]) -> str:
    index = node.NamespaceIndex
    return node_text((uris[index] if index < len(uris) else None) or index, node.Identifier)
