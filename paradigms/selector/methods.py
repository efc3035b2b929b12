"""How much one epoch speaks for a deliberate blink: a log-likelihood ratio, in nats."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...decoding.filters import Band
from ...decoding.network import Design, Network, train_network
from ...decoding.validation import Mask
from ...protocols.messages import Floats, Window
from ..blinks import RATE, bin_means, sample_at

LEAD_S = 0.1
Arrays = dict[str, NDArray[Any]]
Scorer = Callable[[Floats, bool], float]  # an epoch's features, and whether its timing counts


class Method(ABC):
    band: Band = (0.1, 30.0)
    spare = 0.0  # the share of channels that may fail

    def __init__(self, window_s: float) -> None:
        self.window_s = window_s

    @abstractmethod
    def describe(self, window: Window) -> Floats: ...

    @abstractmethod
    def learn(self, values: Floats, wanted: Mask) -> Arrays: ...

    @abstractmethod
    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer: ...

    def levelled(self, window: Window) -> tuple[Floats, int]:
        """The epoch less its baseline, and the number of samples before the flash."""
        data = window.data[0]
        lead = max(1, round(data.shape[1] * LEAD_S / (LEAD_S + self.window_s)))
        return data - data[:, :lead].mean(axis=1, keepdims=True), lead

    def on_grid(self, window: Window) -> Floats:
        """(channels, samples) at 50 Hz, from the start of the baseline."""
        data, count = self.levelled(window)[0], round((LEAD_S + self.window_s) * RATE)
        return sample_at(data, np.arange(count) * data.shape[1] / count)


class Pulse(Method):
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

    def learn(self, values: Floats, wanted: Mask) -> Arrays:
        from sklearn.linear_model import LogisticRegression

        response = values[wanted].mean(axis=0) - values[~wanted].mean(axis=0)
        strength = np.linalg.norm(response, axis=0)
        # The first lobe is the blink. The high-pass filter may add a second of the other sign.
        pattern = response[:, np.argmax(strength >= 0.6 * strength.max())]
        pattern = pattern / (np.abs(pattern).max() or 1.0)
        heights = np.array([self._heights(epoch, pattern) for epoch in values])
        early, late = np.percentile(heights[wanted].argmax(axis=1) / RATE - LEAD_S, [20, 80])
        timing = np.array([(early + late) / 2, max((late - early) / 2, self.PUNCTUAL_S)])
        best = (heights - self._lateness(timing)).max(axis=1)
        ceiling = np.percentile(best[wanted], 90)  # larger than a blink is no more like one
        line = LogisticRegression(C=10, class_weight="balanced")
        line.fit(np.minimum(best, ceiling)[:, None], wanted)
        slope, offset = np.ravel(line.coef_)[0], np.ravel(line.intercept_)[0]
        return {"pattern": pattern, "timing": timing, "line": np.array([slope, offset, ceiling])}

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        pattern, lateness = arrays["pattern"], self._lateness(arrays["timing"])
        slope, offset, ceiling = arrays["line"].tolist()

        def score(epoch: Floats, timed: bool) -> float:
            best = float((self._heights(epoch, pattern) - timed * lateness).max())
            return slope * min(best, ceiling) + offset

        return score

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


class _Means(Method):
    """The selector thesis's features: the means of 50 ms, after the baseline is removed."""

    BIN_S = 0.05

    def describe(self, window: Window) -> Floats:
        data, lead = self.levelled(window)
        return bin_means(data[:, lead:], round(self.window_s / self.BIN_S)).ravel()


class Lda(_Means):
    def learn(self, values: Floats, wanted: Mask) -> Arrays:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        lda = LinearDiscriminantAnalysis("lsqr", "auto", np.array([0.5, 0.5])).fit(values, wanted)
        return {"weights": np.ravel(lda.coef_), "offset": np.ravel(lda.intercept_)}

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        weights, (offset,) = arrays["weights"], arrays["offset"]
        return lambda values, timed: float(values @ weights + offset)


class Dense(_Means):
    DESIGN = Design(hidden=(64, 32), activation="relu", dropout=0.2, optimiser="rmsprop")

    def learn(self, values: Floats, wanted: Mask) -> Arrays:
        return train_network(self.DESIGN, values, wanted.astype(int)).to_arrays()

    def scorer(self, arrays: Mapping[str, NDArray[Any]]) -> Scorer:
        network = Network.from_arrays(arrays)
        return lambda values, timed: np.diff(np.log(network.probabilities(values) + 1e-12)).item()


METHODS: dict[str, type[Method]] = {"pulse": Pulse, "lda": Lda, "network": Dense}
