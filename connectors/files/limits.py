"""Limits well above real use, past which a file is refused rather than left to fill the machine."""

from connectors.errors import InputError
from connectors.files.account import Log

MAX_TAGS = 10_000
MAX_COLUMNS = 4 * MAX_TAGS  # each tag may bring a time, a quality and a spacer
MAX_LINE_BYTES = 2_000_000
MAX_STATES = 100

MAX_UNPACKED_BYTES = 50_000_000_000
MAX_PACKING_RATIO = 500  # applies from RATIO_FROM_BYTES on; deflate can't pass about 1,030
RATIO_FROM_BYTES = 100_000_000
MAX_WORKBOOK_BYTES = 2_000_000_000
MAX_SHEET_CELLS = 50_000_000  # a sheet is read whole, at 32 bytes a cell

MAX_VALUES = 5_000_000_000
MAX_GRID_ROWS = 50_000_000


def too_many_tags(log: Log) -> InputError:
    return log.error(
        f"has over {MAX_TAGS:,} tags, which is the limit; "
        "export each unit's tags to a file of their own, or check --tag-column"
    )
