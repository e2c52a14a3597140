"""The service's report as Prometheus metrics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from connectors.batch import SECOND
from monitor.service.report import Report, UnitReport
from monitor.store.units import UnitState

_STATES = [state for state in get_args(UnitState) if state != "retired"]


def registry(report: Callable[[], Report], healthy: Callable[[Report], bool]) -> CollectorRegistry:
    class Latest(Collector):
        def collect(self) -> Iterator[Metric]:
            latest = report()
            yield from _of_service(latest, healthy(latest))
            yield from _of_units(latest.units)

    made = CollectorRegistry()
    made.register(Latest())
    ProcessCollector(registry=made)
    return made


def _of_service(report: Report, healthy: bool) -> Iterator[Metric]:
    for name, text, value in (
        ("healthy", "Whether /health answers with 200.", healthy),
        ("store_up", "Whether the last commit succeeded.", not report.store),
        ("config_in_force", "0 while a changed config file is refused.", not report.config),
    ):
        yield GaugeMetricFamily(f"plantwatch_{name}", text, value)
    sending = _gauge("destination_up", "0 while sending to it fails.", "destination")
    for name, problem in report.destinations.items():
        sending.add_metric([name], not problem)
    yield sending


def _of_units(units: tuple[UnitReport, ...]) -> Iterator[Metric]:
    watched = _gauge("unit_watched", "Whether the unit is learning, watched or stopped.", "unit")
    state = _gauge("unit_state", "1 for the state that the unit is in.", "unit", "state")
    progress = _gauge("unit_baseline_ratio", "The share of the baseline collected.", "unit")
    alarms = _gauge("unit_active_alarms", "Active alarms, shelved or not.", "unit", "severity")
    problems = _gauge("unit_tag_problems", "Tags that have no usable value.", "unit")
    latest = _gauge("unit_last_row_timestamp_seconds", "The time of the latest row.", "unit")
    rows = CounterMetricFamily("plantwatch_unit_rows", "Rows taken in.", labels=["unit"])
    for unit in units:
        watched.add_metric([unit.name], unit.watched)
        for one in _STATES:
            state.add_metric([unit.name, one], one == unit.status.state)
        progress.add_metric([unit.name], unit.status.progress)
        for severity, count in unit.alarms.items():
            alarms.add_metric([unit.name, severity], count)
        problems.add_metric([unit.name], len(unit.status.problems))
        if unit.last_time is not None:
            latest.add_metric([unit.name], unit.last_time / SECOND)
        rows.add_metric([unit.name], unit.rows)
    yield from (watched, state, progress, alarms, problems, latest, rows)


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"plantwatch_{name}", text, labels=labels)
