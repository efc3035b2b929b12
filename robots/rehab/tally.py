"""A therapy's counts, and what they allow one to say."""

from dataclasses import dataclass
from typing import Literal

from ..report import Proportion

FEWEST_ATTEMPTS, FEWEST_CATCHES = 10, 5

Kind = Literal["attempt", "catch", "unscored"]
Starter = Literal["patient", "operator", "passive"]


@dataclass(slots=True)
class Repetition:
    """One cue to move, or one catch trial. Times are seconds on the gate's clock."""

    kind: Kind
    at: float
    side: str | None = None
    intent_s: float | None = None  # from the cue to the intent; None where none came
    started_by: Starter | None = None
    threshold: float | None = None


@dataclass(frozen=True, slots=True)
class TherapyTally:
    """An attempt that the operator's key started is among the attempts, and is no hit."""

    repetitions: int = 0
    attempts: int = 0
    hits: int = 0
    by_operator: int = 0
    catch_trials: int = 0
    catches_answered: int = 0

    def plus(self, trial: Repetition) -> "TherapyTally":
        attempt, catch = trial.kind == "attempt", trial.kind == "catch"
        answered = trial.intent_s is not None
        return TherapyTally(
            self.repetitions + (not catch),
            self.attempts + attempt,
            self.hits + (attempt and answered),
            self.by_operator + (trial.started_by == "operator"),
            self.catch_trials + catch,
            self.catches_answered + (catch and answered),
        )

    @property
    def hit_rate(self) -> Proportion:
        return Proportion(self.hits, self.attempts)

    @property
    def catch_rate(self) -> Proportion:
        return Proportion(self.catches_answered, self.catch_trials)

    def verdict(self, has_catches: bool) -> tuple[str, str]:
        """In a few words, and in a sentence."""
        if not has_catches:
            return "unknown: no catch trials", (
                "No catch trials: these hits cannot be told from chance. "
                'Set robot.protocol = "cued" to find out.'
            )
        if self.attempts < FEWEST_ATTEMPTS or self.catch_trials < FEWEST_CATCHES:
            return "too few trials to tell", (
                f"Too few trials to tell: it takes {FEWEST_ATTEMPTS} attempts "
                f"and {FEWEST_CATCHES} catch trials."
            )
        low, high = self.hit_rate.above(self.catch_rate)
        gap = 100 * (self.hit_rate.share - self.catch_rate.share)
        by = f"{gap:+.0f} points, 95% interval {100 * low:+.0f} to {100 * high:+.0f}"
        if low > 0:
            return "better than chance", (
                f"Better than chance: attempts were answered more often than rest ({by})."
            )
        return "cannot be told from chance", (
            f"Cannot be told from chance: attempts were not answered clearly more often than "
            f"rest ({by})."
        )

    def summary(self, has_catches: bool) -> list[str]:
        key = f"The operator's key started {self.by_operator}, which are no hits."
        if not self.attempts:
            return [f"Repetitions: {self.repetitions}, none of them judged."]
        return [
            f"Attempts answered: {_spelt_out(self.hit_rate)}.",
            *([f"Catch trials answered: {_spelt_out(self.catch_rate)}."] if has_catches else []),
            *([key] if self.by_operator else []),
            self.verdict(has_catches)[1],
        ]


def _spelt_out(rate: Proportion) -> str:
    return str(rate).replace("(", "(95% interval ")
