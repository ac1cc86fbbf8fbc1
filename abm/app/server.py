"""Solara's server, kept to this computer: it listens on loopback and asks nothing of any other host."""

import os
import socket
import warnings
import webbrowser
from collections.abc import Callable
from pathlib import Path
from threading import Thread
from typing import Any

import uvicorn
from solara.server import settings
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import Response
from starlette.staticfiles import StaticFiles

from abm.app import page
from abm.errors import InputError
from abm.lab.session import Session
from abm.scenario import Scenario

HOST, SCRIPTS = "127.0.0.1", "/_solara/cdn"
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"


def serve(source: Scenario | Path, port: int, opens: bool, on_ready: Callable[[str], None]) -> None:
    """Serve the lab on a scenario, or a Solara script, until Ctrl-C."""
    if isinstance(source, Scenario):
        Session(source).handle("open", {})  # whatever it refuses is said in the terminal
        page.opening = source
    if not (settings.assets.proxy_cache_dir / "@widgetti").is_dir():
        raise ModuleNotFoundError("The page's scripts are missing.", name="solara-assets")
    with _listen(port) as listener:
        address = f"http://{HOST}:{listener.getsockname()[1]}"

        class Server(uvicorn.Server):
            async def startup(self, sockets: Any = None) -> None:
                await super().startup(sockets)
                if self.started:
                    on_ready(address)
                    if opens:
                        Thread(target=webbrowser.open, args=[address], daemon=True).start()

        application = _application(page.__name__ if isinstance(source, Scenario) else str(source.resolve()))
        config = uvicorn.Config(
            application, log_level="warning", ws_per_message_deflate=False, timeout_graceful_shutdown=5
        )
        Server(config).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else error
        raise InputError(f"--port: {port} cannot be used ({cause}). Try another, or 0 for any.") from None


def _application(name: str) -> Any:
    settings.main.mode = "production"
    settings.telemetry.mixpanel_enable = False
    settings.kernel.cull_timeout = "1h"
    settings.theme.title, settings.theme.loader, settings.theme.show_banner = "predator-abm", "plain", False
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # about pages inside other sites
    os.environ["SOLARA_APP"] = name
    from solara.server.starlette import app  # reads the settings as it is imported

    # Solara would fetch a script that it lacks from the internet.
    scripts = StaticFiles(directory=settings.assets.proxy_cache_dir)

    async def local(scope: Any, receive: Any, send: Any) -> None:
        async def send_with_policy(message: Any) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = POLICY
            await send(message)

        if scope["type"] == "websocket" and _is_from_another_site(Headers(scope=scope)):
            await send({"type": "websocket.close"})
        elif scope["type"] == "http" and scope["path"].startswith(f"{SCRIPTS}/"):
            is_there = scripts.lookup_path(scope["path"].removeprefix(f"{SCRIPTS}/"))[1]
            respond = scripts if is_there else Response(status_code=404)
            await respond(scope | {"root_path": SCRIPTS}, receive, send)
        else:
            await app(scope, receive, send_with_policy)

    return TrustedHostMiddleware(local, [HOST, "localhost"])


def _is_from_another_site(headers: Headers) -> bool:
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
