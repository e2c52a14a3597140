"""`plantwatch evaluate`: how the alarms compare with known events."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from connectors.files import ReadOptions
from monitor.cli.reading import reading_options
from monitor.cli.settings import BaselineFlag, ConfigFlag, keys_as_flags, settings_options
from monitor.cli.terminal import aligned, progress_bar, say


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


@reading_options
@settings_options
def evaluate(
    reading: ReadOptions,
    settings: dict[str, Any],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One unit's data.")],
    events: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A CSV with start and, if known, end, tags and name."),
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
    with progress_bar("Evaluating") as progress:
        result = backtest(job, events, deadline, progress)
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
