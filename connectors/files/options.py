"""What a user can say about a file. Whatever is left unsaid is worked out from the file."""

from __future__ import annotations

from dataclasses import dataclass

from connectors.errors import InputError

NONE = "none"
"""In place of a column's name: the file has no such column."""
ALL = "all"
"""In `hold` or `sparse`: every tag that the other doesn't name."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the flag of the same name; docs/historian-files.md describes them.

    `period` is in nanoseconds. A column is given by its name, or by its position from 1.
    `target` is a tag to be predicted: if the file has it, it is sparse unless `hold` names it.
    """

    period: int | None = None
    timezone: str | None = None
    day_first: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    time_column: tuple[str, ...] = ()
    time_format: str | None = None
    keep_strays: bool = False
    tag_column: tuple[str, ...] = ()
    value_column: tuple[str, ...] = ()
    quality_column: str | None = None
    good_quality: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    discrete: tuple[str, ...] = ()
    hold: tuple[str, ...] = ()
    sparse: tuple[str, ...] = ()
    target: str | None = None

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if getattr(ReadOptions, name) == ():  # a lone name must not be read letter by letter
                object.__setattr__(self, name, (value,) if isinstance(value, str) else (*value,))
        if self.period is not None and not (type(self.period) is int and 0 < self.period < 2**62):
            raise InputError("--period must be above zero; in Python, give whole nanoseconds")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes . or , and not {self.decimal!r}")
        mark = self.separator
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"--separator takes one character, tab or space, and not {mark!r}")
        if self.header_line is not None and self.header_line < 0:
            raise InputError("--header-line counts from 1; give 0 for a file without a header")
        if len(self.time_column) > 2:
            raise InputError("--time-column takes one column, or a date and a time column")
        for one, other in (("hold", "sparse"), ("numeric", "discrete")):
            if both := set(getattr(self, one)) & set(getattr(self, other)):
                raise InputError(f"--{one} and --{other} both name {min(both)!r}; choose one")
