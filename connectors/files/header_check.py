"""A last look at how a file was read, for signs that its header was missed."""

from __future__ import annotations

from collections.abc import Sequence

from connectors.files.account import Log
from connectors.files.layout import Group
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Sheet
from connectors.files.sources.preamble import HEADER_CURE
from connectors.files.values.numbers import is_number
from connectors.wording import listed


def check_header(sheet: Sheet, groups: Sequence[Group], options: ReadOptions, log: Log) -> None:
    if options.header_line is not None or groups[0].tag or "Header" not in log.decisions:
        return
    columns = [channel.columns[0] for group in groups for channel in group.channels]
    titles = [sheet.names[at] for at in columns if sheet.names[at]]
    tags = [channel.name for group in groups for channel in group.channels if channel.named]
    if 2 * sum(map(is_number, tags)) > len(tags):
        log.note(f"Check the header: the tags are named by numbers, {listed(tags)}. {HEADER_CURE}")
    elif len(set(titles)) == 1 < len(titles) and tags[0] == titles[0]:
        log.note(f"Check the header: all tags are called {listed(tags[:1])}. {HEADER_CURE}")
