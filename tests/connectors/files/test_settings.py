"""Files with settings above the data, and times that run from a start."""

import pytest

from connectors.batch import SECOND, Tag
from tests.connectors.files import loggers
from tests.connectors.files.exports import minutes, text_of

pytestmark = pytest.mark.usefixtures("small_blocks")

START = "Start,2024-03-14 09:00:00\n"


def counted(header, cells):
    return f"{header},flow\n" + "".join(f"{cell},{n}.5\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    "top",
    [
        "Name,a,b\nUnit,V,A\nTime,Avg,Avg\n",
        "Type,REAL,INT\nAddress,a1,a2\nTime,a,b\nUnit,V,A\n",
        "Description,Flow in,Level\nUnit,V,A\nTag,a,b\n",
        "Made by,Logger,Mark 2\n\nLogged,a,b\n,V,A\n",
    ],
)
def test_the_names_and_units_are_found_among_several_header_rows(load, top):
    table = load(top + "".join(f"{time},1.5,2\n" for time in minutes(5)))
    assert (table.schema.tags, len(table.times)) == ((Tag("a", "V"), Tag("b", "A")), 5)


def test_settings_with_numbers_are_not_the_first_rows_of_a_table_without_times(load):
    settings = "Channel,one,two\n" + "".join(f"Gain {letter},1,1\n" for letter in "abcdefg")
    table = load(f"{settings}\nx,y,z\n" + "5,6,7\n3,2,1\n" * 10)
    assert (table.schema.names, len(table.values)) == (("x", "y", "z"), 20)


@pytest.mark.parametrize(
    ("top", "header", "cells"),
    [
        (START, "Time [ms]", [0, 1500, 3000]),
        (START, "elapsed_min", [0, 0.025, 0.05]),
        (START, "Time", [0, 1.5, 3]),
        (START, "Time", ["0:00:00", "0:00:01.5", "0:00:03"]),
        (START, "Time", ["9:00:00 AM", "9:00:01.5 AM", "9:00:03 AM"]),
        (START + "Interval,1.5 s\n", "Time", [0, 1500, 3000]),
        (START + "Interval,500ms\n", "Sample", [1, 2, 3, 4, 5, 6, 7]),
        ("Start Date,14.03.2024\nStart Time,09:00\n", "t (s)", [0, 1.5, 3]),
        ("Trigger Time,'24-03-14 09:00:00\n", "Time", [0, 1.5, 3]),
    ],
)
def test_time_elapsed_runs_from_the_start(load, top, header, cells):
    table = load(top + counted(header, cells))
    assert (table.times[0], table.times[-1]) == ("2024-03-14 09:00:00", "2024-03-14 09:00:03")
    assert table.schema.names == ("flow",)
    assert "Counted the times from 2024-03-14" in table.notes


@pytest.mark.parametrize(
    "step", ["Interval,00:00:00.5", "Sample rate,2 Hz", "Sample Rate (Hz),2", "dt = 0.5"]
)
def test_a_start_and_a_step_give_each_row_its_time(load, step):
    table = load(f"{START}{step}\na,b\n" + "1,5\n" * 3)
    assert table.clock == ["09:00:00", "09:00:00.5", "09:00:01"]


def test_a_row_lost_from_times_counted_by_rows_is_pointed_out(load):
    table = load(f"{START}dt,1\na,b\n" + "1,5\n" * 20 + "1,5,1\n" + "1,5\n" * 5)
    assert "something was left out before line 25" in table.notes


def test_steps_that_differ_need_times_for_each_tag(refusal):
    assert "different steps (1s, 2s)" in refusal(f"{START}Delta_X,1,2\na,b\n" + "1,5\n" * 9)


def test_a_later_segment_has_its_own_start(load):
    times = [*minutes(4), *minutes(4, "2024-03-15 12:00")]
    text = text_of(loggers.labview("No", 2)(["a"], times, [["1.5"]] * 8), "\t")
    assert load(text).times == list(map(str, times))


def test_a_scopes_start_is_in_utc_and_its_local_time_shows_the_zone(load):
    text = text_of(loggers.scope(["a"], minutes(8, "2024-03-14 08:00"), [["1.5"]] * 8), "\t")
    table = load(text.replace("08:00:00", "09:00:00"))
    assert (table.clock[0], table.schema.timezone) == ("08:00:00", "+01:00")


def test_time_elapsed_runs_on_when_the_clocks_change(load):
    text = "Start,2024-03-31 01:00\n" + counted("Time (h)", [0, 1, 2])
    assert load(text, timezone="Europe/Berlin").clock == ["00:00:00", "01:00:00", "02:00:00"]


def test_a_start_needs_its_order_of_day_and_month(load, refusal):
    text = "Start,04/03/2024 09:00\n" + counted("Time (s)", [0, 1, 2])
    assert "line 1: '04/03/2024 09:00' could be day first" in refusal(text)
    assert load(text, day_first=False).times[0] == "2024-04-03 09:00:00"


def test_without_a_start_time_elapsed_counts_from_1970_if_it_rises_throughout(load):
    text = counted("Time (s)", [45_000, 45_002, 45_004])
    assert load(text).times[1] == "1970-01-01 12:30:02"
    assert "no start" in load(text).notes
    assert load(text, period=SECOND).times is None
    again = load(counted("Time (s)", [*range(300), *range(300)]))
    assert (again.times, again.schema.names, len(again.values)) == (None, ("flow",), 600)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("time,10,20\n2024-03-14 09:00,1,2\n", "named by numbers"),
        ("time,REAL,REAL\n2024-03-14 09:00,1,2\n", "all tags are called 'REAL'"),
        ("a,b\nGain,1\nRange,10\nPort,851\n" + "5,6\n3,2\n" * 9, "first 3 rows of data are mostly"),
        ("1,2\n5,3\na,b\n" + "5,6\n3,2\n" * 9, "looks like data above the header"),
    ],
)
def test_a_reading_that_looks_wrong_is_noted(load, text, doubt):
    assert doubt in load(text).notes


def test_a_sensor_that_is_away_at_first_raises_no_doubt(load):
    assert "Check the header" not in load("a,b\n1,1\n" + "Err,2\n" * 9 + "5,6\n3,2\n" * 9).notes


def test_names_that_come_again_for_each_device_are_joined_with_it(load):
    top = ";A;A;B;B\n;M4;M4;M4;M4\n;Yield;Power;Yield;Power\nTime;kWh;kW;kWh;kW\n"
    tags = load(top + "".join(f"{time};1;2;3;4\n" for time in minutes(5))).schema.tags
    assert [tag.name for tag in tags] == ["A.Yield", "A.Power", "B.Yield", "B.Power"]
    assert [tag.unit for tag in tags] == ["kWh", "kW"] * 2


def test_units_may_be_spelled_out(load):
    top = "TIMESTAMP,RECORD,Air,Battery\nTS,RN,Deg C,Volts\n,,Avg,Min\n"
    table = load(top + "".join(f"{time},{n},2.5,12\n" for n, time in enumerate(minutes(5))))
    assert table.schema.tags == (Tag("Air", "Deg C"), Tag("Battery", "Volts"))


def test_one_name_may_stand_over_both_the_date_and_the_time(load, refusal):
    rows = "".join(f"{time:%Y-%m-%d,%H:%M},1,5\n" for time in minutes(5))
    table = load(f"Date/Time,a,b\n{rows}")
    assert (table.times, table["b"]) == (list(map(str, minutes(5))), [5] * 5)
    assert "has 3 cells but the rows have 4" in refusal(f"Date,Clock,a\n{rows}")


def test_a_stated_step_gives_time_elapsed_its_unit_without_a_start(load):
    table = load("Sample Interval,0.5\n" + counted("TIME", [0, 500, 1000, 1500]))
    assert table.clock == ["00:00:00", "00:00:00.5", "00:00:01", "00:00:01.5"]
