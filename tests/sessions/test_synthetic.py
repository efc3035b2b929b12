"""The synthetic person: it drives a demo to its goal, and leaves a real robot alone."""

import pytest

from neurohelm.app.building import Recipe
from neurohelm.protocols.messages import Decision, Notice, Scene
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession


def watch(live, kind):
    seen = []
    live.context.bus.subscribe(kind, lambda message: seen.append((live.clock.now(), message)))
    return seen


def test_the_driver_reaches_the_goal_and_every_look_is_answered():
    session = load_session("ssvep", ["robot.course=corner", "output.record=false"])
    live = LiveSession(session, VirtualClock())
    notices, decisions, scenes = (watch(live, kind) for kind in (Notice, Decision, Scene))
    live.context.bus.subscribe(Scene, lambda scene: scene.done and live.quit("it arrived"))
    assert live.clock.run(live.run(arm=True, seconds=60)).ended == "it arrived"
    assert scenes[-1][1].contacts == 0
    looks = [(at, notice.text.split()[-1]) for at, notice in notices if notice.source == "person"]
    assert {label for _, label in looks} >= {"13", "21"}
    for since, label in looks:
        assert any(d.intent == label for at, d in decisions if since < at < since + 3)


@pytest.mark.parametrize(
    ("options", "moves", "words"),
    [
        ({}, False, "demo.real_robot = true would let it"),
        ({"overrides": ["demo.real_robot=true"]}, True, "driving a REAL robot"),
        ({"overrides": ["demo.script=['21']"]}, True, "driving a REAL robot"),
        ({"demo": True}, True, "driving a REAL robot"),
    ],
)
def test_it_drives_a_real_robot_only_on_request(monkeypatch, options, moves, words):
    # The emulator stands in for a real robot, which the session tells by this flag alone.
    real = property(lambda _: True, lambda *_: None)
    monkeypatch.setattr("neurohelm.robots.line.driver.LineRobot.real", real)
    live = Recipe("ssvep", speed="max", **options).build()
    notices = watch(live, Notice)
    summary = live.clock.run(live.run(arm=True, seconds=7))
    assert (summary.state, summary.permits > 0) == ("ARMED", moves)
    banner = live.context.panels["banner"]()
    assert banner["level"] == "warning"
    assert words in banner["text"]
    assert banner["text"] in [notice.text for _, notice in notices if notice.level == "warning"]
