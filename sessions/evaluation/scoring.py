"""Holds a decoder's decisions against the labelled trials."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from statistics import fmean, median
from typing import Any

from ...decoding.paradigm import DecoderSettings, get_paradigm
from ...decoding.trials import Run, Trial
from ...protocols.messages import Decision

NO_ANSWER = "(none)"

# A command that comes sooner after a cue still answers the trial before it.
HELD_LAG_S = 1.0
EVENT_LAG_S = (0.3, 1.5)  # the same for an event, and how long after its trial it may come


@dataclass
class Tally:
    """Counts that add up over recordings and folds."""

    answers: Counter[tuple[str, str]] = field(default_factory=Counter)  # (truth, answer)
    answer_s: float = 0.0  # the signal that those answers took
    firsts: Counter[str] = field(default_factory=Counter)  # "right", "wrong" or "missed"
    delays_s: list[float] = field(default_factory=list)
    false_commands: int = 0
    rest_s: float = 0.0
    rest_intents: Counter[bool] = field(default_factory=Counter)  # windows with and without one

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def figures(self) -> dict[str, Any]:
        """Shares run from 0 to 1. A figure that nothing was counted for is None."""
        labels = sorted({truth for truth, _ in self.answers})
        said = labels + sorted({answer for _, answer in self.answers} - set(labels))
        confusion = {truth: {x: self.answers[truth, x] for x in said} for truth in labels}
        true = {label: sum(row.values()) for label, row in confusion.items()}
        called = {label: sum(row[label] for row in confusion.values()) for label in labels}
        right = {label: self.answers[label, label] for label in labels}
        answers, cued = self.answers.total(), self.firsts.total()
        balanced = fmean(right[x] / true[x] for x in labels)
        return {
            "trials": answers,
            "accuracy": sum(right.values()) / answers,
            "balanced_accuracy": balanced,
            "chance": 1 / len(labels),
            "macro_f1": fmean(2 * right[x] / (true[x] + called[x]) for x in labels),
            "itr_bits_per_minute": _share(
                60 * answers * bits(balanced, len(labels)), self.answer_s
            ),
            "confusion": confusion,
            "first_command_right": _share(self.firsts["right"], cued),
            "first_command_wrong": _share(self.firsts["wrong"], cued),
            "median_delay_s": median(self.delays_s) if self.delays_s else None,
            "false_commands_per_minute": _share(60 * self.false_commands, self.rest_s),
            "rest_commanded": _share(self.rest_intents[True], self.rest_intents.total()),
        }


def bits(accuracy: float, labels: int) -> float:
    """In one answer (Wolpaw and others, Clinical Neurophysiology 113(6), 2002)."""
    if labels < 2 or accuracy <= 1 / labels:
        return 0.0
    errors = (1 - accuracy) * math.log2((1 - accuracy) / (labels - 1)) if accuracy < 1 else 0.0
    return math.log2(labels) + accuracy * math.log2(accuracy) + errors


def score(
    settings: DecoderSettings, run: Run, decisions: Sequence[Decision], events: bool
) -> Tally:
    """The tally of the run's `held_out` trials. `events` is the decoder's."""
    tally, paradigm = Tally(), get_paradigm(settings.paradigm)
    for trial in run.held_out:
        tally.answers[trial.label, paradigm.answer(settings, trial, decisions) or NO_ANSWER] += 1
        tally.answer_s += trial.end - trial.start

    times = [decision.t for decision in decisions]
    starts = sorted(trial.start for trial in (*run.trials, *run.held_out))
    early, late = EVENT_LAG_S if events else (HELD_LAG_S, settings.window)
    for trial in run.held_out if events else _joined(run.held_out):
        following = bisect_right(starts, max(trial.start, trial.end - early))
        start = trial.start + early
        end = min(
            [trial.end + late, *(next_ + early for next_ in starts[following : following + 1])]
        )
        heard = range(bisect_left(times, start), bisect_left(times, end))
        commands = [
            decisions[i]
            for i in heard
            if decisions[i].intent
            and (events or not i or decisions[i].intent != decisions[i - 1].intent)
        ]
        if trial.label in settings.idle:
            tally.false_commands += len(commands)
            tally.rest_s += max(min(end, run.recording.seconds) - start, 0.0)
            if not events:
                tally.rest_intents.update(bool(decisions[i].intent) for i in heard)
        elif not events and any(_continues(earlier, trial) for earlier in run.trials):
            continue  # its first command belongs to the part that was trained on
        elif commands and commands[0].intent == trial.label:
            tally.firsts["right"] += 1
            tally.delays_s.append(commands[0].t - trial.start)
        else:
            tally.firsts["wrong" if commands else "missed"] += 1
    return tally


def _continues(earlier: Trial, trial: Trial) -> bool:
    return trial.label == earlier.label and abs(trial.start - earlier.end) < 0.1


def _joined(trials: Sequence[Trial]) -> list[Trial]:
    """Trials of one label with no pause between them ask for one command."""
    joined: list[Trial] = []
    for trial in trials:
        if joined and _continues(joined[-1], trial):
            joined[-1] = replace(joined[-1], end=trial.end)
        else:
            joined.append(trial)
    return joined


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
