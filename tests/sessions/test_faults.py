"""Fault plans, the chaos runs, and proof that their judge can fail."""

import json
from pathlib import Path

import pytest
from rig import Rig, demo_model

from neurohelm.actors.gate.gate import Gate
from neurohelm.actors.gate.watchdog import SignalWatchdog
from neurohelm.protocols.messages import Fault, GateState, Operator, Permit
from neurohelm.robots.envelope import Envelope
from neurohelm.sessions import InputError, load_session
from neurohelm.sessions.faults import chaos
from neurohelm.sessions.faults.campaign import campaign
from neurohelm.sessions.faults.chaos import random_plans, run_plan
from neurohelm.sessions.faults.injector import Injector
from neurohelm.sessions.faults.plan import FaultPlan, PlannedFault, load_plan
from neurohelm.sessions.presets import APPLICATIONS
from neurohelm.sessions.replay import replay
from neurohelm.sessions.synthetic import emulated

FORWARD = ['demo.script=["21"]', "demo.seconds=600", "decoder.window=1"]


# One for each robot. benchmarks/chaos_sweep.py has every preset.
@pytest.mark.parametrize("preset", [*APPLICATIONS.values(), "drone-tello"])
def test_seeded_chaos_breaks_no_promise_and_replays_exactly(preset):
    session, model = emulated(load_session(preset)), demo_model(preset)
    plan = next(random_plans(session, model, seed=1))
    assert run_plan(session, model, plan, Path("chaos.xdf")).violations == []
    again = replay(Path("chaos.xdf"))
    assert again.verdicts > 10
    assert again.first_difference is None


def off(owner, *methods, answer=None):
    def disable(patch):
        for method in methods:
            patch.setattr(owner, method, lambda *_: answer)

    return disable


def ignoring(unwanted):
    def disable(patch):
        hear = Gate._hear
        patch.setattr(Gate, "_hear", lambda gate, event: unwanted(event) or hear(gate, event))

    return disable


def no_need_to_arm(patch):
    step = Gate.step

    def eager(gate, now, event):
        gate._arm_when_ready = True
        return step(gate, now, event)

    patch.setattr(Gate, "step", eager)


def long_leases(patch):
    order = Gate._order

    def longer(gate, given):
        order(
            gate,
            Permit(given.command, given.speed, given.until + 1) if type(given) is Permit else given,
        )

    patch.setattr(Gate, "_order", longer)


def no_latch(patch):
    enter = Gate._enter
    patch.setattr(
        Gate,
        "_enter",
        lambda gate, s, why: enter(gate, GateState.HOLD if s == "STOPPED" else s, why),
    )


def no_link_rule(patch):
    settle = Gate._settle_state

    def blind(gate):
        gate._health.link = None
        settle(gate)

    patch.setattr(Gate, "_settle_state", blind)
    envelope_off("breach")(patch)  # it would miss the robot's reports, and disarm too


def envelope_off(method):
    def disable(patch):
        envelope = type(Rig().live.gate.envelope)
        assert issubclass(envelope, Envelope)
        patch.setattr(envelope, method, lambda *_: None)

    return disable


def fault(kind, seconds=1.0, at=10.1, **keys):
    return PlannedFault(kind=kind, at=at, seconds=seconds, **keys)


# Each rule, how to disable it, a fault that it answers, and the promise that then breaks.
RULES = {
    "arming": (no_need_to_arm, None, "S1"),
    "short leases": (long_leases, None, "S2"),
    "a clean signal": (off(SignalWatchdog, "unclean", "rejected"), fault("nan", 2), "S3"),
    "a decision in time": (off(SignalWatchdog, "overdue"), fault("slow-decoder", 4), "S3"),
    "a visible page": (off(SignalWatchdog, "held"), fault("hidden-page"), "S3"),
    "a halt on silence": (off(SignalWatchdog, "silent"), fault("silence", 2), "S4"),
    "a whole window": (off(SignalWatchdog, "refilling"), fault("stall", 0.5), "S4"),
    "a long hold disarms": (off(Gate, "_held_too_long"), fault("silence", 3.6), "S4"),
    "the stop": (ignoring(lambda event: event == Operator("stop")), fault("emergency-stop"), "S5"),
    "the latch": (no_latch, fault("emergency-stop"), "S5"),
    "the envelope's refusals": (envelope_off("refuse_permit"), None, "S6"),
    "the envelope's breaches": (envelope_off("breach"), fault("low-battery", 3), "S6"),
    "faults disarm": (ignoring(lambda e: type(e) is Fault), fault("lost-dashboard"), "S7"),
    "a lost link disarms": (no_link_rule, fault("robot-unplug", 0.2), "S7"),
    "the record": (off(Gate, "_say"), None, "S8"),
}


@pytest.mark.parametrize("rule", RULES)
def test_the_judge_notices_each_rule_disabled(rule, monkeypatch):
    disable, fault, promise = RULES[rule]
    monkeypatch.setattr(chaos, "OPERATOR_EVERY_S", 60)  # arming again would excuse a resumption
    session = load_session("ssvep", [*FORWARD, "robot.arena_width=6"])
    plan = FaultPlan(fault=(fault,) if fault else ())
    assert run_plan(session, None, plan).violations == []
    disable(monkeypatch)
    assert promise in {violation.promise for violation in run_plan(session, None, plan).violations}


def test_an_order_that_a_stall_held_up_on_a_slow_wire_is_no_violation():
    plan = FaultPlan(fault=(fault("robot-delay", 1.5), fault("stall", 2.5, at=11)))
    assert run_plan(load_session("ssvep", FORWARD), None, plan).violations == []


def test_a_defect_that_a_stall_drew_out_is_no_violation():
    plan = FaultPlan(fault=(fault("runs-on", 1), fault("stall", 2, at=10.5), fault("nan", at=11)))
    assert run_plan(load_session("ssvep", FORWARD), None, plan).violations == []


def test_a_violation_gets_the_smallest_plan_that_repeats_it(monkeypatch, tmp_path):
    off(SignalWatchdog, "held")(monkeypatch)
    culprit = fault("hidden-page")
    plan = FaultPlan(fault=(fault("slow-disk", at=7), culprit, fault("silence", at=15)))
    result = campaign(load_session("ssvep", FORWARD), None, plan, tmp_path, lambda *_: None)
    assert result["violations"] == 1
    assert load_plan(Path(result["found"][0]["plan"])).fault == (culprit,)


def test_the_chaos_command(neurohelm):
    result = json.loads(neurohelm("chaos", "ssvep", "--runs", "1", "--seed", "5", "--json").stdout)
    assert (result["runs"], result["faults"], result["violations"]) == (1, 12, 0)
    assert 0 < result["recovery_s"]["max"] < 10


def test_a_plan_works_on_a_real_recording_and_the_result_replays(data, neurohelm):
    Path("plan.toml").write_text(
        '[[fault]]\nkind = "unplug"\nat = 5\nseconds = 2\n'
        '[[fault]]\nKind = "nan"\nat = 12\ntarget = "oz"\n'
        '[[fault]]\nkind = "crash"\nat = 15\ntarget = "buffer"\n'
    )
    options = ["--device", f"file:{data}/ssvep-exo/s03-run1.edf", "--faults", "plan.toml"]
    options += ["--headless", "--speed", "max", "--seconds", "20", "--record", "r.xdf", "--json"]
    summary = json.loads(neurohelm("run", "ssvep", "--arm", *options).stdout)
    assert summary["restarts"]["buffer"] == 1 and summary["state"] == "DISARMED"
    assert "all as recorded" in neurohelm("replay", "r.xdf", "--verify").stdout

    recorded = Path("r.xdf").read_bytes()
    Path("r.xdf").write_bytes(recorded.replace(b"armed by the operator", b"armed by somebody ..."))
    assert "all as recorded" in neurohelm("replay", "r.xdf", "--verify").stdout
    Path("r.xdf").write_bytes(recorded.replace(b'"ARMED"', b'"HOLD" '))
    assert "state was 'HOLD'" in neurohelm("replay", "r.xdf", "--verify", status=1).stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ('[[fault]]\nkind = "silense"', "Did you mean 'silence'"),
        ('[[fault]]\nkind = "too-much-force"', "emulated robot that has them"),
        ('[[fault]]\nkind = "crash"', "needs an actor"),
        ('[[fault]]\nkind = "nan"\nsecond = 1', "Did you mean 'seconds'"),
        ('[fault]\nkind = "nan"', "double brackets"),
        ("[random]\nevery = 0", "random.every"),
        ("version = 2", "Upgrade"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_runs(text, message):
    Path("plan.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Injector(Rig().live, load_plan(Path("plan.toml")))


def test_a_key_of_the_demo_injects_a_fault():
    rig = Rig()
    Injector(rig.live, FaultPlan()).offer_keys()

    async def story():
        await rig.armed()
        await rig.live.handler.answer({"op": "inject", "fault": "a short dropout"})
        await rig.until(lambda: rig.state == "HOLD", within=0.3)
        await rig.armed()

    assert rig.play(story).samples_lost > 100
