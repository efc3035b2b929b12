"""The drone's own promises, behind the real gate and control actors."""

import asyncio

import pytest
from robot_bench import RobotBench

from neurohelm.protocols.messages import Alarm, Verdict


@pytest.fixture(params=["mambo:sim", "mambo+ble:sim"])
def bench(request):
    return RobotBench(request.param, max_flight_seconds=20)


def airborne(bench):
    return bench.emulator.truth()["airborne"]


def heard(bench, kind, since):
    return [each.at - since for each in bench.heard if each.kind == kind and each.at >= since]


async def fly_forward(bench):
    await bench.arm()
    await bench.hold("takeoff", 2)
    bench.intent = "forward"
    await bench.until(lambda: bench.emulator.truth()["moving"])
    return bench.clock.now()


def test_a_lost_signal_hovers_at_once_and_lands_after_3_s(bench):
    async def story(bench):
        lost = await fly_forward(bench)
        send = bench.inbox.send
        bench.inbox.send = lambda news: hasattr(news, "arrived") or send(news)
        await bench.until(lambda: not airborne(bench))
        assert max(heard(bench, "move", lost), default=0) < 0.25
        assert heard(bench, "land", lost)[0] == pytest.approx(3.2, abs=0.25)
        assert bench.state == "DISARMED"

    bench.run(story)


@pytest.mark.parametrize(
    ("fault", "within_s", "reason"),
    [
        ("low-battery", 0.1, "battery is low"),
        ("bad-telemetry", 0.1, "makes no sense"),
        ("mute", 2.6, "does not acknowledge"),
        (None, 20, "flight time"),
    ],
)
def test_what_lands_it_says_why(bench, fault, within_s, reason):
    async def story(bench):
        began = await fly_forward(bench)
        if fault:
            bench.emulator.inject(fault, True)
        await bench.until(lambda: bench.state == "DISARMED")
        assert reason in bench.reason
        await bench.until(lambda: not airborne(bench))
        assert heard(bench, "land", began)[0] <= within_s

    bench.run(story)


def test_a_held_intent_does_not_repeat_an_unconfirmed_takeoff(bench):
    async def story(bench):
        bench.emulator.inject("no-takeoff", True)
        await bench.arm()
        bench.intent = "takeoff"
        await bench.until(lambda: bench.state == "DISARMED")
        assert "did not confirm the take-off" in bench.reason
        bench.emulator.inject("no-takeoff", False)
        await asyncio.sleep(20)
        assert len(heard(bench, "once", 0)) == 1

    bench.run(story)


def test_a_lost_link_is_unknown_and_then_a_landing(bench):
    async def story(bench):
        await fly_forward(bench)
        bench.emulator.wire.unplug()
        await asyncio.sleep(8)
        assert (bench.facts["state"], airborne(bench)) == ("unknown", True)
        bench.emulator.wire.plug()
        await bench.until(lambda: bench.facts["state"] == "landed", 5)
        assert (bench.state, airborne(bench)) == ("DISARMED", False)

    bench.run(story)


def test_the_exit_waits_for_the_landing_even_through_a_lost_link(bench):
    async def story(bench):
        await fly_forward(bench)
        bench.emulator.inject("deaf", True)
        asyncio.get_running_loop().call_later(4, bench.emulator.inject, "deaf", False)

    bench.run(story)
    assert not airborne(bench)
    assert not bench.notices


async def flying(bench):
    await bench.arm()
    await bench.hold("takeoff", 3)


@pytest.mark.parametrize(("fault", "within_s"), [("no-landing", 3.1), ("mute", 2)])
def test_a_drone_that_does_not_land_raises_an_alarm(fault, within_s):
    async def story(bench):
        await flying(bench)
        bench.emulator.inject(fault, True)
        await bench.operate("disarm")
        await bench.until(lambda: alarms, within_s)
        assert "in the air" in alarms[-1].text and bench.gate.unsafe
        bench.emulator.inject(fault, False)
        await bench.until(lambda: not bench.gate.unsafe and alarms[-1].text is None)
        assert not bench.emulator.truth()["airborne"]

    bench, alarms = RobotBench("mambo:sim"), []
    bench.context.bus.subscribe(Alarm, alarms.append)
    bench.run(story)


def test_an_ordinary_landing_raises_none():
    bench, alarms = RobotBench("mambo:sim"), []
    bench.context.bus.subscribe(Alarm, alarms.append)
    bench.run(flying)
    assert (alarms, bench.gate.unsafe) == ([], None)


def test_turns_ramp_up_and_flight_slows_towards_the_fence():
    async def story(bench):
        await flying(bench)
        await bench.hold("turn-left", 3)
        await bench.hold("forward", 9)

    bench, verdicts = RobotBench("mambo:sim"), []
    bench.context.bus.subscribe(Verdict, verdicts.append)
    bench.run(story)
    turn, ahead = (
        [v.sent.speed for v in verdicts if v.sent and v.command == command]
        for command in ("turn-left", "forward")
    )
    assert (turn[0], turn[-1], ahead[0], ahead[-1]) == (27, 90, 0.5, 0.125)


def test_no_motion_joins_a_bluetooth_queue():
    async def story(bench):
        await flying(bench)
        bench.intent = "turn-left"
        await asyncio.sleep(1)
        bench.emulator.inject("mute", True)
        moment = bench.clock.now()
        await asyncio.sleep(1.5)
        assert max(h.at for h in bench.heard if h.kind == "move") < moment + 0.45
        assert bench.reason == "turn-left refused: the link to the drone is running late"
        bench.emulator.inject("mute", False)
        await bench.until(lambda: bench.emulator.truth()["moving"], 1)

    RobotBench("mambo+ble:sim").run(story)


def test_a_wifi_link_that_never_brought_a_datagram_names_the_firewall():
    bench = RobotBench("mambo:sim")
    bench.emulator.wire.tamper = lambda data: data if b"c2d_port" in data else b""
    bench.run(lambda _: bench.until(lambda: "firewall" in bench.reason, 2))
