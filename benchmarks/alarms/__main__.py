"""Print the tables of docs/alarm-quality.md."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path

from benchmarks.alarms import simulated
from benchmarks.alarms.cases import Case, Method, read_cases, total
from benchmarks.alarms.field import Record, read_field
from benchmarks.alarms.field_scores import field_cells
from benchmarks.alarms.peers import CHARTS, PEERS, ChartPeer
from benchmarks.alarms.product import ABLATIONS, DEFAULTS, Product, plantwatch
from monitor import replay

_PARTS = ("peers", "baselines", "ablation", "simulated", "nab")
_OTHER_BASELINES = (range(300), range(100, 450), range(480))
_NAB_EVENTS = (  # as marked by the data's authors
    ("2013-12-10 06:25", "2013-12-12 05:35"),
    ("2013-12-15 17:50", "2013-12-17 17:00"),
    ("2014-01-27 14:20", "2014-01-29 13:30"),
    ("2014-02-07 14:55", "2014-02-09 14:05"),
)


def show(title: str, rows: Iterable[dict[str, str]]) -> None:
    print(f"\n{title}\n")
    for index, row in enumerate(rows):
        if not index:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(row.values()) + " |", flush=True)


def _compared(methods: Mapping[str, Method], cases: list[Case]) -> Iterator[dict[str, str]]:
    return ({"": name, **total(method, cases).cells()} for name, method in methods.items())


def _on_field(
    methods: Mapping[str, Product | ChartPeer], records: list[Record]
) -> Iterator[dict[str, str]]:
    return ({"": name, **field_cells(one.on_record, records)} for name, one in methods.items())


def _nab(data: Path) -> Iterator[dict[str, str]]:
    events = [[datetime.fromisoformat(end) for end in event] for event in _NAB_EVENTS]
    for rows in (500, 2000):
        alarms = replay(data / "nab" / "machine-temperature.csv", baseline_rows=rows).alarms
        times = [
            alarm.raised_at for alarm in alarms if alarm.raised_at and alarm.kind != "data_gap"
        ]
        inside = [[start <= time <= end for time in times] for start, end in events]
        yield {
            "baseline rows": str(rows),
            "events with an alarm": f"{sum(map(any, inside))} of {len(events)}",
            "alarms inside them": str(sum(map(sum, inside))),
            "alarms outside": str(len(times) - sum(map(sum, inside))),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder that holds cases.csv")
    parser.add_argument("--field", type=Path, help="the folder of field records, with runs.csv")
    parser.add_argument("--sets", nargs="+", default=(), help="just these sets of field records")
    parser.add_argument(
        "--baseline-scale", nargs="+", type=float, default=[1.0], metavar="FACTOR",
        help="run the field records with baselines so many times their usual length",
    )  # fmt: skip
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--runs", type=int, default=40, help="simulated runs per kind of fault")
    parser.add_argument("--rows", type=int, default=1_000_000, help="healthy simulated rows")
    given = parser.parse_args()
    if not (given.data or given.field):
        parser.error("give the folder that holds cases.csv, or --field, or both")
    if min(given.baseline_scale) <= 0:
        parser.error("--baseline-scale must be above 0")
    if given.field:
        _field_tables(given)
    if given.data:
        _case_tables(given)


def _field_tables(given: argparse.Namespace) -> None:
    for scale in given.baseline_scale:
        scaled = f", baselines × {scale:g}" * (scale != 1)
        for name, records in read_field(given.field, given.sets, scale).items():
            if "peers" in given.only:
                show(name + scaled, _on_field({"plantwatch": DEFAULTS, **CHARTS}, records))
            if "ablation" in given.only:
                show(f"Ablation on {name}{scaled}", _on_field(ABLATIONS, records))


def _case_tables(given: argparse.Namespace) -> None:
    sets = read_cases(given.data)
    if "peers" in given.only:
        ours: dict[str, Method] = {
            f"plantwatch, {level}": plantwatch(sensitivity=level)
            for level in ("low", "normal", "high")
        }
        for name, cases in sets.items():
            show(
                name,
                _compared(
                    ours | {"plantwatch, paper preset": plantwatch(preset="paper")} | PEERS, cases
                ),
            )
    if "baselines" in given.only:
        show(
            "skab with other baselines",
            (
                {
                    "baseline": f"rows {rows.start} to {rows.stop}",
                    **total(plantwatch(), read_cases(given.data, rows)["skab"]).cells(),
                }
                for rows in _OTHER_BASELINES
            ),
        )
    if "ablation" in given.only:
        for name, cases in (
            sets | {"faint faults": simulated.faint_faults(given.runs // 2)}
        ).items():
            show(f"Ablation on {name}", _compared(ABLATIONS, cases))
    if "simulated" in given.only:
        show("Healthy simulated plant", simulated.healthy_rows(given.rows))
        show("Simulated faults", simulated.fault_rows(given.runs))
    if "nab" in given.only:
        show("NAB machine temperature", _nab(given.data))


if __name__ == "__main__":
    main()
