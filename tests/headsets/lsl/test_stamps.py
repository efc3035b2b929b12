import numpy as np
import pytest

from neurohelm.headsets.base import Block
from neurohelm.headsets.lsl.stamps import JUMPED, STUCK, Stamps
from neurohelm.headsets.timing import Timing

RATE = 250
TRUE = 1000 + np.arange(1000) / RATE


def judged(stamps, arrivals=TRUE):
    """In pulls of ten samples, each 5 ms after its newest one."""
    judge = Stamps(RATE)
    return [
        part
        for at in range(0, len(stamps), 10)
        for part in judge.judge(stamps[at : at + 10], arrivals[at + 9] + 0.005)
    ]


def stepped(by_s):
    return TRUE + by_s * (np.arange(1000) >= 503)


@pytest.mark.parametrize("clock_s", [0, 1.7e9, -1000])
def test_any_steady_clock_will_do(clock_s):
    assert all(not p.lost and not p.fault and p.age_s < 0.01 for p in judged(TRUE + clock_s))


@pytest.mark.parametrize("lost", [1, 10, 500])
def test_a_step_that_time_bears_out_is_a_loss_at_its_sample(lost):
    stamps = stepped(lost / RATE)
    parts = judged(stamps, stamps)
    starts = np.cumsum([0, *(p.stop - p.start for p in parts)])
    assert [(at, p.lost) for at, p in zip(starts, parts, strict=False) if p.lost] == [(503, lost)]
    assert starts[-1] == 1000 and not any(p.fault for p in parts)


@pytest.mark.parametrize("push", [1, 10, 25])
@pytest.mark.parametrize("late_s", [0.025, 0.06])
def test_one_late_push_is_no_loss(push, late_s):
    sent = TRUE[push - 1 :: push].copy()
    sent[500 // push] += late_s
    sent, judge = np.maximum.accumulate(sent), Stamps(RATE)
    parts = [p for at in sent for p in judge.judge(at - np.arange(push)[::-1] / RATE, at + 0.001)]
    assert sum(p.stop - p.start for p in parts) == 1000
    assert not any(p.lost or p.fault for p in parts)


@pytest.mark.parametrize("by_s", [3600, 1, -1, -3600])
def test_a_jump_of_the_clock_spoils_one_block_and_loses_nothing(by_s):
    parts = judged(stepped(by_s))
    assert [p.fault for p in parts if p.fault] == [JUMPED]
    assert all(not p.lost and p.age_s < 0.01 for p in parts)


@pytest.mark.parametrize(
    ("stamps", "fault"),
    [(np.minimum(TRUE, 1002), STUCK), (np.where(TRUE < 1002, TRUE, np.nan), JUMPED)],
)
def test_stamps_that_stop_are_named(stamps, fault):
    assert {p.fault for p in judged(stamps)[-40:]} == {fault}


def test_stamps_that_keep_running_backwards_are_named():
    assert {p.fault for p in judged(np.minimum(TRUE, 2004 - TRUE))[-40:]} == {STUCK}


def test_stamping_as_it_sends_is_no_loss():
    jitter = np.repeat(np.random.default_rng(0).uniform(0, 0.06, 100), 10)
    assert not any(p.lost or p.fault for p in judged(TRUE + jitter, TRUE + jitter))


def test_samples_that_waited_are_old():
    assert judged(TRUE, stepped(1.5))[51].age_s == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize("pace", [0.975, 0.995, 1.005])
def test_a_sender_that_counts_is_followed(pace):
    true = np.arange(15_000) / RATE
    assert all(p.age_s < 0.01 and not p.lost and not p.fault for p in judged(true * pace, true))


@pytest.mark.parametrize(("running_s", "age_s"), [(600, 0), (5, 2)])
def test_old_stamps_at_the_start_are_drift_only_if_the_stream_has_run_long(running_s, age_s):
    judge = Stamps(RATE, created=TRUE[0] - running_s)
    assert judge.judge(TRUE[:10], TRUE[9] + 2)[0].age_s == pytest.approx(age_s, abs=0.01)


@pytest.mark.parametrize(("carried", "holds"), [(1.0, False), (0.93, True)])
def test_a_counting_senders_slow_clock_is_followed_but_not_a_slow_link(carried, holds):
    judge, timing, now = Stamps(RATE), Timing(RATE, 0.2), 1000.0
    for first in range(0, 60 * RATE, 10):
        now += 0.04 / 0.995 / (carried if first > 10 * RATE else 1)
        (part,) = judge.judge(1000 + np.arange(first, first + 10) / RATE, now)
        assert judge.counted
        block = Block(np.zeros((1, 10), "f4"), part.lost, age_s=part.age_s, counter_span=np.inf)
        assert not timing.advance(now, block)
    assert (bool(timing.problem), now - timing.taken > 0.05) == (holds, holds)
