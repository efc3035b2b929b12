"""Serves the stimulus page on loopback: its files, and one WebSocket at a time.

Every path begins with the page's own token, which the control server does not accept.
"""

import asyncio
import contextlib
import hmac
import json
import logging
import secrets
from collections.abc import Callable, Mapping
from http import HTTPStatus
from pathlib import Path, PurePath
from typing import Any, Protocol

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from ...protocols.run_folder import HOST
from ...runtime.errors import InputError

SOCKET = "socket"
MAX_MESSAGE_BYTES = 4096
REPLACED = 4000  # the close code that tells a page not to come back
# Not the system's table, which on Windows often calls JavaScript plain text.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".webp": "image/webp",
}

Send = Callable[[Mapping[str, Any]], None]

_QUIET = logging.Logger("page")  # the library would log the token, and each file as a failure
_QUIET.addHandler(logging.NullHandler())


def files_in(folder: Path) -> dict[str, bytes]:
    """Those that a page can use, by their paths in the folder."""
    paths = (path for path in folder.rglob("*") if path.suffix in MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Partner(Protocol):
    """Whom the page talks to."""

    def opened(self, send: Send) -> None: ...

    def hear(self, message: Mapping[str, Any]) -> None: ...

    def closed(self) -> None: ...


class PageServer:
    """The address stays the same across restarts, so that an open page finds its way back."""

    def __init__(self, files: Mapping[str, bytes], port: int, partner: Partner) -> None:
        self.url: str | None = None  # until it listens
        self._files = files
        self._port = port
        self._partner = partner
        self.token = secrets.token_urlsafe(16)
        self._page: ServerConnection | None = None

    async def run(self, on_first_listening: Callable[[str], None]) -> None:
        try:
            server = await serve(
                self._converse,
                HOST,
                self._port,
                process_request=self._answer,
                compression=None,
                max_size=MAX_MESSAGE_BYTES,
                open_timeout=5,
                close_timeout=0.3,
                logger=_QUIET,
            )
        except OSError as error:
            if self.url:
                raise
            raise InputError(
                f"The stimulus page cannot use port {self._port}: {error.strerror}. "
                "Change page.port, or leave it out."
            ) from None
        try:
            if not self.url:
                self._port = next(iter(server.sockets)).getsockname()[1]
                self.url = f"http://{HOST}:{self._port}/{self.token}/"
                on_first_listening(self.url)
            await asyncio.Future()
        finally:
            server.close()
            # A browser's spare connections would otherwise keep the session from ending.
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(server.wait_closed(), 0.5)

    def _answer(self, _: ServerConnection, request: Request) -> Response | None:
        """None lets the WebSocket handshake go on."""
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        token, slash, name = request.path.partition("?")[0][1:].partition("/")
        if hosts not in ([f"{HOST}:{self._port}"], [f"localhost:{self._port}"]):
            return _refusal(HTTPStatus.FORBIDDEN, "This page is served to this machine alone.")
        if (origins or name == SOCKET) and origins != [f"http://{hosts[0]}"]:
            return _refusal(HTTPStatus.FORBIDDEN, "Another site may not use this page.")
        if not slash or not hmac.compare_digest(ascii(token), ascii(self.token)):
            text = "Open the whole address that the session printed, or press o on its dashboard."
            return _refusal(HTTPStatus.FORBIDDEN, text)
        if name == SOCKET:
            return None
        if (name := name or "index.html") in self._files:
            kind = MEDIA_TYPES.get(PurePath(name).suffix, "application/octet-stream")
            return _response(HTTPStatus.OK, kind, self._files[name], f"connect-src ws://{hosts[0]}")
        return _refusal(HTTPStatus.NOT_FOUND, "The page has no such file.")

    async def _converse(self, page: ServerConnection) -> None:
        earlier, self._page = self._page, page
        try:
            if earlier:
                self._partner.closed()
            self._partner.opened(lambda message: broadcast([page], json.dumps(message)))
            if earlier:
                await earlier.close(REPLACED)
            with contextlib.suppress(ConnectionClosed):
                async for text in page:
                    if page is self._page and (message := _parse(text)):
                        self._partner.hear(message)
        finally:
            if page is self._page:
                self._page = None
                self._partner.closed()


def _parse(text: str | bytes) -> dict[str, Any] | None:
    try:
        message = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        return None
    return message if isinstance(message, dict) else None


def _refusal(status: HTTPStatus, text: str) -> Response:
    return _response(status, "text/plain; charset=utf-8", text.encode())


def _response(status: HTTPStatus, kind: str, content: bytes, policy: str = "") -> Response:
    headers = {
        "Content-Type": kind,
        "Content-Length": str(len(content)),
        "Connection": "close",
        "Cache-Control": "no-store",
        "Content-Security-Policy": f"default-src 'self'; frame-ancestors 'none'; {policy}".strip(),
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(status.value, status.phrase, Headers(headers), content)
