"""The cued therapy behind the real gate, with scripted scores."""

import asyncio
import math
import random
from itertools import islice

import pytest
from robot_bench import RobotBench

from neurohelm.protocols.messages import Cue, Decision, Pulse
from neurohelm.protocols.settings import parse_section
from neurohelm.robots.rehab.envelope import RehabEnvelope
from neurohelm.robots.rehab.settings import RehabSettings
from neurohelm.robots.rehab.tally import TherapyTally
from neurohelm.robots.rehab.therapy import schedule
from neurohelm.robots.report import Proportion
from neurohelm.runtime.errors import InputError

CUED = {"protocol": "cued", "follow_effort": True, "rest_seconds": 5, "move_seconds": 8}


def decided(now, label, log_odds):
    """Its own intent is always set, which the therapy must not go by."""
    share = 1 / (1 + math.exp(-log_odds))
    other = {"move": "rest", "left": "right"}[label]
    return Decision(now, {label: share, other: 1 - share}, label, label, arrived=now)


class Patient(RobotBench):
    """`answer(cue, seconds since it)` gives the log odds."""

    def __init__(self, answer, label="move", **keys):
        super().__init__("rehab:sim", **{**CUED, **keys})
        self.answer, self.label, self.noise = answer, label, random.Random(1)

    async def _sense(self):
        while True:
            now = self.clock.now()
            at, cue = self.cues[-1] if self.cues else (0, "rest")
            odds = self.answer(cue, now - at) + self.noise.gauss(0, 0.3)
            self.inbox.send(Pulse(now))
            self.inbox.send(decided(now, self.label, odds))
            await asyncio.sleep(0.1)

    @property
    def results(self):
        return self.gate.envelope.scene(self.clock.now()).results

    async def next_attempt(self):
        count = len(self.cues)
        await self.until(lambda: len(self.cues) > count and self.cues[-1][1] != "rest")
        return self.cues[-1]

    def moves_since(self, at):
        return [heard.at - at for heard in self.heard if heard.kind == "move" and heard.at >= at]


@pytest.mark.parametrize(
    ("follows", "effort_s", "last_move_s"), [(True, 3, 4.8), (True, 9, 7.6), (False, 3, 7.9)]
)
def test_help_follows_effort(follows, effort_s, last_move_s):
    async def story(bench):
        await bench.arm()
        at, _ = await bench.next_attempt()
        speeds = []
        for _ in range(90):
            await asyncio.sleep(0.1)
            speeds.append(bench.emulator.truth()["speed"])
        moves = bench.moves_since(0)
        assert (moves[0] - at, moves[-1] - at) == pytest.approx((1.2, last_move_s), abs=0.4)
        assert max(speeds) == 0.1 and speeds[-1] == 0
        assert sum(0.02 < speed < 0.08 for speed in speeds[35:]) >= 4  # it eases off
        assert bench.cues[-1][1] == "rest"

    Patient(lambda cue, s: 3 * (cue == "move" and s < effort_s), follow_effort=follows).run(story)


def test_a_catch_trial_is_answered_unseen_and_moves_nothing():
    async def story(bench):
        await bench.arm()
        await bench.until(lambda: bench.results["catch_trials"])
        assert (bench.results["catches_answered"], bench.moves_since(0)) == (1, [])
        assert [label for _, label in bench.cues] == ["rest"]
        assert (bench.facts["cue"], bench.facts["catch rate"][:6]) == ("rest", "1 of 1")

    Patient(lambda cue, s: 5 * (s > 8.5), catch_every=1).run(story)


def test_a_score_that_is_always_high_is_no_effort_and_the_key_is_no_hit():
    async def story(bench):
        await bench.arm()
        at, _ = await bench.next_attempt()
        await asyncio.sleep(5)
        assert bench.moves_since(0) == []
        assert bench.cues[-1] == (pytest.approx(at + 4.5), "rest")
        at, _ = await bench.next_attempt()
        await bench.operate("drive", "move")
        assert bench.moves_since(at)
        counts = [bench.results[name] for name in ("attempts", "hits", "by_operator")]
        assert (counts, bench.facts["by key"]) == ([2, 0, 1], "1")

    Patient(lambda cue, s: 4).run(story)


def test_only_the_cued_side_moves_it_and_each_side_its_own_way():
    async def story(bench):
        await bench.arm()
        turns = {"left": set(), "right": set()}
        for _ in range(6):
            _, side = await bench.next_attempt()
            bench.answer = lambda cue, s: {"left": 3, "right": -3}.get(cue, 0)
            before = bench.emulator.truth()
            await asyncio.sleep(3)
            after = bench.emulator.truth()
            turns[side].add(before["x"] * after["y"] - before["y"] * after["x"] > 0)
        assert turns == {"left": {True}, "right": {False}}  # left is anticlockwise
        bench.answer = lambda cue, s: {"left": -3, "right": 3}.get(cue, 0) * (s < 3.1)
        at, _ = await bench.next_attempt()
        await asyncio.sleep(5)
        assert bench.moves_since(at) == []

    Patient(lambda cue, s: 0, "left", sides=True, move_seconds=4.5).run(story)


def test_it_ends_in_plain_words():
    async def story(bench):
        await bench.arm()
        await bench.until(lambda: bench.state == "DISARMED")
        await bench.operate("arm")
        assert (bench.state, bench.reason.lower()) == ("DISARMED", "the therapy is complete")

    Patient(lambda cue, s: 0, minutes=0.1).run(story)


def simulate(effect, attempts, seed, **keys):
    """The envelope alone, on noise that drifts as overlapping windows do."""
    settings, noise = RehabSettings(**{**CUED, **keys}), random.Random(seed)
    envelope, now, level = RehabEnvelope(settings), 0.0, 0.0
    envelope.arming_changed(now, True)
    for rest_s, cue in islice(schedule(settings), attempts):
        for label, seconds, shift in (("rest", rest_s, 0), (cue, 4.6, effect)):
            envelope.cue(now, Cue(label, seconds))
            for _ in range(round(seconds / 0.2)):
                now, level = now + 0.2, 0.9 * level + noise.gauss(0, 0.44)
                envelope.interpret(now, decided(now, "move", level + shift))
    return envelope.scene(now).results


@pytest.mark.parametrize("wanted", [0.05, 0.3])
def test_the_threshold_holds_the_chosen_catch_rate(wanted):
    results = simulate(0, 300, 0, catch_rate=wanted, catch_every=1)
    assert results["catch_trials"] == 300
    assert results["catches_answered"] / 300 == pytest.approx(wanted, abs=0.04)


@pytest.mark.parametrize(("effect", "fewest", "most"), [(0, 0, 1), (3, 10, 10)])
def test_the_verdict_tells_a_patient_who_tries_from_one_who_does_nothing(effect, fewest, most):
    verdicts = [simulate(effect, 40, seed)["verdict"] for seed in range(10)]
    assert fewest <= verdicts.count("better than chance") <= most


def test_the_intervals_are_those_that_newcombe_published():
    """Statistics in Medicine 17, 1998: pages 857 and 873."""
    assert Proportion(81, 263).interval == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert Proportion(56, 70).above(Proportion(48, 80)) == pytest.approx((0.0524, 0.3339), abs=1e-4)
    assert TherapyTally(9, 9, 9, 0, 9, 0).verdict(True)[0] == "too few trials to tell"


def test_rests_vary_and_old_session_files_keep_their_blocks():
    rests = [rest_s for rest_s, _ in islice(schedule(RehabSettings(**CUED)), 40)]
    assert sum(rest_s >= 14.5 for rest_s in rests) == 20 and len(set(rests)) > 20
    assert set(islice(schedule(RehabSettings()), 9)) == {(10, "move")}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [({"rest_seconds": 2}, "3 or more"), ({"move_seconds": 3}, "attempt_seconds is over")],
)
def test_bad_settings_are_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_section(RehabSettings, "robot", {**CUED, **keys})
