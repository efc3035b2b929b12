"""The interface of everything that learns: scikit-learn's, plus plain arrays for the model file.

It follows scikit-learn's protocol without inheriting from it, as live control never imports it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..protocols.messages import Floats, Window
from .evidence import softmax
from .model import Arrays
from .trials import Ints


@dataclass(eq=False)
class Estimator(ABC):
    """A classifier. A subclass is a `@dataclass(eq=False)` whose fields are its parameters.

    `X` holds one example a row, each as `describe` gives it. All that is learnt lies in
    `arrays_`, so a fitted estimator and one read from a model file give the same numbers.
    """

    def describe(self, window: Window) -> Floats:
        """One example, from a valid window. By default its (bands, channels, samples) in µV."""
        return window.data

    @abstractmethod
    def _fit(self, X: Floats, y: Ints) -> Arrays:
        """Learn from `y` in 0, 1, ... It may take further keyword arguments, from `fit`."""

    @abstractmethod
    def predict_proba(self, X: Floats) -> Floats:
        """(examples, ...) -> (examples, classes), in the order of `classes_`."""

    def logits(self, X: Floats) -> Floats:
        """(examples, classes): log probabilities, up to a constant for each example."""
        return np.log(self.predict_proba(X) + 1e-6)

    def fit(self, X: Floats, y: ArrayLike, **params: Any) -> Self:
        self.classes_, indices = np.unique(y, return_inverse=True)
        return self.from_arrays(self._fit(np.asarray(X), indices, **params), self.classes_)

    def predict(self, X: Floats) -> NDArray[Any]:
        return self.classes_[self.predict_proba(np.asarray(X)).argmax(axis=-1)]

    def score(self, X: Floats, y: ArrayLike) -> float:
        """The share of examples that it gets right."""
        return float(np.mean(self.predict(X) == np.asarray(y)))

    def to_arrays(self) -> Arrays:
        return dict(self.arrays_)

    def from_arrays(self, arrays: Mapping[str, NDArray[Any]], classes: ArrayLike) -> Self:
        """Take the place of `fit`. Extend it to prepare what every prediction needs."""
        self.arrays_, self.classes_ = arrays, np.asarray(classes)
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.init}

    def set_params(self, **params: Any) -> Self:
        if unknown := params.keys() - self.get_params().keys():
            raise ValueError(f"{type(self).__name__} has no parameter {min(unknown)!r}")
        vars(self).update(params)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, InputTags, Tags, TargetTags

        inputs = InputTags(three_d_array=True)
        return Tags(
            "classifier", TargetTags(True), classifier_tags=ClassifierTags(), input_tags=inputs
        )


class Discriminant(Estimator):
    """An estimator that computes logits, whose softmax gives its probabilities."""

    @abstractmethod
    def logits(self, X: Floats) -> Floats: ...

    def predict_proba(self, X: Floats) -> Floats:
        return softmax(self.logits(X))
