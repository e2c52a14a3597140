"""`plantwatch alarms`: list, export and handle the alarms in a store."""

from __future__ import annotations

import getpass
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from connectors.errors import InputError
from connectors.wording import counted
from monitor.cli.flags import StoreFlag
from monitor.cli.selection import Selection, parse_moment, selection_options
from monitor.cli.store import opened_store
from monitor.cli.terminal import say
from monitor.config.options import DEFAULT_STORE, parse_length

if TYPE_CHECKING:
    from monitor.alarms.alarm import Verdict
    from monitor.store import AlarmFilter, Store

Ids = Annotated[list[int], typer.Argument(metavar="ID...", show_default=False)]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who does it. Default: your login.")]
Note = Annotated[str, typer.Option(help="A note to add.", show_default=False)]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="List, export and handle stored alarms.", no_args_is_help=True)
    group.command("list")(list_alarms)
    for command in (
        export,
        ack,
        shelve,
        unshelve,
        note,
        accept,
        relearn,
        history,
        similar,
        verdict,
    ):
        group.command()(command)
    app.add_typer(group, name="alarms")


@selection_options
def list_alarms(
    selection: Selection,
    store: StoreFlag = DEFAULT_STORE,
    limit: Annotated[int, typer.Option(min=0, help="The most to show; 0 for all.")] = 100,
) -> None:
    """Show the latest alarms, oldest first."""
    from monitor.cli.summary import alarm_lines

    with opened_store(store) as opened:
        chosen = selection.within(opened)
        total = opened.alarms.count(chosen)
        alarms = opened.alarms.find(chosen, limit=min(limit or total, total))[::-1]
        for line in alarm_lines(alarms, with_unit=True) if alarms else ():
            say(line)
        more = f"; these are the last {limit:,}, --limit 0 shows all" if total > len(alarms) else ""
        say(f"{_described(opened, chosen)}{more}.{_hint(opened, selection, chosen)}")
        if changed := _changed_units(opened, chosen):
            say(f"Changed, with no one attending: {changed}. Acknowledge what --changed lists.")


@selection_options
def export(
    selection: Selection,
    out: Annotated[Path, typer.Argument(help="A .csv, .jsonl or .xlsx file.")],
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Write alarms to a file."""
    from monitor.alarms.export import check_export, export_alarms
    from monitor.atomic import check_distinct

    check_export(out)
    with opened_store(store) as opened:
        sources = [unit.source for unit in opened.units.replays()]
        check_distinct(out, [opened.database.address.path, *sources])
        chosen = selection.within(opened)
        alarms = opened.alarms.find(chosen, order="oldest")
        export_alarms(alarms, out)
        say(f"Wrote {_described(opened, chosen)} to {out}.{_hint(opened, selection, chosen)}")


@selection_options
def ack(
    selection: Selection,
    ids: Annotated[list[int] | None, typer.Argument(metavar="[ID]...")] = None,
    every: Annotated[bool, typer.Option("--all", help="All that pass the filters.")] = False,
    by: By = None,
    note: Note = "",
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Acknowledge alarms."""
    if bool(ids) == every or (ids and selection.given):
        raise InputError("give either the ids of alarms, or --all with any filters")
    with opened_store(store) as opened:
        if not ids:
            found = opened.alarms.find(selection.within(opened))
            ids = [alarm.id for alarm in found if not alarm.acknowledged]
        done = opened.alarms.acknowledge(ids, _who(by), note)
    earlier = len(set(ids)) - done
    say(f"Acknowledged {counted(done, 'alarm')}{f'; {earlier} had been before' * bool(earlier)}.")


def shelve(
    ids: Ids,
    length: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Default: 8h.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="An ISO time.")] = None,
    by: By = None,
    note: Note = "",
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Set alarms and their repeats aside for a while."""
    if length is not None and until is not None:
        raise InputError("--for and --until contradict each other; give one")
    end = parse_length("--for", length or "8h") if until is None else parse_moment("--until", until)
    with opened_store(store) as opened:
        done = opened.alarms.shelve(ids, _who(by), end, note)
        ends = opened.alarms.get(ids[0]).shelved_until
    say(
        f"Shelved {counted(done, 'alarm')}" + (f" until {ends:%Y-%m-%d %H:%M %Z}." if ends else ".")
    )


def unshelve(ids: Ids, by: By = None, store: StoreFlag = DEFAULT_STORE) -> None:
    """Take alarms and their repeats off the shelf."""
    with opened_store(store) as opened:
        say(f"Took {counted(opened.alarms.unshelve(ids, _who(by)), 'alarm')} off the shelf.")


def note(
    alarm: Annotated[int, typer.Argument(metavar="ID")],
    text: str,
    by: By = None,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Add a note to an alarm."""
    with opened_store(store) as opened:
        opened.alarms.add_note([alarm], _who(by), text)
    say(f"Added the note to alarm {alarm}.")


def accept(
    alarm: Annotated[int, typer.Argument(metavar="ID")],
    by: By = None,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Take the state behind a live alarm as the new normal."""
    with opened_store(store) as opened:
        command = opened.commands.accept(alarm, _who(by))
        _say_asked(opened, command.unit_id, f"accept alarm {alarm} as the new normal")


def relearn(unit: str, by: By = None, store: StoreFlag = DEFAULT_STORE) -> None:
    """Have a live unit learn a new baseline from its next rows."""
    with opened_store(store) as opened:
        command = opened.commands.relearn(opened.units.named(unit).id, _who(by))
        _say_asked(opened, command.unit_id, "learn a new baseline")


def history(
    alarm: Annotated[int, typer.Argument(metavar="ID")], store: StoreFlag = DEFAULT_STORE
) -> None:
    """Show who did what about an alarm."""
    from monitor.alarms.times import to_datetime

    with opened_store(store) as opened:
        for entry in opened.journal.of_alarm(opened.alarms.get(alarm).id):
            time = f"{to_datetime(entry.at, 'UTC'):%Y-%m-%d %H:%M:%S} UTC"
            say(
                f"{time}  {entry.action:9}  {entry.who}" + (f": {entry.text}" if entry.text else "")
            )


def similar(
    alarm: Annotated[int, typer.Argument(metavar="ID")],
    limit: Annotated[int, typer.Option(min=1, help="The most to show.")] = 5,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Show the most similar earlier alarms, with their notes and verdicts."""
    from monitor.cli.summary import similar_lines

    with opened_store(store) as opened:
        asked, found = opened.alarms.get(alarm), opened.alarms.similar(alarm, limit)
    say(f"Alarm {alarm} on {asked.unit}: {asked.message}")
    say()
    for line in similar_lines(found) if found else ["No earlier alarm is like it."]:
        say(line)


def verdict(
    ids: Ids,
    fault: Annotated[bool, typer.Option("--fault", help="A real fault.")] = False,
    normal: Annotated[bool, typer.Option("--normal", help="Normal operation.")] = False,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take the verdict back.")] = False,
    cause: Annotated[str, typer.Option(help="What it was.", show_default=False)] = "",
    by: By = None,
    store: StoreFlag = DEFAULT_STORE,
) -> None:
    """Say what alarms were, so that later ones like them are named or become notices."""
    from monitor.alarms.alarm import verdict_text
    from monitor.store import AlarmFilter

    if fault + normal + withdraw != 1:
        raise InputError("give one of --fault, --normal and --withdraw")
    if withdraw and cause:
        raise InputError("--cause has no use with --withdraw; leave it out")
    with opened_store(store) as opened:
        notices = AlarmFilter(replay=True, kinds=["notice"])
        before = opened.alarms.count(notices)
        if withdraw:
            say(f"Took back {counted(opened.alarms.withdraw_verdict(ids, _who(by)), 'verdict')}.")
        else:
            word: Verdict = "fault" if fault else "normal"
            done = opened.alarms.give_verdict(ids, _who(by), word, cause)
            say(f"Called {counted(done, 'alarm')} {verdict_text(word, ' '.join(cause.split()))}.")
        more = opened.alarms.count(notices) - before
    if more > 0:
        say(f"In the stored replays, that makes a notice of {counted(more, 'later alarm')}.")
    elif more < 0:
        say(f"In the stored replays, that makes an alarm of {counted(-more, 'notice')}.")


def _who(by: str | None) -> str:
    try:
        return getpass.getuser() if by is None else by
    except (OSError, KeyError, ImportError):
        raise InputError("your login name is unknown; give --by NAME") from None


def _described(store: Store, chosen: AlarmFilter) -> str:
    from monitor.alarms.alarm import count_text

    alarms, notices = store.alarms.count_apart(chosen)
    text = count_text(alarms, notices)
    return f"{text} from replays" if chosen.replay else text.replace(" ", " live ", 1)


def _changed_units(store: Store, chosen: AlarmFilter) -> str:
    from monitor.alarms.wording import list_text

    ids = store.alarms.tallies(replace(chosen, changed=True)) if chosen.changed is None else {}
    units = store.units.replays() if chosen.replay else store.units.live()
    names = list(dict.fromkeys(unit.name for unit in units if unit.id in ids))
    return list_text(names, 10) if names else ""


def _hint(store: Store, selection: Selection, chosen: AlarmFilter) -> str:
    names = [unit.name for unit in store.units.replays()]
    if not chosen.replay:
        return " For those of replays, add --replays." if names and selection.replay is None else ""
    if len(set(names)) < len(names) and not selection.latest:
        return " Some replays share a name; --latest keeps the last of each."
    return ""


def _say_asked(store: Store, unit_id: int, what: str) -> None:
    unit = store.units.get(unit_id)
    later = "" if unit.running else " Its service is not running, and will do so when it starts."
    say(f"Asked {unit.name} to {what}.{later}")
