"""`plantwatch evaluate`: how the alarms compare with known events."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.cli.reading import reading_options
from monitor.cli.settings import BaselineFlag, ConfigFlag, keys_as_flags, settings_options
from monitor.cli.store import opened_store
from monitor.cli.terminal import aligned, progress_bar, say

if TYPE_CHECKING:
    from monitor.alarms.alarm import Alarm


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


@reading_options
@settings_options
def evaluate(
    reading: ReadOptions,
    settings: dict[str, Any],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One unit's data.")],
    events: Annotated[
        str,
        typer.Option(
            metavar="FILE|STORE",
            help="A CSV with start and, if known, end, tags and name. Or a store, or an export of "
            "alarms, whose verdicts say which were faults.",
        ),
    ],
    deadline: Annotated[
        str | None,
        typer.Option(metavar="ROWS|DURATION", help="A later alarm is a miss. Default: the end."),
    ] = None,
    baseline: BaselineFlag = None,
    config: ConfigFlag = None,
) -> None:
    """Back-test against known events, at each sensitivity."""
    from monitor.evaluation.backtest import backtest
    from monitor.replays.api import plan_replay

    with keys_as_flags():
        (job,) = plan_replay(files, baseline, config, reading, True, settings)
    known = _faults(events, job.settings.name) if _is_store(events) else Path(events)
    with progress_bar("Evaluating") as progress:
        result = backtest(job, known, deadline, progress)
    cells = {level: score.cells() for level, score in result.scores.items()}
    headings = ["sensitivity", *next(iter(cells.values()))]
    lines = aligned([headings, *([level, *row.values()] for level, row in cells.items())])
    if result.events:
        by_event = zip(result.events, *(s.delays for s in result.scores.values()), strict=True)
        rows = [
            [event.name, *("missed" if delay is None else str(delay) for delay in delays)]
            for event, *delays in by_event
        ]
        lines += ["", *aligned([["delay in rows", *cells], *rows])]
    lines += [f"Note: {note}" for note in result.notes]
    lines += [f"Warning: {warning}" for warning in result.warnings]
    for line in lines:
        say(line)


def _is_store(location: str) -> bool:
    try:
        if not Path(location).is_file():  # a pipe can be read only once
            return "://" in location
        with Path(location).open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False


def _faults(location: str, name: str) -> list[Alarm]:
    """Of the live unit and the replays of that name."""
    from monitor.alarms.wording import list_text
    from monitor.store import AlarmFilter

    with opened_store(location) as store:
        chosen = (AlarmFilter(replay=replay, verdicts=["fault"]) for replay in (False, True))
        found = [alarm for one in chosen for alarm in store.alarms.find(one, order="oldest")]
    if ours := [alarm for alarm in found if alarm.unit == name]:
        return ours
    others = sorted({alarm.unit for alarm in found})
    cure = (
        f"give --name, for {list_text(others, 10)}" if others else "see plantwatch alarms verdict"
    )
    raise InputError(f"--events: no alarm of {name!r} was called a real fault; {cure}")
