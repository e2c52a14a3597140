import threading

import numpy as np
import pytest

from connectors.files.sources import tidy
from connectors.files.sources.cells import Hints
from tests.connectors.files.exports import minutes

pytestmark = pytest.mark.usefixtures("small_blocks")


def whole_numbers_then(*cells):
    column = [*range(500, 1000), *cells]
    return "time;a\n" + "".join(
        f"{time};{cell}\n" for time, cell in zip(minutes(len(column)), column, strict=True)
    )


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_first_appears_far_in_is_weighed_like_any_other(load, refusal, mark):
    message = refusal(whole_numbers_then(f"1{mark}020"))
    assert "line 502" in message
    assert "could mark decimals or thousands" in message
    assert load(whole_numbers_then(f"1{mark}020", f"2{mark}5"))["a"][-2:] == [1.02, 2.5]
    other = ".,".replace(mark, "")
    assert load(whole_numbers_then(f"1{mark}020", f"2{other}5"))["a"][-2:] == [1020, 2.5]


def test_no_control_character_is_a_decimal_mark(load):
    assert load(whole_numbers_then("1\x7f5", 7))["a"][-2:] == [None, 7]


def test_each_chunk_is_parsed_by_the_hints_of_its_turn():
    chunks = [tidy.Chunk(b"%d,1.5\n" % number, 0.0) for number in range(30)]
    random, hints = np.random.default_rng(0), Hints(decimal=".")
    parsed = tidy.TidyParser(2, ",").parse_all(chunks, hints)
    for number, (chunk, columns) in enumerate(parsed):
        expected = [number if 0 in hints.plain else str(number), 1.5 if 1 in hints.plain else "1.5"]
        assert (chunk, [column[0].as_py() for column in columns]) == (chunks[number], expected)
        if random.random() < 0.4:
            hints.plain ^= {int(random.integers(2))}
    assert number == 29


def test_a_refusal_leaves_no_thread_behind(refusal):
    text = whole_numbers_then("1.5", "2,5", *range(2000))
    assert "unlike '1.5'" in refusal(text)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("parsing")]
