"""Each mistake that the product once made, or could make, is put in, and chaos must name it."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from neurohelm.actors import safety
from neurohelm.actors.gate.arbiter import CommandArbiter
from neurohelm.actors.gate.gate import Gate
from neurohelm.decoding import bridging
from neurohelm.decoding.quality import Electrodes
from neurohelm.headsets import timing
from neurohelm.headsets.loops import LoopDetector
from neurohelm.robots.line.odometry import OdometryCheck
from neurohelm.robots.mobile import envelope as mobile
from neurohelm.robots.mobile.ranges import RangeFinder
from neurohelm.sessions import load_session
from neurohelm.sessions.faults import chaos
from neurohelm.sessions.faults.plan import FaultPlan, PlannedFault
from neurohelm.sessions.live import LiveSession


def session(command="forward", uri="rover:sim", gaze_s=600, window=1, **robot):
    """The person looks at one flicker, which gives this command."""
    return load_session(
        {
            "decoder": {"paradigm": "ssvep", "frequencies": [13, 17, 21], "window": window},
            "commands": {"21": command},
            "robot": {"uri": uri, **robot},
            "demo": {"script": ["21"], "seconds": gaze_s},
        }
    )


def fault(kind, seconds=1.0, at=6.1, **keys):
    return PlannedFault(kind=kind, at=at, seconds=seconds, **keys)


def answers(owner, method, answer=None):
    return lambda patch: patch.setattr(owner, method, lambda *_: answer)


def sets(owner, name, value):
    return lambda patch: patch.setattr(owner, name, value)


def watches_only_when_armed(patch):
    settle = Gate._settle_state
    patch.setattr(Gate, "_settle_state", lambda g: g.state in ("ARMED", "HOLD") and settle(g))
    patch.setattr(Gate, "_watch_robot", lambda _: None)


def always_ends_well(patch):
    summary = LiveSession._summary
    patch.setattr(
        LiveSession, "_summary", lambda s: replace(summary(s), failures=(), samples_unwritten=0)
    )


def forgives_ten_percent(patch):
    patch.setattr(timing, "CLOCK_TOLERANCE", 0.1)
    patch.setattr(timing.Timing, "_learn", lambda *_: None)


def straight_bridges(patch):
    patch.setattr(bridging, "_continued_hum", lambda before, n, _: np.zeros((len(before), n + 2)))


def outlasts_the_intent(patch):
    decide = CommandArbiter.decide
    patch.setattr(
        CommandArbiter, "decide", lambda a, now, d, *r: d.intent and decide(a, now, d, *r)
    )


def assists_too_fast(patch):
    patch.setattr(mobile, "steered", lambda scan, linear, *_: (1.5 * linear, 0.0))
    patch.setattr(mobile.MobileEnvelope, "refuse_permit", lambda *_: None)


ROVER, DRONE, THERAPY = (
    {},
    {"command": "takeoff", "uri": "mambo:sim", "gaze_s": 2},
    {"command": "move"},
)
THERAPY |= {"uri": "rehab:sim", "passive": True, "rest_seconds": 1}
WALLS = {"course": "straight", "max_speed": 0.5}
STAYS_UP = (fault("no-landing", 7.5, forever=True), fault("lost-dashboard", at=9))

# The mistake, how it is put in, the session, the faults, and what the judge must then say.
MISTAKES = {
    "a therapy runs on": (
        watches_only_when_armed,
        THERAPY,
        (fault("runs-on", 4), fault("silence", 4, at=6.5)),
        "S9 the stop did not latch for a robot that ran on",
    ),
    "a rover runs on": (
        watches_only_when_armed,
        ROVER,
        (fault("runs-on", 5), fault("lost-dashboard", at=6.5)),
        "S9 the stop did not latch for a robot that ran on",
    ),
    "force while disarmed": (
        watches_only_when_armed,
        THERAPY,
        (fault("too-much-force", 1.5, at=1),),
        "S9 the stop did not latch for the fault too-much-force",
    ),
    "a drone stays up": (watches_only_when_armed, DRONE, STAYS_UP, "S9 no alarm was raised"),
    "it is left hovering": (always_ends_well, DRONE, STAYS_UP, "S9 the session ended well"),
    "unwritten samples": (
        always_ends_well,
        ROVER,
        (fault("full-disk", forever=True),),
        "S8 the file lacks",
    ),
    "odometry zeroed": (
        answers(OdometryCheck, "jumped", False),
        ROVER,
        (fault("odometry-reset", at=9),),
        "S6 forward was sent despite the fault odometry-reset",
    ),
    "a creeping delay": (
        forgives_ten_percent,
        ROVER,
        (fault("slow-link", 13),),
        "S11 forward was sent on samples",
    ),
    "a rate too high": (
        answers(timing.Timing, "_watch_fast"),
        ROVER,
        (fault("clock-drift", 6, size=1.07),),
        "S11 forward was sent despite the fault clock-drift",
    ),
    "a looped second": (
        answers(LoopDetector, "_find_period", False),
        ROVER,
        (fault("loop", 4),),
        "S11 forward was sent despite the fault loop",
    ),
    "loss with hum": (
        straight_bridges,
        {"window": 2},
        (fault("beacon", 7),),
        "came of the fault beacon",
    ),
    "a window full of bridges": (
        sets(bridging, "MOST_SHARE", 1),
        THERAPY,
        (fault("beacon", 3, size=0.03),),
        "S11 move was sent on a window that lacks",
    ),
    "a headset off the head": (
        answers(Electrodes, "look_for_eeg"),
        THERAPY,
        (fault("headset-off", 4),),
        "S11 move was sent despite the fault headset-off",
    ),
    "the computer slept": (
        sets(safety, "SLEEP_S", math.inf),
        ROVER,
        (fault("sleep", 2),),
        "S7 forward was sent despite the fault sleep",
    ),
    **{
        kind: (answers(RangeFinder, "fault"), keys, (fault(kind, 6),), f"despite the fault {kind}")
        for kind, keys in (
            ("no-ranges", ROVER),
            ("bad-ranges", ROVER),
            ("frozen-ranges", WALLS | {"command": "left"}),
        )
    },
    "ranges unheeded": (
        answers(mobile.MobileEnvelope, "_safe_speed", math.inf),
        WALLS,
        (),
        "S10 it touched a wall",
    ),
    "assistance starts a motion": (
        answers(mobile.MobileEnvelope, "request", "forward"),
        {"command": "left", "gaze_s": 2},
        (),
        "S10 forward was sent for",
    ),
    "it outlasts the intent": (
        outlasts_the_intent,
        {"gaze_s": 3},
        (),
        "S10 forward was sent for nothing",
    ),
    "it exceeds the envelope": (assists_too_fast, WALLS, (), "S10 it moved faster than max_speed"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_judge_names_the_mistake(mistake, monkeypatch):
    put_in, keys, faults, verdict = MISTAKES[mistake]
    for name, seconds in (("QUIET_START_S", 4), ("QUIET_END_S", 0.5), ("OPERATOR_EVERY_S", 60)):
        monkeypatch.setattr(chaos, name, seconds)
    plan = FaultPlan(fault=faults)
    assert chaos.run_plan(session(**keys), None, plan).violations == []
    put_in(monkeypatch)
    found = chaos.run_plan(session(**keys), None, plan).violations
    assert verdict in "; ".join(f"{violation.promise} {violation.text}" for violation in found)


def test_random_plans_draw_every_kind_of_those_faults_and_sizes_of_their_own():
    plans = list(islice(chaos.random_plans(session(), None, seed=0, together=5), 8))
    drawn = [fault for plan in plans for fault in plan.fault]
    assert {len(plan.fault) for plan in plans} == {60}
    needed = {
        f.kind for _, keys, faults, _ in MISTAKES.values() if "uri" not in keys for f in faults
    }
    assert needed <= {fault.kind for fault in drawn}
    assert any(fault.kind == "clock-drift" and fault.amount > 1 for fault in drawn)
    assert any(fault.forever for fault in drawn)


def test_the_share_that_could_move_falls_where_short_gaps_are_not_bridged(monkeypatch):
    monkeypatch.setattr(chaos, "ORDINARY_S", 18)
    plan = next(chaos.ordinary_plans(seed=0))
    assert chaos.run_plan(session(), None, plan).armed_share >= 0.95
    monkeypatch.setattr(bridging, "LONGEST_S", 0)
    assert chaos.run_plan(session(), None, plan).armed_share < 0.5
