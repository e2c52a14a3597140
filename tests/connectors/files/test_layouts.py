import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from connectors.batch import SECOND, Tag
from connectors.errors import InputError
from connectors.files import ReadOptions, open_table
from tests.connectors.files.exports import minutes, read, text_of

pytestmark = pytest.mark.usefixtures("small_blocks")

CLOCK = minutes(4000, step=1)


def long(**tags):
    """A long file from each tag's values by second."""
    rows = [[tag, str(CLOCK[s]), str(v)] for tag, each in tags.items() for s, v in each.items()]
    return text_of([["tag", "time", "value"], *rows])


def wide(**tags):
    seconds = sorted(set().union(*tags.values()))
    rows = [[str(CLOCK[s]), *(str(each.get(s, "")) for each in tags.values())] for s in seconds]
    return text_of([["time", *tags], *rows])


def ramp(*span):
    return {second: second for second in range(*span)}


JITTERED = {second: second for second in range(300) if second % 7 and not 100 < second < 200}


def test_a_wide_file_keeps_its_jitter_and_gaps_and_so_does_its_long_form(load):
    table = load(wide(a=JITTERED, b=JITTERED))
    assert (table["a"], table.schema.period, table.notes) == (list(JITTERED), None, "")
    assert load(long(a=JITTERED, b=JITTERED)).fingerprint == table.fingerprint


def test_a_period_fills_jitter_but_leaves_an_outage_as_a_gap(load):
    table = load(wide(a=JITTERED), period=SECOND)
    assert table["a"][:9] == [1, 2, 3, 4, 5, 6, 6, 8, 9]
    assert table.clock[104:106] == ["00:01:45", "00:03:20"]
    assert "1 gap where all tags fell silent" in table.notes
    assert len(load(wide(a=JITTERED), period=SECOND, hold="all").times) == 299


def test_a_longer_period_takes_the_last_value_and_a_fitting_one_changes_nothing(load):
    assert load(wide(a=ramp(3, 40)), period=10 * SECOND)["a"] == [10, 20, 30]
    assert load(wide(a=ramp(3, 40)), period=SECOND)["a"] == list(range(3, 40))


def test_tags_at_different_rates_get_the_fastest_ones_grid(load):
    table = load(long(fast=ramp(0, 60, 5), slow=ramp(2, 60, 20), mode={0: "Off", 31: "On"}))
    assert (table.schema.period, table["fast"]) == (5 * SECOND, list(range(0, 60, 5)))
    assert table["slow"] == [None, *[2] * 4, *[22] * 4, *[42] * 3]
    assert table["mode"] == [0] * 7 + [1] * 5


def test_a_bad_value_is_missing_until_the_next_good_one(load):
    table = load(long(a=ramp(7), b={0: 1, 2: "I/O Timeout", 4: 2, 5: ""}))
    assert table["b"] == [1, 1, None, None, 2, None, None]


def test_a_lab_result_in_a_long_file_stays_on_its_row_if_asked(load):
    text = long(a=ramp(6), lab={1: 7, 4: 8})
    assert load(text)["lab"] == [None, 7, 7, 7, 8, 8]
    for options in ({"sparse": "lab"}, {"target": "lab"}, {"target": "lab", "hold": "all"}):
        assert load(text, **options)["lab"] == [None, 7, None, None, 8, None]
    assert load(text, target="absent")["a"] == list(range(6))


def test_lab_results_and_dropouts_in_a_wide_file_stay_empty_unless_held(load):
    lab = {second: 50 + second / 7 for second in (0, 13, 29, 61, 80)}
    text = wide(a=ramp(100), lab=lab, other_lab=ramp(0, 100, 10), dropout=ramp(20))
    for options in ({}, {"period": SECOND}, {"hold": "a"}):
        table = load(text, **options)
        assert table["lab"] == [lab.get(second) for second in range(100)]
        assert table["dropout"][19:] == [19, *[None] * 80]
    assert "--hold" in table.notes
    assert load(text, hold="lab")["lab"][12:15] == [50, lab[13], lab[13]]


def test_a_wide_file_stored_on_change_is_held(load):
    text = wide(a={0: 1, 1: 2, 7: 3, 8: 4}, b={0: 5, 2: 6, 5: 7}, c={0: 8, 3: 9, 9: 10})
    table = load(text)
    assert table["a"] == [1, 2, 2, 2, 2, 2, 2, 3, 4, 4]
    assert [tag.held for tag in table.account.tags] == [True] * 3
    assert load(text, sparse="all")["a"] == [1, 2, None, None, None, 3, 4, None]


def test_a_switch_stored_on_change_beside_scanned_tags_is_held(load):
    switch = {second: ("Off", "On")[n % 2] for n, second in enumerate([0, 5, 9, 20, 31, 33, 47])}
    assert load(wide(a=ramp(50), pump=switch))["pump"][:10] == [0] * 5 + [1] * 4 + [0]


def test_one_stray_time_does_not_swell_a_grid(load, refusal):
    text = long(a={0: 1, 1: 2, 9: 3}) + "a,1970-01-01 00:00:00,0\n"
    assert len(load(text, period=SECOND).times) == 10
    assert "over the limit" in refusal(text, period=SECOND, keep_strays=True, hold="all")


@pytest.mark.parametrize(
    "top",
    [
        "a Time;a ValueY;b Time;b ValueY\n",
        "a;;b;\nTimestamp;Value;Timestamp;Value\n",
        "a;;b;\n",
        "a;;b;\nNumber of Values:;7;Number of Values:;3\n",
        "Time;a;Time.1;b\n",
    ],
)
def test_each_tag_may_have_its_own_times_and_length(load, top):
    rows = [
        f"{CLOCK[n]};{n};{CLOCK[2 * n] if n < 3 else ''};{n if n < 3 else ''}\n" for n in range(7)
    ]
    table = load(top + "".join(rows))
    assert (table["a"], table["b"]) == (list(range(7)), [0, 0, 1, 1, 2, 2, 2])


@pytest.mark.parametrize("top", ["Time,a,Time,b,Time,c,d", "a Time,a,b Time,b,c Time,c,d"])
def test_own_times_are_kept_beside_a_tag_without_samples_and_a_shared_time(load, top):
    rows = "".join(f"{CLOCK[n]},{n},,,{CLOCK[2 * n]},{n},{n}\n" for n in range(7))
    table = load(f"{top}\n{rows}")
    assert (table.schema.names, set(table["b"])) == (("a", "b", "c", "d"), {None})
    assert table["d"] == [n // 2 for n in range(13)]


def test_a_time_column_that_is_passed_over_is_pointed_out(load):
    rows = "".join(f"{CLOCK[n]},{n},{CLOCK[0]},{n}\n" for n in range(7))
    table = load("time,a,batch start,b\n" + rows)
    assert (table["b"], "took 'time' for all tags" in table.notes) == ([*range(7)], True)


def test_row_numbers_and_other_dates_are_no_tags(load):
    rows = [f"{n + 5},{CLOCK[n]},{n},2024-01-01 08:00,{n},\n" for n in range(4)]
    text = "Unnamed: 0,time,a,batch start,a,\n" + "".join(rows)
    assert load(text).schema.names == ("a", "a (column 5)")
    assert load(text, numeric="Unnamed: 0")["Unnamed: 0"] == [5, 6, 7, 8]
    assert load(text, value_column="3").schema.names == ("a",)


def test_ignitions_value_columns_are_one_and_a_unit_column_is_kept(load):
    table = load(
        """
        tagid,intvalue,floatvalue,stringvalue,dataintegrity,t_stamp,Units
        7,3,,,192,1710421509000,rpm
        8,,1.5,,192,1710421509000,bar
        9,,,Auto,192,1710421509000,
        """
    )
    assert table.schema.tags == (Tag("7", "rpm"), Tag("8", "bar"), Tag("9", "", ("Auto",)))
    assert table.values.tolist() == [[3, 1.5, 0]]


def test_a_long_file_is_known_by_its_shape_or_else_by_the_flag(load, refusal):
    def text(order):
        return "when,Anlage,flow,level\n" + "".join(
            f"{CLOCK[n]},{p},{n},{ord(p)}\n" for n, p in order
        )

    by_time = load(text((n, pump) for n in range(300) for pump in "PQ"))
    assert by_time.schema.names == ("P.flow", "Q.flow", "P.level", "Q.level")
    by_pump = text((n, pump) for pump in "PQ" for n in range(300))
    assert "if 'Anlage' says whose they are" in refusal(by_pump)
    assert load(by_pump, tag_column="Anlage")["Q.level"] == by_time["Q.level"] == [81] * 300


def two_pumps(header, lag, by_pump=False, tag=""):
    """Pumps 1 and 2 read about 100 and 200, the second `lag` seconds after the first."""
    order = sorted(product(range(150), (1, 2)), key=lambda each: each[by_pump])
    rows = (f"{CLOCK[10 * n + lag * (p - 1)]},{tag}{p},{100 * p + n % 7}\n" for n, p in order)
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize(("column", "prefix"), [("id", ""), ("Datenpunkt", "P")])
def test_tags_that_take_turns_are_never_read_as_one(load, refusal, column, prefix, lag):
    text = two_pumps(f"time,{column},reading", lag, tag=prefix)
    if prefix:
        assert load(text).schema.names == ("P1", "P2")
    else:
        assert f"'{column}' may say whose value" in refusal(text)
        assert column in load(text, tag_column="none", time_column="none").schema.names
    assert load(text, tag_column=column)[f"{prefix}2"][-1] == (201 if lag else 202)


def own_times(header, labels, grouped=False, count=60):
    """Two tags at one level, each of which reports when it likes."""
    random = np.random.default_rng(0)
    seconds = np.sort(random.choice(4000, count, replace=False))
    samples = [(labels[random.integers(2)], s, 20 + s % 7) for s in seconds]
    rows = [[str(CLOCK[s]), tag, str(v)] for tag, s, v in (sorted if grouped else list)(samples)]
    return text_of([header.split(","), *rows])


@pytest.mark.parametrize(
    "header", ["last_changed,entity_id,state", "Time,Series,Value", "Zeit,Quelle,Wert"]
)
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("count", [20, 600])
def test_tags_with_times_of_their_own_are_told_apart_by_their_names(load, header, grouped, count):
    count = max(count, 60 * (not grouped))
    table = load(own_times(header, "ab", grouped, count), period=SECOND)
    known = load(own_times("time,tag,value", "ab", grouped, count), period=SECOND)
    assert (sorted(table.schema.names), table.fingerprint) == (["a", "b"], known.fingerprint)


@pytest.mark.parametrize("name", ["Pen No", "PointIndex", "Kanal-Nr"])
@pytest.mark.parametrize("grouped", [False, True])
def test_numbered_tags_with_times_of_their_own_are_refused_by_name(refusal, name, grouped):
    assert name in refusal(own_times(f"time,{name},value", "01", grouped)).partition("give")[2]


@pytest.mark.parametrize("states", ["xy", "12"])
def test_a_state_beside_a_value_at_an_even_pace_names_no_tags(load, states):
    random = np.random.default_rng(0)
    rows = (f"{CLOCK[n]},{random.choice(list(states))},{random.normal():.2f}\n" for n in range(99))
    assert load("time,grade,value\n" + "".join(rows)).schema.names == ("grade", "value")


@pytest.mark.parametrize("name", ["SeqNo", "Record", "#", "Sequence Number", "Count"])
@pytest.mark.parametrize("limit", [8, 256])
def test_a_sequence_number_that_wraps_is_no_tag(load, name, limit):
    rows = "".join(f"{(n + 250) % limit},{CLOCK[n]},{n}\n" for n in range(40))
    assert load(f'"{name}",time,a\n{rows}').schema.names == ("a",)


def test_the_step_of_a_plants_sequence_is_a_tag(load):
    rows = "".join(f"{CLOCK[n]},{n // 3 % 5},{n}\n" for n in range(40))
    assert load(f"time,Sequence,a\n{rows}").schema.names == ("Sequence", "a")


def test_a_state_that_follows_a_value_names_no_tags(load):
    values = np.random.default_rng(0).normal(size=200)
    rows = (f"{CLOCK[n]},{v:.2f},{'high' if v > 0 else 'low'}\n" for n, v in enumerate(values))
    assert load("time,value,side\n" + "".join(rows)).schema.names == ("value", "side")
    cycling = two_pumps("time,motor,current", 3, tag="P").replace("P1", "Off").replace("P2", "On")
    assert load(cycling).schema.names == ("motor", "current")


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("by_pump", [False, True])
def test_one_name_on_two_pumps_needs_both_columns(load, refusal, lag, by_pump):
    text = two_pumps("time,tag,pump,value", lag, by_pump, tag="flow,P")
    assert "give --tag-column pump,tag" in refusal(text)
    table = load(text, tag_column=("pump", "tag"))
    assert table.schema.names == ("P1.flow", "P2.flow")
    assert set(table["P1.flow"]) == set(range(100, 107))


def test_a_long_files_unit_may_come_late_but_not_change(load, refusal):
    def text(units):
        return "tag,time,value,unit\n" + "".join(
            f"p,{CLOCK[n]},1,{u}\n" for n, u in enumerate(units)
        )

    assert load(text(["", "bar", ""])).schema.tags == (Tag("p", "bar"),)
    changing = text(["bar"] * 300 + ["kPa"])
    assert "line 302: 'p' changes from 'bar' to 'kPa'" in refusal(changing)
    assert load(changing, tag_column=("tag", "unit")).schema.names == ("p.bar", "p.kPa")


def test_a_name_in_only_the_first_of_a_tags_rows_is_refused(refusal):
    text = long(a=ramp(30)).replace("\na,", "\n,").replace("\n,", "\na,", 1)
    assert "line 3: found 29 rows without a tag's name" in refusal(text)


def test_a_row_for_each_tag_is_refused(refusal):
    rows = [["tag", *map(str, CLOCK[:9])], *([tag, *"123456789"] for tag in "abc")]
    assert "the header holds times" in refusal(text_of(rows))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("time,10FI1,20TI2", "time,20TI2,10FI1"),
        ("time,10FI1,20TI2", "time,10FI1,30PI3"),
        ("time,A,V", "time,V,A"),
        ("time,a,b", "Timestamp,b,a"),
    ],
)
def test_a_second_header_may_rename_only_the_time(load, refusal, first, second):
    def text(header):
        return f"{first}\n{CLOCK[0]},1,2\n{CLOCK[1]},1,2\n{header}\n{CLOCK[2]},1,2\n"

    assert "line 4: a second header has" in refusal(text(second))
    assert len(load(text(first.replace("time", "Timestamp"))).times) == 3


@pytest.mark.parametrize("footer", ["Tag,Min,Max\na,1,1\nb,2,2\n", "a,l/s,Inflow\nb,m,Tank\n"])
def test_a_footer_that_lists_the_tags_is_no_second_header(load, footer):
    assert load(wide(a=ramp(9), b=ramp(9)) + footer)["b"] == [*range(9)]


def test_a_name_and_a_value_among_other_measurements_make_no_long_file(load):
    rows = "".join(f"{CLOCK[n]},shift-{'ab'[n % 2]},{n},{n}\n" for n in range(9))
    assert load("time,name,value,flow\n" + rows).schema.names == ("name", "value", "flow")


@pytest.mark.parametrize("lag", [0, 1])
def test_tables_below_each_other_over_one_period_are_refused(refusal, lag):
    first, second = wide(value=ramp(0, 99, 2)), wide(value=dict.fromkeys(range(lag, 99, 2), 500))
    assert "go over the same times again" in refusal(f"Tag: a\n{first}Tag: b\n{second}")


def test_runs_that_follow_on_overlap_alike_or_fill_other_columns_are_one_table(load):
    def pasted(first, second):
        return first + second.partition("\n")[2]

    for form in (wide, long):
        for later in (ramp(50), ramp(99)):
            assert load(pasted(form(a=ramp(50, 99)), form(a=later)))["a"] == [*range(99)]
    apart = pasted(wide(a=ramp(0, 99, 2), b={}), wide(a={}, b=ramp(1, 99, 2)))
    assert load(apart)["b"][1::2] == [*range(1, 99, 2)]


def test_files_merge_by_period_in_any_order_and_may_overlap(save, load):
    whole = load(wide(a=JITTERED, b=JITTERED))
    parts = [{s: s for s in JITTERED if low <= s < low + 15} for low in range(0, 300, 10)]
    paths = [save(wide(a=part, b=part), f"{n}.csv") for n, part in enumerate(parts) if part]
    assert read(paths[::-1]).fingerprint == whole.fingerprint


def test_files_merge_by_tag_and_a_scanned_tag_is_not_held_long_past_its_file(save):
    table = read([save(wide(a=ramp(40)), "a.csv"), save(wide(b=ramp(0, 20, 2)), "b.csv")])
    assert table["b"] == [n - n % 2 for n in range(20)] + [18] * 9 + [None] * 11


def test_lone_columns_called_value_are_named_for_their_files_unless_they_follow_on(save):
    flow, level = save(wide(Value=ramp(9)), "flow.csv"), save(wide(Value=ramp(9)), "level.csv")
    assert read([flow, level]).schema.names == ("flow", "level")
    assert read([flow, save(wide(Value=ramp(9, 20)))])["Value"] == list(range(20))


def test_one_files_dates_settle_anothers(save):
    first = save("time,a\n3/12/2024 23:59,1\n", "1.csv")
    assert read([first, save("time,a\n3/13/2024 00:00,2\n")]).times[0] == "2024-03-12 23:59:00"


@pytest.mark.parametrize(
    ("first", "second", "cure"),
    [
        ("03/03/2024 12:00;1", "03/04/2024 12:00;1", "give --day-first or --month-first"),
        ("03.14.2024 12:00;1", "03.12.2024 12:00;1", "give --month-first"),
        ("2024-03-14 12:00;1.234,5", "2024-03-15 12:00;1.235", "give --decimal comma"),
    ],
)
def test_what_one_file_leaves_open_is_not_read_against_another(save, first, second, cure):
    with pytest.raises(InputError, match=rf"2\.csv.*{cure}"):
        read([save(f"time;a\n{first}\n", "1.csv"), save(f"time;a\n{second}\n", "2.csv")])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (wide(a=dict.fromkeys(range(9), 77)), "disagree on 'a'"),
        ("a\n1\n2\n", "has no times"),
        ("time,a\n2024-03-14T05:00Z,1\n", "give --timezone"),
        ("time,a\n,kPa\n2024-03-14 05:00,1\n", "same units"),
    ],
    ids=["values", "no times", "zones", "units"],
)
def test_files_that_do_not_fit_together_are_refused(save, other, cause):
    first = save(wide(a=ramp(9)).replace("\n", "\n,bar\n", 1), "first.csv")
    with pytest.raises(InputError, match=cause):
        read([first, save(other)])


def test_batches_are_bounded_and_repeatable_and_progress_rises_to_one(save):
    shares = []
    with open_table(save(wide(a=ramp(500))), progress=shares.append) as table:
        first = list(table.batches())
        first[0].values[:] = -1
        again = list(table.batches())
    assert max(map(len, again)) < 500
    assert np.vstack([batch.values for batch in again]).ravel().tolist() == list(range(500))
    assert (sorted(shares), shares[-1], len(shares) > 2) == (shares, 1, True)


def test_the_fingerprint_changes_with_any_value_time_or_name(load):
    text = wide(a=ramp(50))
    others = [text.replace(",49", ",48"), text.replace(":49", ":50"), text.replace(",a", ",b")]
    assert len({load(each).fingerprint for each in [text, *others]}) == 4


@pytest.mark.parametrize(
    "options",
    [
        {"period": 0},
        {"period": 1.5},
        {"decimal": ";"},
        {"separator": "ab"},
        {"hold": "a", "sparse": "a"},
    ],
)
def test_options_that_make_no_sense_are_refused(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        ReadOptions(**options)


def test_options_need_no_numpy_and_a_clean_file_no_pandas(save):
    script = (
        "import sys; from connectors.files import ReadOptions; assert 'numpy' not in sys.modules\n"
        "from connectors.files import open_table; open_table(sys.argv[1]).close()\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, save(wide(a=ramp(4000)))], check=True)


@pytest.mark.parametrize("name", ["device", "sensor_id", "Meter No"])
def test_the_readings_of_several_instruments_never_run_together(load, refusal, name):
    assert sorted(load(own_times(f"time,{name},Temp", "ab")).schema.names) == ["a", "b"]
    assert name in refusal(own_times(f"time,{name},Temp", "12")).partition("give")[2]


@pytest.mark.parametrize("labels", ["ab", "12"])
def test_a_column_that_may_name_tags_with_times_of_their_own_is_pointed_out(load, labels):
    table = load(own_times("time,Room,Temp", labels))
    assert table.schema.names == ("Room", "Temp")
    assert "give --tag-column Room" in table.notes
