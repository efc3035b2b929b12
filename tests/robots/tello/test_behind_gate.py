"""The Tello behind the real gate and control actors, on virtual time."""

import asyncio
import re

import pytest
from robot_bench import RobotBench

from neurohelm.protocols.messages import Alarm
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession


class Bench(RobotBench):
    def __init__(self, **keys):
        super().__init__("tello:sim", **keys)
        self.alarms = []
        self.context.bus.subscribe(Alarm, self.alarms.append)

    def __getitem__(self, key):
        return self.emulator.truth()[key]

    @property
    def scene(self):
        return self.gate.envelope.scene(self.clock.now())

    def count(self, command):
        return sum(heard.command == command for heard in self.heard)

    async def fly(self):
        await self.arm()
        await self.do("takeoff")
        assert self.facts["state"] == "hovering"

    async def do(self, command):
        await self.hold(command, 0.2)
        await self.until(lambda: not self.gate.envelope.busy(self.clock.now()))

    async def fly_forward(self):
        await self.fly()
        self.intent = "forward"
        await asyncio.sleep(1)
        assert self["moving"]


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.parametrize(
    "fault", [None, "lost-acks", "late-acks", "duplicate-acks", "unknown-events"]
)
def test_a_whole_flight_needs_no_timely_ok_and_does_nothing_twice(bench, fault):
    async def story(_):
        await bench.arm()
        if fault:
            bench.emulator.inject(fault, True)
        await bench.fly()
        await asyncio.sleep(20)  # left in silence for so long, it would land
        await bench.hold("forward", 3)
        await bench.do("turn-around")
        await bench.hold("forward", 3)
        assert bench["z"] == 1 and bench["heading"] == pytest.approx(270)
        await bench.do("land")
        assert (bench.state, bench.facts["state"], bench["airborne"]) == ("ARMED", "landed", False)
        assert abs(complex(bench["x"], bench["y"])) < 0.1

    bench.run(story)
    assert (bench.count("takeoff"), bench.count("turn-around")) == (1, 1)
    assert not bench.alarms and not bench.notices


@pytest.mark.parametrize(
    ("command", "key", "change"),
    [
        ("forward", "y", 0.6),
        ("backward", "y", -0.6),
        ("right", "x", 0.6),
        ("left", "x", -0.6),
        ("up", "z", 0.6),
        ("turn-left", "heading", 60),
        ("turn-right", "heading", -60),
    ],
)
def test_directions_and_units(command, key, change):
    async def story(_):
        await bench.fly()
        before = bench[key]
        await bench.hold(command, 2)
        await asyncio.sleep(1)
        assert bench[key] - before == pytest.approx(change, rel=0.1)
        assert bench.scene.position == pytest.approx((bench["x"], bench["y"]), abs=0.03)
        assert bench.scene.heading == pytest.approx(bench["heading"], abs=1)

    bench = Bench(max_turn=30, ramp_seconds=0)
    bench.run(story)


def test_the_heading_is_the_drones_own_whatever_its_sticks_give(bench):
    async def story(_):
        await bench.fly()
        bench.emulator.body.limits["MaxRotationSpeed"] = 55
        await bench.hold("turn-right", 6)
        assert bench.scene.heading == pytest.approx(bench["heading"], abs=1)

    bench.run(story)


def test_a_drone_much_faster_than_assumed_is_landed():
    async def story(_):
        await bench.fly()
        bench.intent = "forward"
        await bench.until(lambda: bench.state == "DISARMED", 2)
        assert "too fast" in bench.reason

    bench = Bench(stick_speed=0.3)
    bench.run(story)


def test_a_refused_takeoff_is_told_and_never_repeated(bench):
    async def story(_):
        bench.emulator.inject("no-takeoff", True)
        await bench.arm()
        bench.intent = "takeoff"
        await bench.until(lambda: bench.state == "DISARMED", 6)
        assert "did not confirm the take-off" in bench.reason
        bench.emulator.inject("no-takeoff", False)
        await asyncio.sleep(20)

    bench.run(story)
    assert [notice.text for notice in bench.notices] == [
        'The drone answered "error" after "takeoff".'
    ]
    assert bench.count("takeoff") == 1 and not bench.alarms


@pytest.mark.parametrize("after_s", [0, 1, 1.7, 2.5])
def test_a_stop_during_the_takeoff_brings_it_down(bench, after_s):
    async def story(_):
        await bench.arm()
        await bench.operate("drive", "takeoff")
        await asyncio.sleep(after_s)
        await bench.operate("stop")
        await bench.until(lambda: not bench.gate.unsafe, 5)
        for _ in range(50):
            assert not bench["airborne"]
            await asyncio.sleep(0.1)

    bench.run(story)
    assert bench.count("takeoff") == 1 and not bench.alarms


@pytest.mark.parametrize(("fault", "within_s"), [("no-landing", 3.1), ("deaf", 3.1), ("mute", 2)])
def test_a_landing_that_is_not_seen_raises_an_alarm(bench, fault, within_s):
    async def story(_):
        await bench.fly()
        bench.emulator.inject(fault, True)
        await bench.operate("disarm")
        await bench.until(lambda: bench.alarms, within_s)
        assert "in the air" in bench.alarms[-1].text
        await asyncio.sleep(3)
        assert bench.gate.unsafe
        bench.emulator.inject(fault, False)
        await bench.until(lambda: not bench.gate.unsafe and bench.alarms[-1].text is None)
        assert not bench["airborne"]

    bench.run(story)


def test_it_is_not_down_while_its_motors_run(bench):
    """A drone that took off from a table can fly at a height of 0, with no floor in sight."""

    async def story(_):
        await bench.fly()
        bench.emulator.inject("no-landing", True)
        bench.emulator.wire.tamper = lambda data: re.sub(rb"tof:\d+;h:\d+", b"tof:6553;h:0", data)
        await bench.operate("disarm")
        await asyncio.sleep(12)
        assert "in the air" in bench.alarms[-1].text
        bench.emulator.inject("no-landing", False)
        await bench.until(lambda: not bench.gate.unsafe, 5)

    bench.run(story)


def test_a_deaf_drone_flies_on_and_lands_itself_and_the_estimate_owns_up(bench):
    async def story(_):
        await bench.fly_forward()
        bench.emulator.inject("deaf", True)
        await bench.until(lambda: bench.state == "DISARMED", 2.6)
        assert "does not answer" in bench.reason and bench["moving"]
        await bench.until(lambda: not bench["airborne"], 15)
        bench.emulator.inject("deaf", False)
        await bench.until(lambda: bench.facts["state"] == "landed")
        distance, error = map(float, re.findall(r"[\d.]+", bench.facts["range"])[:2])
        assert 4 < bench["y"] < distance + error

    bench.run(story)


def test_motion_pauses_while_the_state_is_late(bench):
    async def story(_):
        await bench.fly_forward()
        bench.emulator.inject("mute", True)
        await bench.until(lambda: not bench["moving"], 0.6)
        bench.emulator.inject("mute", False)
        await bench.until(lambda: bench["moving"], 1)

    bench.run(story)


def test_a_lost_halt_is_made_good(bench):
    async def story(_):
        await bench.fly_forward()
        bench.emulator.inject("deaf", True)
        bench.intent = None
        await bench.operate("drive", "halt")
        bench.emulator.inject("deaf", False)
        assert bench["moving"]
        await bench.until(lambda: not bench["moving"], 0.11)

    bench.run(story)


def test_a_drone_that_came_down_by_itself_gets_no_more_sticks(bench):
    async def story(_):
        await bench.fly_forward()
        bench.emulator.body.land()
        await bench.until(lambda: bench.facts["state"] == "landed", 4)
        moves = bench.count("forward")
        await asyncio.sleep(2)
        assert bench.count("forward") == moves and "not taken off" in bench.reason

    bench.run(story)


def test_cutting_the_motors_is_repeated_until_it_is_down(bench):
    async def story(_):
        await bench.fly()
        bench.emulator.inject("deaf", True)
        await bench.operate("cut-motors")
        bench.emulator.inject("deaf", False)
        await bench.until(lambda: not bench["airborne"], 0.5)
        await bench.until(lambda: not bench.gate.unsafe, 2)
        assert bench.state == "STOPPED"

    bench.run(story)


@pytest.mark.parametrize(
    ("swallowed", "advice"), [(b"bat:", "port 8890 in the firewall"), (b"", "join its Wi-Fi")]
)
def test_a_failed_connection_names_the_likely_cause(bench, swallowed, advice):
    bench.emulator.wire.tamper = lambda data: b"" if swallowed in data else data
    bench.run(lambda _: bench.until(lambda: advice in bench.reason, 4))


@pytest.mark.parametrize(
    ("preset", "keys", "robot", "message"),
    [
        ("drone-fetch", [], "tello:sim", "has no claw"),
        ("ssvep", ["commands.13=claw", "commands.17=up", "commands.21=up"], "tello:sim", "claw"),
        ("drone", [], "tello:192.168.10.1", "Write tello://HOST"),
        ("drone", [], "tello:192.168.10.1:8889", "Write tello://192.168.10.1:8889"),
    ],
)
def test_what_a_tello_cannot_do_is_refused_before_it_starts(bench, preset, keys, robot, message):
    with pytest.raises(InputError, match=message):
        LiveSession(load_session(preset, keys, robot=robot), bench.clock)
