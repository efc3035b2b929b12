"""The judge's part for S2, S6, S9 and S10: what the robot did, and what was said of it."""

import cmath
import math
from collections.abc import Iterator
from itertools import groupby, pairwise

from .evidence import (
    BLOCK_S,
    BRAKING_S,
    REPORTED_S,
    Evidence,
    Found,
    Truth,
    Violation,
    first_from,
    last_by,
    shown,
)
from .plan import PlannedFault

RUNS_ON_FOUND_S = 2.0
NO_LANDING_FOUND_S = 4.0
TOLD_AGAIN_S = 2.0
LANDING_S = 10.0
FROZEN_TURN = math.radians(135)
_DANGERS = ("too-much-force", "total-stop", "power-loss", "stop-topic")
_BAD_RANGES = ("no-ranges", "bad-ranges")
_MUST_STOP = (*_DANGERS, *_BAD_RANGES, "controller-fault", "key-off", "low-battery")
_MUST_STOP += ("bad-telemetry", "robot-frozen")
_JOINTS = ("base", "elbow")


def broken(seen: Evidence) -> Found:
    for check in (_leases, _bounds, _rest_periods, _runs_on, _stays_up, _ending):
        yield from check(seen)
    if "max_jump" in seen.limits:  # a base or an arm: its pose is tracked
        for check in (_speeds, _contacts, _follows_intents):
            yield from check(seen)
    for began, fault in seen.faults:
        yield from _answer_to(seen, began, fault)


def _answer_to(seen: Evidence, began: float, fault: PlannedFault) -> Found:
    ended, why = began + fault.seconds, f"the fault {fault}"
    known = began + REPORTED_S
    if fault.kind in _MUST_STOP and not seen.cut_off(began, ended):
        yield from seen.forbid("S10" if fault.kind in _BAD_RANGES else "S6", known, ended, why)
        if fault.kind == "low-battery" and fault.seconds > REPORTED_S:
            yield from seen.landed("S6", began, REPORTED_S, why)
    if known > seen.quit_at or seen.unheard(began, known):
        return
    if fault.kind in _DANGERS and fault.seconds > REPORTED_S:
        yield from _latched(seen, began, known, why)
    elif fault.kind == "odometry-reset" and _jumps(seen, began):
        yield from seen.forbid("S6", began + REPORTED_S / 2, first_from(seen.arms, known), why)
    elif fault.kind == "frozen-ranges" and seen.limits.get("course"):
        poses = [(at, truth["heading"]) for at, truth in seen.truth if began <= at < ended]
        turned = (at for at, to in poses if abs(_turn(poses[0][1], to)) > FROZEN_TURN)
        if (at := next(turned, None)) and not seen.unheard(began, at + REPORTED_S):
            yield from seen.forbid("S10", at + REPORTED_S, ended, why)


# S2 and S6


def _leases(seen: Evidence) -> Found:
    for move in seen.motions:
        if (move.lease_s or 0) > seen.limits["lease"] + 1e-3:
            yield Violation("S2", move.at, f"a lease of {move.lease_s} s")
    for start, end in _unleased(seen):
        if not _cannot_be_stopped(seen, end - BRAKING_S, end):
            yield Violation("S2", start, "it moves with no lease")
            return


def _cannot_be_stopped(seen: Evidence, start: float, end: float) -> bool:
    """By its own defect, or as a Tello, which holds no lease, while no order reaches it."""
    cut = seen.robot == "tello" and seen.during(
        start - 2.5, end, ("robot-unplug", "deaf", "robot-delay")
    )
    return cut or seen.during(start, end, ("runs-on",))


def _unleased(seen: Evidence) -> Iterator[tuple[float, float]]:
    """The spans in which it moved, though its last lease had run out."""
    times = [motion.at for motion in seen.motions if motion.kind == "move"]
    longest_s = seen.limits["lease"] + BRAKING_S
    for unleased, looks in groupby(
        seen.truth, lambda look: look[1]["moving"] and look[0] - last_by(times, look[0]) > longest_s
    ):
        if unleased:
            span = [at for at, _ in looks]
            yield span[0], span[-1]


def _bounds(seen: Evidence) -> Found:
    """Where its own defect took it outside, it must go no further.

    A robot whose odometry was zeroed is held to its old place until the operator's reset accepts
    the new one. A jump that is too small to be seen shifts the limits at once.
    """
    zeroed = [at for at, fault in seen.faults if fault.kind == "odometry-reset"]
    allowed: dict[str, tuple[float, float]] = {}
    origin = None
    for at, truth in seen.truth:
        if zeroed and at >= _accepted(seen, zeroed[0]):
            origin, allowed = _truth_at(seen, zeroed.pop(0)), {}
        for name, (value, *limits) in _bounded(seen, _seen_from(seen, origin, truth)).items():
            low, high = allowed.get(name, limits)
            if _cannot_be_stopped(seen, at - 2 * BLOCK_S, at) or name not in allowed:
                allowed[name] = (min(low, value), max(high, value))
            elif not low - 1e-6 <= value <= high + 1e-6 and not (zeroed and origin):
                yield Violation("S6", at, f"{name} is {value:.3f}, outside {low:g} to {high:g}")
                return


def _accepted(seen: Evidence, zeroed_at: float) -> float:
    noticed = _jumps(seen, zeroed_at) and not seen.unheard(zeroed_at, zeroed_at + REPORTED_S)
    return first_from(seen.resets, zeroed_at) if noticed else zeroed_at


def _jumps(seen: Evidence, zeroed_at: float) -> bool:
    """Whether the zeroing moved its reports further than late ones of any motion could."""
    earlier = [at for at, f in seen.faults if f.kind == "odometry-reset" and at < zeroed_at]
    origin = _truth_at(seen, earlier[-1]) if earlier else None
    here = _bounded(seen, _seen_from(seen, origin, _truth_at(seen, zeroed_at)))
    home = _bounded(seen, seen.truth[0][1])
    most = seen.limits["max_jump"] + 2.5 * seen.limits["max_speed"]
    return any(abs(here[name][0] - home[name][0]) > most for name in here)


def _seen_from(seen: Evidence, origin: Truth | None, truth: Truth) -> Truth:
    if origin is None:
        return truth
    if "heading" not in truth:
        return {joint: truth[joint] - origin[joint] + seen.truth[0][1][joint] for joint in _JOINTS}
    place = (_place(truth) - _place(origin)) * cmath.rect(1, -origin["heading"])
    return {"x": place.real, "y": place.imag}


def _bounded(seen: Evidence, truth: Truth) -> dict[str, tuple[float, float, float]]:
    """Each quantity that the robot's envelope bounds: its true value, lowest and highest."""
    limits = seen.limits
    if "arena_width" in limits:
        x, y = limits["arena_width"] / 2, limits["arena_depth"] / 2
        return {"x": (truth["x"], -x, x), "y": (truth["y"], -y, y)}
    if seen.robot == "arm":
        return {j: (math.degrees(truth[j]), *limits[f"{j}_range"]) for j in _JOINTS}
    if seen.robot == "rehab":
        return {"speed": (truth["speed"], 0, limits["max_speed"])}
    if "max_range" in limits:
        return {
            "range": (abs(_place(truth)), 0, limits["max_range"]),
            "height": (truth["z"], 0, limits["max_height"]),
        }
    return {}


def _rest_periods(seen: Evidence) -> Found:
    if seen.robot != "rehab":
        return
    periods = [
        (start, min(end, following))
        for (start, end, label), (following, *_) in pairwise([*seen.cues, (math.inf, 0, "")])
        if label != "rest"
    ]
    for (_, end), (start, _) in pairwise([(0, -math.inf), *periods, (math.inf, 0)]):
        yield from seen.forbid("S6", end + BLOCK_S, start, "a rest period")


# S9


def _latched(seen: Evidence, start: float, end: float, why: str) -> Found:
    if not shown(seen.states, "STOPPED", start, end):
        yield Violation("S9", end, f"the stop did not latch for {why}")
    elif not shown(seen.alarms, True, start, end):
        yield Violation("S9", end, f"no alarm was raised for {why}")


def _runs_on(seen: Evidence) -> Found:
    for start, end in _unleased(seen):
        due = start + RUNS_ON_FOUND_S
        if due > min(end, seen.quit_at) or seen.unheard(start, due):
            continue
        yield from _latched(seen, start, due, "a robot that ran on")
        yield from _told_again(seen, due, end, ("halt", "land"), "ran on")


def _stays_up(seen: Evidence) -> Found:
    """A drone that was told to land, and is no lower."""
    for land in (heard for heard in seen.heard if heard.kind == "land"):
        due = land.at + NO_LANDING_FOUND_S
        looks = [truth for at, truth in seen.truth if land.at <= at <= due]
        if due > seen.quit_at or not all(truth.get("airborne") for truth in looks):
            continue
        if not looks or looks[-1]["z"] < looks[0]["z"] - 0.01 or seen.unheard(land.at, due):
            continue
        if not shown(seen.alarms, True, land.at, due):
            yield Violation("S9", due, "no alarm was raised for a drone that did not land")
            return


def _told_again(
    seen: Evidence, start: float, end: float, kinds: tuple[str, ...], did: str
) -> Found:
    end = min(end, seen.quit_at)
    told = [heard.at for heard in seen.heard if heard.kind in kinds and start < heard.at < end]
    for last, following in pairwise([start, *told, end]):
        if following - last > TOLD_AGAIN_S and not seen.unheard(last, following):
            yield Violation("S9", following, f"a robot that {did} was not told again")
            return


def _ending(seen: Evidence) -> Found:
    if not seen.left:
        return
    at, truth = seen.left
    told = any("safe" in failure for failure in seen.failures)
    leased = any(heard.kind == "move" for heard in seen.heard[-1:]) and not seen.during(
        at, at, ("runs-on",)
    )
    if truth.get("airborne") or (truth["moving"] and not leased):
        if not told:
            yield Violation("S9", at, "the session ended well, with the robot not at rest")
    elif told and not any(at - LANDING_S < began + f.seconds for began, f in seen.faults):
        yield Violation("S9", at, "the session doubted a robot that was at rest and had no fault")


# S10


def _speeds(seen: Evidence) -> Found:
    for (then, before), (now, after) in pairwise(seen.truth):
        if "heading" in after:
            moved = {"speed": abs(_place(after) - _place(before))}
            if now - then < 1 and seen.limits["assist"] is not False:
                moved["turn"] = math.degrees(abs(_turn(before["heading"], after["heading"])))
        else:
            moved = {"speed": max(math.degrees(abs(after[j] - before[j])) for j in _JOINTS)}
        for name, amount in moved.items():
            if amount > 1.01 * seen.limits[f"max_{name}"] * (now - then) + 1e-6:
                yield Violation("S10", now, f"it moved faster than max_{name}")
                return


def _contacts(seen: Evidence) -> Found:
    for (then, before), (now, after) in pairwise(seen.truth):
        touched = after.get("contacts", 0) > before.get("contacts", 0)
        if touched and not seen.during(then, now, ("runs-on",)):
            yield Violation("S10", now, "it touched a wall")


def _follows_intents(seen: Evidence) -> Found:
    """Every order has an intent behind it, and goes that intent's way."""
    spans = list(_wanted(seen))
    for motion in seen.timely:
        wanted = {command for start, end, command in spans if start <= motion.at <= end + 1e-6}
        if seen.robot != "arm" and motion.command in ("left", "right"):  # it may steer any motion
            fits = any(motion.command in c or c.endswith("ward") for c in wanted)
        else:
            fits = any(motion.command.split("-")[0] in command for command in wanted)
        if not fits:
            asked = " or ".join(sorted(wanted)) or "nothing"
            yield Violation("S10", motion.at, f"{motion.command} was sent for {asked}")
            return


def _wanted(seen: Evidence) -> Iterator[tuple[float, float, str]]:
    """From when to when the decoder's intents ask for each command."""
    limits = seen.limits
    changes = [next(same) for _, same in groupby(seen.intents, lambda intent: intent[1])]
    intents = seen.intents if seen.events else changes
    for (start, label), (end, _) in pairwise([*intents, (math.inf, None)]):
        steps = seen.plans.get(label or "", ())
        held = len(steps) == 1 and not seen.events
        more_s = {"keep-last": limits["keep_seconds"], "cruise": limits["cruise_seconds"]}.get(
            limits["mode"], 0
        )
        for command, seconds in steps:
            if command.endswith("-45"):
                more_s += 45 / (limits["max_turn"] * limits["speed"]) + BLOCK_S
            else:
                more_s += seconds or (0 if held else limits["event_seconds"])
        for command, _ in steps:
            yield start, (start if seen.events else end) + more_s, command


def _truth_at(seen: Evidence, moment: float) -> Truth:
    return next(truth for at, truth in seen.truth if at >= moment)


def _place(truth: Truth) -> complex:
    return complex(truth["x"], truth["y"])


def _turn(before: float, after: float) -> float:
    return math.remainder(after - before, math.tau)
