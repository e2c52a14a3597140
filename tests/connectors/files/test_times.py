from datetime import UTC
from zoneinfo import ZoneInfo

import pytest

from connectors.errors import InputError
from tests.connectors.files.exports import minutes

pytestmark = pytest.mark.usefixtures("small_blocks")


def stamped(times, name="time"):
    return f"{name};flow\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times))


def berlin(start, count, step):
    """Instants in UTC, and what the clocks in Berlin showed at them."""
    instants = minutes(count, start, step)
    local = (t.replace(tzinfo=UTC).astimezone(ZoneInfo("Europe/Berlin")) for t in instants)
    return list(map(str, instants)), [f"{time:%Y-%m-%d %H:%M:%S}" for time in local]


@pytest.mark.parametrize(
    ("text", "time", "zone"),
    [
        ("2024-03-14T13:05:09.123456789", "13:05:09.123456789", None),
        ("2024/3/14 13:05", "13:05:00", None),
        ("2024-03-14", "00:00:00", None),
        ("2024-03-13 24:00", "00:00:00", None),
        ("14.03.24 13:05:09,5", "13:05:09.5", None),
        ("14.3.2024 13.05.09", "13:05:09", None),
        ("3/14/2024 12:05:09 AM", "00:05:09", None),
        ("3/14/2024, 12:05\u202fp.m.", "12:05:00", None),
        ("14-MAR-24 01:05:09.25 PM", "13:05:09.25", None),
        ("14. März 2024 13:05", "13:05:00", None),
        ("14MAR2024:13:05:09", "13:05:09", None),
        ("Thursday, March 14, 2024 1:05:09 PM", "13:05:09", None),
        ("Thu Mar 14 13:05:09 CET 2024", "12:05:09", "+01:00"),
        ("2024年3月14日 13:05", "13:05:00", None),
        ("20240314130509", "13:05:09", None),
        ("2024031413", "13:00:00", None),
        ("2024-03-14 13:05:09 CDT", "18:05:09", "-05:00"),
        ("2024-03-14 13:05:09 CST", "19:05:09", "-06:00"),
        ("133548951090000000", "13:05:09", "UTC"),
        ("20240314T130509Z", "13:05:09", "UTC"),
        ("2024-03-14 13:05:09 -0330", "16:35:09", "-03:30"),
        ("2024-03-14 13:05:09 UTC+1", "12:05:09", "+01:00"),
        ("1710421509", "13:05:09", "UTC"),
        ("1710421509,25", "13:05:09.25", "UTC"),
        ("1710421509123", "13:05:09.123", "UTC"),
        ("1710421509123456789", "13:05:09.123456789", "UTC"),
        ("45365,54524", "13:05:09", None),
        ("45365.5452459491", "13:05:09.25", None),
    ],
)
def test_a_time_is_read_in_each_usual_form(load, text, time, zone):
    table = load(stamped([text, "Total"]))
    assert (table.times, table.schema.timezone) == ([f"2024-03-14 {time}"], zone)


def test_a_column_that_says_utc_is_in_utc(load):
    assert load(stamped(minutes(2), "Time (UTC)")).schema.timezone == "UTC"
    shown = load(stamped(minutes(2), "Time (UTC)"), timezone="Europe/Berlin")
    assert (shown.schema.timezone, shown.clock[0]) == ("Europe/Berlin", "00:00:00")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,Millitm,flow\n3/14/2024,13:05:09,250,1\n",
        "Time,Date,flow\n1:05:09.25 PM,2024-03-14 00:00:00,1\n",
        "Date,Time,,flow\n3/14/2024,1:05:09.25,PM,1\n",
        "Date,Time,flow\n45365,0.5452459491,1\n",
    ],
)
def test_a_time_is_put_together_from_its_columns(load, text):
    table = load(text)
    assert (table.times, table.schema.names) == (["2024-03-14 13:05:09.25"], ("flow",))


def test_am_and_pm_beside_a_24_hour_clock_are_a_shift(load):
    table = load("time,shift\n2024-03-14 11:00,PM\n2024-03-14 14:00,PM\n")
    assert (table.clock[0], table.schema.names) == ("11:00:00", ("shift",))


def test_times_that_lost_am_and_pm_are_refused(refusal):
    times = minutes(48, "2024-03-14 08:00", 600)
    assert "AM and PM were lost" in refusal(stamped(f"{time:%Y-%m-%d %I:%M}" for time in times))


@pytest.mark.parametrize("tag", ["", "flow"])
def test_dates_with_their_hours_elsewhere_are_refused_until_those_are_named(load, refusal, tag):
    times = minutes(48, step=3600)
    rows = (f"{t.date()},{t.hour},{n}{',flow' * bool(tag)}\n" for n, t in enumerate(times))
    text = ("Date,Hour,value,tag\n" if tag else "Date,Hour,flow\n") + "".join(rows)
    assert "no time of day" in refusal(text)
    table = load(text, time_column=("Date", "Hour"), time_format="%Y-%m-%d %H")
    assert (table.times, table["flow"]) == (list(map(str, times)), [*range(48)])


@pytest.mark.parametrize(("first", "step"), [(638459712 * 10**9, 10**7), (3793219200, 1)])
def test_the_counts_of_dotnet_and_labview_are_not_taken_for_epoch_time(load, first, step):
    table = load(stamped(first + step * n for n in range(9)))
    assert (table.times, "gives no dates" in table.notes) == (None, True)


def test_day_or_month_is_never_guessed(load, refusal):
    text = stamped(["04/03/2024 11:54", "04/03/2024 11:55"])
    assert "--day-first or --month-first" in refusal(text)
    assert "--day-first" in refusal(stamped(["01/01/2024", "01/02/2024", "01/03/2024"]))
    assert load(text, day_first=True).times[0] == "2024-03-04 11:54:00"
    assert load(text, day_first=False).times[0] == "2024-04-03 11:54:00"


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize("hours", [30, 300])
def test_a_late_date_or_running_through_midnight_settles_day_or_month(load, form, hours):
    times = minutes(hours, "2024-03-01", 3600)
    assert load(stamped(f"{time:{form}}" for time in times)).times == list(map(str, times))


def test_dates_that_contradict_each_other_or_the_flag_are_refused(refusal):
    assert "line 3: '03/14/2024' has day and month" in refusal(
        stamped(["13/03/2024", "03/14/2024"])
    )
    assert "can't be read with --day-first" in refusal(stamped(["03/14/2024"]), day_first=True)


def test_a_short_year_in_front_needs_its_format(load, refusal):
    text = stamped(["24-03-14 23:59", "24-03-15 00:00"])
    assert "--time-format" in refusal(text)
    assert load(text, time_format="%y-%m-%d %H:%M").times[1] == "2024-03-15 00:00:00"


@pytest.mark.parametrize("days", [70, 400])
def test_a_short_year_is_known_to_be_in_front_however_many_months_follow(load, refusal, days):
    times = minutes(days, step=86_400)
    assert "may start with the year" in refusal(stamped(f"{time:%y/%m/%d}" for time in times))
    assert load(stamped(f"{time:%d/%m/%y}" for time in times)).times == list(map(str, times))


def test_unreadable_times_are_refused_with_the_flags_that_help(load, refusal):
    text = stamped(["day 74 13h05", "day 74 13h06"])
    assert "'day 74 13h05' in column 'time'" in refusal(text)
    assert load(text, time_column="none").times is None
    assert "line 102: found 50 rows with no readable" in refusal(
        stamped([*minutes(100), *[7] * 50])
    )


@pytest.mark.parametrize(
    "options", [{"timezone": "Mars/Base"}, {"timezone": "../x"}, {"time_format": "%Q"}]
)
def test_an_unknown_zone_or_format_is_refused(load, options):
    with pytest.raises(InputError, match=r"--time(zone|-format)"):
        load(stamped(minutes(2)), **options)


def test_a_few_impossible_times_are_left_out_with_a_note(load):
    table = load(stamped([*minutes(3), "2024-02-30 00:00:00", "", "0001-01-01 00:00:00"]))
    assert table["flow"] == [0, 1, 2]
    assert "3 rows without a readable time (first at line 5)" in table.notes


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("period", [0, 0.02, 0.04, 0.06, 0.08]),
        ("T", [20, 21, 22, 23, 24]),
        ("Run time", [45365, 45366, 45367, 45368, 45369]),
        ("meter", [1710421509, 1710421516, 1710421529, 1710421531, 1710421544]),
    ],
)
def test_a_numeric_first_column_is_a_tag_unless_clearly_time(load, name, cells):
    table = load(stamped(cells, name))
    assert (table.times, table[name]) == (None, cells)


def test_elapsed_time_is_no_tag_and_can_be_made_the_time(load):
    text = stamped([0, 0.5, 1])
    assert (load(text).schema.names, load(text).times) == (("flow",), None)
    assert load(text, time_format="seconds").clock == ["00:00:00", "00:00:00.5", "00:00:01"]


@pytest.mark.parametrize("start", ["2024-10-26 20:00", "2024-03-30 20:00"])
@pytest.mark.parametrize("step", [120, 3600])
@pytest.mark.parametrize("order", [list, reversed, sorted])
def test_both_clock_changes_give_an_even_timeline(load, start, step, order):
    instants, shown = berlin(start, 300, step)
    rows = [f"{time};{n:03}\n" for n, time in enumerate(shown)]
    table = load("time;flow\n" + "".join(order(rows)), timezone="Europe/Berlin")
    assert (table.times, table["flow"]) == (instants, list(range(300)))


@pytest.mark.parametrize("by_tag", [False, True])
def test_a_long_file_gets_through_the_repeated_hour(load, by_tag):
    instants, shown = berlin("2024-10-26 23:00", 24, 600)
    rows = [f"{tag};{time};{n}\n" for n, time in enumerate(shown) for tag in "ab"]
    rows = sorted(rows, key=lambda row: row[0]) if by_tag else rows
    table = load("tag;time;value\n" + "".join(rows), timezone="Europe/Berlin")
    assert (table.times, table["a"], table["b"]) == (instants, [*range(24)], [*range(24)])


def test_without_a_zone_clock_changes_are_pointed_out(load):
    autumn = load(stamped(berlin("2024-10-26 23:00", 24, 600)[1]))
    assert autumn["flow"] == [*range(12), *range(18, 24)]
    assert "repeated hour from 2024-10-27 02:00:00" in autumn.notes
    assert "going forward" in load(stamped(berlin("2024-03-30 23:00", 24, 600)[1])).notes


def test_an_hour_missing_when_no_clocks_go_forward_is_only_a_gap(load):
    times = [time for time in minutes(24, "2023-10-29 00:00", 600) if time.hour != 2]
    assert load(stamped(times)).notes == ""


def test_a_time_that_the_zone_skipped_is_refused(refusal):
    message = refusal(stamped(minutes(4, "2024-03-31 01:58")), timezone="Europe/Berlin")
    assert "line 4: the clocks in Europe/Berlin skipped" in message


def test_offsets_that_change_are_followed_and_a_missing_one_needs_a_zone(load, refusal):
    times = ["2024-10-27 02:59+02:00", "2024-10-27 02:00+01:00"]
    assert load(stamped(times)).clock == ["00:59:00", "01:00:00"]
    assert "--timezone" in refusal(stamped([*times, "2024-10-27 04:00"]))
    assert load(stamped([*times, "2024-10-27 04:00"]), timezone="+01:00").clock[2] == "03:00:00"


@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "2099-01-01 00:00:00"])
def test_a_stray_time_is_left_out_unless_wanted(load, stray):
    text = stamped([*minutes(2), stray, *minutes(2, "2024-03-14 00:02")])
    assert load(text)["flow"] == [0, 1, 3, 4]
    assert f"1 row dated {stray[:4]}" in load(text).notes
    assert len(load(text, keep_strays=True).times) == 5


def test_of_rows_with_one_time_the_first_counts_and_its_neighbours_fill_it_in(load):
    table = load(
        """
        time,a,b
        2024-03-14 12:01,1,
        2024-03-14 12:01,9,2
        2024-03-14 12:00,3,
        2024-03-14 12:02,5,6
        2024-03-14 12:03,7,8
        2024-03-14 12:04,7,8
        2024-03-14 12:00,3,4
        """
    )
    assert (table["a"], table["b"]) == ([3, 1, 5, 7, 7], [None, 2, 6, 8, 8])
    assert "2 rows with a repeated time, 1 with other values" in table.notes


def test_times_that_lost_their_seconds_are_pointed_out(load):
    text = stamped(f"{time:%Y-%m-%d %H:%M}" for time in minutes(60, step=10))
    assert "lost their seconds" in load(text).notes
    assert len(load(text, time_column="none").values) == 60


def test_dates_settled_only_by_their_points_get_a_note(load):
    text = "time;a\n04.03.2024 08:00;1\n04.03.2024 08:01;2\n"
    assert "'04.03.2024 08:00' day first" in load(text).notes
    assert not load(text + "13.03.2024 08:00;3\n").notes
    assert not load(text, day_first=True).notes


@pytest.mark.parametrize(
    ("name", "remark", "hour"),
    [
        ("Date Time, GMT-05:00", "", 14),
        ("TIME (UTC+09:00)", "", 0),
        ("time [+02:00]", "", 7),
        ("Time (America/Chicago)", "", 14),
        ("Timestamp CEST", "", 7),
        ("Time (CET/CEST)", "", 7),
        ("(PDH-CSV 4.0) (Eastern Daylight Time)(240)", "", 13),
        ("Time (UTC)", "# Time zone: Europe/Berlin", 9),
        ("time", "# Time zone: UTC", 9),
        ("time", "Timezone;Europe/Berlin", 7),
        ("time", "Time zone: (UTC+01:00) Amsterdam, Berlin", 7),
        ("time", "UTC offset;-5", 14),
        ("time", "# All times are in GMT+1", 8),
        ("time", "# All timestamps UTC", 9),
        ("time", "Time system: UTC", 9),
        ("time", "# Logger clock set to UTC+5", 4),
        ("time", "Instrument number   =   UTC+1", 8),
        ("time", "Boiler house (UTC+03:00)", 6),
        ("time", "site;utc_offset_seconds\n7;7200\n", 7),
    ],
)
def test_a_zone_that_the_file_states_fixes_the_instant(load, name, remark, hour):
    text = f"{remark}\n{stamped(minutes(3, '2024-07-14 09:00'), name)}"
    assert load(text).clock[0] == f"{hour:02}:00:00"
    shown = load(text, timezone="Asia/Tokyo")
    assert (shown.clock[0], shown.schema.timezone) == (f"{hour:02}:00:00", "Asia/Tokyo")


@pytest.mark.parametrize(
    "remark",
    [
        "# Exported 2024-04-01 10:00 UTC",
        "# Exported 2024-04-01 10:00 UTC+2",
        "Saved;2024-04-01;UTC",
        "# Times are local and not UTC",
    ],
)
def test_the_zone_of_another_time_is_not_that_of_the_rows(load, remark):
    assert load(f"{remark}\n{stamped(minutes(3))}").schema.timezone is None


def test_a_zone_that_cannot_be_read_is_pointed_out(load):
    assert "the time zone at line 1" in load(f"Time zone: ours\n{stamped(minutes(3))}").notes
    assert "which zone 'IST' is" in load(stamped(["2024-03-14 09:00 IST"])).notes


def test_the_given_zone_says_what_an_abbreviation_means(load):
    assert load(stamped(["2024-03-14 09:00 CST"]), timezone="Asia/Shanghai").clock == ["01:00:00"]
    assert load(stamped(["2024-03-14 09:00 IST"]), timezone="Asia/Kolkata").clock == ["03:30:00"]
    summer = stamped(["2024-07-14 09:00"], "Time (CET)")
    assert load(summer, timezone="Europe/Berlin").clock == ["07:00:00"]


def test_an_offset_that_has_lost_its_sign_is_not_utc(load):
    table = load(stamped(minutes(2), "Date Time, GMT 05:00"))
    assert table.schema.timezone is None
    assert "Can't read the time zone in" in table.notes


def test_a_column_of_zones_tells_the_passes_of_an_hour_apart(load):
    table = load("datetime,tz_cd,flow\n2024-11-03 01:30,CDT,1\n2024-11-03 01:30,CST,2\n")
    assert (table.clock, table.schema.names) == (["06:30:00", "07:30:00"], ("flow",))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Month,Day,Hour,Minute", "{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
        ("#YY,MM,DD,hh,mm,ss", "{t:%y,%m,%d,%H,%M},0.0"),
        ("Tag,Monat,Jahr,Stunde,Minute", "{t:%d,%m,%Y,%H,%M}"),
        ("Year,Month,Day,Time", "{t:%Y,%b,%d,%H:%M}"),
        ("Year,DOY,HHMM", "{t:%Y,%j},{packed}"),
        ("Date,Year,Month,Day,Hour,Minute", "{t:%Y-%m-%d,%Y,%m,%d,%H,%M}"),
    ],
)
def test_a_column_for_each_part_of_the_time_gives_times(load, header, form):
    times = minutes(300, "2023-12-31 22:00", 300)
    cells = (form.format(t=t, packed=100 * t.hour + t.minute) for t in times)
    table = load(f"{header},flow\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells)))
    assert (table.times, table.schema.names) == (list(map(str, times)), ("flow",))


def test_a_date_as_a_serial_day_goes_with_a_written_time_of_day(load):
    table = load("Date,Time,a\n45365,09:30:00.250,1\n45365,1:05 PM,2\n")
    assert table.times == ["2024-03-14 09:30:00.25", "2024-03-14 13:05:00"]


@pytest.mark.parametrize("last", ["Total,84,12,66,9", "2024,7,1,99,9"])
def test_one_odd_row_does_not_turn_hours_into_minutes(load, last):
    rows = "".join(f"2024,7,1,{hour},1.5\n" for hour in range(12))
    table = load(f"year,month,day,hour,a\n{rows}{last}\n")
    assert table.times == list(map(str, minutes(12, "2024-07-01", 3600)))
