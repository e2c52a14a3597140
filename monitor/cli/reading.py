"""The flags that every command which reads a file shares."""

from __future__ import annotations

from typing import Annotated

import typer

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.cli.flags import flag, flag_group
from monitor.config.options import parse_length, parse_mark, split_list


def _options(
    period: Annotated[
        str | None, flag("DURATION", "Put the rows on a regular grid, such as 1s or 5min.")
    ] = None,
    timezone: Annotated[
        str | None, flag("ZONE", "The zone of the file's times, such as Europe/Berlin.")
    ] = None,
    day_first: Annotated[
        bool, typer.Option("--day-first", help="04/03/2024 is the 4th of March.")
    ] = False,
    month_first: Annotated[
        bool, typer.Option("--month-first", help="04/03/2024 is the 3rd of April.")
    ] = False,
    sheet: Annotated[str | None, flag("NAME", "The workbook's sheet, or the zip's file.")] = None,
    encoding: Annotated[str | None, flag("NAME", "Such as utf-8, cp1252 or cp1251.")] = None,
    separator: Annotated[str | None, flag("CHAR", "Between cells; also tab or space.")] = None,
    decimal: Annotated[str | None, flag("MARK", "The decimal mark: point or comma.")] = None,
    header_line: Annotated[int | None, flag("N", "The line of the names; 0 for none.")] = None,
    time_column: Annotated[
        list[str] | None, flag("COLUMN", "The times; or DATE,TIME; or none.")
    ] = None,
    time_format: Annotated[
        str | None, flag("FORM", "seconds, milliseconds, excel or like '%d/%m/%y %H:%M'.")
    ] = None,
    keep_strays: Annotated[
        bool, typer.Option("--keep-strays", help="Keep rows dated years from all the others.")
    ] = False,
    tag_column: Annotated[
        list[str] | None, flag("COLUMN,...", "A long file's tag names; or none.")
    ] = None,
    value_column: Annotated[list[str] | None, flag("COLUMN,...", "Read only these values.")] = None,
    quality_column: Annotated[str | None, flag("COLUMN", "The quality; or none.")] = None,
    good_quality: Annotated[list[str] | None, flag("CODE,...", "The good qualities.")] = None,
    missing: Annotated[
        list[str] | None, flag("VALUE,...", "Also mean no value, such as -9999.")
    ] = None,
    numeric: Annotated[list[str] | None, flag("TAG,...", "Read these as numbers.")] = None,
    discrete: Annotated[list[str] | None, flag("TAG,...", "Read these as states.")] = None,
    hold: Annotated[
        list[str] | None, flag("TAG,...", "Keep their last value between samples; or all.")
    ] = None,
    sparse: Annotated[
        list[str] | None, flag("TAG,...", "Never hold these, such as lab results; or all.")
    ] = None,
) -> ReadOptions:
    if day_first and month_first:
        raise InputError("--day-first and --month-first contradict each other; give one")
    return ReadOptions(
        period=None if period is None else _period(period),
        timezone=timezone,
        day_first=day_first if day_first or month_first else None,
        sheet=sheet,
        encoding=encoding,
        separator=parse_mark(separator),
        decimal=parse_mark(decimal),
        header_line=header_line,
        time_column=split_list(time_column),
        time_format=time_format,
        keep_strays=keep_strays,
        tag_column=split_list(tag_column),
        value_column=split_list(value_column),
        quality_column=quality_column,
        good_quality=split_list(good_quality),
        missing=split_list(missing),
        numeric=split_list(numeric),
        discrete=split_list(discrete),
        hold=split_list(hold),
        sparse=split_list(sparse),
    )


def _period(text: str) -> int:
    from monitor.config.values import nanoseconds

    return nanoseconds(parse_length("--period", text))


reading_options = flag_group("reading", _options)
"""Gives a command these flags in place of its parameter `reading: ReadOptions`."""

FilesArgument = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="A historian export; - is standard input.")
]
MergeFlag = Annotated[bool, typer.Option("--merge", help="The files are all one unit.")]
