"""Start the dashboard: from the command line, or under `streamlit run app.py`."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware

from connectors.errors import InputError
from monitor.config.options import DEFAULT_STORE
from monitor.dashboard import downloads
from monitor.dashboard.access.gate import Gate, is_loopback
from monitor.dashboard.access.sessions import Sessions
from monitor.dashboard.installation import Installation, install
from monitor.dashboard.streamlit_internals import set_options
from monitor.store import Store, StoreUnavailableError

SCRIPT = Path(__file__).with_name("screens") / "script.py"
STORE_SECONDS = 5.0  # a locked store must show as such before the page seems dead

_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": "false",
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,  # Streamlit assumes it outside a site-packages folder
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,  # a full collection at each refresh would cost more than the page
    "server.baseUrlPath": "",
    "server.enableAgentApi": False,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "theme.base": "light",
    "theme.backgroundColor": "#e9ecef",
    "theme.baseRadius": "5px",
    "theme.borderColor": "#c3cad1",
    "theme.codeTextColor": "#26303a",
    "theme.primaryColor": "#2c5378",
    "theme.secondaryBackgroundColor": "#ffffff",
    "theme.showWidgetBorder": True,
    "theme.textColor": "#26303a",
}


@dataclass(frozen=True)
class Listener:
    """Port 0 takes a free one. With a `certificate` and its `key`, the dashboard speaks HTTPS."""

    address: str = "127.0.0.1"
    port: int = 8501
    certificate: Path | None = None
    key: Path | None = None

    def url(self, port: int) -> str:
        host = socket.gethostname() if self.address in ("0.0.0.0", "::") else self.address
        host = f"[{host}]" if ":" in host else host
        return f"{'https' if self.certificate else 'http'}://{host}:{port}"


def sessions_for(address: str | None, users: Path | None) -> Sessions | None:
    """Sign-in is a choice on loopback, and a must anywhere else."""
    if users is None and not is_loopback(address):
        raise InputError(
            f"on {address or 'all addresses'} other computers can reach the dashboard, so it needs "
            "sign-in; run plantwatch users add NAME, then give that file as --users or "
            "PLANTWATCH_USERS, or listen on 127.0.0.1"
        )
    return Sessions(users) if users else None


def serve(installation: Installation, listener: Listener, ready: Callable[[str], None]) -> None:
    """Serve until Ctrl+C or SIGTERM. `ready` gets the address once the server listens."""

    @contextlib.asynccontextmanager
    async def lifespan(_: st.App) -> AsyncIterator[None]:
        ready(listener.url(st.get_option("server.port")))
        yield

    options = _OPTIONS | {
        "logger.hideWelcomeMessage": True,  # to write it, Streamlit looks up the external address
        "logger.level": "warning",
        "server.address": listener.address,
        "server.port": listener.port,
        "server.sslCertFile": listener.certificate and str(listener.certificate),
        "server.sslKeyFile": listener.key and str(listener.key),
    }
    with until_stopped():  # the server stops at a signal, then raises it again
        st.App(SCRIPT, lifespan=lifespan, **_parts(installation)).run(config=options)


@contextlib.contextmanager
def until_stopped() -> Iterator[None]:
    """Any request to stop leaves the block as Ctrl+C does, so that files get cleaned up."""
    handlers: dict[str, Callable[[int, Any], None]] = {
        "SIGTERM": signal.default_int_handler,
        "SIGBREAK": signal.default_int_handler,
        "SIGHUP": lambda *_: signal.raise_signal(signal.SIGTERM),  # which the server knows
    }
    before = {
        number: signal.signal(number, handler)
        for name, handler in handlers.items()
        if (number := getattr(signal, name, None))
        and signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def check_listener(listener: Listener) -> None:
    """Raise `InputError` where Streamlit would end with a traceback or a bare log line."""
    if bool(listener.certificate) != bool(listener.key):
        raise InputError("--certificate and --key go together; give both or neither")
    if listener.certificate:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(listener.certificate, listener.key, password="")
        except OSError as error:
            raise InputError(
                f"{listener.certificate} and {listener.key} can't be used ({error.strerror}); "
                "give a PEM certificate and its unencrypted key"
            ) from None
    family = socket.AF_INET6 if ":" in listener.address else socket.AF_INET
    try:
        socket.create_server((listener.address, listener.port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown address"
        raise InputError(
            f"can't listen on {listener.address}, port {listener.port} ({cause}); choose another "
            "--port or --address"
        ) from None


def from_environment() -> dict[str, Any]:
    """The arguments of `st.App` under `streamlit run`, where Streamlit's options say where to
    listen, and PLANTWATCH_STORE and PLANTWATCH_USERS stand in for the flags."""
    users = os.environ.get("PLANTWATCH_USERS")
    try:
        sessions = sessions_for(st.get_option("server.address"), Path(users) if users else None)
        store = Store(os.environ.get("PLANTWATCH_STORE", DEFAULT_STORE), timeout=STORE_SECONDS)
    except (InputError, StoreUnavailableError) as error:
        raise SystemExit(f"plantwatch: {error}") from None
    set_options(_OPTIONS)
    return _parts(Installation(store, sessions))


def _parts(installation: Installation) -> dict[str, Any]:
    install(installation)
    gate = Middleware(Gate, sessions=installation.sessions)
    return {"routes": downloads.routes(installation.store), "middleware": [gate]}
