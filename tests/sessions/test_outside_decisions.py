"""Another program's decisions behind the gate."""

import itertools
import math
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from confined_lsl import pylsl  # noqa: F401
from hypothesis import given, settings
from hypothesis import strategies as st
from outside import LineRobot, Program, wait_for
from rig import Rig

from neurohelm.actors.support.outside import AHEAD, LATE, DecisionSettings, StreamCheck
from neurohelm.protocols.messages import Verdict
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions import InputError, load_session, run_session
from neurohelm.sessions.faults.injector import Injector, delay
from neurohelm.sessions.faults.plan import FaultPlan, PlannedFault
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.replay import replay

EXAMPLES = Path(__file__).parents[2] / "examples"
SETTINGS = {
    "decisions": {"labels": ["go", "rest"], "step": 0.1},
    "commands": {"go": "forward"},
    "robot": {"speed": 0.1},
    "output": {"record": False},
}


def going():
    return [p := random.uniform(0.8, 0.9), 1 - p]


class Outside(Rig):
    """Sends `self.next()` ten times a second."""

    def __init__(self, device=None, *overrides):
        self.clock, self.next, self.heard = VirtualClock(), going, []
        items = (self.next() for _ in itertools.count())
        session = load_session(SETTINGS, overrides, device)
        self.live = LiveSession(session, self.clock, decisions=items)
        self.verdicts = self.collect(Verdict)
        self.live.robot.emulator.listeners.append(self.heard.append)

    async def halts(self, within, reason):
        since = self.clock.now()
        await self.clock.sleep(within + 1)
        assert reason in self.reason
        assert self.heard[-1].kind == "halt"
        assert max(order.at for order in self.heard if order.kind == "move") < since + within


@pytest.mark.parametrize(
    "form", [going, lambda: "go", lambda: {"go": going()[0]}, lambda: np.array([going()])]
)
def test_every_form_drives_and_replays(form, tmp_path):
    rig = Outside()
    rig.next = form

    async def story():
        await rig.moving()
        await rig.live.handler.answer({"op": "threshold", "value": 0.7})
        await rig.clock.sleep(1)
        rig.next = lambda: "rest"
        await rig.halts(0.15, "waiting for an intent")

    summary = rig.play(story, record=tmp_path / "r.xdf")
    assert summary.intents == {"go": 1} and not summary.failures
    again = replay(tmp_path / "r.xdf")
    assert (again.decisions, again.first_difference) == (summary.windows, None)


@pytest.mark.parametrize(
    ("sent", "within", "reason"),
    [
        ([0.9, 0.1], 1.3, "frozen"),
        ("go", 10.3, "frozen"),
        ([math.nan, 0.1], 0.15, "malformed"),
        ([7.0, -6.0], 0.15, "malformed"),
        ([0.9, 0.9], 0.15, "malformed"),
        ([0.8, 0.1, 0.1], 0.15, "malformed"),
        ("fly", 0.15, "malformed"),
    ],
)
def test_a_frozen_or_malformed_stream_halts_and_a_good_one_resumes(sent, within, reason, tmp_path):
    rig = Outside()

    async def story():
        await rig.moving()
        rig.next = lambda: sent
        await rig.halts(within, reason)
        rig.next = going
        await rig.moving()

    rig.play(story, record=tmp_path / "r.xdf")
    assert replay(tmp_path / "r.xdf").first_difference is None


def test_a_silent_stream_halts_and_then_disarms():
    rig = Outside()

    async def story():
        await rig.moving()
        delay(rig.live._source, "read", 1000)
        await rig.halts(0.1 + 0.1 + 0.25, "late")
        await rig.clock.sleep(8)
        assert rig.state == "DISARMED" and not rig.live.workers()["decisions"].restarts

    rig.play(story)


@pytest.mark.parametrize(("age_s", "problem"), [(0.1, None), (0.3, LATE), (-5, AHEAD)])
def test_a_decision_is_as_old_as_its_stamp(age_s, problem):
    check = StreamCheck(DecisionSettings(), ["go"], ["rest"], overdue_s=0.25)
    assert check.read(0, "go", age_s)[1] == problem


def test_numbers_are_labels_and_one_may_not_last_for_ever():
    settings = {"decisions": {"longest": 2}, "decoder": {"idle": ["0"]}, "commands": {769: "left"}}
    sent = ([0] * 20 + [769] * 13) * 2
    summary = run_session(settings, decisions=sent, arm=True, speed="max")
    assert summary.intents == {"769": 2}
    assert any("decisions.longest" in reason for reason in summary.refusals)


def test_a_streams_own_labels_give_the_order():
    check = StreamCheck(DecisionSettings(labels=["go", "rest"]), ["go"], ["rest"], 0.25)
    assert check.read(0, [0.1, 0.9], 0, ("rest", "go"))[0] == {"go": 0.9, "rest": 0.1}


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["go", ""])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.recursive(
        SCALARS, lambda v: st.lists(v, max_size=3) | st.dictionaries(SCALARS, v, max_size=2)
    )
)
def test_anything_gives_probabilities_or_a_problem(value):
    check = StreamCheck(DecisionSettings(labels=["go", "rest"]), ["go"], ["rest"], 0.25)
    scores, problem = check.read(0, value, 0)
    assert bool(scores) != bool(problem)
    assert scores.keys() <= {"go", "rest"} and all(0 <= p <= 1 for p in scores.values())


@pytest.mark.parametrize(("fault", "within"), [("frozen", 0.7), ("silence", 0.25), ("nan", 0.25)])
def test_where_the_eeg_is_given_its_quality_counts(fault, within, tmp_path):
    rig = Outside("sim:cyton", "decisions.window=2")
    injector = Injector(rig.live, FaultPlan())

    async def story():
        await rig.moving()
        since = rig.clock.now()
        injector.inject(PlannedFault(kind=fault, seconds=1))
        await rig.clock.sleep(1 + 1.9)  # the fault is still in the other program's window
        assert max(order.at for order in rig.heard if order.kind == "move") < since + within
        await rig.until(lambda: rig.live.monitor.gate.ready)

    assert rig.play(story, record=tmp_path / "r.xdf").samples
    assert replay(tmp_path / "r.xdf").first_difference is None


def test_the_generators_end_ends_the_session_and_its_exception_is_raised():
    def failing():
        yield from ["go"] * 10
        raise KeyError("mine")

    summary = run_session(SETTINGS, decisions=["go"] * 10, arm=True, speed="max")
    assert summary.permits and "ended" in summary.ended
    with pytest.raises(KeyError, match="mine"):
        run_session(SETTINGS, decisions=failing(), arm=True, speed="max")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "Nothing gives this session decisions"),
        ({"commands": {}}, r"need \[commands\]"),
        ({"commands": {"goo": "left"}}, "Did you mean 'go'"),
        ({"decisions": {"uri": "udp://x"}}, "lsl:NAME"),
    ],
)
def test_bad_settings_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        run_session(SETTINGS | change, speed="max", seconds=1)


def test_the_example_drives_from_python():
    command = [sys.executable, EXAMPLES / "own_classifier.py"]
    assert (
        "'forward': " in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    )


def test_a_pylsl_sender_in_another_process_drives_until_it_dies(pylsl, tmp_path):  # noqa: F811
    robot, path = LineRobot(), tmp_path / "r.xdf"
    words = ["--robot", robot.uri, "--record", path, "--headless", "--json"]
    sending = [sys.executable, EXAMPLES / "own_classifier.py", "--lsl"]
    with (
        Program("run", EXAMPLES / "own_classifier.toml", *words) as session,
        subprocess.Popen(sending) as sender,
    ):
        try:
            wait_for(lambda: session.ask("arm") and robot.last in ("left", "forward"))
        finally:
            sender.kill()
        wait_for(lambda: "no outside decisions" in session.ask("status")["reason"])
        wait_for(lambda: robot.last == "halt")
        session.ask("quit")
        assert session.summary()["intents"]
    assert replay(path).first_difference is None
