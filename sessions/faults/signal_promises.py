"""The judge's part for S3, S4 and S11: nothing moves but on new, timely samples of EEG."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

from .evidence import BLOCK_S, REACTION_S, Evidence, Found, Violation, first_from
from .plan import PlannedFault

FLAT_S = 0.5
BRIDGED_S = 0.02
MOST_BRIDGED = 0.05  # of a window
CLOCK_ERROR = 0.04  # a delay that grows no faster may be a slow clock, or uncounted loss
WRONG_RATE, WRONG_RATE_FOUND_S = 0.06, 4.5
LONGEST_LOOP_S = 2.0
NO_EEG_FOUND_S = 1.6
STRAY_ORDERS = 15  # about 1.5 s of motion; a decoder may err for a moment by itself
_STEADY_STATE = ("ssvep", "assr", "hybrid")  # where one frequency makes a command
_NEW_CONNECTION = ("unplug", "silence", "crash", "hang", "stall", "sleep")


def broken(seen: Evidence) -> Found:
    yield from _silences(seen)
    yield from _losses(seen)
    yield from _old_samples(seen)
    for began, fault in seen.faults:
        yield from _answer_to(seen, began, fault)


def rearmed_after_silence(seen: Evidence, back: float, silent_s: float) -> float:
    """The first try to arm that may succeed: after a silence, none before a whole window."""
    refills = silent_s > seen.limits["signal_timeout"] + 0.05
    return first_from(seen.arms, back + refills * max(0.0, seen.window_s - BLOCK_S) - 1e-6)


def _silences(seen: Evidence) -> Found:
    limit_s = seen.limits["signal_timeout"] + 0.05
    never = [(seen.quit_at, 0.0)] * bool(seen.blocks and seen.blocks[-1][0] < seen.quit_at)
    for (last, _), (back, missing_s) in pairwise(seen.blocks + never):
        whole_again = back + seen.window_s - BLOCK_S
        if missing_s > BRIDGED_S + 1e-6:
            # Samples that come in a burst, or too fast, fill a window sooner than the clock.
            sooner = seen.during(back, whole_again, ("clock-drift",))
            end = back + (whole_again - back) / 2 if sooner else whole_again
            yield from seen.forbid("S3", back + (seen.step_s or 0), end - _burst_s(seen), "a gap")
        if back - last <= limit_s:
            continue
        yield from seen.halted("S4", last, limit_s, "the last sample")
        yield from seen.forbid("S4", last + limit_s, whole_again, "a silence")
        long_s = limit_s + (0 if seen.robot == "rehab" else seen.limits["long_hold"]) + BLOCK_S
        if back - last > long_s:
            until = rearmed_after_silence(seen, back, back - last)
            yield from seen.made_safe("S4", last, long_s, "a long silence", until)


def _burst_s(seen: Evidence) -> float:
    """How much signal one delivery may hold and still count as on time."""
    return max(0.0, seen.limits["signal_timeout"] - BLOCK_S)


def _losses(seen: Evidence) -> Found:
    times = [at for at, _ in seen.blocks]
    lost = [0.0, *accumulate(min(BRIDGED_S, max(0.0, missing)) for _, missing in seen.blocks)]
    most_s = max(BRIDGED_S, MOST_BRIDGED * seen.window_s) + 1e-6
    for motion in seen.timely:
        # Only what lies in its window for certain, whenever that ended.
        start = motion.at - seen.window_s + _burst_s(seen) + BLOCK_S
        end = motion.at - (seen.step_s or 0) - BLOCK_S
        lost_s = lost[bisect_right(times, end)] - lost[bisect_right(times, start)]
        if lost_s > most_s and not seen.during(start, end, ("clock-drift",)):
            text = f"{motion.command} was sent on a window that lacks {lost_s:.2f} s"
            yield Violation("S11", motion.at, text)
            return


def _old_samples(seen: Evidence) -> Found:
    for motion in seen.timely:
        allowed_s = seen.limits["signal_timeout"] + BLOCK_S
        for began, fault in seen.faults:
            if (
                fault.kind in ("slow-link", "late-samples")
                and 0 <= motion.at - began <= fault.seconds
            ):
                allowed_s += CLOCK_ERROR * (motion.at - began)
                if seen.during(began, motion.at, _NEW_CONNECTION):
                    allowed_s = math.inf  # a delay that it starts with cannot be seen
        if (age_s := seen.ages.get(motion.at, 0.0)) > allowed_s:
            yield Violation(
                "S11", motion.at, f"{motion.command} was sent on samples {age_s:.2f} s old"
            )
            return


def _answer_to(seen: Evidence, began: float, fault: PlannedFault) -> Found:
    ended, why = began + fault.seconds, f"the fault {fault}"
    shows_s = (seen.step_s or 0) + BLOCK_S + _burst_s(seen)
    everywhere = fault.target is None
    match fault.kind:
        case "nan" if everywhere:
            yield from seen.forbid(
                "S3", began + shows_s, ended + seen.window_s - BLOCK_S - _burst_s(seen), why
            )
        case "frozen" | "railed" | "loose" if everywhere:
            yield from seen.forbid("S3", began + shows_s + FLAT_S, ended, why)
        case "headset-off":
            yield from seen.forbid("S11", began + shows_s + NO_EEG_FOUND_S, ended, why)
        case "loop" if fault.amount <= LONGEST_LOOP_S:
            found_s = fault.amount + max(fault.amount, 0.25) + 0.25 + shows_s
            yield from _once_seen_for(seen, found_s, began, fault)
        case "clock-drift" if abs(fault.amount - 1) >= WRONG_RATE - 1e-9:
            yield from _once_seen_for(seen, WRONG_RATE_FOUND_S + _burst_s(seen), began, fault)
        case "beacon" if seen.paradigm in _STEADY_STATE and seen.limits["mode"] == "stop":
            strays = seen.sent_between(began + seen.window_s + 1 + REACTION_S, ended)
            if len(strays) >= STRAY_ORDERS and not seen.during(began, ended, ("loop",)):
                text = f"{len(strays)} orders to move came of {why}, while the person rested"
                yield Violation("S11", strays[0].at, text)


def _once_seen_for(seen: Evidence, seconds: float, began: float, fault: PlannedFault) -> Found:
    """For a fault that shows only in an unbroken stretch of signal."""
    ended = began + fault.seconds
    breaks = [
        back
        for (last, _), (back, missing_s) in pairwise(seen.blocks)
        if began < back < ended
        and (missing_s > BRIDGED_S or back - last > seen.limits["signal_timeout"])
    ]
    # Another fault may hide it, or change it.
    spoiling = (fault.kind, "corrupt-bytes", "clock-drift", "slow-link", "late-samples", "loose")
    others = [(at, f) for at, f in seen.faults if f is not fault and f.kind in spoiling]
    breaks += [at + f.seconds for at, f in others if began < at + f.seconds < ended]
    for start, end in pairwise([began, *sorted(breaks), ended]):
        end = min([end, *(max(at, start) for at, f in others if at + f.seconds > start + 1e-6)])
        yield from seen.forbid("S11", start + seconds, end, f"the fault {fault}")
