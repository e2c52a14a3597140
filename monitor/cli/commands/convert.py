"""`plantwatch convert`: a historian export as a plain table."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from connectors.errors import InputError
from connectors.files import ReadOptions
from connectors.wording import counted
from monitor.atomic import check_distinct
from monitor.cli.reading import FilesArgument, MergeFlag, reading_options
from monitor.cli.terminal import progress_bar, say


def register(app: typer.Typer) -> None:
    app.command()(convert)


@reading_options
def convert(
    reading: ReadOptions,
    files: FilesArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The file to write.")],
    merge: MergeFlag = False,
) -> None:
    """Write the table as the detectors get it: ISO time, then a column for each tag."""
    from connectors.files import open_table
    from monitor.tables.convert import check_output, write_table

    if len(files) > 1 and not merge:
        raise InputError("convert writes one table; name one file and the output, or add --merge")
    check_output(out)
    check_distinct(out, files)
    with progress_bar("Reading") as progress, open_table(files, reading, progress) as table:
        write_table(table, out)
    for note in table.notes:
        say(f"Note: {note}")
    for tag in table.schema.tags:
        if tag.states:
            legend = ", ".join(f"{code} is {state}" for code, state in enumerate(tag.states))
            say(f"{tag.name}: {legend}")
    tags = counted(len(table.schema.tags), "tag")
    say(f"Wrote {counted(table.rows, 'row')} of {tags} to {out}.")
