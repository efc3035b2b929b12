"""Serves the stimulus page: its files, the wearer's one WebSocket, and the carers'.

Every path begins with the token of a role, which the control server does not accept.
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
from typing import Any, Protocol, get_args

from websockets.asyncio.server import Server, ServerConnection, broadcast, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from ...protocols.run_folder import HOST
from ...robots.page_view import Role
from ...runtime.errors import InputError

SOCKET = "socket"
MAX_MESSAGE_BYTES = 4096
MOST_CARERS = 8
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


def new_tokens() -> dict[Role, str]:
    return {role: secrets.token_urlsafe(16) for role in get_args(Role)}


def files_in(folder: Path) -> dict[str, bytes]:
    """Those that a page can use, by their paths in the folder."""
    paths = (path for path in folder.rglob("*") if path.suffix in MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Partner(Protocol):
    """Whom the page talks to."""

    def opened(self, role: Role, send: Send) -> None: ...

    def hear(self, role: Role, send: Send, message: Mapping[str, Any]) -> None: ...

    def closed(self, role: Role, send: Send) -> None: ...


class PageServer:
    """The address stays the same across restarts, so that an open page finds its way back.

    It listens on loopback, and on `network`, an address of this machine, if there is one.
    """

    def __init__(
        self,
        files: Mapping[str, bytes],
        port: int,
        partner: Partner,
        network: str | None = None,
        tokens: Mapping[Role, str] | None = None,
    ) -> None:
        self.tokens = tokens or new_tokens()
        self._files = files
        self._port = port
        self._partner = partner
        self._hosts = list(dict.fromkeys((HOST, network or HOST)))
        self._has_listened = False
        self._pages: dict[Role, dict[ServerConnection, Send]] = {role: {} for role in self.tokens}

    @property
    def url(self) -> str | None:
        """The wearer's page on this machine. None until it listens."""
        return self._url(HOST, "wearer") if self._has_listened else None

    @property
    def urls(self) -> dict[Role, str]:
        """Each role's page, on the network if it is served there."""
        return {r: self._url(self._hosts[-1], r) for r in self.tokens if self._has_listened}

    async def run(self, on_first_listening: Callable[[], None]) -> None:
        async with contextlib.AsyncExitStack() as stack:
            for host in self._hosts:
                server = await self._listen(host)
                stack.push_async_callback(_close, server)
                self._port = next(iter(server.sockets)).getsockname()[1]
            if not self._has_listened:
                self._has_listened = True
                on_first_listening()
            await asyncio.Future()

    def _url(self, host: str, role: Role) -> str:
        return f"http://{host}:{self._port}/{self.tokens[role]}/"

    async def _listen(self, host: str) -> Server:
        try:
            return await serve(
                self._converse,
                host,
                self._port,
                process_request=self._answer,
                compression=None,
                max_size=MAX_MESSAGE_BYTES,
                open_timeout=5,
                close_timeout=0.3,
                logger=_QUIET,
            )
        except OSError as error:
            if self._has_listened:
                raise
            raise InputError(
                f"The stimulus page cannot use port {self._port} of {host}: {error.strerror}. "
                f"Change {'page.port' if host == HOST else 'page.network or page.port'}, or leave "
                "it out."
            ) from None

    def _route(self, request: Request) -> tuple[Role | None, str]:
        """Whose token the path begins with, and the rest of it."""
        token, slash, name = request.path.partition("?")[0][1:].partition("/")
        for role, own in self.tokens.items():
            if slash and hmac.compare_digest(ascii(token), ascii(own)):
                return role, name or "index.html"
        return None, name

    def _answer(self, _: ServerConnection, request: Request) -> Response | None:
        """None lets the WebSocket handshake go on."""
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        role, name = self._route(request)
        if hosts not in ([f"{host}:{self._port}"] for host in ("localhost", *self._hosts)):
            return _refusal(HTTPStatus.FORBIDDEN, "This page is not served under that name.")
        if (origins or name == SOCKET) and origins != [f"http://{hosts[0]}"]:
            return _refusal(HTTPStatus.FORBIDDEN, "Another site may not use this page.")
        if not role:
            text = "Open the whole address that the session printed, or press o on its dashboard."
            return _refusal(HTTPStatus.FORBIDDEN, text)
        if name == SOCKET:
            return None
        if name in self._files:
            kind = MEDIA_TYPES.get(PurePath(name).suffix, "application/octet-stream")
            return _response(HTTPStatus.OK, kind, self._files[name], f"connect-src ws://{hosts[0]}")
        return _refusal(HTTPStatus.NOT_FOUND, "The page has no such file.")

    async def _converse(self, page: ServerConnection) -> None:
        """Where a role has all the pages that it may, the new one takes the oldest one's place."""
        role = page.request and self._route(page.request)[0]
        assert role
        pages, oldest = self._pages[role], None

        def send(message: Mapping[str, Any]) -> None:
            broadcast([page], json.dumps(message, default=_plain))

        if len(pages) >= (1 if role == "wearer" else MOST_CARERS):
            oldest = next(iter(pages))
            self._partner.closed(role, pages.pop(oldest))
        pages[page] = send
        try:
            self._partner.opened(role, send)
            if oldest:
                await oldest.close(REPLACED)
            with contextlib.suppress(ConnectionClosed):
                async for text in page:
                    if page in pages and (message := _parse(text)):
                        self._partner.hear(role, send, message)
                    await asyncio.sleep(0)  # or a page that floods would keep control waiting
        finally:
            if pages.pop(page, None):
                self._partner.closed(role, send)


async def _close(server: Server) -> None:
    server.close()
    # A browser's spare connections would otherwise keep the session from ending.
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(server.wait_closed(), 0.5)


def _plain(value: Any) -> Any:
    """For what a plug-in may put in a scene, and JSON does not know."""
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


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
