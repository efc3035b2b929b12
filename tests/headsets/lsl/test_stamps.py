import numpy as np
import pytest

from neurohelm.headsets.lsl.stamps import JUMPED, STUCK, Stamps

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
    assert [(p.start, p.lost, p.fault) for p in judged(stamps, stamps) if p.lost] == [
        (3, lost, None)
    ]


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
    assert judged(TRUE, stepped(1.5))[-1].age_s == pytest.approx(1.5, abs=0.01)


def test_a_drifting_clock_does_not_age_the_samples():
    true = np.arange(50_000) / RATE
    assert judged(true * 0.9995, true)[-1].age_s < 0.01
