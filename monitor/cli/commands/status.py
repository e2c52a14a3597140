"""`plantwatch status`."""

from __future__ import annotations

import typer

from connectors.wording import counted
from monitor.cli.flags import StoreFlag
from monitor.cli.store import opened_store
from monitor.cli.terminal import aligned, say
from monitor.config.options import DEFAULT_STORE


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(store: StoreFlag = DEFAULT_STORE) -> None:
    """Show how each live unit is. The exit status is 1 unless all are watched."""
    from monitor.alarms.wording import duration_text
    from monitor.dashboard.views.condition import Fleet

    with opened_store(store) as opened:
        fleet, now = Fleet.read(opened), opened.now()
    shown = [one for one in fleet.conditions if one.name != "retired"]
    if not shown:
        say(f"The store {opened.name} has no live unit; start one with plantwatch run.")
        raise typer.Exit(1)
    rows, remarks = [("Unit", "State", "Active", "Unacknowledged", "Last row")], []
    for one in shown:
        unit, last = one.unit, one.unit.last_sample_at
        state = f"{one.word} {unit.status.progress:.0%}" if one.name == "learning" else one.word
        age = "none" if last is None else f"{duration_text(max(now - last, 0))} ago"
        rows.append((unit.name, state, str(one.tally.active), str(one.tally.unacknowledged), age))
        if unit.running:
            problems = [f"{tag}: {text}" for tag, text in unit.status.problems.items()]
            remarks += [f"{unit.name}: {text}" for text in (unit.status.detail, *problems) if text]
    watched = f"Watched: {len(shown) - len(fleet.blind)} of {counted(len(shown), 'unit')}."
    for line in [*aligned(rows), "", *remarks, watched]:
        say(line)
    raise typer.Exit(1 if fleet.blind else 0)
