"""An alarm's leading tag against the tag that drives it, in health and in the event."""

from __future__ import annotations

from connectors.batch import Tag
from models.arrays import Floats
from monitor.dashboard.figures import style
from monitor.dashboard.figures.style import RANGE, Json

_HEIGHT = 280
_MOST_DOTS = 1000


def driver_figure(driver: Tag, lead: Tag, healthy: Floats, event: Floats, colour: str) -> Json:
    """The rows have the driver's value, then the leading tag's."""

    def dots(name: str, rows: Floats, **marker: object) -> Json:
        x, y = rows[:: max(-(-len(rows) // _MOST_DOTS), 1)].T
        hover = f"{name}: %{{x:.6~g}}, %{{y:.6~g}}<extra></extra>"
        trace = {"x": style.numbers(x), "y": style.numbers(y), "hovertemplate": hover}
        return trace | {"name": name, "mode": "markers", "marker": marker}

    data = [
        dots("healthy", healthy, color=RANGE, size=4, opacity=0.5),
        dots("this event", event, color=colour, size=6, opacity=0.75, symbol="diamond"),
    ]
    across, up = (style.axis(_title(tag), automargin=True) for tag in (driver, lead))
    return {"data": data, "layout": style.layout(_HEIGHT, xaxis=across, yaxis=up, showlegend=True)}


def _title(tag: Tag) -> str:
    return f"{tag.name}, {tag.unit}" if tag.unit and tag.unit not in tag.name else tag.name
