"""The bar above every page, and the banners that say when the pages can't be trusted."""

from __future__ import annotations

from monitor.alarms.wording import list_text
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.render import View, Viewer, render


def header(
    viewer: Viewer,
    fleet: Fleet,
    section: str,
    user: str | None,
    toast: str = "",
    trouble: str = "",
) -> View:
    """`toast` confirms an action, and `trouble` says why the store can't be read."""
    outages = [
        {
            "lost": name == "lost",
            "names": list_text([each.unit.name for each in found]),
            "count": len(found),
            "heartbeat": max(each.unit.heartbeat_at for each in found),
        }
        for name in ("lost", "unwatched")
        if (found := fleet.having(name))
    ]
    shown = {"section": section, "user": user, "toast": toast, "trouble": trouble}
    return View(render("header.html", viewer, fleet=fleet, outages=outages, **shown))
