"""Find the nodes of units' tags, and what the server says about them."""

from __future__ import annotations

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors._base import UaStatusCodeError

from connectors.opcua.intake import Intake, Place
from connectors.opcua.members import field_type
from connectors.opcua.nodes import (
    UNANSWERED,
    Description,
    Namespaces,
    describe,
    explain_status,
    why_missing,
)
from connectors.opcua.session import Session, is_stall
from connectors.opcua.structures import Layouts

_Sought = tuple[Intake, int, ua.NodeId]


async def attach(session: Session, namespaces: Namespaces, intakes: list[Intake]) -> list[Place]:
    """Look for the tags that have no node yet, and give those that were found."""
    groups = [_sought(intake, namespaces) for intake in intakes]
    places = []
    answers = await session.by_group(lambda part: _look_up(session, part), groups)
    for group, problems in zip(groups, answers, strict=True):
        for at, (intake, column, node) in enumerate(group):
            if problem := problems[at] if problems else why_missing(UNANSWERED):
                intake.detach(column, problem)
            else:
                namespaces.tie(intake.ids[column])
                intake.attach(column, node)
                places.append((intake, column))
    # A new program in the PLC may have given a structure other fields.
    changed = [(one, item, one.node(item)) for one in intakes for item in one.undecoded]
    await session.unless_stalled(_find_layouts(session, changed))
    return places


def _sought(intake: Intake, namespaces: Namespaces) -> list[_Sought]:
    sought = []
    for column in intake.items:
        if intake.nodes[column] is not None:
            continue
        if isinstance(node := namespaces.resolve(intake.ids[column]), str):
            intake.detach(column, node)
        else:
            sought.append((intake, column, node))
    return sought


async def _look_up(session: Session, sought: list[_Sought]) -> list[str]:
    """Why each node can't be watched, or nothing if it can."""
    # Not every server refuses to monitor a node that it doesn't have.
    answers = await session.read([node for *_, node in sought], AttributeIds.NodeClass)
    problems = [
        explain_status(one.StatusCode) if one.StatusCode and one.StatusCode.is_bad() else ""
        for one in answers
    ]
    found = [one for one, problem in zip(sought, problems, strict=True) if not problem]
    await _find_layouts(session, found)
    await _describe(session, found)
    return problems


async def _find_layouts(session: Session, found: list[_Sought]) -> None:
    wanted = [(intake, item, node) for intake, item, node in found if intake.members[item]]
    try:
        layouts = await Layouts(session).of_variables([node for *_, node in wanted])
    except UaStatusCodeError as error:
        if is_stall(error):
            raise
        layouts = [None] * len(wanted)
    for (intake, item, _), layout in zip(wanted, layouts, strict=True):
        intake.layouts[item] = layout


async def _describe(session: Session, found: list[_Sought]) -> None:
    new, types = [], []
    for intake, item, node in found:
        for column in intake.items[item]:
            if intake.feed.descriptions[column] is None:
                new.append((intake, column, node))
                types.append(field_type(intake.layouts.get(item), intake.members[column]))
    try:
        descriptions = await describe(session, [node for *_, node in new], types)
    except UaStatusCodeError as error:  # a user may be allowed only to read
        if is_stall(error):
            raise
        descriptions = [Description(refusal=ua.StatusCode(error.code).name)] * len(new)
    for (intake, column, _), description in zip(new, descriptions, strict=True):
        intake.feed.descriptions[column] = description
        if description.refusal:
            intake.feed.notes.setdefault(
                "descriptions",
                f"The server answered {description.refusal} when asked for the properties of "
                f"tags such as {intake.feed.names[column]!r}, so they lack units and states.",
            )
