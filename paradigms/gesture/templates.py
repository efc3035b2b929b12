"""The default method: find the event, then classify it once."""

from collections.abc import Sequence

import numpy as np

from ...decoding.decoder import Classifier, Decoder, Windower
from ...decoding.evidence import decision
from ...decoding.model import Fit, Model
from ...decoding.montage import Source
from ...decoding.trials import Progress, Run
from ...protocols.messages import Decision, Features, Floats, Window
from ..blinks import RATE, limits_for
from .calibration import calibrate
from .events import LOOK_S, EventWindower, Trigger, stream_plan
from .methods import Shapes
from .scoring import Heard, folds, judge
from .settings import GestureSettings


def fit(settings: GestureSettings, runs: Sequence[Run], progress: Progress) -> Fit:
    calibration = calibrate(settings, runs, progress)
    labels, trigger, sightings = calibration.labels, calibration.trigger, calibration.sightings
    idle = [label in settings.idle for label in labels]
    epochs = np.array([seen.event.epoch for seen in sightings])
    y = np.array([labels.index(seen.label) for seen in sightings])
    trial = np.array([seen.trial for seen in sightings])

    heard: Heard = []
    for held_out in folds(calibration, progress):
        test = np.isin(trial, held_out)
        if not test.all():
            shapes = Shapes(idle).fit(epochs[~test], y[~test])
            heard += zip(trial[test].tolist(), shapes.predict_proba(epochs[test]), strict=True)
    threshold, validation, notes = judge(settings, calibration, lambda _: heard)
    return Fit(
        labels=labels,
        validation=validation,
        threshold=threshold,
        arrays=Shapes(idle).fit(epochs, y).to_arrays() | {"signs": trigger.signs},
        details={
            "rise_uv": trigger.rise_uv,
            "pause_s": trigger.pause_s,
            "largest_uv": calibration.largest_uv,
        },
        plots=calibration.plots(runs[0].source.channels, settings.idle),
        notes=(*calibration.notes, *notes),
    )


class TemplateDecoder(Decoder):
    events = True

    def __init__(self, settings: GestureSettings, source: Source, model: Model) -> None:
        details, count = model.details, len(source.picks)
        self._plan = stream_plan(settings.step, limits_for(2 * float(details["largest_uv"])))
        source.require(self._plan.bands)
        idle = [label in settings.idle for label in model.labels]
        self._source, self._shapes = source, Shapes(idle).from_arrays(model.arrays, model.labels)
        signs = model.arrays["signs"].reshape(count)
        rise_uv, pause_s = float(details["rise_uv"]), float(details["pause_s"])
        self._trigger = Trigger(signs, rise_uv, pause_s, settings.window)
        self._threshold = settings.threshold or model.threshold
        self.labels, self.idle, self.notes = model.labels, settings.idle, source.notes
        self.window_s, self.step_s = LOOK_S, settings.step
        # One gesture now loads the compiled code, and shows up a damaged model.
        ramp = np.tile(np.arange(float(round(settings.window * RATE))), (count, 1))
        self.classifier().decide(self.features(Window(0, 0.0, ramp, tag=0)))

    def windower(self) -> Windower:
        return EventWindower(self._plan, self._source, self._trigger)

    def extract(self, window: Window) -> Floats:
        return window.data

    def classifier(self) -> Classifier:
        return _OncePerEvent(self.labels, self.idle, self._shapes, self._threshold)


class _OncePerEvent(Classifier):
    def __init__(
        self, labels: Sequence[str], idle: Sequence[str], shapes: Shapes, threshold: float
    ) -> None:
        self._labels, self._idle, self._shapes = labels, idle, shapes
        self._quiet = np.eye(len(labels))[shapes.nothing]
        self._last: int | None = None
        self._evidence = np.zeros(len(labels))  # of the last event, so that people can read it
        self.threshold = threshold

    def decide(self, features: Features) -> Decision:
        window = features.window
        if features.values is None:
            return decision(window)
        if window.tag is None or window.tag == self._last:
            return decision(window, self._labels, self._quiet, None, self._evidence)
        self._last = window.tag
        scores = self._evidence = self._shapes.predict_proba(features.values[None])[0]
        label = self._labels[int(scores.argmax())]
        meant = label not in self._idle and scores.max() >= self.threshold
        return decision(window, self._labels, scores, label if meant else None, scores)
