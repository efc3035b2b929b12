"""Polák's method: every 80 ms, the raw window goes to a network or to DTW neighbours.

A gesture passes through many windows. Those that begin just before its onset are its examples,
and all others are idle, so that it is recognised once, when it is whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...decoding.decoder import Classifier
from ...decoding.dtw import DtwClassifier, spread
from ...decoding.estimator import Estimator
from ...decoding.evidence import decision
from ...decoding.model import Fit, Model
from ...decoding.montage import Source
from ...decoding.network import DenseNetwork
from ...decoding.paradigm import PlannedDecoder
from ...decoding.quality import Limits
from ...decoding.trials import Ints, Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import Decision, Features, Floats, Window
from ...runtime.errors import InputError
from ..blinks import ANY_BLINK, bin_means, limits_for
from .calibration import GestureCalibration, calibrate
from .scoring import Heard, folds, judge
from .settings import GestureSettings

DTW_SAMPLES = 64
LEAD_S = (0.05, 0.35)  # from the start of an example's window to the onset
UNCLEAR_S = 0.12  # windows this near to that range are not learnt from
MOST_EXAMPLES = 1500  # of each label
AGREEING = 2  # windows in a row make a command


def plan(settings: GestureSettings, limits: Limits = ANY_BLINK) -> Plan:
    return Plan(((5.0, 50.0),), settings.window, settings.step, order=2, limits=limits)


def _describe(method: str | None, window: Window) -> Floats:
    return bin_means(window.data[0], DTW_SAMPLES) if method == "dtw" else window.data[0].ravel()


def _estimator(method: str | None) -> Estimator:
    return DtwClassifier() if method == "dtw" else DenseNetwork((160, 80), "tanh", epochs=50)


def _scores(fitted: Estimator, values: Floats, labels: int) -> Floats:
    """(windows, labels). A label that had no examples scores 0."""
    return fitted.predict_proba(values)[:, : len(fitted.classes_)] @ np.eye(labels)[fitted.classes_]


class _Debounce:
    """Turns the windows' scores into one event per gesture."""

    def __init__(self, idle: Sequence[bool], window_s: float) -> None:
        self._idle, self._deaf_s = idle, window_s - LEAD_S[1]
        self._fired = -np.inf
        self.clear()

    def clear(self) -> None:
        self._label, self._count = -1, 0

    def fires(self, t: float, scores: Floats, threshold: float) -> bool:
        best = int(scores.argmax())
        if self._idle[best] or scores[best] < threshold or 0 <= t - self._fired < self._deaf_s:
            self.clear()
            return False
        self._label, self._count = best, self._count + 1 if best == self._label else 1
        if self._count < AGREEING:
            return False
        self._fired = t
        return True


@dataclass(frozen=True)
class _Windows:
    """The valid windows that begin in a trial, or just before it."""

    values: Floats
    y: Ints  # -1 where it is unclear
    trial: Ints
    t: Floats


def _collect(
    settings: GestureSettings, runs: Sequence[Run], calibration: GestureCalibration
) -> _Windows:
    rows, first, labels = [], 0, calibration.labels
    nothing = labels.index(settings.idle[0])
    for number, run in enumerate(runs):
        seen = [
            s for s in calibration.sightings if s.run == number and s.label not in settings.idle
        ]
        onsets = np.array([each.event.onset_s for each in seen] + [np.inf])
        starts, ends = np.array([(trial.start, trial.end) for trial in run.trials]).T
        for window in run.windows(plan(settings)):
            begin = window.t - settings.window
            nearest = int(np.abs(onsets - begin - np.mean(LEAD_S)).argmin())
            off = max(LEAD_S[0] - (onsets[nearest] - begin), onsets[nearest] - begin - LEAD_S[1])
            inside = np.flatnonzero((starts <= begin + LEAD_S[1]) & (begin + LEAD_S[1] < ends))
            if window.problem or not inside.size:
                continue
            trial, y = first + inside[-1], nothing
            if off <= UNCLEAR_S:
                trial = seen[nearest].trial
                y = labels.index(seen[nearest].label) if off <= 0 else -1
            elif any(t.start < window.t and begin < t.end for t in run.held_out):
                y = -1
            rows.append((_describe(settings.method, window).astype(np.float32), y, trial, window.t))
        first += len(run.trials)
    if len({row[1] for row in rows} - {-1}) < 2:
        raise InputError(
            f"Too little data: no gesture lies in {settings.window:g} s of valid signal. "
            "Record more, or shorten decoder.window."
        )
    return _Windows(*(np.array(column) for column in zip(*rows, strict=True)))


def fit(settings: GestureSettings, runs: Sequence[Run], progress: Progress) -> Fit:
    calibration = calibrate(settings, runs, progress)
    windows, labels = _collect(settings, runs, calibration), calibration.labels
    idle = [label in settings.idle for label in labels]

    def learn(allowed: NDArray[np.bool_]) -> Estimator:
        rows = np.flatnonzero(allowed & (windows.y >= 0))
        rows = rows[spread(windows.y[rows], MOST_EXAMPLES)]
        return _estimator(settings.method).fit(windows.values[rows], windows.y[rows])

    scores = np.zeros((len(windows.y), len(labels)))
    for held_out in folds(calibration, progress):
        test = np.isin(windows.trial, held_out)
        if test.any() and (windows.y[~test] >= 0).any():
            scores[test] = _scores(learn(~test), windows.values[test], len(labels))

    def heard_at(threshold: float) -> Heard:
        debounce = _Debounce(idle, settings.window)
        rows = zip(windows.trial.tolist(), windows.t.tolist(), scores, strict=True)
        return [(trial, own) for trial, t, own in rows if debounce.fires(t, own, threshold)]

    threshold, validation, notes = judge(settings, calibration, heard_at)
    fitted = learn(np.ones(len(windows.y), dtype=bool))
    return Fit(
        labels=labels,
        validation=validation,
        threshold=threshold,
        arrays=fitted.to_arrays() | {"present": fitted.classes_},
        details={"largest_uv": calibration.largest_uv},
        plots=calibration.plots(runs[0].source.channels, settings.idle),
        notes=(*calibration.notes, *notes),
    )


class SlidingDecoder(PlannedDecoder):
    events = True

    def __init__(self, settings: GestureSettings, source: Source, model: Model) -> None:
        limits = limits_for(2 * float(model.details["largest_uv"]))
        super().__init__(plan(settings, limits), source, model.labels, settings.idle)
        self._settings, self._model = settings, model

    def extract(self, window: Window) -> Floats:
        return _describe(self._settings.method, window)

    def classifier(self) -> Classifier:
        return _SlidingClassifier(self._settings, self._model)


class _SlidingClassifier(Classifier):
    def __init__(self, settings: GestureSettings, model: Model) -> None:
        self._labels = model.labels
        self._fitted = _estimator(settings.method).from_arrays(
            model.arrays, model.arrays["present"]
        )
        self._debounce = _Debounce([x in settings.idle for x in model.labels], settings.window)
        self.threshold = settings.threshold or model.threshold

    def decide(self, features: Features) -> Decision:
        window = features.window
        if features.values is None:
            self._debounce.clear()
            return decision(window)
        scores = _scores(self._fitted, features.values[None], len(self._labels))[0]
        made = decision(window, self._labels, scores, None, scores)
        fires = self._debounce.fires(window.t, scores, self.threshold)
        return replace(made, intent=made.label) if fires else made
