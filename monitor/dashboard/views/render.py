"""Fill templates. Every value is escaped, which is what keeps users' text from being markup."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from datetime import datetime
from importlib import resources
from typing import Any
from urllib.parse import urlencode

import jinja2

from connectors.wording import counted
from monitor.alarms.alarm import count_text, place_text, verdict_text
from monitor.alarms.times import to_nanoseconds
from monitor.alarms.wording import number_text
from monitor.dashboard import clock
from monitor.dashboard.figures.style import Json, tone

KINDS = {
    "process": "Process",
    "sensor": "Sensor",
    "model": "Model",
    "data_gap": "Data gap",
    "notice": "Notice",
}


@dataclass(frozen=True)
class Viewer:
    """`timezone` is for live units; a replay keeps its file's. A reader of the report
    is `offline`, and gets no links into the dashboard."""

    now: int
    timezone: str = "UTC"
    offline: bool = False


@dataclass(frozen=True)
class View:
    """`figures` holds JSON for each element of `html` that has a `data-figure` of that name."""

    html: str
    figures: dict[str, str] = field(default_factory=dict)


def render(template: str, viewer: Viewer, **values: Any) -> str:
    return _templates.get_template(template).render(viewer=viewer, **values)


def asset(*names: str) -> str:
    """Style sheets or scripts, one after the other."""
    folder = resources.files("monitor.dashboard") / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def figure_json(figure: Json) -> str:
    return json.dumps(figure, separators=(",", ":"), allow_nan=False)


def link(path: str = "", /, **query: object) -> str:
    """An address within the dashboard."""
    return f"{path}?{urlencode({key: value for key, value in query.items() if value is not None})}"


@jinja2.pass_context
def _when(context: Any, moment: datetime | None, row: int | None, replay: bool = False) -> str:
    if moment is None:
        return f"row {row:,}"
    return clock.moment_text(moment, None if replay else context["viewer"].timezone)


@jinja2.pass_context
def _ago(context: Any, moment: datetime | int) -> str:
    time = moment if isinstance(moment, int) else to_nanoseconds(moment)
    age = context["viewer"].now - time
    return f"{clock.length_text(abs(age))} {'ago' if age > -(10**9) else 'ahead of this clock'}"


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("monitor.dashboard"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(
    KINDS=KINDS,
    ago=_ago,
    count_text=count_text,
    counted=counted,
    link=link,
    number_text=number_text,
    place_text=place_text,
    time_text=clock.time_text,
    tone=tone,
    verdict_text=verdict_text,
    when=_when,
)
