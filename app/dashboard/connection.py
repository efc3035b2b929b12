"""One connection to the control server."""

import asyncio
import json
from collections import deque
from typing import Any

from ...protocols.run_folder import HOST, Address

_MOST_REPLY_BYTES = 2**28  # a first snapshot holds seconds of every channel

Reply = dict[str, Any]


class Connection:
    """A request goes on the wire at once and in order, whatever replies are still due."""

    def __init__(
        self, token: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._token = token
        self._writer = writer
        self._due: deque[asyncio.Future[Reply | None]] = deque()
        self._listener = asyncio.create_task(self._listen(reader))

    @classmethod
    async def open(cls, address: Address) -> "Connection":
        streams = await asyncio.open_connection(HOST, address.port, limit=_MOST_REPLY_BYTES)
        return cls(address.token, *streams)

    @property
    def closed(self) -> bool:
        return self._writer.is_closing()

    def ask(self, op: str, **arguments: Any) -> "asyncio.Future[Reply | None]":
        """The reply, or None where the connection ends first."""
        reply = asyncio.get_running_loop().create_future()
        if self.closed:
            reply.set_result(None)
        else:
            request = {**arguments, "token": self._token, "op": op}
            self._writer.write(json.dumps(request).encode() + b"\n")
            self._due.append(reply)
        return reply

    def close(self) -> None:
        self._listener.cancel()
        self._writer.close()
        while self._due:
            self._answer(None)

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        try:
            while (line := await reader.readline()) and self._due:
                self._answer(json.loads(line))
        except (OSError, ValueError):
            pass  # reset, or cut off in mid-line: the same as a hang-up
        finally:
            self.close()

    def _answer(self, reply: Reply | None) -> None:
        if not (waiting := self._due.popleft()).done():
            waiting.set_result(reply)
