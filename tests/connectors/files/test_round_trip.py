"""Random tables in random combinations of forms come back equal."""

from datetime import datetime, timedelta
from operator import itemgetter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.batch import SECOND
from tests.connectors.files import exports, loggers
from tests.connectors.files.exports import minutes, read, text_of

pytestmark = pytest.mark.usefixtures("small_blocks")

NAMES = ["FI-101", "TI-102 Kühler", "Level, tank 3", "dP €", "Pump"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("round") / "export"


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_a_table_comes_back_equal_from_any_combination_of_forms(path, seed):
    random = np.random.default_rng(seed)

    def one_of(options):
        return list(options)[random.integers(len(options))]

    rows, names = one_of([8, 40, 150]), NAMES[random.integers(4) :]
    # The day that tells day from month, the fractions and the lost values all come late.
    step = one_of([1, 60, 3600])
    start = datetime(2024, random.integers(1, 12), 13) - timedelta(seconds=(rows - 2) * step)
    times = minutes(rows, start.isoformat(), step)
    values = random.normal(0, one_of([5, 5000]), (rows, len(names))).round(2)
    values[:, -1] = random.integers(2, size=rows)
    late = one_of([0, rows - 3])
    values[:late] = values[:late].round().clip(-99, 99)
    values[late:][random.random(values[late:].shape) < 0.1] = np.nan
    values[0] = np.nan_to_num(values[0])
    decimal, thousands = one_of(".,"), one_of([False, True])
    cells = [
        [
            None
            if np.isnan(value)
            else ("Off", "On")[int(value)]
            if at == len(names) - 1
            else f"{value:.0f}"
            if row < late
            else exports.number(value, decimal, thousands)
            for at, value in enumerate(values[row])
        ]
        for row in range(rows)
    ]
    layout, form = one_of(exports.LAYOUTS), one_of(exports.TIMES)
    header, body = exports.rows_of(names, times, cells, layout, form)
    order = one_of(["rising", "falling", "shuffled", "repeated"])
    if order == "falling":
        body.reverse()
    elif order == "shuffled" and layout != "indexed":
        random.shuffle(body)
    elif order == "repeated" and layout != "indexed":
        body += body[2:5]
    for extra in ([], [""] * len(header), header, ["# shift change"]):
        if random.random() < 0.2:
            body.insert(random.integers(len(body) // 2, len(body)), extra)
    top = one_of(
        [[], [["Trend export"], []], [["Plant", "North"], ["Exported", "2024-12-01 08:00"]]]
    )
    end = one_of([[], [["End of report"]], [[""] * len(header)] * 3])
    text = text_of(
        [*top, header, *body, *end],
        one_of(",;\t|"),
        one_of(["\n", "\r\n", "\r"]),
        one_of([0, 0, 1]),
    )
    encoding = one_of(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    path.write_bytes(exports.packed(text.encode(encoding), one_of(["", "", "gzip", "zip"])))

    table = read(path)

    assert sorted(table.schema.names) == sorted(names)
    assert table.times == [time.isoformat(" ") for time in times]
    columns = [table.schema.names.index(name) for name in names]
    np.testing.assert_array_equal(table.values[:, columns], values)
    assert table.schema.tags[columns[-1]].states == ("Off", "On")


@pytest.mark.parametrize("form", loggers.FORMS)
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_a_table_comes_back_equal_from_under_a_loggers_settings(path, form, seed):
    random = np.random.default_rng(seed)
    rows, names = random.choice([8, 40, 150]), NAMES[random.integers(4) : 4]
    step = int(random.choice([1, 60, 3600]))
    times = minutes(rows, f"2024-{random.integers(1, 13):02}-03 23:59:55", step)
    values = random.normal(0, random.choice([5, 5000]), (rows, len(names))).round(2)
    decimal = random.choice([".", ","])
    cells = [[exports.number(value, decimal, False) for value in row] for row in values]
    separator, newline = random.choice(list(",;\t")), random.choice(["\n", "\r\n"])
    text = text_of(loggers.FORMS[form](names, times, cells), separator, newline)
    path.write_bytes(text.encode(random.choice(["utf-8", "utf-16", "cp1252"])))

    table = read(path)

    assert (table.schema.names, table.times) == (tuple(names), list(map(str, times)))
    np.testing.assert_array_equal(table.values, values)
    assert "Check the header" not in table.notes


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_tags_with_their_own_times_scaled_units_and_a_status_come_back_equal(path, seed):
    random = np.random.default_rng(seed)
    clock, names = minutes(600, step=1), NAMES[random.integers(3) : 4]
    seconds = random.choice(600, 40 * len(names), replace=False)
    samples = [(names[n % len(names)], s, 700 + s, s % 9 > 0) for n, s in enumerate(seconds)]
    samples.sort(key=itemgetter(random.integers(2), 1))
    header = [["entity_id", "last_changed", "state"], ["Series", "Time", "Value"]][seed % 2]
    rows = [
        [
            name,
            str(clock[s]),
            f"{v} W" if v < 1000 else f"{v / 1000} kW",
            "{ok}" if ok else "{down}",
        ]
        for name, s, v, ok in samples
    ]
    path.write_text(text_of([[*header, "Status"], *rows]), "utf-8")

    table = read(path, period=SECOND, decimal=".")

    for tag in table.schema.tags:
        own = {str(clock[s]): v if ok else np.nan for name, s, v, ok in samples if name == tag.name}
        got = np.array(table[tag.name], float)[[table.times.index(time) for time in own]]
        np.testing.assert_allclose(got * {"W": 1, "kW": 1000}[tag.unit], list(own.values()))
    assert sorted(table.schema.names) == sorted(names)


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32), period=st.sampled_from([1, 7, 60]), wide=st.booleans())
def test_a_grid_row_has_the_last_sample_up_to_its_time_and_never_a_later_one(
    path, seed, period, wide
):
    random = np.random.default_rng(seed)
    clock = minutes(600, step=1)
    seconds = {
        name: np.unique(random.integers(600, size=40)).tolist() for name in ("a", "b", "lab")
    }
    if wide:
        rows = [
            [str(clock[second]), *(f"{second}.5" * (second in each) for each in seconds.values())]
            for second in sorted(set().union(*seconds.values()))
        ]
        path.write_text(text_of([["time", *seconds], *rows]))
    else:
        rows = [[name, str(clock[s]), f"{s}.5"] for name, each in seconds.items() for s in each]
        path.write_text(text_of([["tag", "time", "value"], *rows]))

    table = read(path, period=period * SECOND, target="lab")

    grid = [clock.index(datetime.fromisoformat(time)) for time in table.times]
    assert set(np.diff(grid)) == {period}
    for name, each in seconds.items():
        reach = period if name == "lab" else 600
        known = [[s + 0.5 for s in each if now - reach < s <= now] for now in grid]
        assert table[name] == [max(values, default=None) for values in known]


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32), cut=st.integers(20, 119))
def test_a_file_cut_short_gives_the_same_earlier_rows(path, seed, cut):
    random = np.random.default_rng(seed)
    times = np.array(minutes(400, step=1))[np.cumsum(random.integers(1, 3, 120))]
    rows = [
        [str(time), f"{random.normal():.2f}", f"{n}.5" * (n % 15 == 0), random.choice(list("xyz"))]
        for n, time in enumerate(times)
    ]
    tables = []
    for part in (rows, rows[:cut]):
        path.write_text(text_of([["time", "flow", "lab", "grade"], *part]))
        tables.append(read(path))

    whole, part = tables
    assert part.times == whole.times[:cut] == [str(time) for time in times[:cut]]
    np.testing.assert_array_equal(part.values, whole.values[:cut])
