import asyncio
import contextlib
import math
import subprocess
import sys
from pathlib import Path

import pytest
from cable import needs_serial, serve_serial
from hypothesis import given, settings
from hypothesis import strategies as st
from robot_bench import RobotBench

from neurohelm.protocols.messages import Permit
from neurohelm.protocols.settings import parse_section
from neurohelm.robots.arm import ArmSettings
from neurohelm.robots.arm.kinematics import ARM_BODY
from neurohelm.robots.mobile.kinematics import MOBILE_BODY
from neurohelm.robots.rover.emulator import RoverEmulator
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import InputError, LinkError

ROOT = Path(__file__).resolve().parents[3]
RECEIVER = ROOT / "examples" / "line_receiver.py"


def silence(bench):
    bench.emulator.wire.tamper = lambda _: b""


def journeys(body):
    return st.lists(st.tuples(st.sampled_from(list(body.motions)), st.floats(0.1, 6)), max_size=6)


async def travel(bench, journey, check, refusal):
    await bench.arm()
    for bench.intent, seconds in journey:
        for _ in range(round(seconds * 10)):
            await asyncio.sleep(0.1)
            check(bench.emulator.truth())
    assert refusal in bench.reason


@pytest.mark.parametrize("link", ["reports", "silent", "late"])
@settings(max_examples=8)
@given(journey=journeys(MOBILE_BODY))
def test_no_intent_leaves_the_arena(link, journey):
    bench = RobotBench("rover:sim", arena_width=2, arena_depth=1, max_speed=0.5)
    if link == "silent":
        silence(bench)
    bench.emulator.wire.delay_s = 0.4 * (link == "late")

    def inside(truth):
        assert abs(truth["x"]) <= 1 and abs(truth["y"]) <= 0.5

    bench.run(lambda _: travel(bench, [*journey, ("forward", 8)], inside, "edge of its arena"))


@pytest.mark.parametrize("delay_s", [0, 0.4])
@settings(max_examples=8)
@given(journey=journeys(ARM_BODY))
def test_no_intent_takes_a_joint_past_its_limit(delay_s, journey):
    bench = RobotBench("arm:sim", max_speed=60, base_range=(-30, 40), elbow_range=(10, 90))
    bench.emulator.wire.delay_s = delay_s

    def inside(truth):
        assert -30 <= math.degrees(truth["base"]) <= 40
        assert 10 <= math.degrees(truth["elbow"]) <= 90

    bench.run(lambda _: travel(bench, [*journey, ("bend", 5)], inside, "elbow is at its limit"))


def test_a_joint_out_of_range_may_only_come_back():
    async def story(bench):
        await bench.arm()
        await bench.hold("straighten", 1)
        assert bench.emulator.truth()["elbow"] == math.radians(45)
        await bench.hold("bend", 1)
        assert math.degrees(bench.emulator.truth()["elbow"]) == pytest.approx(55.5, abs=1.5)

    RobotBench("arm:sim", elbow_range=(60, 120)).run(story)


def test_telemetry_corrects_the_reckoning():
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(0.3)
        await bench.hold("forward", 1)
        assert bench.emulator.truth()["x"] == 0
        assert bench.facts["position"] == "+9.9, +2.0 m"

    bench = RobotBench("rover:sim")
    bench.emulator.wire.tamper = lambda _: b'{"x": 9.89, "y": 2}\n'
    bench.run(story)


@pytest.mark.parametrize("share", [1, 0.35])
def test_a_45_degree_turn_happens_once_per_intent(share):
    async def story(bench):
        await bench.arm()
        await bench.hold("left-45", 8)
        assert math.degrees(bench.emulator.truth()["heading"]) == pytest.approx(45, abs=0.2)

    RobotBench("rover:sim", speed=share).run(story)


def test_the_speed_setting_and_reset():
    async def story(bench):
        await bench.arm()
        await bench.operate("speed", value=0.5)
        await bench.hold("forward", 10)
        assert bench.emulator.truth()["x"] == pytest.approx(1, abs=0.02)
        for action in ("stop", "reset", "arm"):
            await bench.operate(action)
        assert bench.facts["position"] == "+1.0, +0.0 m"
        await bench.operate("drive", "reset")
        assert bench.emulator.truth()["x"] == 0
        assert bench.facts["position"] == "+0.0, +0.0 m"

    bench = RobotBench("rover:sim")
    silence(bench)
    bench.run(story)


@pytest.mark.parametrize(("mode", "metres"), [("stop", 0.1), ("keep-last", 0.8)])
def test_both_modes(mode, metres):
    async def story(bench):
        await bench.arm()
        await bench.hold("forward", 0.5)
        await asyncio.sleep(10)
        assert bench.emulator.truth()["x"] == pytest.approx(metres, abs=0.03)

    RobotBench("rover:sim", mode=mode, keep_seconds=4).run(story)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (b'{"x": NaN}', "impossible value"),
        (b'{"x": 1e9}', "impossible value"),
        (b'{"x": "far"}', "impossible value"),
        (b'{"battery": true}', "impossible value"),
        (b'{"moving": 3}', "impossible value"),
        (b'{"warmth": Infinity}', "impossible value"),
        (b"Segmentation fault", "not a JSON object"),
        (b'{"battery": 3}', "battery is low"),
        (b'{"fault": "stuck"}', "reports a fault"),
        (b'{"moving": false}', "does not follow"),
        (b"", "stopped reporting"),
        (b"{}\n" * 5000, "floods"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_telemetry_disarms_with_its_reason(line, reason):
    async def story(bench):
        await bench.arm()
        bench.intent = "forward"
        await asyncio.sleep(2)
        bench.emulator.wire.tamper = lambda _: line + b"\n"
        await bench.until(lambda: bench.state == "DISARMED", 1.3)
        assert reason in bench.reason
        assert not bench.emulator.truth()["moving"]
        bench.emulator.wire.tamper = None
        await bench.arm()

    bench = RobotBench("rover:sim")
    bench.emulator.inject("no-ranges", True)
    bench.run(story)


@pytest.mark.parametrize(("mute", "state"), [(False, "ARMED"), (True, "DISARMED")])
def test_a_pause_of_the_program_is_not_blamed_on_the_robot(mute, state):
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(0.45)
        bench.emulator.inject("mute", mute)
        bench.clock.advance(1.5)
        await bench.operate("speed", value=1)
        await asyncio.sleep(0.4)
        assert bench.state == state

    RobotBench("rover:sim").run(story)


def test_a_start_up_banner_does_not_oblige_a_robot_to_report():
    async def story(bench):
        await bench.arm()
        await bench.hold("forward", 5)
        assert bench.emulator.truth()["x"] > 0.75

    bench, banner = RobotBench("rover:sim"), iter([b"rover v2 ready\r\n"])
    bench.emulator.wire.tamper = lambda _: next(banner, b"")
    bench.run(lambda _: after(0.2, story(bench)))


async def after(seconds, story):
    await asyncio.sleep(seconds)
    await story


@pytest.mark.parametrize("uri", ["rover:", "rover://", "arm://host", "rover:COM3?baud=9600"])
def test_a_bad_address_says_what_to_write(uri):
    with pytest.raises(InputError, match="HOST:PORT"):
        RobotBench(uri)


def test_a_reversed_range_is_refused():
    with pytest.raises(InputError, match=r"robot.elbow_range.*lowest, highest"):
        parse_section(ArmSettings, "robot", {"elbow_range": [90, 10]})


@needs_serial
def test_the_rover_over_a_serial_port():
    async def main():
        emulator, port = RoverEmulator(clock), asyncio.Future()
        serving = asyncio.create_task(serve_serial(emulator, port.set_result))
        async with RobotBench(f"rover:{await port}", clock).running() as bench:
            await bench.until(lambda: bench.facts["source"] == "telemetry")
            await bench.arm()
            bench.intent = "backward"
            await bench.until(lambda: emulator.truth()["x"] < 0)
        serving.cancel()

    clock = Clock()
    clock.run(main())


def test_a_robot_that_stops_reading_loses_its_link_and_blocks_nothing():
    async def main():
        kept = []
        server = await asyncio.start_server(lambda *ends: kept.append(ends), "127.0.0.1", 0)
        port = server.sockets[0].getsockname()[1]
        robot = RobotBench(f"rover://127.0.0.1:{port}", clock).robot
        await robot.connect()
        for _ in range(100_000):
            robot.order(Permit("forward", 0.2, clock.now() + 0.3))
        with pytest.raises(LinkError, match="stopped reading"), contextlib.closing(server):
            await robot.listen(print)
        for _, writer in kept:
            writer.close()

    clock = Clock()
    clock.run(main())


def test_the_example_receiver_obeys_and_keeps_the_lease():
    async def main():
        robot = RobotBench(f"rover://127.0.0.1:{printed().split()[-1]}", clock).robot
        await robot.connect()
        robot.order(Permit("forward", 0.2, clock.now() + 0.5))
        assert [printed(), printed()] == ["forward 0.2", "halt 0"]  # nobody sent that halt
        robot.order(Permit("left", 0.5, clock.now() + 1000))
        assert printed() == "left 0.5"
        await robot.close()
        await asyncio.sleep(0.01)
        assert printed() == "halt 0"

    def printed():
        return receiver.stdout.readline().strip()

    clock = Clock()
    with subprocess.Popen([sys.executable, RECEIVER, "0"], stdout=-1, text=True) as receiver:
        try:
            clock.run(main())
        finally:
            receiver.kill()


def test_the_docs_show_the_receiver_that_is_tested():
    page = (ROOT / "docs" / "developers" / "line-protocol.md").read_text(encoding="utf-8")
    assert RECEIVER.read_text(encoding="utf-8") in page
