"""Open a file, several files or a DataFrame as one table."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self, TypeAlias, Union

import numpy as np

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.files.account import Account, Choice, FileAccount, Log, NoTimesError, TagAccount
from connectors.files.options import ALL, ReadOptions
from connectors.files.scan import Scan, scan
from connectors.files.sources.containers import no_room, open_sheet
from connectors.files.sources.typed import frame_sheet
from connectors.files.timeline.clocks import stray_years
from connectors.files.timeline.grid import Grid, is_on_grid
from connectors.files.timeline.holding import stored_on_change
from connectors.files.timeline.order import LongFileError, in_order
from connectors.files.timeline.series import Part, SeriesSet
from connectors.files.timeline.spool import ScratchFiles, Spool
from connectors.files.times.dayorder import AmbiguousDatesError
from connectors.files.times.timestamps import check_format
from connectors.files.values.states import Decoder
from connectors.files.values.words import TagStats, Vocabulary
from connectors.wording import duration, quoted

if TYPE_CHECKING:
    import pandas as pd

_Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Union[_Path, Sequence[_Path], "pd.DataFrame"]

_DEFAULTS = ReadOptions()
_MANY_FILES = 20
_SCAN_SHARE = 0.95  # of the progress bar


class Table:
    """A source that has been read to its end. Its rows wait in temporary files until `close`.

    `notes` are the sentences that a user should see, and `account` has the rest of how it was read.
    """

    def __init__(
        self,
        rows: Spool | Grid,
        decoder: Decoder,
        schema: Schema,
        account: Account,
        scratch: ScratchFiles,
    ) -> None:
        self._rows, self._decoder = rows, decoder
        if decoder.has_states:  # they are numbered as they first appear
            for _ in self.batches():
                pass
        self.schema = replace(schema, tags=decoder.tags())
        self.rows = rows.rows
        self.account = account
        self.notes = account.notes
        self._scratch = scratch.pop_all()

    @cached_property
    def fingerprint(self) -> str:
        """The same for sources that give the same schema and rows. Ask before `close`."""
        return fingerprint(self.schema, self.batches())

    def batches(self) -> Iterator[Batch]:
        """All rows from the first, a few megabytes at a time, as often as it is called."""
        for batch in self._rows.batches():
            yield Batch(self._decoder.decode(batch.values), batch.times)

    def close(self) -> None:
        self._scratch.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def fingerprint(schema: Schema, batches: Iterable[Batch]) -> str:
    values, times = hashlib.sha256(), hashlib.sha256()
    for batch in batches:
        values.update(batch.values.data)
        times.update(b"" if batch.times is None else batch.times.data)
    # Stores keep the fingerprint, so it must not change when Schema gains a field.
    tags = [(tag.name, tag.unit, tag.states) for tag in schema.tags]
    period = schema.period and int(schema.period)
    described = json.dumps([tags, period, schema.timezone])
    digest = hashlib.sha256(described.encode() + values.digest() + times.digest())
    return digest.hexdigest()[:32]


def open_table(
    source: Source,
    options: ReadOptions = _DEFAULTS,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """Read a path, "-" for standard input, a list of paths as one unit, or a DataFrame.

    Whatever is wrong with the source raises `InputError` here. `progress` gets the share done.
    """
    if options.time_format is not None:
        check_format(options.time_format)
    sources = _sources(source)
    titles = [_title(each) for each in sources]
    log = Log(", ".join(titles[:3]) + f" and {len(titles) - 3} more" * (len(titles) > 3))
    done = 0.0

    def report(share: float) -> None:
        nonlocal done
        if progress is not None and share > done:  # a second pass must not move the bar back
            done = share
            progress(share)

    # Files may hold values that overflow when they are compared.
    with (
        ScratchFiles(pooled=len(sources) > _MANY_FILES) as scratch,
        np.errstate(over="ignore", invalid="ignore"),
    ):
        try:
            table = _read(sources, options, log, scratch, report)
        except OSError as error:
            raise no_room(error, log) from None
    report(1.0)
    return table


def _read(
    sources: list[str | pd.DataFrame],
    options: ReadOptions,
    log: Log,
    scratch: ScratchFiles,
    report: Callable[[float], None],
) -> Table:
    vocabulary = Vocabulary()
    scans = _scan_all(sources, options, vocabulary, scratch, report)
    try:
        return _assemble(scans, options, vocabulary, log, scratch)
    except LongFileError as error:
        if options.tag_column or any(isinstance(each, str) and each == "-" for each in sources):
            raise InputError(*error.args) from None
        log.note(f"Took {quoted(error.column)} to say whose value each row holds.")
        return _read(sources, replace(options, tag_column=(error.column,)), log, scratch, report)


def _sources(source: Source) -> list[str | pd.DataFrame]:
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    if isinstance(source, Sequence):
        if source and all(isinstance(path, str | os.PathLike) for path in source):
            return [*dict.fromkeys(os.fspath(path) for path in source)]
    else:
        import pandas as pd

        if isinstance(source, pd.DataFrame):
            return [source]
    raise InputError("the source must be a path, a list of one or more paths, or a DataFrame")


def _title(source: str | pd.DataFrame) -> str:
    if isinstance(source, str):
        return "standard input" if source == "-" else source
    return "the DataFrame"


def _scan_all(
    sources: list[str | pd.DataFrame],
    options: ReadOptions,
    vocabulary: Vocabulary,
    scratch: ScratchFiles,
    report: Callable[[float], None],
) -> list[Scan]:
    def progress(at: int, share: float) -> None:
        report(_SCAN_SHARE * (at + share) / len(sources))

    def read(at: int, options: ReadOptions) -> Scan:
        source, log = sources[at], Log(_title(sources[at]))
        with ExitStack() as opened:
            if isinstance(source, str):
                sheet = open_sheet(source, options, log, opened)
            else:
                sheet = frame_sheet(source, log)
            return scan(sheet, options, vocabulary, log, scratch, partial(progress, at))

    scans, ambiguous = {}, {}
    for at in range(len(sources)):
        try:
            scans[at] = read(at, options)
        except AmbiguousDatesError as error:
            ambiguous[at] = error
    shown = {each.dates.flag for each in scans.values() if each.dates and each.dates.proven}
    for at, refusal in ambiguous.items():
        if len(shown) != 1 or sources[at] == "-":
            raise InputError(*refusal.args)
        scans[at] = read(at, replace(options, day_first="--day-first" in shown))
        dates = scans[at].log.decisions["Dates"]
        scans[at].log.decide(
            "Dates", dates.choice.replace("given", "in the other files"), dates.flag
        )
    return [scans[at] for at in range(len(sources))]


def _assemble(
    scans: list[Scan], options: ReadOptions, vocabulary: Vocabulary, log: Log, scratch: ScratchFiles
) -> Table:
    _check_mergeable(scans, options)
    parts = [_part(each, options, scratch) for each in scans]
    first, zone = parts[0], scans[0].zone
    rows: Spool | Grid
    if first.spool.times is None:
        rows, tag_stats, held = first.spool, first.scan.tag_stats, first.on_change
        if options.period:
            log.decide("Timeline", f"rows taken as {duration(options.period)} apart", "--period")
    elif len(parts) == 1 and _stands_as_it_is(first, options.period):
        rows, tag_stats, held = first.spool, first.scan.tag_stats, first.on_change
        log.decide("Timeline", "the file's own rows", "--period")
    else:
        gathered = SeriesSet(parts, log, scratch)
        rows = Grid(gathered, options, zone, log, scratch)
        tag_stats, held = [series.stats for series in gathered.series], rows.held
    _check_names(tag_stats, options, log)
    decoder = Decoder(tag_stats, vocabulary, options, log)
    merged = len(scans) > 1
    notes = [
        f"{each.log.name}: " * merged + text for each in scans for text in each.log.sentences()
    ]
    account = Account(
        tuple(FileAccount(each.log.name, tuple(each.log.decisions.values())) for each in scans),
        tuple(log.decisions.values()),
        tuple(
            TagAccount(tag_stats[at].name, held[at], tuple(decoder.missing[at].most_common()))
            for at in decoder.kept
        ),
        (*notes, *log.sentences()),
    )
    period = rows.period if isinstance(rows, Grid) else options.period
    return Table(rows, decoder, Schema((), period, zone), account, scratch)


def _part(found: Scan, options: ReadOptions, scratch: ScratchFiles) -> Part:
    strays = [] if options.keep_strays else stray_years(found.years, found.log)
    if not found.wide:
        return Part(found, found.spool, strays, [])
    spool = in_order(found, strays, scratch)
    return Part(found, spool, [], stored_on_change(spool, found.tag_stats, options, found.log))


def _stands_as_it_is(part: Part, period: int | None) -> bool:
    if not part.scan.wide or any(part.on_change):
        return False
    return period is None or is_on_grid(part.spool, period, part.scan.zone)


def _check_mergeable(scans: list[Scan], options: ReadOptions) -> None:
    _check_alike([(each.log, each.dates) for each in scans])
    _check_alike([(each.log, each.decimal) for each in scans])
    for each in scans:
        if each.spool.times is None and (len(scans) > 1 or options.hold):
            need = "--merge" if len(scans) > 1 else "--hold"
            refusal = f"has no times, which {need} needs; name them with --time-column"
            raise NoTimesError(*each.log.error(refusal).args)
        if each.zone is None and any(other.zone for other in scans):
            raise each.log.error(
                "has times without an offset, unlike another file; give --timezone"
            )


def _check_alike(choices: list[tuple[Log, Choice | None]]) -> None:
    """What is merely usual for one file must not contradict what another shows."""
    proven = {choice.flag: log for log, choice in choices if choice and choice.proven}
    for log, choice in choices:
        if choice and proven and choice.flag not in proven:
            flag, other = next(iter(proven.items()))
            raise log.error(
                f"would be read as with {choice.flag}, unlike {other.name}; give {flag}, or "
                "convert each file by itself first"
            )


def _check_names(tag_stats: list[TagStats], options: ReadOptions, log: Log) -> None:
    known = [stats.name for stats in tag_stats]
    for flag in ("hold", "sparse", "numeric", "discrete"):
        for name in getattr(options, flag):
            if name not in known and (name != ALL or flag not in ("hold", "sparse")):
                raise log.unknown(f"--{flag}", name, "tag", known)
