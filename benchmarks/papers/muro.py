"""Muro 2023, section 4: regression streams with abrupt and with gradual changes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.papers.streams import delays, muro_stream, watched
from benchmarks.papers.tables import print_table

_BASELINE = 1000
_FIRST_SEED = 100  # the `plant` preset was tuned on lower ones
_WATCHES = {
    "`plant`, default trio": {},
    "`paper`, Page-Hinkley": {"preset": "paper", "detectors": ("page_hinkley",)},
    "`paper`, ADWIN": {"preset": "paper", "detectors": ("adwin",)},
}
# Delay at the first change, with a fading factor of 0.99: tables 4.2, 4.4 and 4.5.
_PUBLISHED = {
    (False, "active"): (186, 178),
    (False, "passive"): (36, 134),
    (True, "active"): (592, 237),
}


def run(streams: Path, full: bool) -> None:
    runs = 10 if full else 5
    header = (
        "Adaptation",
        "Watch",
        "Thesis delay",
        "Mean delay",
        "Longest",
        "Missed",
        "Other alarms",
    )
    for gradual in (False, True):
        print_table(
            f"Muro: {'gradual' if gradual else 'abrupt'} changes, {runs} runs of 300,000 rows",
            (*header, "Mean squared error", "In the last 10,000 rows"),
            (
                _row(gradual, adaptation, name, runs)
                for adaptation in ("active", "passive")
                for name in _WATCHES
            ),
        )


def _row(gradual: bool, adaptation: str, name: str, runs: int) -> tuple[object, ...]:
    found, others, squares = [], 0, []
    for seed in range(_FIRST_SEED, _FIRST_SEED + runs):
        stream, changes = muro_stream(gradual, seed)
        alarms, errors = watched(stream, _BASELINE, adaptation=adaptation, **_WATCHES[name])
        late, extra = delays([_BASELINE + a.raised_row for a in alarms], changes, 50_000)
        found += late
        others += extra
        squares.append([np.mean(errors**2), np.mean(errors[-10_000:] ** 2)])
    caught = [delay for delay in found if delay is not None]
    published = ("", *_PUBLISHED.get((gradual, adaptation), ("", "")))[list(_WATCHES).index(name)]
    timing = (f"{np.mean(caught):.0f}", max(caught)) if caught else ("", "")
    errors_at = (f"{value:.2f}" for value in np.mean(squares, axis=0))
    return adaptation, name, published, *timing, len(found) - len(caught), others, *errors_at
