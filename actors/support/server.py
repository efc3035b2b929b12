"""The control server: the operator's way in, for `ctl` and the dashboard."""

import asyncio
import contextlib
import hmac
import json
import os
import secrets
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from ...protocols.control import MAX_REQUEST_BYTES
from ...protocols.run_folder import HOST, Address, write_address
from ...runtime.actor import PeriodicActor
from ...runtime.errors import InputError
from ...runtime.log import get_logger
from ...runtime.mailbox import Mailbox

FROZEN_DASHBOARD_S = 2.0  # of real time, whatever the session's speed
STRANGER_S = 5.0
MAX_CLIENTS = 32


class RequestHandler(Protocol):
    """What the server's clients can reach."""

    async def answer(self, request: Mapping[str, Any]) -> Mapping[str, Any]: ...

    def dashboard_attached(self) -> None: ...

    def dashboard_lost(self, how: str) -> None: ...


class ServerAddress:
    """The address stays the same across restarts, so that a dashboard finds its way back."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.address = Address(0, secrets.token_urlsafe(32), os.getpid())


class _Client:
    def __init__(self, writer: asyncio.StreamWriter) -> None:
        self.writer = writer
        self.known = False
        self.watching = False
        self.heard_at = time.monotonic()


class ServerActor(PeriodicActor[None]):
    period_s = 0.25

    def __init__(self, handler: RequestHandler, published: ServerAddress) -> None:
        super().__init__(Mailbox(1, drop="newest"))
        self._handler = handler
        self._published = published
        self._clients: list[_Client] = []
        self._server: asyncio.Server | None = None

    async def start(self) -> None:
        published = self._published
        self._server = await asyncio.start_server(
            self._accept, HOST, published.address.port, limit=MAX_REQUEST_BYTES
        )
        port = self._server.sockets[0].getsockname()[1]
        if port != published.address.port:
            published.address = published.address._replace(port=port)
            write_address(published.folder, published.address)

    async def tick(self) -> None:
        for client in self._clients:
            quiet_s = time.monotonic() - client.heard_at
            if client.watching and quiet_s > FROZEN_DASHBOARD_S:
                self._lose(client, "the dashboard stopped responding")
            elif not client.known and quiet_s > STRANGER_S:
                client.writer.close()

    async def stop(self) -> None:
        if self._server:
            self._server.close()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        strangers = [client for client in self._clients if not client.known]
        if len(strangers) >= MAX_CLIENTS:  # idle connections must not lock the operator out
            strangers[0].writer.close()
        self.spawn(self._serve(reader, _Client(writer)))

    async def _serve(self, reader: asyncio.StreamReader, client: _Client) -> None:
        self._clients.append(client)
        try:
            with contextlib.suppress(OSError, ValueError):  # ValueError: a line past the limit
                while line := await reader.readline():
                    reply = await self._reply(client, line)
                    client.writer.write(json.dumps(reply, default=float).encode() + b"\n")
                    await client.writer.drain()
                    if not client.known:
                        break
            self._lose(client, "the dashboard was lost")
        finally:
            self._clients.remove(client)
            client.writer.close()

    async def _reply(self, client: _Client, line: bytes) -> Mapping[str, Any]:
        try:
            request = json.loads(line)
            token, op = request["token"].encode(), request.get("op")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {"ok": False, "error": "A request is one JSON object with a token and an op."}
        if not hmac.compare_digest(token, self._published.address.token.encode()):
            return {"ok": False, "error": "The token is wrong."}
        client.known, client.heard_at = True, time.monotonic()
        if op == "snapshot" and not client.watching:
            client.watching = True
            self._handler.dashboard_attached()
        try:
            return {"ok": True, **await self._handler.answer(request)}
        except InputError as error:
            return {"ok": False, "error": str(error)}
        except Exception as error:  # an add-on's bug must not take the operator's stop away
            get_logger("server").exception("a request failed")
            return {"ok": False, "error": f"The request failed: {error!r:.200}"}

    def _lose(self, client: _Client, how: str) -> None:
        if client.watching:
            client.watching = False
            self._handler.dashboard_lost(how)
