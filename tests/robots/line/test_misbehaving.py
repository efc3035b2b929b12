"""Robots that run on, restart or lose their link (S9), and a robot's own commands."""

import asyncio

import pytest
from cable import needs_serial, serve_serial
from line_rig import GatedRover, having
from robot_bench import RobotBench

from neurohelm.protocols.messages import Halt, Operator, RobotLink
from neurohelm.protocols.settings import parse_section
from neurohelm.robots.arm.settings import ArmSettings
from neurohelm.robots.line import emulator
from neurohelm.robots.rover.emulator import RoverEmulator
from neurohelm.robots.rover.settings import RoverSettings
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import InputError


@pytest.mark.parametrize("says_so", [True, False])
@pytest.mark.parametrize("ending", [Operator("disarm"), Operator("speed", value=1)])
def test_a_rover_that_runs_on_latches_the_stop_and_raises_an_alarm(ending, says_so):
    rover = GatedRover(**({"edit": having(moving=False)} if says_so else {}))
    rover.obeys, rover.edit = False, having(moving=True) if says_so else rover.edit
    rover.live(1, "forward")
    rover.tell(ending)
    rover.live(4)
    assert rover.gate.state == "STOPPED" and "did not stop" in rover.alarm
    assert rover.outputs.count(Halt("secure")) > 2  # a lost halt is made up for
    rover.tell(Operator("reset"))
    assert rover.gate.state == "STOPPED"
    rover.tell(RobotLink(False, "closed"))
    assert rover.gate.unsafe == "the rover did not stop when told"


@pytest.mark.parametrize("flag", [{}, {"moving": False}], ids=str)
@pytest.mark.parametrize(
    ("uri", "speed", "every_s"),
    [("rover:sim", 0.2, 0.2), ("rover:sim", 1, 0.2), ("rover:sim", 0.2, 0.9), ("arm:sim", 20, 0.2)],
)
def test_the_pose_alone_shows_that_a_robot_runs_on(uri, speed, every_s, flag, monkeypatch):
    """Firmware may set `moving` from its orders, and long steps must not pass for jumps."""
    monkeypatch.setattr(emulator, "REPORT_EVERY_S", every_s)

    async def story(bench):
        report = bench.emulator._telemetry
        await bench.arm()
        bench.emulator.inject("runs-on", True)
        await bench.hold("forward" if "rover" in uri else "left", 3)
        bench.emulator._telemetry = lambda: (
            {key: value for key, value in report().items() if key != "moving"} | flag
        )
        await asyncio.sleep(3)
        assert bench.state == "STOPPED" and "did not stop" in bench.reason, bench.reason

    RobotBench(uri, max_speed=speed, **{"ranges_timeout": 2} if "rover" in uri else {}).run(story)


@pytest.mark.parametrize("fault", ["mute", "bad-telemetry"])
@pytest.mark.parametrize("uri", ["rover:sim", "arm:sim", "ros2:sim"])
def test_a_robot_that_was_last_seen_moving_is_not_known_to_be_safe(uri, fault):
    async def story(bench):
        await bench.arm()
        for intent, unsafe in ((None, False), ("left", True)):
            bench.intent = intent
            await asyncio.sleep(1)
            bench.emulator.inject(fault, True)
            await asyncio.sleep(3)
            assert bool(bench.gate.unsafe) == unsafe
            bench.emulator.inject(fault, False)
            await asyncio.sleep(2)
            assert not bench.gate.unsafe
            await bench.arm()

    RobotBench(uri).run(story)


def test_a_rover_that_stops_is_known_to_be_safe():
    rover = GatedRover()
    rover.live(1, "forward")
    rover.live(4)
    rover.tell(RobotLink(False, "closed"))
    assert (rover.gate.unsafe, rover.alarm) == (None, None)


def test_a_link_that_is_lost_in_motion_is_an_alarm_until_it_is_back():
    rover = GatedRover()
    rover.live(1, "forward")
    rover.tell(RobotLink(False, "it was unplugged"))
    rover.tell(RobotLink(False, "it is unplugged"))
    assert "while the robot moved" in rover.alarm and rover.gate.unsafe
    assert rover.reason == "no link to the robot: it is unplugged"
    rover.tell(RobotLink(True))
    assert (rover.gate.unsafe, rover.alarm) == (None, None)


@pytest.mark.parametrize("seconds", [1.2, 5])
def test_zeroed_odometry_disarms_and_the_fence_stays_where_it_was(seconds):
    async def story(bench):
        await bench.arm()
        bench.intent = "forward"
        await asyncio.sleep(seconds)
        bench.emulator.inject("odometry-reset", True)
        await bench.until(lambda: bench.state == "DISARMED", 0.3)
        assert "no order explains" in bench.reason
        await bench.arm()
        await asyncio.sleep(5)
        assert bench.emulator.truth()["x"] < 0.5

    RobotBench("rover:sim", arena_width=1).run(story)


def test_reports_that_come_in_bunches_are_no_jump():
    async def story(bench):
        await bench.arm()
        for intent in ("forward", "left", "backward-right", "forward"):
            for bench.emulator.wire.delay_s in (0.3, 0):
                await bench.hold(intent, 1)
        await bench.operate("drive", "reset")
        await asyncio.sleep(4)
        assert bench.state == "ARMED", bench.reason

    RobotBench("rover:sim", max_speed=1).run(story)


@pytest.mark.parametrize("uri", ["rover:sim", "arm:sim"])
def test_the_driver_does_not_settle_until_the_robot_stands(uri):
    async def story(bench):
        await bench.arm()
        bench.emulator.inject("runs-on", True)
        await bench.hold("left", 1)
        settling = asyncio.create_task(bench.robot.settle())
        await asyncio.sleep(2)
        assert not settling.done() and bench.state == "STOPPED", bench.reason
        bench.emulator.inject("runs-on", False)
        await asyncio.wait_for(settling, 0.5)

    RobotBench(uri).run(story)


@needs_serial
def test_a_board_that_restarts_as_its_port_opens_is_waited_for():
    class Booting(RoverEmulator):
        async def serve(self, link):
            try:
                while True:
                    link.write(b"\xf0\x00boot loader\r\n")
                    if opening.done():
                        early.append(await asyncio.wait_for(link.read(), 0.3))
                    await asyncio.sleep(0.02)
            except TimeoutError:
                await super().serve(link)

    async def main():
        nonlocal opening
        port = opening = asyncio.Future()
        serving = asyncio.create_task(serve_serial(Booting(clock), port.set_result))
        async with RobotBench(f"rover:{await port}", clock, boot_seconds=30).running() as bench:
            await bench.arm()
            assert bench.facts["source"] == "telemetry" and not early
        serving.cancel()

    clock, early, opening = Clock(), [], None
    clock.run(main())


@pytest.mark.parametrize("uri", ["rover:sim", "arm:sim"])
def test_a_robots_own_commands_pass_the_gate(uri):
    async def story(bench):
        await bench.hold("beep", 1)
        await bench.arm()
        await bench.hold("beep", 2)
        await bench.hold("grip", 3)
        heard = [(h.kind, h.command) for h in bench.heard if h.kind != "halt"]
        assert heard == [("once", "beep"), *[("move", "grip")] * (len(heard) - 1)]
        assert len(heard) == pytest.approx(31, abs=2)
        assert (bench.heard[-1].kind, bench.state) == ("halt", "ARMED")

    RobotBench(uri, commands={"Beep": "one-shot", "grip": "held"}).run(story)


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        (RoverSettings, {"commands": {"forward": "held"}}, "built-in"),
        (RoverSettings, {"commands": {"drive": "held"}}, "built-in"),
        (ArmSettings, {"commands": {"grip": "hold"}}, "one-shot"),
        (ArmSettings, {"commands": {'a"\n': "held"}}, "a letter"),
        (ArmSettings, {"mode": "cruise"}, "mobile base"),
    ],
)
def test_bad_keys_are_named(kind, keys, cause):
    with pytest.raises(InputError, match=cause):
        parse_section(kind, "robot", keys)
