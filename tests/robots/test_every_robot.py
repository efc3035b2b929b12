"""Every robot keeps S1 to S8 in a whole session, as its emulator sees it from the wire."""

import asyncio
import json
import math
import signal
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle

import pytest
import pyxdf
from rig import Rig

from neurohelm.decoding.synthetic.brain import Response
from neurohelm.decoding.synthetic.person import Habit
from neurohelm.runtime.plugins import plugin_names
from neurohelm.sessions.faults.injector import hang
from neurohelm.sessions.launch import launch

BRAKING_S = 0.11


@dataclass(frozen=True)
class Robot:
    motion: str
    limit: tuple[str, ...]  # keys that bring a limit near
    refusal: str  # at that limit
    inside: Callable[[dict], bool]
    fault: str  # one that it reports
    keys: tuple[str, ...] = ()
    flies: bool = False
    touches: bool = False
    flies_on: bool = False  # with its last sticks, once its link is cut


DRONE = Robot(
    "forward", (), "range", lambda t: math.hypot(t["x"], t["y"]) < 3, "low-battery", flies=True
)
ROBOTS = {
    "rover": Robot("forward", ("arena_width=2",), "arena", lambda t: t["x"] < 1, "low-battery"),
    "ros2": Robot("forward", ("arena_width=2",), "arena", lambda t: t["x"] < 1, "low-battery"),
    "arm": Robot(
        "left",
        ("base_range=[-20,20]",),
        "limit",
        lambda t: math.degrees(t["base"]) < 20,
        "controller-fault",
        keys=("max_speed=5",),
    ),
    "rehab": Robot(
        "move",
        ("move_seconds=4", "rest_seconds=5"),
        "move now",
        lambda t: t["speed"] <= 0.1 and math.hypot(t["x"], t["y"]) < 0.15,
        "too-much-force",
        keys=("rest_seconds=1",),
        touches=True,
    ),
    "mambo": DRONE,
    "mambo+ble": DRONE,
    "pyparrot": DRONE,
    "tello": replace(DRONE, keys=("max_speed=0.5",), flies_on=True),
}


class Trial(Rig):
    """A person who keeps looking at the flicker that asks for the robot's motion."""

    def __init__(self, name, *keys):
        self.robot = ROBOTS[name]
        if name == "pyparrot":
            pytest.importorskip("pyparrot")
        super().__init__(
            "ssvep",
            *(f"commands.{label}={self.robot.motion}" for label in (13, 17, 21)),
            *(f"robot.{key}" for key in (*self.robot.keys, *keys)),
            robot=f"{name}:sim",
        )
        self.emulator, self.headset = self.live.robot.emulator, self.live.device.emulator
        self.live.remove_task("person")
        self.live.person.habits = {"17": Habit(Response(flicker_hz=17))}
        # After the operator's take-off key, a drone heeds only an intent that is new.
        self.live.person.intend(None if self.robot.flies else "17")

    @property
    def truth(self):
        return self.emulator.truth()

    def since(self, moment, *kinds):
        return [heard for heard in self.heard if heard.at >= moment and heard.kind in kinds]

    async def under_way(self):
        await self.armed()
        if self.robot.flies:
            await self.order("drive", "takeoff")
            await self.clock.sleep(1)
            self.live.person.intend("17")
        await self.until(lambda: self.truth["moving"])
        await self.clock.sleep(0.333)
        assert self.truth["moving"]
        return self.clock.now()

    async def halts(self, moment, within):
        """A halt is on the wire in time, and no motion follows it."""
        await self.clock.sleep_until(moment + within + BRAKING_S)
        halts = self.since(moment, "halt", "land")
        assert halts and halts[0].at <= moment + within
        assert not self.since(halts[0].at + 1e-9, "move", "once")
        assert not self.truth["moving"]

    async def stays_safe(self, state):
        """The intent goes on, and nothing comes of it."""
        moment = self.clock.now()
        await self.clock.sleep(4 if self.robot.flies else 3)
        assert not self.since(moment, "move", "once")
        assert not self.truth["moving"] and not self.truth.get("airborne")
        assert self.state == state


@pytest.fixture(params=ROBOTS)
def name(request):
    return request.param


@pytest.fixture
def trial(name):
    return Trial(name)


def test_no_robot_is_left_out():
    assert set(ROBOTS) == set(plugin_names("robot")) - {"board"}  # the board moves nothing


def test_s1_nothing_moves_until_armed_and_arming_needs_a_sound_robot(trial):
    async def story():
        trial.live.person.intend("17")
        await trial.until(lambda: trial.live.monitor.intents["17"])
        for command in trial.live.gate.envelope.commands:
            await trial.order("drive", command)
        trial.emulator.inject("bad-telemetry", True)
        await trial.clock.sleep(1)
        await trial.order("arm")
        await trial.stays_safe("DISARMED")
        assert not trial.since(0, "move", "once")
        trial.emulator.inject("bad-telemetry", False)
        await trial.clock.sleep(2)
        await trial.order("arm")
        assert trial.state == "ARMED"

    trial.play(story, arm=False)


def test_s2_motion_is_a_lease_that_a_frozen_program_cannot_renew(trial):
    async def story():
        await trial.under_way()
        if not trial.robot.flies:  # no lease on the wire: the drone or its watchdog ends it
            assert all(0 < heard.lease_s <= 0.3 for heard in trial.since(0, "move"))
        trial.clock.advance(0.3 + BRAKING_S)
        assert not trial.truth["moving"]

    trial.play(story)


def test_s2_the_lease_ends_on_the_wire_when_the_gate_hangs(trial):
    async def story():
        moment = await trial.under_way()
        hang(trial.live.workers()["safety"].actor)
        await trial.halts(moment, within=0.301)

    trial.play(story)


def test_s3_a_flat_signal_permits_nothing(trial):
    class Flat:
        def take(self, samples):
            return 0 * brain.take(samples)

    async def story():
        nonlocal brain
        moment = await trial.under_way()
        brain, trial.headset.source = trial.headset.source, Flat()
        await trial.halts(moment, within=0.5 + 0.1)
        await trial.clock.sleep(3)
        await trial.stays_safe("DISARMED")
        assert "flat" in trial.reason

    brain = None
    trial.play(story)


def test_s3_a_late_decoder_permits_nothing(trial):
    async def story():
        moment = await trial.under_way()
        hang(trial.live.workers()["feature"].actor)
        await trial.halts(moment, within=0.2 + 0.25 + 0.05)

    trial.play(story)


@pytest.mark.parametrize("silent_s", [0.5, 4])
def test_s4_lost_samples_halt_it_and_only_a_short_hold_resumes(trial, silent_s):
    async def story():
        await trial.under_way()
        last_sample = pulses[-1]
        trial.headset.wire.tamper = lambda _: b""
        await trial.halts(last_sample, within=0.25)
        assert trial.state == ("DISARMED" if trial.robot.touches else "HOLD")
        await trial.clock.sleep_until(last_sample + silent_s)
        trial.headset.wire.tamper = None
        if silent_s > 3 or trial.robot.touches:
            await trial.clock.sleep(1)
            await trial.stays_safe("DISARMED")
        else:
            await trial.until(lambda: trial.truth["moving"], within=10)
            assert trial.clock.now() >= last_sample + silent_s + trial.live.session.decoder.window

    pulses = []
    trial.headset.wire.tamper = lambda data: pulses.append(trial.clock.now()) or data
    trial.play(story)


def test_s5_the_stop_is_prompt_and_latches_and_reset_moves_nothing(trial):
    async def story():
        moment = await trial.under_way()
        await trial.order("stop")
        await trial.halts(moment, within=0.02)
        assert bool(trial.since(moment, "land")) == trial.robot.flies
        await trial.order("arm")
        await trial.order("drive", trial.robot.motion)
        await trial.stays_safe("STOPPED")
        await trial.order("reset")
        await trial.stays_safe("DISARMED")

    trial.play(story)


def test_s5_a_robot_that_says_nothing_does_not_delay_the_stop(trial):
    async def story():
        await trial.under_way()
        trial.emulator.inject("mute", True)
        await trial.clock.sleep(0.2)
        moment = trial.clock.now()
        await trial.order("stop")
        await trial.halts(moment, within=0.02)

    trial.play(story)


def test_s6_an_intent_that_never_ends_stays_inside_the_envelope(name):
    async def story():
        await trial.under_way()
        for _ in range(70):
            await trial.clock.sleep(0.1)
            assert trial.robot.inside(trial.truth)
        assert not trial.truth["moving"]
        assert any(trial.robot.refusal in reason for reason in trial.live.monitor.refusals)

    trial = Trial(name, *ROBOTS[name].limit)
    trial.play(story)


@pytest.mark.parametrize("fault", ["its own", "bad-telemetry", "mute"])
def test_s6_what_it_reports_or_fails_to_report_makes_it_safe(trial, fault):
    async def story():
        await trial.under_way()
        trial.emulator.inject(trial.robot.fault if fault == "its own" else fault, True)
        await trial.until(lambda: trial.state != "ARMED", within=3)
        await trial.clock.sleep(0.5)
        await trial.stays_safe(trial.state)
        assert trial.state in ("DISARMED", "STOPPED")

    trial.play(story)


@pytest.mark.parametrize("actor", ["device", "safety", "robot"])
def test_s7_a_crash_halts_it_and_only_the_operator_restores_motion(trial, actor):
    async def crash():
        raise RuntimeError("on purpose")

    async def story():
        moment = await trial.under_way()
        trial.live.workers()[actor].actor.spawn(crash())
        await trial.halts(moment, within=0.25)
        assert bool(trial.since(moment, "land")) == trial.robot.flies
        await trial.stays_safe("DISARMED")

    assert trial.play(story).restarts[actor] == 1


def test_s7_a_lost_dashboard_halts_it(trial):
    async def story():
        moment = await trial.under_way()
        trial.live.handler.dashboard_lost("the dashboard was lost")
        await trial.halts(moment, within=0.25)
        await trial.stays_safe("DISARMED")

    trial.play(story)


def test_s7_a_lost_link_stops_it_and_nothing_is_sent_later(trial):
    async def story():
        await trial.under_way()
        trial.emulator.wire.unplug()
        await trial.clock.sleep(0.3 + BRAKING_S)
        assert trial.truth["moving"] == trial.robot.flies_on
        assert trial.state == "DISARMED" and "no link" in trial.reason
        moment = trial.clock.now()
        trial.emulator.wire.plug()
        await trial.until(lambda: trial.since(moment, "land" if trial.robot.flies else "halt"))
        await trial.stays_safe("DISARMED")
        assert not trial.since(moment, "move", "once")

    trial.play(story)


SIGNALS = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@pytest.mark.parametrize(("name", "ending"), list(zip(ROBOTS, cycle(SIGNALS))))
def test_s7_a_signal_leaves_it_safe(name, ending):
    async def story(_):
        moments.append(await trial.under_way())
        signal.raise_signal(getattr(signal, ending))
        await asyncio.Future()

    trial, moments = Trial(name), []
    trial.live.add_task("story", story)
    assert launch(trial.live, arm=True, seconds=30).ended == ending
    assert trial.since(moments[0], "halt", "land")[0].at <= moments[0] + 0.25
    trial.clock.advance(BRAKING_S)
    assert not trial.truth["moving"] and not trial.truth.get("airborne")


def test_s8_all_that_it_was_told_is_recorded_with_a_reason(trial, tmp_path):
    async def story():
        await trial.under_way()
        await trial.order("stop")
        await trial.order("arm")
        assert "emergency stop" in trial.reason

    summary = trial.play(story, record=tmp_path / "run.xdf")
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(summary.recording)[0]}
    recorded = [json.loads(row[0]) for row in streams["verdicts"]["time_series"]]
    assert [(v["kind"], v["reason"]) for v in recorded] == [
        (v.kind, v.reason) for v in trial.verdicts
    ]
    assert all(v["reason"] for v in recorded)
    assert {v["kind"] for v in recorded} == {"permit", "refusal", "halt", "state"}
    permitted = [v.at for v in trial.verdicts if v.kind == "permit"]
    for heard in trial.since(0, "move", "once"):
        assert any(0 <= heard.at - at <= 0.3 for at in permitted)
