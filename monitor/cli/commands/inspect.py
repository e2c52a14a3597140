"""`plantwatch inspect`: how a file was read, and each tag's fitness for monitoring."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from connectors.files import ReadOptions
from connectors.files.account import Decision
from connectors.wording import counted, duration, listed
from monitor.cli.flags import flag
from monitor.cli.reading import FilesArgument, MergeFlag, reading_options
from monitor.cli.settings import (
    BaselineFlag,
    ConfigFlag,
    ExceptFlag,
    PeriodsFlag,
    RolesFlag,
    date_keys,
    keys_as_flags,
    parse_roles,
)
from monitor.cli.terminal import aligned, progress_bar, say

if TYPE_CHECKING:
    from monitor.replays.job import Job
    from monitor.tables.inspection import Inspection, TagGrade

_SHOWN_WORDS = 8


def register(app: typer.Typer) -> None:
    app.command()(inspect)


@reading_options
def inspect(
    reading: ReadOptions,
    files: FilesArgument,
    merge: MergeFlag = False,
    baseline_rows: Annotated[
        int | None, flag("N", "Profile the tags on the first N rows. Default: 500.")
    ] = None,
    baseline_periods: PeriodsFlag = None,
    baseline_except: ExceptFlag = None,
    baseline: BaselineFlag = None,
    roles: RolesFlag = None,
    config: ConfigFlag = None,
    name: Annotated[str | None, flag("TEXT", "With --config, the unit to take.")] = None,
) -> None:
    """Show how a file is read, how fit each tag is for monitoring, its profile and its role."""
    from monitor.replays.api import plan_replay

    given = {"baseline_rows": baseline_rows, "name": name, "roles": parse_roles(roles)}
    given |= date_keys(baseline_periods, baseline_except)
    settings = {key: value for key, value in given.items() if value is not None}
    for at, unit in enumerate([files] if merge else [[file] for file in files]):
        with keys_as_flags():
            (job,) = plan_replay(unit, baseline, config, reading, True, settings)
        for line in [""] * (at > 0) + list(_lines(_inspected(job))):
            say(line)


def _inspected(job: Job) -> Inspection:
    from monitor.config.reading import open_unit_table
    from monitor.replays.job import blaming
    from monitor.tables.inspection import inspect_table

    with progress_bar("Reading") as progress, contextlib.ExitStack() as stack:
        read = partial(open_unit_table, settings=job.settings, reading=job.reading)
        table = stack.enter_context(read(job.source, progress=progress))
        baseline = None if job.baseline is None else stack.enter_context(read(job.baseline))
        with blaming(job.source):
            return inspect_table(table, job.settings, baseline)


def _lines(found: Inspection) -> Iterator[str]:
    for file in found.account.files:
        yield file.name
        yield from _decisions(file.decisions)
        yield ""
    summary = f"{counted(found.rows, 'row')} of {counted(len(found.tags), 'tag')}"
    if found.start and found.end:
        summary += f", {found.start.isoformat(' ', 'seconds')}"
        summary += f" to {found.end.isoformat(' ', 'seconds')}"
    if found.step:
        summary += f", every {duration(found.step)}"
    yield summary + (f", with {counted(found.gaps, 'gap')}" if found.gaps else "")
    yield from _decisions(found.account.timeline)
    yield from (f"Note: {note}" for note in found.account.notes)
    yield ""
    heading = ["Tag", "Unit", "Grade", "Present", "Lowest", "Mean", "Highest"]
    heading_line, *lines = aligned([heading, *map(_row, found.tags)])
    yield heading_line
    for tag, line in zip(found.tags, lines, strict=True):
        yield line
        yield from (f"  {remark}" for remark in _remarks(tag))
    yield ""
    yield from _profiles(found)


def _profiles(found: Inspection) -> Iterator[str]:
    from monitor.config.unit import MIN_BASELINE_ROWS
    from monitor.tables.profiles import profile_words

    if found.baseline_rows < MIN_BASELINE_ROWS:
        yield f"No profiles: a baseline needs at least {MIN_BASELINE_ROWS} usable rows."
        return
    yield f"Profiles, from a baseline of {counted(found.baseline_rows, 'row')}"
    rows = [["Tag", "Least change", "Least drift", "Signal"]]
    for one in found.tags:
        rate = one.watched is not None and one.watched.role == "counter"
        rows.append([one.tag.name, *profile_words(one.tag, one.profile, found.step, rate=rate)])
    yield from aligned(rows)
    if found.refusal:
        yield f"No roles, since a replay would refuse this baseline: {found.refusal}"
    elif watched := [one.watched for one in found.tags if one.watched]:
        yield from ("", "Roles")
        rows = [[one.name, one.role, ", ".join(one.explained_by)] for one in watched]
        yield from aligned([["Tag", "Role", "Explained by"], *rows])


def _decisions(decisions: Sequence[Decision]) -> list[str]:
    rows = [[d.topic, f"{d.choice}  [{d.flag}]" if d.flag else d.choice] for d in decisions]
    return [f"  {line}" for line in aligned(rows)]


def _row(found: TagGrade) -> list[str]:
    hidden = bool(found.tag.states)
    figures = [
        "" if hidden or n is None else f"{n:.6g}" for n in (found.low, found.mean, found.high)
    ]
    present = f"{int(found.present * 1000) / 10:g}%"  # rounded down: 100% means every row
    return [found.tag.name, found.tag.unit, found.grade, present, *figures]


def _remarks(found: TagGrade) -> Iterator[str]:
    yield from found.reasons
    if found.tag.states:
        yield f"states: {listed(found.tag.states, _SHOWN_WORDS, str)}"
    if found.missing:
        causes = [f"{word} ({count:,})" for word, count in found.missing]
        yield f"missing: {listed(causes, _SHOWN_WORDS, str)}"
