"""What the browser fetches by address: exports, reports, configs and Plotly's script.

Links to these need `target="_blank"`. Firefox closes a page's connection when a link is followed in
it, even if only a download comes of that.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import resources

from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from connectors.errors import InputError
from monitor.alarms.export import export_bytes
from monitor.dashboard.report import report_bytes
from monitor.dashboard.views.alarm_list import FILTER_JSON
from monitor.replays.going_live import live_files
from monitor.store import Store, StoreUnavailableError


def routes(store: Store) -> list[Route]:
    def alarms(request: Request) -> Response:
        def content() -> bytes:
            chosen = FILTER_JSON.validate_json(request.query_params.get("filter", "{}"))
            return export_bytes(store.alarms.find(chosen, order="oldest"), suffix)

        suffix = f".{request.path_params['suffix']}"
        return _attachment(f"alarms{suffix}", content)

    def report(request: Request) -> Response:
        unit = request.query_params.get("unit", "")
        return _attachment("report.html", lambda: report_bytes(store, int(unit)))

    def live(request: Request) -> Response:
        unit = request.query_params.get("unit", "")
        return _attachment("plantwatch-live.zip", lambda: live_files(store, int(unit)))

    def plotly(request: Request) -> Response:
        path = resources.files("plotly") / "package_data" / "plotly.min.js"
        headers = {"Cache-Control": "private, max-age=86400"}
        return FileResponse(str(path), media_type="text/javascript", headers=headers)

    return [
        Route("/plantwatch/alarms.{suffix}", alarms),
        Route("/plantwatch/report.html", report),
        Route("/plantwatch/live.zip", live),
        Route("/plantwatch/plotly.js", plotly),
    ]


def _attachment(name: str, content: Callable[[], bytes]) -> Response:
    try:
        body = content()
    except InputError as error:
        return PlainTextResponse(str(error), 400)
    except (ValueError, OverflowError):
        return PlainTextResponse("This address is damaged; use the link in the dashboard.", 400)
    except StoreUnavailableError as error:
        return PlainTextResponse(f"{error}; try again.", 503)
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(body, media_type="application/octet-stream", headers=headers)
