"""A user's own scikit-learn classifier as the decoder, behind the same validation and gate."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np

from ..decoding.decoder import Decoder
from ..decoding.estimator import Estimator
from ..decoding.evidence import softmax
from ..decoding.fitting import fit_model
from ..decoding.model import Arrays, Fit, Model
from ..decoding.montage import Source, adapt
from ..decoding.paradigm import Cues, DecoderSettings, build_decoder, get_paradigm, settings_of
from ..decoding.trials import Ints, Progress, Run, quietly
from ..decoding.windows import Plan
from ..paradigms.windowed import WindowDecoder, Windowed, train_windows
from ..protocols.messages import Floats, StreamInfo, Window
from ..runtime.errors import InputError

KEY = "own_classifier"  # in Model.details
SLOW_S = 0.01  # a classifier that takes longer for a window gets a worker process
_TRIES = 5


@dataclass(frozen=True)
class OwnClassifier:
    """`classifier` takes (windows, channels, samples) in µV, band-passed to `band` in Hz."""

    classifier: Any
    band: tuple[float, float] | None = None  # default: all that the paradigm reads

    @property
    def name(self) -> str:
        steps = [step for _, step in getattr(self.classifier, "steps", ())] or [self.classifier]
        return " + ".join(type(step).__name__ for step in steps)

    def fit(
        self, settings: DecoderSettings, runs: Sequence[Run], progress: Progress = quietly
    ) -> Model:
        if getattr(get_paradigm(settings.paradigm), "events", False):
            raise InputError(
                f"{settings.paradigm} finds single events, and your own classifier judges windows. "
                "Choose a paradigm of held intents, or give run_session your decisions."
            )
        paradigm = _OwnParadigm(self)
        model = fit_model(settings, runs, progress, paradigm)
        return replace(model, classifier=paradigm.fitted)


def decoder_for(
    settings: DecoderSettings, stream: StreamInfo, model: Model | None, mains: float | None = None
) -> Decoder:
    """As `build_decoder`, and also for a model of a user's own classifier."""
    if not model or KEY not in model.details:
        return build_decoder(settings, stream, model, mains)
    try:
        name, (low, high) = model.details[KEY]["name"], map(float, model.details[KEY]["band"])
        if model.classifier is None:
            raise InputError(
                f"This model was trained with your own classifier ({name}), and a model file "
                "holds no code. In Python, pass the fitted one: load_model(path, classifier=...)."
            )
        known = [str(label) for label in getattr(model.classifier, "classes_", model.labels)]
        if known != list(model.labels):
            raise InputError(
                f"The classifier knows {', '.join(known)}, but the model "
                f"{', '.join(model.labels)}. Pass the one that training left in model.classifier."
            )
        paradigm = _OwnParadigm(OwnClassifier(model.classifier, (low, high)))
        source = adapt(stream, model.channels, model.rate, mains)
        return paradigm.decoder(settings_of(model, settings), source, model)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"The model is damaged ({error!r}). Train it again.") from error


class _OwnParadigm(Windowed[Any]):
    def __init__(self, own: OwnClassifier) -> None:
        self._own, self.fitted = own, None

    def plan(self, settings: DecoderSettings, rate: float) -> Plan:
        usual = get_paradigm(settings.paradigm).plan(settings, rate)
        lows, highs = zip(*usual.bands, strict=True)
        band = self._own.band or (min(x or 1.0 for x in lows), max(x or 0.4 * rate for x in highs))
        return Plan((band,), settings.window, settings.step, limits=usual.limits)

    def estimator(self, settings: DecoderSettings, rate: float) -> Estimator:
        return _Scored(self._own.classifier)

    def fit(self, settings: DecoderSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        plan = self.plan(settings, runs[0].source.rate)
        labels = sorted({trial.label for run in runs for trial in run.trials})
        estimator = _Cloned(self._own.classifier, labels)
        fit = train_windows(self, estimator, settings, plan, runs, progress).fit
        self.fitted = estimator.fitted_
        return replace(fit, details={KEY: {"name": self._own.name, "band": list(plan.bands[0])}})

    def decoder(self, settings: DecoderSettings, source: Source, model: Model | None) -> Decoder:
        assert model
        decoder = WindowDecoder(
            self, self.estimator(settings, source.rate), settings, source, model
        )
        shape = 1, len(source.picks), round(settings.window * source.rate)
        noise = Window(0, 0.0, np.random.default_rng(0).normal(0, 10, shape))
        decoder.extract(noise)  # shows up a classifier that does not fit, and loads its code
        # By the wall clock, as it may wait for a GPU. A busy computer delays only some tries.
        tries = (timeit(partial(decoder.extract, noise), number=1) for _ in range(_TRIES))
        decoder.heavy = all(took > SLOW_S for took in tries) and _can_travel(model.classifier)
        return decoder

    def cues(self, settings: DecoderSettings, commanded: Sequence[str]) -> Cues:
        return get_paradigm(settings.paradigm).cues(settings, commanded)


@dataclass(eq=False)
class _Cloned(Estimator):
    """For training. It fits a copy, so the user's object stays as it was."""

    classifier: Any
    labels: Sequence[str]

    def describe(self, window: Window) -> Floats:
        return window.data[0]

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.base import clone

        self.fitted_: Any = clone(self.classifier, safe=False)
        try:
            self.fitted_.fit(X, np.array(self.labels)[y])
        except Exception as error:
            raise _refused(error, X) from error
        return {}

    def predict_proba(self, X: Floats) -> Floats:
        return _probabilities(self.fitted_, X, len(self.labels))


@dataclass(eq=False)
class _Scored(Estimator):
    """For decoding. A window's features are its probabilities, so a worker can compute them."""

    classifier: Any

    def describe(self, window: Window) -> Floats:
        return _probabilities(self.classifier, window.data, len(self.classes_))[0]

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        return {}

    def predict_proba(self, X: Floats) -> Floats:
        return X


def _probabilities(fitted: Any, X: Floats, labels: int) -> Floats:
    try:
        if hasattr(fitted, "predict_proba"):
            found = np.asarray(fitted.predict_proba(X), dtype=float)
        else:
            margins = np.asarray(fitted.decision_function(X), dtype=float)
            found = softmax(margins if margins.ndim > 1 else np.outer(margins, [-0.5, 0.5]))
    except Exception as error:
        raise _refused(error, X) from error
    if found.shape != (len(X), labels) or not np.isfinite(found).all():
        what = "NaN or infinity" if found.shape == (len(X), labels) else f"the shape {found.shape}"
        raise InputError(
            f"Your classifier gave {what}. It must give {labels} probabilities for each window."
        )
    return found


def _refused(error: Exception, X: Floats) -> InputError:
    needs = " It needs fit, and predict_proba or decision_function."
    return InputError(
        f"Your classifier failed on windows of shape {X.shape}, which is (windows, channels, "
        f"samples): {type(error).__name__}: {error}.{needs * isinstance(error, AttributeError)}"
    )


def _can_travel(classifier: Any) -> bool:
    """Whether another process can load it. It cannot import what a notebook or script defines."""
    try:
        return b"__main__" not in pickle.dumps(classifier)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
