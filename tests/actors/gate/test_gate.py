"""The gate by itself: stories, then random events against the promises."""

import math
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from neurohelm.actors.gate.faults import FAULTS
from neurohelm.actors.gate.gate import Gate
from neurohelm.actors.gate.plans import CommandPlan
from neurohelm.actors.gate.settings import SafetySettings
from neurohelm.protocols.messages import (
    Alarm,
    Cadence,
    Condition,
    Decision,
    Fault,
    Halt,
    Operator,
    Permit,
    Pulse,
    RobotLink,
    Scene,
    Telemetry,
    Tick,
    Verdict,
)
from neurohelm.robots.base import RobotSettings
from neurohelm.robots.envelope import Breach, Envelope
from neurohelm.runtime import InputError

WINDOW_S, STEP_S = 1.0, 0.2
COMMANDS = {
    "go": "forward",
    "turn": "left-45",
    "fly": {"toggle": ["takeoff", "land"]},
    "tour": [{"command": "forward", "seconds": 1.98}, "left-45", "takeoff"],
    "wait": "halt",
}


class Toy(Envelope):
    def __init__(self):
        self.commands = {"forward": "held", "back": "held", "left-45": "timed"}
        self.commands |= {"takeoff": "once", "land": "once"}
        self.values = {}

    def observe(self, now, telemetry):
        self.values |= telemetry.values

    def breach(self, now):
        return Breach("too much force", latch=True) if self.values.get("force") else None

    def refuse(self, now, command, speed, lease_s):
        if command == "forward" and self.values.get("wall"):
            return "a wall is ahead"
        flying = bool(self.values.get("flying"))
        return (
            "it does not fit" if (command, flying) in {("takeoff", True), ("land", False)} else None
        )

    def speed(self, command, share):
        return 0.5 * share

    def seconds(self, now, command, speed):
        return 0.48

    def scene(self, now):
        return Scene()


class Story:
    def __init__(self, events=False, resumes=True, **robot):
        envelope = Toy()
        envelope.resumes = resumes
        plans = {label: CommandPlan.parse(label, value) for label, value in COMMANDS.items()}
        self.gate = Gate(envelope, plans, RobotSettings(**robot), SafetySettings())
        self.now, self.outputs, self.beats = 100.0, [], 0
        self.tell(Cadence(WINDOW_S, STEP_S, events), RobotLink(True))

    @property
    def state(self):
        return self.gate.state

    def tell(self, *events):
        outputs = [output for event in events for output in self.gate.step(self.now, event)]
        self.outputs += outputs
        return outputs

    def decide(self, intent, problem=None, age=0.0):
        return self.tell(Decision(0, {}, intent, intent, {}, problem, self.now - age))

    def live(self, seconds, intent=None, samples=True, decisions=True):
        """Let time pass in beats of 50 ms. Returns the commands permitted meanwhile."""
        start = len(self.outputs)
        for _ in range(round(seconds / 0.05)):
            self.now, self.beats = self.now + 0.05, self.beats + 1
            self.tell(Pulse(self.now) if samples else Tick())
            if samples and decisions and self.beats % 4 == 0:
                self.decide(intent)
        return [o.command for o in self.outputs[start:] if isinstance(o, Permit)]

    def armed(self):
        self.live(1.4)
        self.tell(Operator("arm"))
        assert self.state == "ARMED"
        return self

    def orders(self):
        return [output for output in self.outputs if not isinstance(output, Verdict)]


def test_nothing_moves_until_armed():
    story = Story()
    assert story.live(3, "go") == []
    assert story.gate.status().reason == "not armed yet; ready to arm"


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        (Pulse(None, "O1 is flat"), "O1 is flat"),
        (RobotLink(False, "unplugged"), "no link to the robot: unplugged"),
        (Condition("page", "the page is hidden"), "the page is hidden"),
    ],
)
def test_arming_is_refused_with_the_reason(trouble, reason):
    story = Story()
    story.live(2)
    (verdict,) = story.tell(trouble, Operator("arm"))
    assert (story.state, verdict.kind, verdict.reason) == ("DISARMED", "refusal", reason)


def test_arm_when_ready_arms_only_once():
    story = Story()
    story.tell(Operator("arm-when-ready"))
    assert story.live(2, "go")
    story.tell(Fault("a crash"))
    assert story.live(5, "go") == []


def test_a_stop_cancels_arm_when_ready():
    story = Story()
    story.tell(Operator("arm-when-ready"), Operator("stop"), Operator("reset"))
    assert story.live(3, "go") == []


def test_a_held_intent_is_renewed_ten_times_a_second_and_ends_with_a_halt():
    story = Story().armed()
    story.live(0.2, "go")
    assert len(story.live(2, "go")) == 20
    story.live(0.2)
    assert story.orders()[-1] == Halt("pause")


def test_silence_holds_and_a_whole_fresh_window_resumes():
    story = Story().armed()
    story.live(1, "go")
    story.live(0.25, samples=False)
    assert (story.state, story.orders()[-1]) == ("HOLD", Halt("pause"))
    assert story.live(WINDOW_S, "go") == []
    assert story.live(0.4, "go")


def test_a_signal_that_returns_in_time_may_fill_its_window():
    story = Story().armed()
    story.live(2.9, samples=False)
    story.live(1.5)
    assert story.state == "ARMED"


def test_a_long_hold_secures_and_disarms():
    story = Story().armed()
    story.live(3.3, samples=False)
    assert (story.state, story.orders()[-1]) == ("DISARMED", Halt("secure"))
    assert story.live(5, "go") == []


def test_a_robot_that_touches_a_person_never_resumes():
    story = Story(resumes=False).armed()
    story.live(0.3, samples=False)
    assert story.live(5, "go") == []


@pytest.mark.parametrize(("pause_s", "state"), [(1, "HOLD"), (10, "DISARMED")])
def test_a_paused_program_is_noticed_though_fresh_samples_come_first(pause_s, state):
    story = Story().armed()
    story.live(1, "go")
    story.now += pause_s
    assert not [o for o in story.tell(Pulse(story.now)) + story.decide("go") if type(o) is Permit]
    assert story.state == state


def test_a_decoder_that_falls_silent_holds():
    story = Story().armed()
    story.live(1, "go")
    story.live(0.55, decisions=False)
    assert story.gate.status().reason == "the decoder is late"


def test_a_late_gesture_starts_nothing():
    story = Story(events=True).armed()
    story.live(1)
    story.decide("fly", age=0.3)
    story.live(1)
    assert not [order for order in story.orders() if isinstance(order, Permit)]


def test_the_stop_latches_and_reset_never_moves():
    story = Story().armed()
    story.live(1, "go")
    assert story.tell(Operator("stop"))[0] == Halt("secure")
    story.tell(Operator("arm"), Operator("disarm"), Fault("a crash"), Operator("drive", "forward"))
    assert (story.live(1, "go"), story.state) == ([], "STOPPED")
    story.tell(Operator("reset"))
    assert (story.live(1, "go"), story.state) == ([], "DISARMED")


def test_the_envelope_ends_a_motion_and_says_why():
    story = Story().armed()
    story.live(1, "go")
    story.tell(Telemetry({"wall": True}))
    assert story.live(1, "go") == []
    assert story.gate.status().reason == "forward refused: a wall is ahead"
    assert sum(getattr(o, "kind", "") == "refusal" for o in story.outputs) == 1


def test_a_one_shot_fires_once_per_intent_and_a_toggle_follows_the_robot():
    story = Story().armed()
    assert story.live(2, "fly") == ["takeoff"]
    story.live(0.4)  # it has landed by itself, so "land" would not fit
    assert story.live(1, "fly") == ["takeoff"]
    story.tell(Telemetry({"flying": True}))
    story.live(0.4)
    assert story.live(1, "fly") == ["land"]


def test_a_refused_one_shot_is_never_sent_later():
    story = Story()
    story.live(2, "fly")
    story.tell(Operator("arm"))
    assert story.live(2, "fly") == []


def test_a_timed_command_runs_once_however_long_the_intent():
    assert Story().armed().live(3, "turn") == ["left-45"] * 5


def test_a_sequence_runs_step_by_step():
    story = Story(events=True).armed()
    story.decide("tour")
    assert story.live(4) == ["forward"] * 19 + ["left-45"] * 5 + ["takeoff"]


def test_a_hold_abandons_a_sequence():
    story = Story(events=True).armed()
    story.decide("tour")
    story.live(0.3, samples=False)
    assert (story.live(5), story.state) == ([], "ARMED")


@pytest.mark.parametrize(("mode", "seconds"), [("stop", 1), ("keep-last", 4)])
def test_a_gesture_holds_for_a_bounded_time(mode, seconds):
    story = Story(events=True, mode=mode, keep_seconds=4).armed()
    story.decide("go")
    assert len(story.live(9)) == pytest.approx(10 * seconds, abs=1)


def test_a_gesture_can_halt_a_kept_command():
    story = Story(events=True, mode="keep-last").armed()
    story.decide("go")
    assert Halt("pause") in story.decide("wait")
    assert story.live(2) == []


def test_the_keyboard_overrides_the_decoder_and_passes_the_gate():
    story = Story()
    assert not [o for o in story.tell(Operator("drive", "back")) if isinstance(o, Permit)]
    story.armed().live(1, "go")
    story.tell(Operator("speed", value=7), Operator("drive", "back"))
    assert set(story.live(3, "go")) == {"back"}
    assert max(o.speed for o in story.orders() if isinstance(o, Permit)) == 0.5


@pytest.mark.parametrize(("command", "level"), [("halt", "pause"), ("land", "secure")])
def test_halt_and_land_are_always_allowed(command, level):
    story = Story()
    story.tell(Operator("stop"))
    assert story.tell(Operator("drive", command))[0] == Halt(level)


@pytest.mark.parametrize(
    "value",
    [3, [], {"toggle": "land"}, {"command": "left", "seconds": -1}, [{"command": "x"}], ["x"] * 17],
)
def test_a_malformed_plan_is_named(value):
    with pytest.raises(InputError, match=r"commands\.blink"):
        CommandPlan.parse("blink", value)


class RandomEvents(RuleBasedStateMachine):
    """Keeps its own books on what the gate was told, and holds every order against them."""

    @initialize(events=st.booleans(), resumes=st.booleans(), keep=st.booleans())
    def begin(self, events, resumes, keep):
        self.story = Story(events, resumes, mode="keep-last" if keep else "stop")
        self.resumes = resumes
        self.armed = self.stopped = self.leased = self.wall = self.force = False
        self.linked, self.hidden, self.unclean, self.rejected = True, False, False, False
        self.sample_at = self.decided_at = self.broke_at = -math.inf
        step = self.story.gate.step
        self.story.gate.step = lambda now, event: self.judge(now, event, step(now, event))
        self.story.armed()

    def note(self, now, event):
        if now - self.sample_at > 0.25:
            self.broke_at = now
            self.armed &= self.resumes and now - self.sample_at < 3.3
        match event:
            case Operator("arm"):
                self.armed = not self.stopped
            case Operator("stop" | "cut-motors"):
                self.stopped, self.armed = True, False
            case Operator("reset"):
                self.stopped = False
            case Operator("disarm") | Fault():
                self.armed = False
            case RobotLink(up):
                self.linked, self.armed = up, self.armed and up
            case Pulse(arrived, problem):
                self.unclean, self.sample_at = bool(problem), arrived or self.sample_at
            case Decision():
                self.decided_at, self.rejected = event.arrived, bool(event.problem)
            case Condition(_, problem):
                self.hidden = bool(problem)
            case Telemetry(values) if self.linked:
                self.wall = values.get("wall", self.wall)
                self.force = values.get("force", self.force)

    def judge(self, now, event, outputs):
        self.note(now, event)
        allowed = (
            self.armed
            and self.linked
            and not (self.stopped or self.hidden or self.unclean or self.rejected or self.force)
            and now - self.sample_at <= 0.25
            and now - self.decided_at <= STEP_S + 0.25 + 1e-9
            and self.decided_at - WINDOW_S >= self.broke_at - 1e-9
        )
        said = [output for output in outputs if isinstance(output, Verdict)]
        for output in outputs:
            if isinstance(output, Permit):
                assert allowed
                assert 0 < output.until - now <= 0.3 + 1e-9
                assert output.speed <= 0.5
                assert not (self.wall and output.command == "forward")
                assert any(v.kind == "permit" and v.command == output.command for v in said)
                self.leased = output.leased
            elif isinstance(output, Halt):
                self.leased = False
        assert allowed or not self.leased
        assert all(verdict.reason for verdict in said)
        assert self.story.gate.status().reason
        assert not self.stopped or self.story.state == "STOPPED"
        if event == Operator("stop"):
            assert outputs[0] == Halt("secure")
        return outputs

    @rule(
        seconds=st.sampled_from([0.05, 0.2, 0.6, 1.5, 4]),
        intent=st.sampled_from([None, *COMMANDS]),
        missing=st.sampled_from(["", "", "", "samples", "decisions"]),
    )
    def live(self, seconds, intent, missing):
        self.story.live(seconds, intent, missing != "samples", missing != "decisions")

    @rule(seconds=st.floats(0, 5))
    def pause(self, seconds):
        self.story.now += seconds

    @rule(
        intent=st.sampled_from(list(COMMANDS)),
        problem=st.sampled_from([None, "a gap"]),
        age=st.floats(0, 1),
    )
    def odd_decision(self, intent, problem, age):
        self.story.decide(intent, problem, age)

    @rule()
    def recover(self):
        self.story.tell(RobotLink(True), Condition("page", None), Telemetry({"force": 0}))
        self.story.tell(Operator("reset"))
        self.story.live(1.4)
        self.story.tell(Operator("arm"))
        self.story.live(0.4, "go")

    @rule(
        event=st.sampled_from(
            [
                *map(Operator, ("arm", "disarm", "stop", "reset", "cut-motors")),
                *(Operator("drive", c) for c in ("forward", "takeoff", "land", "halt", "dance")),
                *(Operator("speed", value=v) for v in (0.3, 9.0, math.nan, -1.0)),
                *(Telemetry({key: on}) for key in ("wall", "force", "flying") for on in (0, 1)),
                Fault("a crash"),
                RobotLink(False, "unplugged"),
                RobotLink(True),
                Condition("page", "hidden"),
                Condition("page", None),
                Pulse(None, "flat"),
            ]
        )
    )
    def happen(self, event):
        self.story.tell(event)


TestRandomEvents = RandomEvents.TestCase
TestRandomEvents.settings = settings(max_examples=150, stateful_step_count=40)


@pytest.mark.parametrize("before", [Tick(), Operator("arm"), Operator("stop")])
def test_a_danger_latches_and_raises_an_alarm_in_every_state(before):
    story = Story()
    story.live(2)
    outputs = story.tell(before, Telemetry({"force": 1}), Operator("reset"), Operator("arm"))
    assert story.state == "STOPPED" and story.gate.status().reason.startswith("too much force")
    assert outputs.count(Alarm("robot", "too much force: look at the robot")) == 1
    assert story.tell(Telemetry({"force": 0})) == [Alarm("robot", None)]
    assert story.state == "STOPPED"


def test_a_robot_that_never_connected_is_not_known_to_be_safe():
    gate = Gate(Toy(), {}, RobotSettings(), SafetySettings())
    assert gate.step(1, RobotLink(False, "it refused")) == []
    assert gate.unsafe == "the robot never connected"


def test_with_no_signal_to_require_keys_drive_and_holds_still_hold():
    gate = Gate(Toy(), {}, RobotSettings(), SafetySettings(), needs_signal=False)
    gate.step(1, RobotLink(True))
    gate.step(1, Operator("arm"))
    assert isinstance(gate.step(9, Operator("drive", "forward"))[0], Permit)
    assert gate.step(9.1, Condition("page", "hidden"))[0] == Halt()


def test_one_setting_allows_bursts():
    plans = {"go": CommandPlan.parse("go", "forward")}
    gate = Gate(Toy(), plans, RobotSettings(), SafetySettings(signal_timeout=0.8))
    events = [(0, Cadence(WINDOW_S, STEP_S, False)), (0, RobotLink(True))]
    for now in (beat / 20 for beat in range(160)):
        events.append((now, Operator("arm-when-ready") if now == 0 else Tick()))
        if now % 0.5 == 0:
            events.append((now, Pulse(now)))
            events += [(now, Decision(0, {}, "go", "go", arrived=now - age)) for age in (0.4, 0.2)]
    outputs = [output for now, event in events for output in gate.step(now, event)]
    assert gate.status().moving == "forward" and not [o for o in outputs if isinstance(o, Halt)]


def test_an_envelope_cannot_make_a_permit_longer_faster_or_another():
    story = Story().armed()
    story.gate.envelope.adjust_permit = lambda now, _: Permit("back", 9, now + 9)
    story.live(0.2, "go")
    assert story.orders()[-1] == Permit("forward", 0.5, story.now + 0.3)


def test_the_manual_shows_the_table_of_faults():
    page = (Path(__file__).parents[3] / "docs" / "safety.md").read_text(encoding="utf-8")
    rows = (f"| {f.name} | {f.action.name.lower()} | {f.action.value} |" for f in FAULTS)
    assert "\n".join(rows) in page
