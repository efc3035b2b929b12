"""Decisions from another program: the [decisions] section, and the pure rules that judge them."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real

import numpy as np
from pydantic import Field, field_validator

from ...decoding.decoder import Classifier, Decoder, Windower
from ...protocols.messages import Chunk, Decision, Floats, Quality, Window
from ...protocols.settings import Section

RELEASE = 0.7  # an intent holds down to this share of the threshold
MOST_AHEAD_S = 0.1
LATE = "the outside decisions are late: their stamps are older than safety.overdue"
AHEAD = "the outside decisions are stamped in the future; stamp them with LSL's local_clock()"
FROZEN = "the outside decisions are frozen"
TOO_LONG = f"{FROZEN}: one label has lasted longer than decisions.longest"
NOT_PROBABILITIES = "an outside decision is malformed: it needs probabilities from 0 to 1"
WRONG_COUNT = (
    "an outside decision is malformed: it needs one probability for each of decisions.labels"
)
UNKNOWN_LABEL = "an outside decision is malformed: its label is not in decisions.labels"
RECOVERING = "waiting for a whole window of good signal"


class DecisionSettings(Section):
    """Times are seconds."""

    uri: str = "python:"
    labels: tuple[str, ...] = ()  # in the order of the probabilities
    step: float = Field(default=0.2, ge=0.01, le=2)  # the longest time between two decisions
    window: float = Field(default=1.0, ge=0.1, le=30)  # how much EEG lies behind one
    threshold: float = Field(default=0.6, gt=0, le=1)
    dwell: float = Field(default=0.2, ge=0, le=10)  # how long a label must lead before it counts
    frozen: float = Field(default=1.0, ge=0.1, le=600)  # for the very same probabilities
    longest: float = Field(default=10.0, ge=0.1, le=600)  # for one bare label that is not idle

    @field_validator("uri")
    @classmethod
    def _known_kind(cls, uri: str) -> str:
        kind, _, name = uri.partition(":")
        if not ((kind.lower() == "lsl" and name) or uri.lower() == "python:"):
            raise ValueError('write "lsl:NAME", or "python:" for run_session(decisions=...)')
        return f"{kind.lower()}:{name}"

    @field_validator("labels", mode="before")
    @classmethod
    def _distinct_labels(cls, labels: object) -> object:
        if not isinstance(labels, list | tuple):
            return labels
        names = [_label_of(label) or label for label in labels]
        if len(set(map(str, names))) < len(names):
            raise ValueError("a label is given twice")
        return names


class StreamCheck:
    """Turns what a source sent into scores, or into the reason why it is not believed.

    `commanded` and `idle` are the labels that are known where `settings.labels` names none.
    """

    def __init__(
        self,
        settings: DecisionSettings,
        commanded: Collection[str],
        idle: Collection[str],
        overdue_s: float,
    ) -> None:
        self._settings = settings
        self._known = tuple(dict.fromkeys((*(settings.labels or commanded), *idle)))
        self._idle = idle
        self._overdue_s = overdue_s
        self._same: dict[str, float] = {}
        self._same_since = math.inf

    def read(
        self, now: float, value: object, age_s: float, declared: Sequence[str] = ()
    ) -> tuple[dict[str, float], str | None]:
        """`declared` are the source's own names for its probabilities."""
        try:
            scores = self._scores(value, declared)
        except _Malformed as error:
            return {}, str(error)
        if scores != self._same:
            self._same, self._same_since = scores, now
        best = max(scores, key=scores.__getitem__)
        # A bare label repeats by nature, so only its length can be judged.
        if scores[best] < 1:
            limit_s, problem = self._settings.frozen, FROZEN
        else:
            limit_s, problem = math.inf if best in self._idle else self._settings.longest, TOO_LONG
        if not -MOST_AHEAD_S <= age_s <= self._overdue_s:
            return {}, AHEAD if age_s < 0 else LATE
        return ({}, problem) if now - self._same_since > limit_s else (scores, None)

    def _scores(self, value: object, declared: Sequence[str]) -> dict[str, float]:
        known = self._known
        if isinstance(value, np.ndarray):
            value = value.squeeze().tolist()  # predict_proba gives one row
        if isinstance(value, list | tuple):
            # The source's own order counts where it names the same labels.
            given = self._settings.labels
            order = declared if declared and (not given or {*given} == {*declared}) else given
            if len(value) == 1 and len(order) != 1:
                value = value[0]
            elif len(value) == len(order):
                value, known = dict(zip(order, value, strict=True)), (*order, *known)
            else:
                raise _Malformed(WRONG_COUNT)
        if value is None and self._idle:
            value = next(iter(self._idle))
        if not isinstance(value, Mapping):
            return self._scores({**dict.fromkeys(known, 0), _label_of(value): 1}, ())
        scores = {_label_of(label) or "": score for label, score in value.items()}
        if not scores.keys() <= {*known}:
            raise _Malformed(UNKNOWN_LABEL)
        valid = all(isinstance(p, Real) and 0 <= p <= 1 for p in scores.values())  # pyright: ignore
        if not (valid and scores and sum(scores.values()) <= 1.02):
            raise _Malformed(NOT_PROBABILITIES)
        return {label: float(score) for label, score in scores.items()}


class IntentRule:
    """An intent starts once its label has led above the threshold for the dwell time.

    It ends with the first decision in which it does not lead, or falls below RELEASE times the
    threshold. A problem or a pause in the stream starts the count again.
    """

    def __init__(self, settings: DecisionSettings, idle: Collection[str], overdue_s: float) -> None:
        self.threshold = settings.threshold
        self._dwell_s = settings.dwell
        self._longest_gap_s = settings.step + overdue_s
        self._idle = idle
        self._leader: str | None = None
        self._intent: str | None = None
        self._since = self._last = -math.inf

    def decide(
        self,
        t: float,
        arrived: float,
        scores: Mapping[str, float],
        problem: str | None,
        stopwatch: float = 0.0,
    ) -> Decision:
        if arrived - self._last > self._longest_gap_s:
            self._leader = self._intent = None
        self._last = arrived
        label = max(scores, key=scores.__getitem__, default=None)
        needed = self.threshold * (RELEASE if label == self._intent else 1)
        leader = label if label and label not in self._idle and scores[label] >= needed else None
        if leader != self._leader:
            self._leader, self._since = leader, arrived
        self._intent = leader if arrived - self._since >= self._dwell_s - 1e-9 else None
        evidence = {name: score for name, score in scores.items() if name not in self._idle}
        return Decision(t, scores, label, self._intent, evidence, problem, arrived, stopwatch)


class SignalCheck(Decoder):
    """Judges the EEG behind outside decisions. It gives no windows, only their problem."""

    labels = ()

    def __init__(self, monitor: Decoder, settings: DecisionSettings) -> None:
        self.window_s, self.step_s, self.notes = settings.window, settings.step, monitor.notes
        self._monitor = monitor

    def windower(self) -> Windower:
        return _Judge(self._monitor.windower(), self.window_s - self._monitor.window_s)

    def extract(self, window: Window) -> Floats:
        raise AssertionError("there are no windows")

    def classifier(self) -> Classifier:
        raise AssertionError("there are no windows")


class _Judge(Windower):
    """A fault counts until it has left the other program's window, which may be the longer one."""

    def __init__(self, windower: Windower, longer_by_s: float) -> None:
        self._windower = windower
        self._longer_by_s = longer_by_s
        self._rejected: str | None = RECOVERING
        self._t = self._clean_from = 0.0

    def push(self, chunk: Chunk) -> list[Window]:
        self._t = chunk.end / chunk.stream.rate
        problems = [window.problem for window in self._windower.push(chunk)]
        if self._rejected or any(problems) or self._windower.problem:
            self._clean_from = self._t + self._longer_by_s
        self._rejected = problems[-1] if problems else self._rejected
        return []

    @property
    def problem(self) -> str | None:
        recovering = RECOVERING if self._t < self._clean_from else None
        return self._windower.problem or self._rejected or recovering

    def quality(self) -> Quality:
        return self._windower.quality()


class _Malformed(Exception):
    pass


def _label_of(value: object) -> str | None:
    """Numbers are labels too, as OpenViBE's codes are: 2.0 is "2"."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Real) and abs(value) < 1e15:  # pyright: ignore
        return f"{float(value):.15g}"
    return None
