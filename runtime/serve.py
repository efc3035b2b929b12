"""Serves any emulator to other programs, on a pseudo-terminal or a TCP port, until cancelled."""

import asyncio
import contextlib
import errno
import os
import sys
from collections.abc import Callable
from pathlib import Path

from .emulator import Emulator
from .errors import InputError, LinkError
from .link import Link, TcpLink
from .serial_link import DescriptorLink

# asyncio buries these in a long sentence, and on Windows `os.strerror` does not know them.
_CAUSES: dict[int | None, str] = {
    errno.EADDRINUSE: "Address already in use",
    errno.EADDRNOTAVAIL: "Cannot assign requested address",
    errno.EACCES: "Permission denied",
}


async def serve_tcp(
    emulator: Emulator, host: str, port: int, ready: Callable[[int], object]
) -> None:
    """`ready` is told the port, which the system chooses if `port` is 0."""
    arrivals: asyncio.Queue[Link] = asyncio.Queue()
    loop = asyncio.get_running_loop()
    try:
        server = await loop.create_server(lambda: TcpLink(arrivals.put_nowait), host, port)
    except OSError as error:
        raise cannot_listen(host, port, error) from error
    with contextlib.closing(server):
        ready(server.sockets[0].getsockname()[1])
        async with asyncio.TaskGroup() as clients:
            while True:
                clients.create_task(_serve_until_lost(emulator, await arrivals.get()))


def cannot_listen(host: str, port: int, error: OSError) -> InputError:
    cause = _CAUSES.get(error.errno) or error.strerror
    return InputError(f"Cannot listen on {host}:{port} ({cause}). Choose another --port or --host.")


async def _serve_until_lost(emulator: Emulator, link: Link) -> None:
    with contextlib.closing(link), contextlib.suppress(LinkError):
        await emulator.serve(link)


class _PtyLink(DescriptorLink):
    def overflowed(self) -> None:
        """A device sends on whether or not anyone reads its port."""


async def serve_pty(
    emulator: Emulator, ready: Callable[[str], object], alias: Path | None = None
) -> None:
    """`ready` is told the port's name. An `alias` is a name that stays the same between runs."""
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals. Serve on TCP with --port.")
    import tty

    with contextlib.ExitStack() as cleanup:
        # Holding the client's end too keeps ours alive between clients.
        ours, theirs = os.openpty()
        cleanup.callback(os.close, ours)
        cleanup.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        if alias:
            _make_alias(alias, os.ttyname(theirs))
            cleanup.callback(alias.unlink, missing_ok=True)
        ready(str(alias or os.ttyname(theirs)))
        while True:
            await _serve_until_lost(emulator, _PtyLink(ours, release=lambda: None))
            await emulator.clock.sleep(0.1)


def _make_alias(alias: Path, port: str) -> None:
    try:
        if alias.is_symlink() and (not alias.exists() or str(alias.readlink()) == port):
            alias.unlink()  # left by an emulator that was killed
        alias.symlink_to(port)
    except OSError as error:
        raise InputError(f"Cannot create {alias} ({error.strerror}). Choose another.") from error
