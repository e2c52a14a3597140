import numpy as np
import pytest

from connectors.batch import Tag
from tests.connectors.files.exports import minutes

pytestmark = pytest.mark.usefixtures("small_blocks")

BODY = "2024-03-14 00:00,1.5,10\n2024-03-14 00:01,2.5,20\n"


def long_text(rows=300):
    return "time,a,b\n" + "".join(f"{t},{n}.5,{n}.25\n" for n, t in enumerate(minutes(rows)))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Kühler °C", "cp1252"),
        ("Größe m³/h", "cp1252"),
        ("Débit d'entrée", "cp1252"),
        ("Температура воды", "cp1251"),
        ("Ciśnienie przepływu", "cp1250"),
        ("ポンプ流量", "cp932"),
        ("冷却水温度", "gbk"),
        ("냉각수 온도", "cp949"),
        ("流量", "utf-16-le"),
        ("流量", "utf-32"),
    ],
)
def test_names_survive_their_encoding(load, name, encoding):
    assert load(f"time,{name},b\n{BODY}".encode(encoding)).schema.names == (name, "b")


def test_a_code_page_can_be_given_and_can_show_late(load, refusal):
    assert load(f"time,Kühler,b\n{BODY}".encode("cp850"), encoding="cp850")["Kühler"] == [1.5, 2.5]
    assert "--encoding 'klingon'" in refusal(BODY, encoding="klingon")
    late = load((long_text() + "2024-03-15 00:00,Störung,1\n").encode("cp1252"))
    assert late.account.tags[0].missing == (("Störung", 1),)


def test_a_windows_byte_amid_utf8_does_not_split_a_tag(load):
    rows = "tag,time,value\n" + "".join(f"Kühler,{time},1\n" for time in minutes(5))
    assert load(rows.encode() + b"K\xfchler,2024-03-14 00:05:00,1\n")["Kühler"] == [1] * 6


@pytest.mark.parametrize(
    "top",
    [
        "Trend export\n\ntime,a,b\n",
        "sep=,\ntime,a,b\n",
        "Plant,North,\nStart,2024-03-14 00:00,\nInterval,60,\n,,\ntime,a,b\n",
        "# made by the historian, v2, build 7\n# time,a,b\n",
        ",Pump,Tank\ntime,a,b\n",
        "time,a,b\n,Flow into the tank,Level in the tank\nMinimum,0,0\n",
        ",a,b\ntime,Value,Value\n",
        '"time", "a" , b \n',
        "time,a,b,\n",
    ],
)
def test_the_header_is_found_among_titles_and_descriptions(load, top):
    table = load(top + BODY)
    assert (table.schema.names, table["a"]) == (("a", "b"), [1.5, 2.5])


@pytest.mark.parametrize(
    "top",
    ["time,a,b\n,m³/h,Grad\n", "time,a,b\nUnits,m³/h,Grad\n", ",a,b\nTime,[m³/h],[Grad]\n"],
)
def test_a_row_of_units_is_kept(load, top):
    assert load(top + BODY).schema.tags == (Tag("a", "m³/h"), Tag("b", "Grad"))


def test_a_unit_in_a_name_is_found_and_the_name_stays_as_written(load):
    tags = load('time,"Flow\n[m³/h]",Zone[3]\n' + BODY).schema.tags
    assert tags == (Tag("Flow [m³/h]", "m³/h"), Tag("Zone[3]"))


@pytest.mark.parametrize("name", ["T" + "9" * 36 + "x", "1 " + "Nm/" * 18 + "x"])
def test_a_name_that_nearly_matches_a_pattern_is_read_at_once(load, name):
    assert load(f"time,{name},b\n{BODY}")[name] == [1.5, 2.5]


def test_a_file_without_a_header_loses_no_row(load):
    table = load(BODY)
    assert (table.schema.names, table["column 2"]) == (("column 2", "column 3"), [1.5, 2.5])
    assert "--header-line" in table.notes
    assert load("101,102\n1,2\n3,4\n", header_line=1)["101"] == [1, 3]
    assert load("0,1\n1.5,2\n3,4\n")["0"] == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a\n1,5\n2,5\n", [[1.5], [2.5]]),
        ("a,b\n1,5\n2,5\n", [[1, 5], [2, 5]]),
        ("a;b\n1,5;2\n2,5;3\n", [[1.5, 2], [2.5, 3]]),
        ("Export,2024-03-14 10:00\nRows,2\na,b\n1,5\n2,5\n", [[1, 5], [2, 5]]),
        ("Year,Month,Day,a\n2024,3,14,1\n2024,3,15,2\n", [[1], [2]]),
        ("Flow rate\n1.5\n2.5\n", [[1.5], [2.5]]),
        ("  a    b\n  1.5  2\n 12.5 13\n", [[1.5, 2], [12.5, 13]]),
        ('"a","b"\n"1",1.5,2\n"2",2.5,3\n"3",4,5\n', [[1.5, 2], [2.5, 3], [4, 5]]),
        ("a,b\n-,bar\nBad,Bad\n1,2\n\n,\na,b\n3,4\nTotal,6\n", [[np.nan] * 2, [1, 2], [3, 4]]),
    ],
)
def test_tables_without_times_are_divided_rightly(load, text, values):
    np.testing.assert_array_equal(load(text).values, values)


def test_an_unusual_separator_can_be_given(load):
    assert load("a~b\n1~2\n", separator="~")["b"] == [2]


def test_commas_both_between_and_within_numbers_are_refused(refusal):
    assert "semicolons" in refusal("time,a\n2024-03-14 00:00,1,5\n2024-03-14 00:01,2,5\n")


@pytest.mark.parametrize(
    "cut",
    [
        "2024-03",
        "2024-03-15 00:00:00,7.",
        "2024-03-15 00:00:00,7.5,",
        '"2024-03-15',
        "2024-03-15 00:00:00,7.5,7.2",
    ],
)
def test_a_last_line_cut_short_is_left_out_with_a_note(load, cut):
    table = load(long_text() + cut)
    assert table.fingerprint == load(long_text()).fingerprint
    assert "cut short at the end of the file (line 302)" in table.notes


def test_a_whole_last_line_needs_no_line_end_and_padding_is_ignored(load):
    assert load(long_text().rstrip())["b"][-1] == 299.25
    assert load(long_text().encode() + bytes(4000))["b"][-1] == 299.25


def test_more_empty_lines_than_rows_do_no_harm(load):
    assert load("time,a,b\n" + BODY + "\n" * 10_000)["b"] == [10, 20]


def test_a_broken_row_costs_only_itself(load):
    lines = long_text().splitlines(keepends=True)
    lines[150] = lines[150].replace(",", ',"', 1)
    lines[155] = lines[155].replace(",", ',"', 1)
    lines[200] = lines[200].replace(",", ",1,", 1)
    table = load("".join(lines))
    assert table["a"] == [n + 0.5 for n in range(300) if n not in (149, 154, 199)]
    assert "3 rows with too many cells or a stray quote (first at line 151)" in table.notes


def test_a_remark_may_span_lines_and_short_rows_are_filled_up(load):
    table = load(
        """
        time,a,remark,b
        2024-03-14 00:00,1,"cleaned the
        filter",5
        2024-03-14 00:01,2,,6
        2024-03-14 00:02,3
        """
    )
    assert (table["a"], table["b"]) == ([1, 2, 3], [5, 6, None])


def test_exports_pasted_together_with_other_columns_are_refused(refusal):
    message = refusal(long_text() + "time,b,a\n2024-03-15 00:00,1,2\n")
    assert "line 302: a second header has 'b' in place of 'a'" in message


def test_many_broken_rows_mean_a_misread_file(refusal):
    assert "line 302: found 40 rows with too many" in refusal(long_text() + "1,2,3,4\n" * 40)


@pytest.mark.parametrize("page", ["cp932", "cp949", "gbk", "cp950", "cp1252"])
def test_a_degree_sign_shows_the_code_page(load, page):
    table = load("a,b\n1,80.5 °C\n2,81.5 °C\n".encode(page))
    assert (table.schema.tags[1], table["b"]) == (Tag("b", "°C"), [80.5, 81.5])
