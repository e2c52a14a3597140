"""What calling the first two stops of a waterworks' flow normal does to its later alarms.

    python -m benchmarks.verdicts FOLDER

FOLDER has events.csv and water/2016-autumn.csv.gz, the GECCO 2018 record. A stop is an alarm that
names `Fm_2` alone and began with a fall. Then a step is added to each other tag in turn, halfway
through every later stop, and must be in an alarm while it lasts, with the verdicts as without.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import monitor
from monitor import Alarm, Store

_FILE, _FLOW, _BASELINE = "water/2016-autumn.csv.gz", "Fm_2", 10_080
_STEP_SDS, _STEP_ROWS = 12, 60


@dataclass(frozen=True)
class Taught:
    """`caught` counts labelled events with an alarm active, without the verdicts and with them."""

    later_stops: list[Alarm]
    notices: list[Alarm]
    others_quieted: list[Alarm]
    caught: tuple[int, int]


def record(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / _FILE, index_col=0, parse_dates=True).astype(float)


def teach(folder: Path, store: Store) -> Taught:
    before = _alarms(record(folder), store)
    stops = [one for one in before if one.tags == (_FLOW,) and _fell(one)]
    store.alarms.give_verdict([one.id for one in stops[:2]], "benchmark", "normal", "pump stop")
    after = store.alarms.find(monitor.AlarmFilter(replay=True))
    quieted = {one.id for one in before} - {one.id for one in after}
    events = pd.read_csv(folder / "events.csv").query("file == @_FILE")
    spans = list(zip(events.start_row, events.end_row, strict=True))
    return Taught(
        stops[2:],
        [one for one in stops[2:] if one.id in quieted],
        [one for one in before if one.id in quieted and one not in stops],
        (_caught(before, spans), _caught(after, spans)),
    )


def added_faults(frame: pd.DataFrame, tag: str, stops: Sequence[Alarm], store: Store) -> list[int]:
    """How many steps in `tag` were alarmed without the verdicts, and of those with them."""
    faulty, column = frame.copy(), list(frame).index(tag)
    starts = [(one.raised_row + (one.cleared_row or len(frame))) // 2 for one in stops]
    for start in starts:
        faulty.iloc[start : start + _STEP_ROWS, column] += _STEP_SDS * frame[tag][:_BASELINE].std()
    plain, taught = _alarms(faulty, None), _alarms(faulty, store)
    found = [start for start in starts if _during(plain, tag, start)]
    return [len(found), sum(bool(_during(taught, tag, start)) for start in found)]


def _during(alarms: Sequence[Alarm], tag: str, start: int) -> list[Alarm]:
    return [one for one in alarms if tag in one.tags and _overlaps(one, start, start + _STEP_ROWS)]


def _alarms(frame: pd.DataFrame, store: Store | None) -> list[Alarm]:
    return monitor.replay(frame, store=store, name="water", baseline_rows=_BASELINE).alarms


def _fell(alarm: Alarm) -> bool:
    return any(word in alarm.first_message for word in ("fell", "dipped", "down", "below"))


def _overlaps(alarm: Alarm, first: int, last: int) -> bool:
    return alarm.raised_row <= last and (alarm.cleared_row is None or alarm.cleared_row >= first)


def _caught(alarms: Sequence[Alarm], spans: Sequence[tuple[int, int]]) -> int:
    return sum(any(_overlaps(one, *span) for one in alarms) for span in spans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as place, Store(Path(place, "water.db")) as store:
        taught, frame = teach(folder, store), record(folder)
        print(f"Later stops: {len(taught.later_stops)}, of which notices: {len(taught.notices)}")
        print(f"Other alarms that became notices: {len(taught.others_quieted)}")
        print("Labelled events in alarm: {} without the verdicts, {} with".format(*taught.caught))
        print("| Step added to | Alarmed without the verdicts | With them |\n|---|---|---|")
        for tag in frame.columns.drop(_FLOW):
            print("| {} | {} | {} |".format(tag, *added_faults(frame, tag, taught.notices, store)))


if __name__ == "__main__":
    main()
