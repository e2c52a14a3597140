"""`plantwatch replay`: historian files to alarms."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.atomic import check_distinct, check_writable
from monitor.cli.allocator import keep_freed_memory
from monitor.cli.flags import StoreFlag
from monitor.cli.reading import MergeFlag, reading_options
from monitor.cli.settings import BaselineFlag, ConfigFlag, keys_as_flags, settings_options
from monitor.cli.store import opened_store
from monitor.cli.terminal import progress_bar, say
from monitor.config.options import DEFAULT_STORE

if TYPE_CHECKING:
    from monitor.replays.result import Replay
    from monitor.store import Store


def register(app: typer.Typer) -> None:
    app.command()(replay)


@reading_options
@settings_options
def replay(
    reading: ReadOptions,
    settings: dict[str, Any],
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="A unit each; - is standard input.")
    ],
    baseline: BaselineFlag = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the alarms: .csv, .jsonl or .xlsx.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report that works offline.")
    ] = None,
    notices: Annotated[
        bool, typer.Option("--notices", help="List and export notices too.")
    ] = False,
    config: ConfigFlag = None,
    store: StoreFlag = DEFAULT_STORE,
    merge: MergeFlag = False,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Files at once. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Find when the process changed in historian files, and in which tags."""
    from monitor.replays.api import plan_replay, run_jobs

    with keys_as_flags():
        jobs = plan_replay(files, baseline, config, reading, merge, settings)
    if report and len(jobs) > 1:
        raise InputError("--report covers one unit; replay one file, or add --merge")
    _check_outputs([*files, jobs[0].baseline, config], store, export, report)
    keep_freed_memory()
    with opened_store(store, create="later") as opened:
        with progress_bar("Replaying") as progress:
            result = run_jobs(jobs, opened, workers, scheduler, progress)
        if result.units:
            _deliver(result, opened, export, report, notices)
    for failure in result.failures:
        say(f"plantwatch: {failure.message}", error=True)
    if result.failures:
        raise typer.Exit(2 if all(failure.bad_input for failure in result.failures) else 1)


def _check_outputs(inputs: list[Any], store: str, export: Path | None, report: Path | None) -> None:
    from monitor.alarms.export import check_export
    from monitor.config.address import parse_address

    if export:
        check_export(export)
    if report:
        if report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{report}: a report is a web page; end its name in .html")
        check_writable(report)
    outputs = [path for path in (parse_address(store).path, export, report) if path]
    for index, output in enumerate(outputs):
        check_distinct(output, [*inputs, *outputs[:index]])


def _deliver(
    result: Replay, store: Store, export: Path | None, report: Path | None, notices: bool
) -> None:
    from monitor.alarms.alarm import count_text
    from monitor.cli.summary import fleet_lines, unit_lines

    # Files first: a reader such as `head` may close the output before the summary ends.
    written = [f"Stored in {store.name}."]
    first = result.units[0]
    if export:
        result.export(export, notices=notices)
        count = count_text(len(result.alarms), len(result.notices) if notices else 0)
        written.append(f"Wrote {count} to {export}.")
    if report and first.unit_id is not None:
        from monitor.dashboard.report import write_report

        write_report(store, first.unit_id, report)
        written.append(f"Wrote the report to {report}.")
    alone = len(result.units) + len(result.failures) == 1
    for line in unit_lines(first, notices=notices) if alone else fleet_lines(result.units):
        say(line)
    say()
    say(" ".join(written))
