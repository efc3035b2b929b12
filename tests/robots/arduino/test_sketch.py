"""The Arduino sketch, compiled for this computer."""

import asyncio
import ctypes
import json
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robot_bench import RobotBench

from neurohelm.robots.line.wire import HALT, LineOrder, LineParser
from neurohelm.robots.mobile.kinematics import MOBILE_BODY
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.emulator import Emulator
from neurohelm.runtime.serve import serve_pty

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("c++"), reason="needs a C++ compiler and a pty"
)

HERE = Path(__file__).parent
SKETCH = HERE.parents[2] / "examples/arduino/rover/rover.ino"
FORWARD = LineOrder("forward", 0.2, 0.3).encode()
STILL = (0, 0)


class Board:
    """The sketch, with an H-bridge wired as in the docs."""

    def __init__(self, library):
        self._code = ctypes.CDLL(library)
        self._code.exchange.restype = ctypes.c_char_p
        self._pins = (ctypes.c_int * 20).in_dll(self._code, "pins")
        self.ms = ctypes.c_uint32.in_dll(self._code, "now_ms")
        self.room = ctypes.c_int.in_dll(self._code, "room")
        self._code.setup()

    def send(self, data=b"", after_ms=0):
        self.ms.value += after_ms
        return self._code.exchange(data, len(data))

    @property
    def wheels(self):
        """Left and right, in m/s."""
        pins = self._pins
        return tuple(
            (pins[ahead] - pins[back]) * 0.6 * (pins[enable] - 60) / 195
            for enable, ahead, back in ((9, 4, 5), (10, 7, 8))
        )

    @property
    def velocity(self):
        left, right = self.wheels
        return (left + right) / 2, (right - left) / 0.14


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    library = tmp_path_factory.mktemp("sketch") / "rover.so"
    flags = ["-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-x", "c++"]
    subprocess.run(["c++", *flags, f"-I{HERE}", SKETCH, "-o", library], check=True)
    board = Board(str(library))
    assert board.wheels == STILL
    return board


def under_way(board):
    board.send(b"\n" + FORWARD)
    assert board.wheels == pytest.approx((0.2, 0.2), abs=0.005)


def test_every_motion_is_the_one_that_neurohelm_reckons_with(board):
    for command, (linear, angular) in MOBILE_BODY.motions.items():
        board.send(LineOrder(command, 0.3, 0.3).encode())
        assert board.velocity == pytest.approx((0.3 * linear, 0.3 * angular), abs=0.025), command
    board.send(HALT.encode())
    assert board.wheels == STILL


def test_drive_keeps_its_curve_where_a_wheel_cannot_follow(board):
    longest = (-0.12345678901234566, -1.2345678901234568e-05)
    board.send(LineOrder("drive", lease_s=0.3, drive=longest).encode())
    assert board.velocity == pytest.approx(longest, abs=0.025)
    board.send(LineOrder("drive", lease_s=0.3, drive=(2.0, 4.0)).encode())
    linear, angular = board.velocity
    assert (max(board.wheels), angular / linear) == pytest.approx((0.6, 2), abs=0.05)


@pytest.mark.parametrize("start_ms", [0, 2**31 - 100, 2**32 - 300, 2**32 - 100, 2**32 - 1])
def test_the_lease_ends_on_time_also_as_millis_wraps(board, start_ms):
    board.ms.value = start_ms
    under_way(board)
    for _ in range(299):
        board.send(after_ms=1)
        assert board.wheels != STILL
    board.send(after_ms=1)
    assert board.wheels == STILL
    board.ms.value = start_ms  # 49 days later
    board.send()
    assert board.wheels == STILL


def test_neither_a_long_lease_nor_a_slow_line_keeps_it_going(board):
    board.send(LineOrder("forward", 0.2, 600).encode())
    board.send(after_ms=1999)
    assert board.wheels != STILL
    board.send(after_ms=1)
    assert board.wheels == STILL
    board.send(FORWARD[:20])
    board.send(FORWARD[20:], after_ms=300)
    assert board.wheels == STILL


@pytest.mark.parametrize(
    "line",
    [
        *(FORWARD.replace(b"0.2", bad) for bad in b'NaN inf 1e99 -1 0 0x1 1. "1" [1]'.split()),
        *(FORWARD.replace(b"300", bad) for bad in (b"0", b"-300", b"null", b"")),
        FORWARD.replace(b"forward", b"grip"),
        FORWARD.replace(b"forward", b"drive"),
        FORWARD.replace(b"}", b', "speed": 0.3}'),
        FORWARD.replace(b"}", b"}\0"),
        FORWARD[:-1] + FORWARD,
        b'{"command": "forward", "speed": 0.2}\n',
        b'{"command": "reset"}\n',
        b"\n",
    ],
)
def test_what_is_no_motion_halts_it(board, line):
    under_way(board)
    board.send(line)
    assert board.wheels == STILL


def test_an_overlong_line_halts_it_at_once_and_costs_only_itself(board):
    under_way(board)
    board.send(b" " * 161)
    assert board.wheels == STILL
    board.send(b" " * 5000 + FORWARD)
    assert board.wheels == STILL
    board.send(FORWARD)
    assert board.wheels != STILL


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.integers(0, len(FORWARD) - 2), st.integers(0, 3), st.binary(max_size=3))
def test_a_damaged_line_moves_it_only_if_it_is_still_an_order(board, at, cut, noise):
    line = (FORWARD[:at] + noise + FORWARD[at + cut :]).replace(b"\n", b"") + b"\n"
    under_way(board)
    board.send(line)
    if board.wheels != STILL:
        assert LineOrder.decode(LineParser().feed(line)[0]).command == "forward"


def test_it_reports_five_times_a_second_and_never_waits_for_the_port(board):
    board.send(after_ms=1000)
    under_way(board)
    lines = b"".join(board.send(after_ms=1) for _ in range(1000)).splitlines()
    assert [json.loads(line) for line in lines] == [
        {"accepts": ["drive"], "moving": moving} for moving in (True, False, False, False, False)
    ]
    board.room.value = 10
    assert board.send(after_ms=1000) == b""
    board.room.value = 63


def test_the_real_driver_and_gate_drive_it_over_a_serial_port(board):
    class Powered(Emulator):
        async def serve(self, link):
            while True:
                data = b""
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.005):
                        data = await link.read()
                board.ms.value = round(1000 * clock.now())
                link.write(board.send(data))

    async def main():
        port = asyncio.Future()
        serving = asyncio.create_task(serve_pty(Powered(clock), port.set_result))
        bench = RobotBench(f"rover:{await port}", clock)
        async with bench.running():
            await bench.arm()
            bench.intent = "forward"
            await bench.until(lambda: min(board.wheels) > 0.19)
            await clock.sleep(1.3)  # by now the gate holds `moving` against its orders
            bench.intent = "left"
            await bench.until(lambda: board.wheels[0] < 0 < board.wheels[1])
            assert bench.state == "ARMED"
            await bench.operate("stop")
            await bench.until(lambda: board.wheels == STILL)
        serving.cancel()
        assert not [notice for notice in bench.notices if notice.level == "alarm"]

    clock = Clock()
    board.send(b"\n")
    clock.run(main())
