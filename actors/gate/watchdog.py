"""The signal watchdog: whether samples and decisions are fresh and valid (S3, S4)."""

import math

from ...protocols.messages import Cadence, Condition, Decision, Pulse
from .settings import SafetySettings

NO_SAMPLES_YET = "waiting for the headset"
SILENT = "no fresh samples from the headset"
LATE = "the decoder is late"
REFILLING = "waiting for a fresh, whole window"


class SignalWatchdog:
    """Each check gives the reason why nothing may move, or None.

    Where no signal is needed, only the holds that parts of the session ask for count.
    """

    def __init__(self, settings: SafetySettings, needs_signal: bool = True) -> None:
        self.cadence = Cadence(window_s=0.0, step_s=None, events=False)
        self._problem = NO_SAMPLES_YET if needs_signal else None
        self.silent_at = -math.inf if needs_signal else math.inf
        self.back_at = -self.silent_at  # since when the signal has been unbroken
        self._needs_signal = needs_signal
        self._settings = settings
        self._overdue_s = settings.overdue_in_bursts
        self._decision: Decision | None = None
        self._conditions: dict[str, str] = {}

    def hear(self, now: float, event: Pulse | Cadence | Decision | Condition) -> None:
        match event:
            case Condition(source, None):
                if self._conditions.pop(source, None):
                    self.back_at = now
            case Condition(source, str(problem)):
                self._conditions[source] = problem
            case Pulse(arrived, problem) if self._needs_signal:
                self._problem = problem
                if arrived is not None:
                    # Judged before the update: a paused program had no tick to notice the silence.
                    if now >= self.silent_at:
                        self.back_at = now
                    self.silent_at = arrived + self._settings.signal_timeout
            case Decision():
                self._decision = event
            case Cadence() if self._needs_signal:
                self.cadence, self._decision = event, None

    def flowing(self, now: float) -> bool:
        return not self.held() and not self.silent(now)

    def is_late(self, now: float, decision: Decision) -> bool:
        return now - decision.arrived > self._overdue_s

    def held(self) -> str | None:
        return next(iter(self._conditions.values()), None)

    def unclean(self) -> str | None:
        return self._problem

    def silent(self, now: float) -> str | None:
        return SILENT if now >= self.silent_at else None

    def overdue(self, now: float) -> str | None:
        if self.cadence.step_s is None:
            return None
        last = self._decision.arrived if self._decision else -math.inf
        due = max(last, self.back_at + self.cadence.window_s) + self.cadence.step_s
        return LATE if now > due + self._overdue_s else None

    def rejected(self) -> str | None:
        # Where windows follow markers there may be no next one, so a bad one cannot hold.
        return self._decision.problem if self._decision and self.cadence.step_s else None

    def refilling(self, now: float) -> str | None:
        if self.cadence.step_s is None:
            window_end = now
        else:
            window_end = self._decision.arrived if self._decision else -math.inf
        return REFILLING if window_end - self.cadence.window_s < self.back_at else None
