"""Sockets on the session's own loop, where Windows differs most."""

import asyncio
import select
import socket

import pytest

from neurohelm.runtime.clock import Clock, VirtualClock
from neurohelm.runtime.datagram_link import open_datagram_link
from neurohelm.runtime.errors import InputError
from neurohelm.runtime.link import connect_tcp
from neurohelm.runtime.serve import serve_tcp


def test_a_halt_right_behind_an_order_arrives():
    async def main():
        link = await connect_tcp(*server.getsockname())
        link.keep_backlog_short()
        link.write(b"forward\n")
        link.write(b"halt\n")
        assert link.is_open
        link.close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        Clock().run(main())
        with server.accept()[0] as robot, robot.makefile("rb") as lines:
            assert lines.read() == b"forward\nhalt\n"


@pytest.mark.parametrize("clock", [Clock, VirtualClock])
def test_more_sockets_than_windows_selects_at_once(clock, monkeypatch):
    def limited(*arguments, real=select.select):  # conda-forge's Python allows more than others
        assert max(map(len, arguments[:3])) <= 512
        return real(*arguments)

    async def main():
        loop, heard = asyncio.get_running_loop(), asyncio.Event()
        for each in sockets:
            each.bind(("127.0.0.1", 0))
            loop.add_reader(each, heard.set)
        for each in (sockets[0], sockets[-1]):
            each.sendto(b"x", each.getsockname())
            await heard.wait()
            assert each.recv(1) == b"x"
            await asyncio.sleep(0.01)
            heard.clear()

    monkeypatch.setattr(select, "select", limited)
    sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(520)]
    try:
        clock().run(main())
    finally:
        for each in sockets:
            each.close()


def test_a_datagram_to_a_closed_port_does_not_cut_the_link():
    async def main():
        link = await open_datagram_link("127.0.0.1")
        with socket.socket(type=socket.SOCK_DGRAM) as peer:
            with socket.socket(type=socket.SOCK_DGRAM) as gone:
                gone.bind(("127.0.0.1", 0))
                link.peer_port = gone.getsockname()[1]
            link.write(b"too early")
            await asyncio.sleep(0.05)
            peer.sendto(b"here now", ("127.0.0.1", link.port))
            assert await link.read() == b"here now"
        link.close()

    Clock().run(main())


def test_a_taken_port_is_named_in_words():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError) as refusal:
        Clock().run(serve_tcp(None, *taken.getsockname(), print))
    assert "already in use" in str(refusal.value)
