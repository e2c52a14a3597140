"""The flags that a refusal or a note suggests, typed as they stand, read the file rightly."""

import re
import shlex
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from tests.connectors.files.exports import minutes

DAYS = minutes(40, "2024-07-20 21:00", 36 * 3600)
HOURS = minutes(48, "2024-03-14", 3600)


def table(header, form, times):
    return f"{header}\n" + "".join(f"{form.format(t=t, n=n)}\n" for n, t in enumerate(times))


def clocks(zone, start):
    instants = minutes(30, start, 600)
    local = [time.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)) for time in instants]
    return table("time,a", "{t:%Y-%m-%d %H:%M},{n}", local), instants


def written(header, form, times):
    return table(header, form, times), times


SKIPPED = minutes(9, "2024-03-10 01:55")
CASES = {
    "year first": written("time,a", "{t:%y/%m/%d %H:%M:%S},{n}", DAYS),
    "year first with points": written("time,a", "{t:%y.%m.%d %H:%M},{n}", DAYS),
    "year first with PM": written("time,a", "{t:%y-%m-%d %I:%M:%S.%f %p},{n}", DAYS),
    "year first with offset": written("time,a", "{t:%y-%m-%dT%H:%M:%S}+00:00,{n}", DAYS),
    "year first in two columns": written("Date,Time,a", "{t:%y/%m/%d,%H:%M},{n}", DAYS),
    "odd separators": written("time,a", "{t:%Y_%m_%d %Hh%M},{n}", HOURS),
    "odd separators, month first": written("time,a", "{t:%m_%d_%Y @ %H:%M},{n}", HOURS),
    "hours apart": written("Tag der Messung;Stunde;a", "{t:%d.%m.%Y};{t.hour};{n}", HOURS),
    "day or month": written("time,a", "{t:%d/%m/%Y %H:%M},{n}", minutes(9, "2024-03-04")),
    "back in Europe": clocks("Europe/Berlin", "2023-10-28 23:00"),
    "forward in Europe": clocks("Europe/Berlin", "2024-03-30 23:00"),
    "forward in Britain": clocks("Europe/London", "2024-03-30 23:00"),
    "back in America": clocks("America/New_York", "2024-11-03 04:00"),
    "forward in America": clocks("America/New_York", "2024-03-10 05:00"),
    "forward in Australia": clocks("Australia/Sydney", "2024-10-05 14:00"),
}


def follow(cli, text, *given):
    """Convert, and then convert again with the first flag that is suggested."""
    Path("in.csv").write_text(text, "utf-8")
    _, out, error = cli("convert", "in.csv", "out.csv", *given)
    hint = r"(?:give|such as) (--day-first|--[a-z-]+ (?:'[^']*'|\S*[^\s.,;]))"
    flag = re.search(hint, " ".join((out + error).split()))[1]
    status, _, error = cli("convert", "in.csv", "out.csv", *shlex.split(flag))
    assert status == 0, (flag, error)
    frame = pd.read_csv("out.csv", index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index, utc=True).tz_localize(None))


@pytest.mark.parametrize(("text", "times"), CASES.values(), ids=CASES)
def test_a_hint_about_the_times_gives_the_right_ones(cli, text, times):
    frame = follow(cli, text)
    assert (list(frame.index), list(frame["a"])) == (times, list(range(len(times))))


def test_the_offset_suggested_for_a_skipped_time_is_the_zones_own(cli):
    frame = follow(cli, table("time,a", "{t},{n}", SKIPPED), "--timezone", "America/Chicago")
    assert list(frame.index) == minutes(9, "2024-03-10 07:55")


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("time,TagIndex,Value,Internal", "{t},{p},{v},{n}", ["1", "2"]),
        ("time,Node,Temp", "{t},{p},{v}", ["1", "2"]),
        ('time,"Pen, no",Value', "{t},{p},{v}", ["1", "2"]),
        ("time,tag,table,Pump name,value", "{t},flow,{p},P{p},{v}", ["P1.flow", "P2.flow"]),
    ],
)
@pytest.mark.parametrize("by_pump", [False, True])
def test_a_hint_about_the_tags_keeps_them_apart(cli, header, row, names, by_pump):
    samples = [(t, 1 + n % 2, n) for n, t in enumerate(minutes(80))]
    samples.sort(key=lambda sample: sample[by_pump])
    rows = (row.format(t=t, p=p, v=100 * p + n % 7, n=n) for t, p, n in samples)
    frame = follow(cli, "\n".join([header, *rows, ""]))
    assert list(frame) == names
    assert [set(frame[name].dropna() // 100) for name in names] == [{1}, {2}]


@pytest.mark.parametrize("cells", [("987", "1.012"), ("1,234", "2.345")])
def test_a_hint_about_the_decimal_mark_reads_the_file(cli, cells):
    rows = "".join(f"{time};{cell}\n" for time, cell in zip(HOURS, cells, strict=False))
    assert follow(cli, f"time;a\n{rows}")["a"].iloc[1] == float(cells[1])


def test_a_hint_about_the_header_reads_a_file_that_has_only_settings(cli):
    frame = follow(cli, table("Saved : 2024/04/01\n[Data]", "{t:%Y/%m/%d %X}  {n}  1.5", HOURS))
    assert (list(frame.index), list(frame.iloc[:, 0])) == (HOURS, list(range(48)))


def test_a_hint_names_the_line_of_a_header_that_settings_hide(cli):
    Path("in.csv").write_text("10V,100C\n1,1\n0,0\nflow,level\n" + "5,6\n3,2\n" * 9)
    _, out, error = cli("convert", "in.csv", "out.csv")
    flag = re.search(r"give (--header-line \d+)", " ".join((out + error).split()))[1]
    cli("convert", "in.csv", "out.csv", *flag.split())
    assert pd.read_csv("out.csv")[["flow", "level"]].to_numpy().tolist() == [[5, 6], [3, 2]] * 9


def of_hours(header, form):
    return table(header, form, HOURS)


TWELVE_HOURS = table("time,a", "{t:%Y-%m-%d %I:%M},{n}", minutes(48, "2024-03-14 09:00", 600))
OTHERS = {
    "AM and PM lost": (TWELVE_HOURS, "--time-column none"),
    "no times at all": (of_hours("time,a", "shift {n} of {n},{n}"), "--time-column none"),
    "seconds lost": (
        table("time,a", "{t:%Y-%m-%d %H:%M},{n}", minutes(48, step=10)),
        "--time-column none",
    ),
    "unreadable start": (
        of_hours("Start,2024-02-30 09:00\nTime (s),a", "{n},{n}"),
        "--time-column none",
    ),
    "unknown quality": (of_hours("time,tag,value,quality", "{t},a,{n},Q"), "--quality-column none"),
    "stray year": (
        table("time,a", "{t},{n}", [*minutes(1, "1970-01-01"), *HOURS[1:]]),
        "--keep-strays",
    ),
    "China's CST": (of_hours("time,a", "{t} CST,{n}"), "--timezone Asia/Shanghai"),
    "milliseconds": (
        of_hours("Start,2024-03-14 09:00\nTime,a", "{n},{n}"),
        "--time-format milliseconds",
    ),
}


@pytest.mark.parametrize(("text", "flag"), OTHERS.values(), ids=OTHERS)
def test_each_other_hint_keeps_every_row(cli, text, flag):
    Path("in.csv").write_text(text, "utf-8")
    _, out, error = cli("convert", "in.csv", "out.csv")
    assert flag in " ".join((out + error).split())
    status, _, error = cli("convert", "in.csv", "out.csv", *flag.split())
    assert status == 0, error
    assert list(pd.read_csv("out.csv")["a"]) == list(range(48))
