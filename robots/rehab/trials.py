"""The therapy's periods and trials, followed from the gate's events. Pure."""

import math
from collections import defaultdict, deque

from ...protocols.messages import Decision
from .effort import AdaptiveThreshold, EffortMeter, score
from .settings import REST, RehabSettings
from .tally import Repetition, Starter, TherapyTally

SETTLE_S = 2.0  # windows that end sooner into a rest still hold the movement before it
RELEASE = 0.5  # the share of the threshold under which an effort has ended
SHORTEST_HELP_S = 1.0
LAST_STEP_S = 0.3  # the intent ends by itself, before the period would have it refused


class BlockTrials:
    """Any intent in a move period is a hit, and a period that runs out first is a miss.

    A period counts once the gate is armed in it. One that a stop or a fault cuts short before
    any answer is taken off the count: the patient had no fair chance.
    """

    def __init__(self, settings: RehabSettings) -> None:
        self.label: str | None = None
        self.until = -math.inf
        self.trial: Repetition | None = None
        self._settings = settings
        self._armed = False
        self._listens_until = -math.inf
        self._closed = TherapyTally()
        self._recent: deque[Repetition] = deque(maxlen=2)

    def begin(self, now: float, label: str, seconds: float) -> None:
        self._close(keep=self.trial is not None and self.trial.kind != "catch", now=now)
        self.label, self.until = label, now + seconds
        self._open(now)

    def armed(self, now: float, is_armed: bool) -> None:
        self._armed = is_armed
        if not is_armed:
            self.cut_short(now)
        elif not self.trial:
            self._open(now)

    def cut_short(self, now: float) -> None:
        if self.trial and self.is_move(now):
            self.until = now
        self._close(keep=False, now=now)

    def started(self, now: float, by: Starter) -> None:
        trial = self.trial
        if trial and not trial.started_by:
            trial.started_by = "patient" if trial.intent_s is not None else by
            if trial.started_by == "patient" and trial.intent_s is None:
                trial.intent_s = round(now - trial.at, 2)

    def interpret(self, now: float, decision: Decision) -> str | None:
        """The intent to act on."""
        return decision.intent

    def help(self, now: float) -> float:
        """The share of the speed that the patient's effort asks for."""
        return 1.0

    def is_move(self, now: float) -> bool:
        return self.label in self._settings.moves and now < self.until

    def tally(self, now: float) -> TherapyTally:
        return self._closed.plus(self.trial) if self.trial and self._decided(now) else self._closed

    def recent(self, now: float) -> list[Repetition]:
        """The last few trials whose answer is known."""
        return [*self._recent, *([self.trial] if self.trial and self._decided(now) else [])]

    def _open(self, now: float) -> None:
        if self._armed and self.is_move(now):
            self.trial = Repetition("unscored" if self._settings.passive else "attempt", now)
            self._listens_until = self.until

    def _decided(self, now: float) -> bool:
        trial = self.trial
        answered = trial and (trial.intent_s is not None or trial.started_by)
        return bool(trial) and (bool(answered) or now >= self._listens_until)

    def _close(self, keep: bool, now: float) -> None:
        if self.trial and (keep or self._decided(now)):
            self._count(self.trial)
        self.trial = None

    def _count(self, trial: Repetition) -> None:
        self._closed = self._closed.plus(trial)
        self._recent.append(trial)


class CuedTrials(BlockTrials):
    """Attempts and catch trials, each judged against the rest just before it.

    A catch trial lies in the middle of every rest that has room for it. It has no cue of its own,
    so no screen can give it away.
    """

    def __init__(self, settings: RehabSettings) -> None:
        super().__init__(settings)
        self.threshold = AdaptiveThreshold(settings.catch_rate)
        self._meters: defaultdict[str | None, EffortMeter] = defaultdict(EffortMeter)
        self._sides = settings.moves if settings.sides else (None,)
        self._rests_from = -math.inf
        self._catch_at = math.inf
        self._intent: str | None = None
        self._help, self._helped_at = 1.0, -math.inf

    def begin(self, now: float, label: str, seconds: float) -> None:
        if self.label != REST or label != REST:
            self._rests_from = now + SETTLE_S if label == REST else math.inf
        self._intent, self._help = None, 1.0
        lead_s = (seconds - self._settings.attempt_seconds) / 2
        has_room = label == REST and lead_s >= self._settings.rest_seconds - 1e-6
        self._catch_at = now + lead_s if has_room else math.inf
        super().begin(now, label, seconds)

    def armed(self, now: float, is_armed: bool) -> None:
        """A trial needs the gate armed from its start, so arming opens none."""
        self._armed = is_armed
        if self.is_move(now):
            self.cut_short(now)
            self.until = now
        elif not is_armed:
            self.cut_short(now)

    def interpret(self, now: float, decision: Decision) -> str | None:
        if now >= self._catch_at:
            side = self._sides[self._closed.catch_trials % len(self._sides)]
            self._open_trial(Repetition("catch", self._catch_at, side))
            self._catch_at = math.inf
        scores = {side: score(decision, side, self._settings.idle) for side in self._sides}
        for side, value in scores.items():
            if now >= self._rests_from and value is not None:
                self._meters[side].rest(now, value)
        trial = self.trial
        if trial and trial.kind != "unscored" and (value := scores[trial.side]) is not None:
            effort = self._meters[trial.side].listen(now, value, self.threshold.value)
            if trial.intent_s is not None:
                self._follow(now, trial, effort)
            elif not self._decided(now) and effort >= self.threshold.value:
                trial.intent_s, self._helped_at = round(now - trial.at, 2), now
                if trial.kind == "attempt":
                    self._intent = trial.side or self._best(decision)
        return self._intent if self.is_move(now + LAST_STEP_S) else None

    def help(self, now: float) -> float:
        return self._help if self._intent else 1.0

    def effort(self, now: float) -> float | None:
        """As a share of the threshold, during an attempt."""
        trial = self.trial
        if not (trial and trial.kind == "attempt" and self.is_move(now)):
            return None
        return self._meters[trial.side].effort / self.threshold.value

    def _open(self, now: float) -> None:
        if self.is_move(now):
            side = self.label if self._settings.sides else None
            self._open_trial(Repetition("attempt", now, side))

    def _open_trial(self, trial: Repetition) -> None:
        has_baseline = self._meters[trial.side].begin(trial.at)
        if self._armed and (has_baseline or trial.kind == "attempt"):
            trial.kind = trial.kind if has_baseline else "unscored"
            trial.threshold = round(self.threshold.value, 2)
            self.trial = trial
            self._listens_until = min(self.until, trial.at + self._settings.attempt_seconds)

    def _follow(self, now: float, trial: Repetition, effort: float) -> None:
        """Help eases off, over one ramp, while the effort is gone. Once at 0 it stays there."""
        change = (now - self._helped_at) / self._settings.ramp_seconds
        self._helped_at = now
        young = now < trial.at + (trial.intent_s or 0) + SHORTEST_HELP_S
        lasts = (
            young or not self._settings.follow_effort or effort >= RELEASE * self.threshold.value
        )
        self._help = min(1.0, self._help + (change if lasts else -change))
        if self._help <= 0:
            self._intent = None

    def _best(self, decision: Decision) -> str | None:
        moving = [label for label in decision.scores if label not in self._settings.idle]
        return max(moving, key=decision.scores.__getitem__, default=None)

    def _count(self, trial: Repetition) -> None:
        super()._count(trial)
        self._intent = None
        if trial.kind == "catch":
            self.threshold.adapt(trial.intent_s is not None)
