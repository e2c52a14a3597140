import numpy as np
import pandas as pd
import pytest

from connectors.files import open_table
from connectors.files.timeline import spool
from monitor.tables.inspection import inspect_table

ROWS = 1000
NOISE = np.random.default_rng(0).normal(50, 2, ROWS)
ROW = np.arange(ROWS)


def inspected(frame):
    with open_table(frame) as table:
        return inspect_table(table)


@pytest.mark.parametrize("batch", [7, ROWS])
@pytest.mark.parametrize(
    ("values", "grade", "reason"),
    [
        (NOISE[::-1], "good", ""),
        (np.where(ROW % 100 < 50, "On", "Off"), "good", ""),
        (np.full(ROWS, np.nan), "unusable", "has no values"),
        (np.where(ROW < 12, NOISE, 3.4e38), "unusable", "too few values to learn from: 12"),
        (np.ones(ROWS), "limited", "never changes"),
        (np.where(ROW % 4, NOISE, np.nan), "limited", "missing in 25% of the rows"),
        (ROW % 3, "limited", "only 3 different values"),
        (NOISE.cumsum(), "good", ""),
        (-NOISE.cumsum(), "limited", "falls all the time"),
        (np.interp(ROW, ROW[::20], NOISE[::20]), "limited", "as if interpolated"),
        (NOISE[ROW // 20], "limited", "changes in only 5% of the rows"),
        (NOISE[np.where((ROW >= 300) & (ROW < 500), 300, ROW)], "limited", "still for 200 rows"),
        (NOISE, "limited", "is a copy of first"),
    ],
)
def test_each_tag_is_graded_with_its_reason(monkeypatch, batch, values, grade, reason):
    monkeypatch.setattr(spool, "MAX_BATCH_ROWS", batch)
    found = inspected(pd.DataFrame({"first": NOISE, "tag": values})).tags[1]
    assert (found.grade, len(found.reasons)) == (grade, bool(reason))
    assert reason in "".join(found.reasons)


def test_the_span_the_step_the_gaps_and_the_figures_are_reported():
    times = pd.Timestamp("2024-03-14") + pd.to_timedelta(2 * ROW + 600 * (ROW >= 400), "s")
    found = inspected(pd.DataFrame({"flow": NOISE}, times))
    assert (found.rows, found.start, found.end) == (ROWS, times[0], times[-1])
    assert (found.step, found.gaps) == (2 * 10**9, 1)
    flow = found.tags[0]
    assert (flow.low, flow.mean, flow.high) == pytest.approx(
        (NOISE.min(), NOISE.mean(), NOISE.max())
    )
