"""Turns an event into a finding, with its evidence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from models.change import Outcome
from models.process.departures import Snapshot
from models.process.events import Event
from models.process.report import EventSummary, blamed, readings
from models.process.scores import HOP, LEVEL, WINDOW
from models.roles import Role
from monitor.alarms.evidence import Curve, Evidence
from monitor.alarms.finding import Finding
from monitor.process import explain
from monitor.process.sentences import sentence, with_others
from monitor.records.tags import SavedTags

_HIGHEST_SCORE = 999.0  # a tag that was constant has no limit to speak of


def finding(
    key: str, event: Event, account: EventSummary, now: Snapshot, tags: SavedTags,
    roles: Sequence[Role | None], period: int | None,
) -> Finding:  # fmt: skip
    columns = list(dict.fromkeys([account.tag, *blamed(event, len(tags))]))
    names, found = [tags[column].name for column in columns], account.diagnosis
    message = with_others(sentence(account, tags, roles[account.tag], period), names[1:])
    if found.change == "correlation" and account.partner not in (None, *columns):
        columns.insert(1, account.partner or 0)
    score, outcomes = min(event.state[0], _HIGHEST_SCORE), _outcomes(event, now)
    level, size = found.peak is not None, found.after - found.before
    return Finding(
        key=key,
        kind="notice" if event.notice else "process",
        change=found.change,
        severity="low" if event.notice else explain.severity(score),
        score=round(score, 2),
        tags=tuple(tags[column].name for column in columns),
        detectors=tuple(outcomes),
        message=message,
        raised_row=event.raised,
        onset_row=min(event.onset, event.raised),
        confirmed=any(one.verdict and one.verdict.auc.ratio > 1 for one in event.departures),
        evidence=_evidence(event, account, columns, outcomes, now, tags),
        peak_row=max(found.peak, 0) if found.peak is not None else None,
        actual=explain.reading(found.after, size) if level else None,
        expected=explain.reading(found.before, size) if level else None,
    )


def _outcomes(event: Event, now: Snapshot) -> dict[str, list[Outcome]]:
    """Each chart that tripped, and the network's verdict, by method."""
    ratios = np.max([one.ratios for one in event.departures], axis=0)
    outcomes: dict[str, list[Outcome]] = {}
    for chart, ratio in zip(now.charts, ratios.tolist(), strict=True):
        if ratio:
            limit = now.proposal if chart.sudden else 1.0
            outcome = Outcome(f"{chart.label}, in limits", min(ratio, _HIGHEST_SCORE), limit)
            outcomes.setdefault(chart.method, []).append(outcome)
    verdicts = [one.verdict.auc for one in event.departures if one.verdict]
    if verdicts:
        outcomes.setdefault("fft_auc", []).append(max(verdicts, key=lambda auc: auc.ratio))
    return outcomes


def _evidence(
    event: Event, account: EventSummary, columns: list[int], outcomes: dict[str, list[Outcome]],
    now: Snapshot, tags: SavedTags,
) -> Evidence:  # fmt: skip
    shown = list(dict.fromkeys(columns if account.partner is None else [*columns, account.partner]))
    onset = max(event.onset, now.history.oldest + HOP)
    onset = min(onset, now.row)
    first = max(onset - WINDOW, now.history.oldest)
    last_off = max(one.last_off for one in event.departures)
    rows = readings(shown, first, now)[: max(last_off, onset) + 1 - first]
    before, after = rows[: onset - first], rows[onset - first :]
    if account.diagnosis.lasted:
        after = after[: account.diagnosis.lasted]
    settled = after[len(after) // 3 :][-WINDOW:]
    changes = tuple(
        explain.tag_change(tags[column], before[:, index], settled[:, index])
        for index, column in enumerate(columns)
    )
    axes = [tags[column].name for column in shown]
    curves = _curves(event, first, now, tags)
    model = now.expected.regression.usual[account.tag]
    return Evidence(
        changes, explain.statistics(outcomes), curves, explain.clusters(axes, before, after),
        _order(event, tags), tags[model.inputs[0]].name if model else None,
    )  # fmt: skip


def _order(event: Event, tags: SavedTags) -> tuple[tuple[str, int], ...]:
    onsets: dict[str, int] = {}
    for one in sorted(event.first.values(), key=lambda one: (one.onset, one.number)):
        onsets.setdefault(tags[one.signal % len(tags)].name, int(one.onset))
    first = min(onsets.values())
    return tuple((name, onset - first) for name, onset in onsets.items())


def _curves(event: Event, first: int, now: Snapshot, tags: SavedTags) -> tuple[Curve, ...]:
    curves = []
    for lead in [one for one in event.departures if now.charts[one.chart].measure == LEVEL][:1]:
        tag = lead.signal % len(tags)
        away = np.nan_to_num(now.history.series(lead.signal, first) - lead.before)
        span = min(now.charts[lead.chart].span, len(away))
        means = np.convolve(away, np.full(span, 1 / span), "valid")
        means = np.minimum(np.abs(means) / lead.limit, _HIGHEST_SCORE)
        source = "its level before" if lead.signal == tag else "what other tags say"
        title = f"Distance of {tags[tag].name} from {source}"
        curves.append(
            explain.curve(title, "multiple of the limit", means, now.row - event.raised, 1)
        )
    for verdict in [one.verdict for one in event.departures if one.verdict][:1]:
        title = "The network's score for rows it was not trained on"
        curves.append(
            explain.curve(title, "score for “after”", verdict.scores, verdict.row - event.raised)
        )
    return tuple(curves)
