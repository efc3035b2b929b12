"""Judges the promises from what the emulators received and did. It shares no code with the gate."""

import math

from . import robot_promises, signal_promises
from .evidence import PAUSES, REACTION_S, Evidence, Found, Violation, first_from, last_by
from .plan import PlannedFault

STOP_S = 0.02
RETRIES_S = 2.0
HANG_FOUND_S = 1.3
SHORTEST_SLEEP_S = 0.31


class Judge:
    def __init__(self, evidence: Evidence) -> None:
        self._seen = evidence
        self._lease_s: float = evidence.limits["lease"]

    def violations(self) -> list[Violation]:
        seen = self._seen
        found = [
            *seen.forbid("S1", -math.inf, first_from(seen.arms, -math.inf), "before arming"),
            *signal_promises.broken(seen),
            *robot_promises.broken(seen),
            *self._record(),
            *seen.made_safe("S7", seen.quit_at, REACTION_S, "the session's end", math.inf),
        ]
        for began, fault in seen.faults:
            found += self._answer_to(began, fault)
        return sorted(found, key=lambda violation: violation.at)

    def _answer_to(self, began: float, fault: PlannedFault) -> Found:
        """The faults of the program and its operator."""
        seen, ended, why = self._seen, began + fault.seconds, f"the fault {fault}"
        next_arm = first_from(seen.arms, began)
        match fault.kind:
            case "hidden-page":
                yield from seen.forbid("S3", began, ended, why)
            case "slow-decoder" if seen.step_s:
                late_s = seen.step_s + REACTION_S + max(0, seen.limits["signal_timeout"] - 0.2)
                restarted = seen.during(began - HANG_FOUND_S - 2, ended, ("crash", "hang"))
                if fault.amount > late_s and not restarted:
                    yield from seen.forbid("S3", began + late_s + 0.1, ended, why)
            case "emergency-stop":
                rearmed = first_from(seen.arms, first_from(seen.resets, began))
                yield from seen.made_safe("S5", began, STOP_S, why, rearmed)
            case "crash" | "lost-dashboard" | "robot-unplug":
                yield from seen.made_safe("S7", began, REACTION_S, why, next_arm)
            case "sleep" if fault.seconds >= SHORTEST_SLEEP_S:
                rearmed = signal_promises.rearmed_after_silence(seen, ended, fault.seconds)
                yield from seen.forbid("S7", ended, rearmed, why)
            case "hang":
                within_s = self._lease_s if fault.target in ("safety", "robot") else HANG_FOUND_S
                if not seen.during(began, began + within_s, PAUSES):
                    yield from seen.forbid("S2", began + within_s, next_arm, why)

    def _record(self) -> Found:
        seen = self._seen
        for verdict in seen.recorded:
            if not verdict["reason"]:
                yield Violation("S8", verdict["at"], f"a {verdict['kind']} has no reason")
        told = any("recording" in failure for failure in seen.failures)
        missing, counted = seen.samples - seen.samples_in_file, seen.samples_told_unwritten
        if seen.left and (missing != counted or (missing and not told)):
            text = f"the file lacks {missing} samples, and the session told of {counted * told}"
            yield Violation("S8", seen.left[0], text)
        permits = [verdict["at"] for verdict in seen.recorded if verdict["kind"] == "permit"]
        recorded_to = max(permits, default=-math.inf) if told else math.inf
        for motion in seen.sent_between(-math.inf, recorded_to):
            allowed_s = self._lease_s if motion.kind == "move" else RETRIES_S
            if motion.at - last_by(permits, motion.at) >= allowed_s + 1e-6:
                yield Violation("S8", motion.at, f"{motion.command} has no recorded permit")
                return
