"""The flags that choose alarms."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from connectors.errors import InputError
from monitor.cli.flags import flag_group
from monitor.config.options import split_list

if TYPE_CHECKING:
    from monitor.store import AlarmFilter, Store


@dataclass(frozen=True)
class Selection:
    """`replay` is None where the user left it to what the store holds."""

    replay: bool | None
    latest: bool
    conditions: dict[str, Any]

    @property
    def given(self) -> bool:
        return self.replay is not None or self.latest or bool(self.conditions)

    def within(self, store: Store) -> AlarmFilter:
        """Live alarms if the store has live units, or the named ones are live; else replays'."""
        from monitor.store import AlarmFilter

        names = set(self.conditions.get("units", ()))
        replay = self.replay
        if "series_id" in self.conditions:
            replay = store.alarms.get(self.conditions["series_id"]).replay
        elif replay is None:
            live = {unit.name for unit in store.units.live()}
            replay = self.latest or not (live & names if names else live)
        units = store.units.replays() if replay else store.units.live()
        known = dict.fromkeys(unit.name for unit in units)
        for name in sorted(names - known.keys()):
            raise InputError(
                f"--unit: {store.name} has no {'replay' if replay else 'live unit'} {name!r}"
                + (f"; choose from {', '.join(list(known)[:20])}" if known else "")
            )
        last = {unit.name: unit.id for unit in reversed(units)}
        unit_ids = list(last.values()) if self.latest else None
        return AlarmFilter(replay=replay, unit_ids=unit_ids, **self.conditions)


def parse_moment(flag: str, text: str, *, or_ago: bool = False) -> datetime:
    """An ISO date or time or, with `or_ago`, a duration before now."""
    from monitor.config.values import parse_duration

    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        if or_ago and text.strip()[-1:].isalpha():
            with contextlib.suppress(InputError):
                return datetime.now(UTC) - parse_duration(text)
    cure = '2025-03-04 or "2025-03-04 06:00"' + (", or 8h for eight hours ago" if or_ago else "")
    raise InputError(f"{flag}: can't read {text!r}; write it like {cure}")


def _selection(
    replays: Annotated[
        bool | None,
        typer.Option("--replays/--live", help="Default: live, if the store has live units."),
    ] = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="Of replays with the same name, only the last.")
    ] = False,
    unit: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable.")] = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND,...", help="process, model, sensor, data_gap, notice."),
    ] = None,
    severity: Annotated[
        list[str] | None, typer.Option(metavar="LEVEL,...", help="low, medium, high.")
    ] = None,
    state: Annotated[str | None, typer.Option(metavar="active|cleared")] = None,
    acknowledged: Annotated[bool | None, typer.Option("--acknowledged/--unacknowledged")] = None,
    shelved: Annotated[bool | None, typer.Option("--shelved/--unshelved")] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Raised at or after: an ISO time, or 8h.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Raised before.")] = None,
    tag: Annotated[str | None, typer.Option(help="One of the responsible tags.")] = None,
    text: Annotated[
        str | None, typer.Option(help="In a message, note, cause, tag or unit.")
    ] = None,
    notices: Annotated[bool, typer.Option("--notices", help="Notices too.")] = False,
    series: Annotated[
        int | None, typer.Option(metavar="ID", help="The series that began with this alarm.")
    ] = None,
    changed: Annotated[
        bool, typer.Option("--changed", help="Those that became the new normal, unacknowledged.")
    ] = False,
    verdict: Annotated[
        list[str] | None, typer.Option(metavar="VERDICT,...", help="fault, normal.")
    ] = None,
) -> Selection:
    from monitor.alarms.alarm import AlarmState, Verdict
    from monitor.alarms.finding import Kind, Severity

    if state is not None:
        _among("--state", (state,), AlarmState)
    conditions = {
        "units": unit,
        "kinds": _among("--kind", split_list(kind), Kind),
        "severities": _among("--severity", split_list(severity), Severity),
        "state": state,
        "acknowledged": acknowledged,
        "shelved": shelved,
        "since": None if since is None else parse_moment("--since", since, or_ago=True),
        "until": None if until is None else parse_moment("--until", until, or_ago=True),
        "tag": tag,
        "text": text,
        "notices": notices or None,
        "series_id": series,
        "changed": changed or None,
        "verdicts": _among("--verdict", split_list(verdict), Verdict),
    }
    return Selection(replays, latest, {k: v for k, v in conditions.items() if v not in (None, ())})


selection_options = flag_group("selection", _selection)


def _among(flag: str, values: tuple[str, ...], choices: Any) -> tuple[str, ...]:
    for value in values:
        if value not in get_args(choices):
            raise InputError(f"{flag}: no {value!r}; choose from {', '.join(get_args(choices))}")
    return values
