"""A paradigm's decoder as a scikit-learn classifier of epochs."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ..decoding.paradigm import build_decoder, get_paradigm
from ..protocols.files.convert import from_array
from ..protocols.messages import Floats
from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .arguments import SessionLike, as_session
from .config import Session
from .training import train


class EpochClassifier(ClassifierMixin, BaseEstimator):
    """Classifies MNE Epochs, or unfiltered (epochs, channels, samples) in volts or microvolts.

    `session` names the paradigm, and `method` and `window` override its [decoder] keys. An array
    needs `rate` in Hz, and `channels` for a paradigm to find its electrodes. An epoch gets the
    mean probabilities of its windows, decoded apart from all other epochs. After `fit`, `model_`
    is a Model for `run_session`.
    """

    def __init__(
        self,
        session: SessionLike,
        rate: float | None = None,
        channels: Sequence[str] | None = None,
        method: str | None = None,
        window: float | None = None,
    ) -> None:
        self.session, self.rate, self.channels = session, rate, channels
        self.method, self.window = method, window

    def fit(self, X: Any, y: ArrayLike) -> Self:
        session = as_session(self.session)
        if get_paradigm(session.decoder.paradigm).presenter:
            raise InputError(
                f"{session.decoder.paradigm} needs its markers, which epochs lack. Use evaluate."
            )
        keys = {"method": self.method, "window": self.window}
        session = session.changed("decoder", **{k: v for k, v in keys.items() if v is not None})
        self.classes_, labels = np.unique(y), [str(label) for label in np.asarray(y)]
        if renamed := set(labels) & set(session.labels):
            raise InputError(f"[labels] renames {min(renamed)!r}, but y decides here. Change y.")
        self.session_, self.model_ = session, train(session, self._recordings(session, X, labels))
        return self

    def predict_proba(self, X: Any) -> Floats:
        """(epochs, classes). An epoch with no valid window gets equal probabilities."""
        check_is_fitted(self)
        session, rows = self.session_, []
        for epoch in self._recordings(session, X):
            decoder = build_decoder(
                session.decoder, epoch.stream, self.model_, session.device.mains
            )
            decisions = [each for each in decoder.decode(epoch.chunks()) if each.scores]
            if decoder.events:  # an event is judged on one window
                decisions = [each for each in decisions if each.intent][:1] or decisions
            scores = [[each.scores[str(label)] for label in self.classes_] for each in decisions]
            rows.append(np.sum(scores, axis=0) + np.full(len(self.classes_), 1e-12))
        return np.array(rows) / np.sum(rows, axis=1, keepdims=True)

    def predict(self, X: Any) -> NDArray[Any]:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _recordings(
        self, session: Session, X: Any, labels: Sequence[str] | None = None
    ) -> list[Recording]:
        """One for each epoch, so that no filter runs on from one into the next."""
        rate, unit = self.rate or session.device.rate, session.device.unit
        names = session.device.channels if self.channels is None else list(self.channels)
        parts = X if isinstance(X, list) else [X]  # scikit-learn splits Epochs into a list
        if parts and hasattr(parts[0], "get_data"):
            parts = [part.copy().load_data().pick("eeg", exclude="bads") for part in parts]
            rate, names, unit = parts[0].info["sfreq"], parts[0].ch_names, "V"
            X = np.concatenate([part.get_data() for part in parts])
        X = np.asarray(X)
        if X.ndim != 3 or (labels is not None and len(labels) != len(X)):
            raise InputError(
                f"X has the shape {X.shape}. Give (epochs, channels, samples), each with a label."
            )
        if not rate:
            raise InputError("An array does not give its sampling rate: pass rate=.")
        if (seconds := X.shape[2] / rate) < session.decoder.window:
            raise InputError(
                f"The epochs last {seconds:.3g} s, and a window {session.decoder.window:g} s. "
                "Cut longer epochs, or pass a shorter window=."
            )
        trials = [None] * len(X) if labels is None else [[(0, seconds, x)] for x in labels]
        return [from_array(x, rate, names, own, unit) for x, own in zip(X, trials, strict=True)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags
