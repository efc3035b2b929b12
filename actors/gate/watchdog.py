"""Whether the signal and the decoder can be trusted now (S3, S4)."""

import math

from ...protocols.messages import Cadence, Condition, Decision, Pulse
from .settings import SafetySettings

NO_SAMPLES_YET = "waiting for the headset"
SILENT = "no fresh samples from the headset"
LATE = "the decoder is late"
REFILLING = "waiting for a fresh, whole window"


class SignalWatchdog:
    def __init__(self, settings: SafetySettings) -> None:
        self.cadence = Cadence(window_s=0.0, step_s=None, events=False)
        self.last_sample = -math.inf
        self._settings = settings
        self._signal_problem: str | None = NO_SAMPLES_YET
        self.back_at = math.inf  # since when the signal has been unbroken
        self._decision: Decision | None = None
        self._conditions: dict[str, str] = {}

    @property
    def silent_at(self) -> float:
        return self.last_sample + self._settings.signal_timeout

    def hear(self, now: float, event: Pulse | Cadence | Decision | Condition) -> None:
        match event:
            case Pulse(arrived, problem):
                self._signal_problem = problem
                if arrived is not None:
                    # Judged before the update: a paused program had no tick to notice the silence.
                    if now >= self.silent_at:
                        self.back_at = now
                    self.last_sample = arrived
            case Decision():
                self._decision = event
            case Cadence():
                self.cadence, self._decision = event, None
            case Condition(source, None):
                if self._conditions.pop(source, None):
                    self.back_at = now
            case Condition(source, str(problem)):
                self._conditions[source] = problem

    def doubt(self, now: float) -> str | None:
        """Why nothing may move. The first reason is the nearest to the cause."""
        return (
            self._held()
            or self._unclean()
            or self._silent(now)
            or self._overdue(now)
            or self._rejected()
            or self._refilling(now)
        )

    def flowing(self, now: float) -> bool:
        return not self._held() and not self._silent(now)

    def is_late(self, now: float, decision: Decision) -> bool:
        return now - decision.arrived > self._settings.overdue

    def _held(self) -> str | None:
        return next(iter(self._conditions.values()), None)

    def _unclean(self) -> str | None:
        return self._signal_problem

    def _silent(self, now: float) -> str | None:
        return SILENT if now >= self.silent_at else None

    def _overdue(self, now: float) -> str | None:
        if self.cadence.step_s is None:
            return None
        last = self._decision.arrived if self._decision else -math.inf
        due = max(last, self.back_at + self.cadence.window_s) + self.cadence.step_s
        return LATE if now > due + self._settings.overdue else None

    def _rejected(self) -> str | None:
        # Where windows follow markers there may be no next one, so a bad one cannot hold.
        return self._decision.problem if self._decision and self.cadence.step_s else None

    def _refilling(self, now: float) -> str | None:
        if self.cadence.step_s is None:
            window_end = now
        else:
            window_end = self._decision.arrived if self._decision else -math.inf
        return REFILLING if window_end - self.cadence.window_s < self.back_at else None
