"""The Mambo's drivers against its emulator, through real frames."""

import asyncio
import itertools
import math
import random

import pytest
from mambo_rig import Rig, flown

from neurohelm.protocols.messages import Halt, Permit
from neurohelm.robots.mambo.emulator import MamboEmulator
from neurohelm.robots.mambo.wire import WIFI, MamboFrame, Message, encode
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import InputError, LinkError


@pytest.fixture(params=["mambo:sim", "mambo+ble:sim", "pyparrot:sim"])
def uri(request):
    if request.param == "pyparrot:sim":
        pytest.importorskip("pyparrot")
    return request.param


def test_a_whole_flight(uri):
    async def story(rig):
        assert list(rig.emulator.body.limits.values()) == [2, 5, 0.5, 90]
        await rig.do("takeoff")
        assert (rig["z"], rig.facts["state"]) == (1, "hovering")
        for command, key, change in [
            ("forward", "y", 0.5),
            ("right", "x", 0.5),
            ("backward", "y", -0.5),
            ("left", "x", -0.5),
            ("up", "z", 0.5),
            ("down", "z", -0.5),
            ("turn-left", "heading", 90),
            ("turn-right", "heading", -90),
        ]:
            before = rig[key]
            assert await rig.hold(command, 1) is None
            await rig.clock.sleep(1.5)
            assert rig[key] - before == pytest.approx(change, rel=0.07), command
        await rig.do("turn-around")
        assert rig["heading"] == pytest.approx(270)
        assert rig.envelope.scene(rig.now).heading == pytest.approx(270)
        for closed in (True, False):
            await rig.do("claw")
            assert rig["claw_closed"] == closed
        await rig.do("land")
        assert not rig["airborne"]
        assert (rig.breach, rig.lost) == (None, None)

    flown(story, uri)


def test_piloting_frames_go_out_every_50_ms_past_the_counters_wrap(uri):
    async def story(rig):
        began = rig.now
        await rig.clock.sleep(140)
        times = [each.at for each in rig.heard_since(began, "halt")]
        assert {round(b - a, 3) for a, b in itertools.pairwise(times)} == {0.05}
        assert times[-1] > began + 139.9
        assert rig.breach is None

    flown(story, uri)


def test_a_lease_that_runs_out_ends_in_a_hover(uri):
    async def story(rig):
        await rig.do("takeoff")
        await rig.clock.sleep(0.013)
        began = rig.now
        rig.ask("forward")
        await rig.clock.sleep(1)
        assert rig.heard_since(began, "move")[0].at == began
        assert rig.heard_since(began, "halt")[0].at == pytest.approx(began + 0.3, abs=0.002)
        assert not rig.heard_since(began + 0.3, "move")

    flown(story, uri)


@pytest.mark.parametrize("fault", ["mute", "late-acks", "duplicate-acks", "bad-telemetry"])
@pytest.mark.parametrize(("level", "kind"), [("pause", "halt"), ("secure", "land"), ("cut", "cut")])
def test_no_fault_delays_a_halt(uri, fault, level, kind):
    async def story(rig):
        await rig.do("takeoff")
        rig.emulator.inject(fault, True)
        rig.ask("claw")  # its acknowledgement is outstanding
        rig.order(Permit("forward", 0.5, rig.now + 0.3))
        await rig.clock.sleep(0.11)
        ordered = rig.now
        rig.order(Halt(level))
        await rig.clock.sleep(0.001)
        assert rig.heard_since(ordered, kind)
        assert not rig["moving"]

    flown(story, uri)


@pytest.mark.parametrize("fault", ["late-acks", "duplicate-acks", "unknown-events"])
def test_odd_acknowledgements_and_events_do_nothing_twice(uri, fault):
    async def story(rig):
        rig.emulator.inject(fault, True)
        for command in ("takeoff", "turn-around", "claw", "land"):
            await rig.do(command)
        once = [each.command for each in rig.heard_since(0, "once")]
        assert once == ["takeoff", "turn-around", "claw"]
        assert (rig.breach, rig.lost, rig["airborne"]) == (None, None, False)
        assert len(rig.notices) == (fault == "unknown-events")

    flown(story, uri)


@pytest.mark.parametrize(("level", "kind"), [("secure", "land"), ("cut", "cut")])
def test_a_lost_landing_or_cut_is_repeated_and_settle_waits_for_it(uri, level, kind):
    async def story(rig):
        await rig.do("takeoff")
        rig.emulator.inject("deaf", True)
        ordered = rig.now
        rig.order(Halt(level))
        rig.order(Halt("secure"))
        await rig.clock.sleep(0.4)
        rig.emulator.inject("deaf", False)
        await rig.driver.settle()
        assert rig.heard_since(ordered, "land", "cut")[0].kind == kind
        assert rig.facts["state"] in ("landed", "emergency")
        await rig.until(lambda: not rig.envelope.unready(rig.now))
        await rig.do("takeoff")

    flown(story, uri)


def test_an_unconfirmed_takeoff_is_a_fault_and_is_never_sent_again(uri):
    async def story(rig):
        rig.emulator.inject("no-takeoff", True)
        rig.ask("takeoff")
        await rig.until(lambda: rig.breach, within_s=3.1)
        assert rig.breach == "the drone did not confirm the take-off"
        rig.order(Halt("secure"))
        rig.emulator.inject("no-takeoff", False)
        await rig.clock.sleep(20)
        assert len(rig.heard_since(0, "once")) == 1
        assert not rig["airborne"]
        assert rig.envelope.unready(rig.now) is None

    flown(story, uri)


@pytest.mark.parametrize("ending", ["secure", "cut", "freeze"])
def test_a_takeoff_that_was_lost_is_not_retried_after_a_stop_or_a_freeze(uri, ending):
    async def story(rig):
        rig.emulator.inject("deaf", True)
        rig.ask("takeoff")
        await rig.clock.sleep(0.06)
        rig.emulator.inject("deaf", False)
        if ending == "freeze":
            rig.clock.advance(3)
        else:
            rig.order(Halt(ending))
        await rig.clock.sleep(10)
        assert not rig.heard_since(0, "once")

    flown(story, uri)


def test_a_stop_right_behind_a_takeoff_does_not_trust_the_old_state(uri):
    async def story(rig):
        rig.emulator.wire.delay_s = 0.1
        ordered = rig.now
        rig.ask("takeoff")
        rig.order(Halt("secure"))
        await rig.driver.settle()
        assert rig.heard_since(ordered, "land")
        assert not rig["airborne"]

    flown(story, uri)


def test_a_takeoff_that_a_stop_overtook_leaves_nothing_to_wait_for():
    async def story(rig):
        rig.envelope.sent(rig.now, Permit("takeoff", 0, rig.now + 0.3, False))
        rig.order(Halt("secure"))
        assert rig.ask("takeoff") is None

    flown(story)


def test_a_drone_that_takes_off_unasked_is_landed(uri):
    async def story(rig):
        rig.emulator.body.take_off()
        await rig.until(lambda: rig["airborne"])
        await rig.until(lambda: not rig["airborne"], within_s=1.5)

    flown(story, uri)


def test_after_a_lost_link_all_is_unknown_and_landing_comes_first(uri):
    async def story(rig):
        await rig.do("takeoff")
        rig.ask("forward")
        rig.emulator.wire.unplug()
        await rig.clock.sleep(0.25)
        assert rig.lost
        assert [rig.facts[key] for key in ("state", "battery", "height")] == ["unknown"] * 3
        assert (rig["airborne"], rig["moving"]) == (True, False)
        await rig.close()
        with pytest.raises(LinkError):
            await rig.driver.connect()
        rig.emulator.wire.plug()
        back = rig.now
        await rig.connect()
        await rig.driver.settle()
        assert rig.heard_since(back, "land")[0].at == back
        assert not rig.heard_since(back, "move", "once")
        assert not rig["airborne"]

    flown(story, uri)


@pytest.mark.parametrize("fault", ["mute", "deaf"])
def test_a_drone_that_stops_talking_or_reading_is_a_lost_link(uri, fault):
    async def story(rig):
        await rig.do("takeoff")
        rig.emulator.inject(fault, True)
        await rig.until(lambda: rig.lost, within_s=2.6 if "ble" in uri else 1.5)
        assert rig.lost == "the drone does not acknowledge commands"

    flown(story, uri)


@pytest.mark.parametrize("seed", [11, 26, 33, 45])  # each once let a stale "landed" through
def test_on_a_link_that_loses_and_doubles_frames_a_stop_always_ends_on_the_ground(uri, seed):
    async def story(rig):
        chance, carry = random.Random(seed), rig.emulator.wire.carry

        def carry_badly(sender, data):
            for _ in range(chance.choice([0, 1, 1, 1, 1, 1, 1, 1, 1, 2])):
                carry(sender, data)

        rig.emulator.wire.carry, rig.emulator.wire.delay_s = carry_badly, 0.03
        for _ in range(4):
            await rig.until(lambda: rig.lost or rig.ask("takeoff") is None)
            await rig.clock.sleep(chance.choice([0, 0.02, 0.2, 2]))
            rig.order(Halt("secure"))
            await rig.until(lambda: rig.lost or not rig.envelope.busy(rig.now), within_s=10)
            assert rig.lost or not rig["airborne"]
        assert rig.heard_since(0, "once")

    flown(story, uri)


def test_a_drone_that_accepts_and_says_nothing():
    rig = Rig()
    rig.emulator.inject("mute", True)
    with pytest.raises(LinkError, match="said nothing"):
        rig.clock.run(rig.driver.connect())


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (encode(Message("FlyingStateChanged", (256,))), "state report makes no sense"),
        (encode(Message("FlyingStateChanged", (0,)))[:-3], "state report makes no sense"),
        (encode(Message("BatteryStateChanged", (101,))), "battery report makes no sense"),
        (encode(Message("DroneAltitude", (math.nan, 0))), "altitude report makes no sense"),
        (encode(Message("DroneAltitude", (2.6, 0))), "above its height limit"),
        (encode(Message("MaxTiltChanged", (25, 5, 25))), "not accepted its limits"),
        (encode(Message("MaxTiltChanged", (math.nan,) * 3)), "not accepted its limits"),
        (encode(Message("AlertStateChanged", ("critical_battery",))), "battery is low"),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("uri", ["mambo:sim", "pyparrot:sim"], indirect=True)
def test_bad_news_is_a_breach(uri, payload, reason):
    async def story(rig):
        await rig.do("takeoff")
        frames = (WIFI.pack(MamboFrame(2, 125, n % 256, payload)) for n in itertools.count())
        rig.emulator.wire.tamper = lambda piece: piece + next(frames)
        await rig.until(lambda: rig.breach, within_s=1)
        assert reason in rig.breach

    flown(story, uri)


def test_limits_below_the_drones_least_are_kept_by_smaller_sticks():
    async def story(rig):
        await rig.do("takeoff")
        await rig.hold("up", 2)
        await rig.hold("turn-left", 2)
        assert (rig["z"], rig["heading"]) == pytest.approx((1.2, 130))
        assert await rig.hold("up", 10) == "the drone is at its height limit"
        assert 1.4 < rig["z"] <= 1.5

    flown(story, max_climb=0.1, max_turn=20, max_height=1.5)


def test_a_flight_over_real_sockets():
    clock = Clock()
    emulator = MamboEmulator(clock)

    async def main():
        port = asyncio.get_running_loop().create_future()
        server = asyncio.create_task(emulator.serve_network("127.0.0.1", 0, port.set_result))
        async with Rig(f"mambo://127.0.0.1:{await port}", clock, emulator) as rig:
            await rig.do("takeoff")
            await rig.hold("forward", 0.3)
            rig.order(Halt("secure"))
            await rig.driver.settle()
            assert rig["y"] > 0
            assert not rig["airborne"]
        server.cancel()
        await asyncio.wait([server])
        with pytest.raises(LinkError, match=r"cannot connect to 127\.0\.0\.1"):
            await rig.driver.connect()

    clock.run(main())


@pytest.mark.parametrize("text", ["mambo:", "mambo://", "mambo:COM3", "mambo+ble:", "mambo+ble:x"])
def test_there_is_no_default_address(text):
    with pytest.raises(InputError, match="no valid address"):
        Rig(text)
