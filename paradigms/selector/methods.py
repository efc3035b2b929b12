"""How much one epoch speaks for a deliberate blink: a log-likelihood ratio, in nats."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ...decoding.estimator import Discriminant
from ...decoding.filters import Band
from ...decoding.model import Arrays
from ...decoding.network import DenseNetwork
from ...decoding.trials import Ints
from ...protocols.messages import Floats, Window
from ..blinks import RATE, bin_means, sample_at

LEAD_S = 0.1


@dataclass(eq=False)
class FlashEstimator(Discriminant):
    """Tells the epochs of unwanted flashes (class 0) from those of wanted ones (class 1)."""

    band: ClassVar[Band] = (0.1, 30.0)
    spare: ClassVar[float] = 0.0  # the share of channels that may fail

    window_s: float

    @abstractmethod
    def log_ratio(self, example: Floats, timed: bool = True) -> float:
        """In nats. Unless `timed`, a blink at any moment of the epoch counts."""

    def logits(self, X: Floats) -> Floats:
        return np.array([(0.0, self.log_ratio(example)) for example in X])

    def levelled(self, window: Window) -> tuple[Floats, int]:
        """The epoch less its baseline, and the number of samples before the flash."""
        data = window.data[0]
        lead = max(1, round(data.shape[1] * LEAD_S / (LEAD_S + self.window_s)))
        return data - data[:, :lead].mean(axis=1, keepdims=True), lead

    def on_grid(self, window: Window) -> Floats:
        """(channels, samples) at 50 Hz, from the start of the baseline."""
        data, count = self.levelled(window)[0], round((LEAD_S + self.window_s) * RATE)
        return sample_at(data, np.arange(count) * data.shape[1] / count)


class PulseHeight(FlashEstimator):
    """The height of the best blink-like pulse at about the person's reaction time.

    A linear classifier smears a blink over all the moments at which it may come. Searching for
    it does not, and the logarithm of its height carries over between people.
    """

    band = (0.1, 10.0)
    spare = 0.5

    FLANK = 15  # samples in which a blink must rise, and fall
    SMOOTH = 5
    FLOOR_UV = 3.0
    PUNCTUAL_S = 0.1  # the least leeway around the reaction time
    LATE_S = 0.08  # beyond it, a pulse is discounted like a Gaussian of this width

    def describe(self, window: Window) -> Floats:
        return self.on_grid(window)

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.linear_model import LogisticRegression

        wanted = y == 1
        response = X[wanted].mean(axis=0) - X[~wanted].mean(axis=0)
        strength = np.linalg.norm(response, axis=0)
        # The first lobe is the blink. The high-pass filter may add a second of the other sign.
        pattern = response[:, np.argmax(strength >= 0.6 * strength.max())]
        pattern = pattern / (np.abs(pattern).max() or 1.0)
        heights = np.array([self._heights(epoch, pattern) for epoch in X])
        early, late = np.percentile(heights[wanted].argmax(axis=1) / RATE - LEAD_S, [20, 80])
        timing = np.array([(early + late) / 2, max((late - early) / 2, self.PUNCTUAL_S)])
        best = (heights - self._lateness(timing)).max(axis=1)
        ceiling = np.percentile(best[wanted], 90)  # larger than a blink is no more like one
        line = LogisticRegression(C=10, class_weight="balanced")
        line.fit(np.minimum(best, ceiling)[:, None], wanted)
        slope, offset = np.ravel(line.coef_)[0], np.ravel(line.intercept_)[0]
        return {"pattern": pattern, "timing": timing, "line": np.array([slope, offset, ceiling])}

    def from_arrays(self, arrays: Mapping[str, NDArray[Any]], classes: ArrayLike) -> Self:
        self._late = self._lateness(arrays["timing"])
        return super().from_arrays(arrays, classes)

    def log_ratio(self, example: Floats, timed: bool = True) -> float:
        slope, offset, ceiling = self.arrays_["line"].tolist()
        best = float((self._heights(example, self.arrays_["pattern"]) - timed * self._late).max())
        return slope * min(best, ceiling) + offset

    def _lateness(self, timing: Floats) -> Floats:
        times = np.arange(round((LEAD_S + self.window_s) * RATE)) / RATE - LEAD_S
        usual, leeway = timing
        return 0.5 * (np.maximum(np.abs(times - usual) - leeway, 0) / self.LATE_S) ** 2

    def _heights(self, epoch: Floats, pattern: Floats) -> Floats:
        """For each moment, the log height of a pulse that peaks there."""
        weights = pattern * epoch.any(axis=1)  # a faulty channel is all zeros
        signal = weights @ epoch / (weights @ weights + 1e-9)
        padded = np.pad(signal, self.FLANK + self.SMOOTH // 2, "edge")
        smooth = np.convolve(padded, np.full(self.SMOOTH, 1 / self.SMOOTH), "valid")
        lows = sliding_window_view(smooth, self.FLANK + 1).min(axis=1)
        peak = smooth[self.FLANK : -self.FLANK]
        rise, fall = peak - lows[: len(peak)], peak - lows[self.FLANK :]
        # A step or a drift does not fall again, but neither does a late blink within the epoch.
        return np.log(self.FLOOR_UV + np.sqrt(rise * np.maximum(fall, 0.2 * rise)))


class _Means(FlashEstimator):
    """The selector thesis's features: the means of 50 ms, after the baseline is removed."""

    BIN_S = 0.05

    def describe(self, window: Window) -> Floats:
        data, lead = self.levelled(window)
        return bin_means(data[:, lead:], round(self.window_s / self.BIN_S)).ravel()


class MeansLda(_Means):
    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        lda = LinearDiscriminantAnalysis("lsqr", "auto", np.array([0.5, 0.5])).fit(X, y)
        return {"weights": np.ravel(lda.coef_), "offset": np.ravel(lda.intercept_)}

    def log_ratio(self, example: Floats, timed: bool = True) -> float:
        return (example @ self.arrays_["weights"] + self.arrays_["offset"]).item()


class MeansNetwork(_Means):
    def _fit(self, X: Floats, y: Ints) -> Arrays:
        return self._network().fit(X, y).to_arrays()

    def log_ratio(self, example: Floats, timed: bool = True) -> float:
        network = self._network().from_arrays(self.arrays_, self.classes_)
        return np.diff(np.log(network.predict_proba(example[None]) + 1e-12)).item()

    @staticmethod
    def _network() -> DenseNetwork:
        return DenseNetwork((64, 32), "relu", dropout=0.2, optimiser="rmsprop")


METHODS = {"pulse": PulseHeight, "lda": MeansLda, "network": MeansNetwork}
