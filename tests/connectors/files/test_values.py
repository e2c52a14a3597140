import pytest

from connectors.batch import Tag
from tests.connectors.files.exports import minutes, text_of

pytestmark = pytest.mark.usefixtures("small_blocks")


def column(cells, separator=";"):
    rows = [[str(time), cell, "1"] for time, cell in zip(minutes(len(cells)), cells, strict=True)]
    return text_of([["time", "x", "other"], *rows], separator)


def qualities(name, codes, header=("tag", "time", "value")):
    timed = zip(minutes(len(codes)), codes, strict=True)
    return text_of([[*header, name], *(["x", str(time), "1", code] for time, code in timed)])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "1.234,5", "1 234,5", "-0,5e1"], [1234, 1234.5, 1234.5, -5]),
        (["1,234", "1,234.5", "1'234.5", "1,234,567"], [1234, 1234.5, 1234.5, 1234567]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["71,213", "25,083"], [71.213, 25.083]),
        (["71.213", "25.083"], [71.213, 25.083]),
        (["−1.5", "(2.5)", "3.5-", "+4", "\uff15"], [-1.5, -2.5, -3.5, 4, 5]),
        (["1.5", "inf", "NaN", "1e999", "<0.5", "#DIV/0!", ""], [1.5, *[None] * 6]),
    ],
)
@pytest.mark.parametrize("before", [0, 300])
def test_numbers_are_read_as_written_even_far_into_the_file(load, cells, values, before):
    assert load(column(["7"] * before + cells))["x"] == [7] * before + values


def test_a_late_number_settles_what_earlier_marks_meant(load):
    assert load(column(["1.234"] * 300 + ["12,5"]))["x"] == [1234] * 300 + [12.5]
    assert load(column(["1,234"] * 300 + ["12.5"], ","))["x"] == [1234] * 300 + [12.5]


@pytest.mark.parametrize("text", [column(["987", "1.012"]), column(["1,234", "2,345"], ",")])
def test_a_mark_that_could_be_either_needs_the_flag(load, refusal, text):
    assert "give --decimal" in refusal(text)
    assert {load(text, decimal=mark)["x"][1] > 1000 for mark in ".,"} == {True, False}


def test_both_decimal_marks_in_one_file_are_refused_until_one_is_chosen(load, refusal):
    text = column(["12,5"] * 300 + ["1.5"])
    assert "line 302: '1.5' has a decimal point" in refusal(text)
    assert load(text, decimal=",")["x"][-2:] == [12.5, None]


def test_a_unit_after_each_number_is_taken_off(load):
    table = load(column(["1.5 bar", "2 bar", "200 kPa"]))
    assert (table.schema.tags[0], table["x"]) == (Tag("x", "bar"), [1.5, 2, None])


def test_status_words_are_missing_values_and_are_counted(load):
    table = load(column(["Bad Input"] * 200 + ["1.5", "I/O Timeout", "-9999"]), missing="-9999")
    assert table["x"] == [None] * 200 + [1.5, None, None]
    assert table.account.tags[0].missing == (("Bad Input", 200), ("I/O Timeout", 1), ("-9999", 1))
    assert "202 values of 'x' as missing" in table.notes


@pytest.mark.parametrize(
    ("cells", "states", "values"),
    [
        (["ON", "off", "On", "Bad", "Shutdown"], ("off", "ON"), [1, 0, 1, None, None]),
        (["Running", "Running"], ("Stopped", "Running"), [1, 1]),
        (["good", "bad", "#N/A"], ("good", "bad"), [0, 1, None]),
        (["Open"] * 300 + ["Fault", "0"], ("Closed", "Open", "Fault"), [1] * 300 + [2, None]),
        ([""] * 300 + ["Auto", "Manual"], ("Auto", "Manual"), [None] * 300 + [0, 1]),
        (["Off", "Off", "12.5"], (), [None, None, 12.5]),
    ],
)
def test_words_become_states(load, cells, states, values):
    table = load(column(cells))
    assert (table.schema.tags[0].states, table["x"]) == (states, values)


def test_states_are_numbered_in_order_of_time_and_not_of_the_file(load):
    header, *rows = column(["b", "a", "c"]).splitlines(keepends=True)
    assert load(header + "".join(reversed(rows))).schema.tags[0].states == ("b", "a", "c")


def test_the_kind_of_a_tag_can_be_given(load, refusal):
    table = load(column(["3", "other", "1", "3.0"]), discrete="x")
    assert (table.schema.tags[0].states, table["x"]) == (("3", "other", "1"), [0, 1, 2, 0])
    assert load(column(["a", "b"] * 30 + ["1"]), numeric="x")["x"] == [None] * 60 + [1]
    assert "over 100 different" in refusal(column(list(map(str, range(200)))), discrete="x")
    assert "did you mean 'other'" in refusal(column(["1"]), discrete="others")


def test_free_text_is_left_out_with_a_note(load):
    table = load(column([f"remark no {n}" for n in range(300)]))
    assert (table.schema.names, table.notes) == (("other",), "Left out free text: 'x'.")


@pytest.mark.parametrize(
    ("name", "codes", "good"),
    [
        ("Quality", ["Good", "Good_Provisional", "", "Bad_Stale", "Uncertain"], 3),
        ("Quality", ["192", "216", "0", "24", "64"], 2),
        ("Quality", ["100", "0"], 1),
        ("Quality", ["128", "192", "0"], 2),
        ("OPCQuality", ["0xC0", "0"], 1),
        ("StatusCode", ["0", "0x00960000", "2150694912", "0x40000000"], 2),
        ("Quality", ["0", "0"], 2),
        ("Questionable", ["False", "True"], 1),
        ("Good", ["TRUE", "FALSE"], 1),
        ("Güte", ["Good", "Bad"], 1),
    ],
)
def test_each_quality_scheme_is_understood(load, name, codes, good):
    assert load(qualities(name, codes))["x"] == [1] * good + [None] * (len(codes) - good)


def test_a_late_code_settles_what_quality_zero_meant(load):
    assert load(qualities("Quality", ["0"] * 300 + ["192"]))["x"] == [None] * 300 + [1]


def test_zero_and_one_need_the_flag_unless_the_header_shows_the_system(load, refusal):
    text = qualities("Quality", ["0", "1"])
    assert "--good-quality" in refusal(text)
    assert load(text, good_quality="1")["x"] == [None, 1]
    assert load(text, quality_column="none")["x"] == [1, 1]
    assert load(qualities("Quality", ["0", "1"], ("TagName", "DateTime", "Value")))["x"] == [
        1,
        None,
    ]


def test_a_wide_files_quality_columns_go_with_their_tags(load):
    table = load(
        """
        time,a.Value,a.Quality,b,b Quality
        2024-03-14 00:00,1,Good,2,192
        2024-03-14 00:01,0,Bad,3,192
        2024-03-14 00:02,4,Good,0,24
        """
    )
    assert (table.schema.names, table["a"], table["b"]) == (("a", "b"), [1, None, 4], [2, 3, None])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("a,b,a.Quality,b.Quality", "192", "0"),
        ("a,b,Quality a,Quality b", "0", "2147483648"),
        ("a (Value),b (Value),a (Quality),b (Quality)", "Good", "Bad"),
        ("a,b,a Status,b Status", "OK", "Bad"),
    ],
)
def test_a_quality_named_after_its_tag_may_stand_anywhere(load, header, good, bad):
    rows = [f"{t},1,2,{bad if n == 300 else good},{good}\n" for n, t in enumerate(minutes(301))]
    table = load(f"time,{header}\n{''.join(rows)}")
    assert (table.schema.names, table["a"][-2:], table["b"][-1]) == (("a", "b"), [1, None], 2)


def test_a_measured_quality_and_a_status_of_zero_are_tags(load):
    text = "time,Steam,Steam Quality,Pump,Pump Status\n2024-03-14 00:00,5,0.97,1,0\n"
    assert load(text).values.tolist() == [[5, 0.97, 1, 0]]


def test_a_lone_quality_beside_several_tags_is_a_tag_unless_named(load):
    text = "time,a,b,Quality\n2024-03-14 00:00,1,2,Good\n2024-03-14 00:01,3,4,Bad\n"
    assert load(text)["Quality"] == [0, 1]
    assert load(text, quality_column="Quality")["a"] == [1, None]


@pytest.mark.parametrize(
    ("cells", "unit", "values"),
    [
        (["920 W", "1.02 kW", "1.1 MW", "0 W", "500 mW"], "W", [920, 1020, 1.1e6, 0, 0.5]),
        (["1,02 kW", "-920 W"], "kW", [1.02, -0.92]),
        (["980 mbar", "1.01 bar", "1 psi"], "mbar", [980, 1010, None]),
        (["950 ms", "1.5 s", "2 mins"], "ms", [950, 1500, 120_000]),
        (["900 L/min", "1.2 kL/min", "1 L/h"], "L/min", [900, 1200, None]),
        (["512 KiB", "1.5 MiB"], "KiB", [512, 1536]),
        (["1.02 K", "920", "1.5 Mil"], "", [1020, 920, 1.5e6]),
        (["293.5 K", "294 K"], "K", [293.5, 294]),
    ],
)
@pytest.mark.parametrize("each", [1, 150])
def test_scaled_units_in_cells_come_in_the_first_ones_unit(load, cells, unit, values, each):
    table = load(column([cell for cell in cells for _ in range(each)]))
    assert (table.schema.tags[0].unit, table["x"][::each]) == (unit, values)


def test_each_tag_of_a_long_file_has_its_own_unit_in_the_cells(load):
    cells = {"power": ["920 W", "1.02 kW"], "heat": ["80.5 °C", "81 °C"]}
    rows = [[tag, str(t), cells[tag][n]] for n, t in enumerate(minutes(2)) for tag in cells]
    table = load(text_of([["tag", "time", "value"], *rows]))
    assert table.schema.tags == (Tag("power", "W"), Tag("heat", "°C"))
    assert table.values.tolist() == [[920, 80.5], [1020, 81]]


def test_a_sign_may_stand_apart_from_its_number(load):
    assert load(column(["+ 23.5", "-  0.5", "BURNOUT"]))["x"] == [23.5, -0.5, None]


def test_a_word_in_two_unicode_forms_is_one_state_and_one_tag(load):
    composed, decomposed = "St\xf6rung", "Sto\u0308rung"
    table = load(column([decomposed, "Betrieb", composed]))
    assert (table.schema.tags[0].states, table["x"]) == ((composed, "Betrieb"), [0, 1, 0])
    rows = [[tag, str(t), "1"] for tag, t in zip((composed, decomposed), minutes(2), strict=True)]
    assert load(text_of([["tag", "time", "value"], *rows])).schema.names == (composed,)


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (["{ok}", "{alarm,unackedAlarm}", "{overridden} @ 8"], ["{fault}", "{down,stale}"]),
        (["OK", "Warning"], ["Fault", "Error", "Comm Fail"]),
        (["Good"], ["Bad"]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("before", [0, 300])
def test_a_lone_status_on_either_side_of_a_value_is_its_quality(load, good, bad, order, before):
    words = [*good[:1] * before, *good, *bad]
    timed = zip(minutes(len(words)), words, strict=True)
    rows = [[str(time), *["0" if word in bad else "5", word][::order]] for time, word in timed]
    table = load(text_of([["time", *["Supply", "Status"][::order]], *rows]))
    assert table.schema.names == ("Supply",)
    assert table["Supply"] == [None if word in bad else 5 for word in words]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("a,a Status", "OK", "Fault"),
        ("a,State", "ok", "error"),
        ("a,Remark,St", "x,{ok}", "x,{down}"),
    ],
)
def test_a_status_is_known_by_its_name_or_its_braces(load, header, good, bad):
    table = load(f"time,{header}\n2024-03-14 00:00,5,{good}\n2024-03-14 00:01,0,{bad}\n")
    assert table["a"] == [5, None]


def test_a_status_that_tells_what_a_machine_does_is_a_tag(load):
    text = "time,Status,Speed\n2024-03-14 00:00,Running,5\n2024-03-14 00:01,Fault,0\n"
    assert load(text)["Speed"] == [5, 0]


@pytest.mark.parametrize("code", ["+9.90000000E+37", "-9.9E37", "9.91e37", "9.9000003E+37"])
@pytest.mark.parametrize("row", [0, 500])
def test_an_instruments_code_for_an_overload_is_a_missing_value(load, code, row):
    table = load("a,b\n" + "1.5,1e38\n" * row + f"{code},1e38\n1.5,2\n")
    assert (table["a"][row:], table["b"][row:]) == ([None, 1.5], [1e38, 2])
    assert "'over range' 1" in table.notes
