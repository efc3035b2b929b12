"""Veljačik's method: tsfresh features, FRESH selection, min-max scaling and a classifier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import groupby
from typing import Any

import numpy as np

from ...decoding.estimator import Estimator
from ...decoding.model import Arrays, Model, Plot
from ...decoding.montage import Source
from ...decoding.trials import Ints, Progress, Run
from ...decoding.tsfresh_features import Prices, compute, rank
from ...decoding.windows import Plan
from ...protocols.messages import Features, Floats, Window
from ...runtime.plugins import require
from ..windowed import WindowDecoder, Windowed, WindowFit, train_windows
from .classifiers import CLASSIFIERS
from .settings import MentalSettings

PLOTTED = 15


@dataclass(eq=False)
class Chosen(Estimator):
    """Computes the `features`, (channel, name) pairs in order of channel, and no others."""

    settings: MentalSettings
    features: Sequence[tuple[int, str]]
    prices: Prices | None = None  # only training needs them

    def describe(self, window: Window) -> Floats:
        parts = []
        for channel, pairs in groupby(self.features, key=lambda pair: pair[0]):
            values = compute(window.data[0, channel], [name for _, name in pairs])
            parts.append(np.full_like(values, np.nan) if channel in window.bad else values)
        return np.concatenate(parts)

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        assert self.prices
        settings = self.settings
        usual = np.ma.median(np.ma.masked_invalid(X), axis=0).filled(0.0)
        values = np.where(np.isnan(X), usual, X)
        ranked, p_values, relevant = rank(values, y)
        columns = self._select(self.prices, ranked, relevant)
        low, high = values[:, columns].min(axis=0), values[:, columns].max(axis=0)
        scaled = (values[:, columns] - low) / (high - low)
        arrays = {
            "columns": columns,
            "usual": usual[columns],
            "low": low,
            "high": high,
            "p_values": p_values[np.argsort(ranked)][np.isin(np.sort(ranked), columns)],
            "relevant": np.array(relevant),
        }
        if settings.selection == "pca":
            from sklearn.decomposition import PCA

            pca: Any = PCA(min(settings.keep, *scaled.shape), svd_solver="full")
            arrays["components"] = pca.fit(scaled).components_.T
            scaled = scaled @ arrays["components"]
        return arrays | CLASSIFIERS[settings.classifier]().fit(scaled, y).to_arrays()

    def _select(self, prices: Prices, ranked: Ints, relevant: int) -> Ints:
        """The columns to keep, in their own order."""
        selection, most = self.settings.selection, self.settings.keep
        if selection == "pca":  # in place of FRESH: as many features as the budget buys
            ranked = np.array(
                sorted(ranked, key=lambda i: prices.ms[prices.call[self.features[i][1]]])
            )
            most = len(ranked)
        elif selection == "fresh" and relevant:
            ranked = ranked[: (most := relevant)]
        kept = prices.afford([self.features[i] for i in ranked], self.settings.budget_ms)
        return np.sort(ranked[kept[:most]])

    def predict_proba(self, X: Floats) -> Floats:
        arrays = self.arrays_
        chosen = X[:, arrays["columns"]]
        chosen = np.where(np.isnan(chosen), arrays["usual"], chosen)
        scaled = (chosen - arrays["low"]) / (arrays["high"] - arrays["low"])
        if "components" in arrays:
            scaled = scaled @ arrays["components"]
        classifier = CLASSIFIERS[self.settings.classifier]().from_arrays(arrays, self.classes_)
        return classifier.predict_proba(scaled)

    def logits(self, X: Floats) -> Floats:
        return np.log(self.predict_proba(X) + 0.01)  # neighbours and trees can give 0


def train_fresh(
    paradigm: Windowed[MentalSettings],
    settings: MentalSettings,
    plan: Plan,
    runs: Sequence[Run],
    progress: Progress,
) -> WindowFit:
    source = runs[0].source
    progress("Timing tsfresh's features", 0.0)
    prices = Prices.measure(round(plan.window_s * source.rate), settings.budget_ms)
    progress("Timing tsfresh's features", 1.0)
    features = [(channel, name) for channel in range(len(source.picks)) for name in prices.call]
    # All the features take half a second a window, and close windows add little.
    sparse = replace(plan, step_s=max(settings.step, plan.window_s / 2))
    estimator = Chosen(settings, features, prices)
    trained = train_windows(paradigm, estimator, settings, sparse, runs, progress)

    arrays, notes = dict(trained.fit.arrays), trained.fit.notes
    chosen = [features[column] for column in arrays["columns"]]
    arrays["columns"] = np.arange(len(chosen))  # the decoder computes only the chosen ones
    strength = -np.log10(np.maximum(arrays.pop("p_values"), 1e-300))
    if not arrays.pop("relevant") and settings.selection == "fresh":
        notes += (f"FRESH found no relevant feature, so the best {len(chosen)} were kept.",)
    best = np.argsort(-strength)[:PLOTTED]
    plot = Plot(
        "bar",
        f"The strongest of the {len(chosen)} chosen features",
        "feature",
        "-log10 of FRESH's p-value",
        [f"{source.channels[chosen[i][0]]} {chosen[i][1]}" for i in best],
        {"relevance": strength[best].round(2).tolist()},
    )
    fit = replace(
        trained.fit, arrays=arrays, details={"features": chosen}, plots=(plot,), notes=notes
    )
    return replace(trained, fit=fit)


class FreshDecoder(WindowDecoder):
    heavy = True

    def __init__(
        self,
        paradigm: Windowed[MentalSettings],
        settings: MentalSettings,
        source: Source,
        model: Model,
    ) -> None:
        if find_spec("tsfresh") is None:  # say so now, without loading it outside the worker
            require("tsfresh", "tsfresh")
        features = [(int(channel), str(name)) for channel, name in model.details["features"]]
        if not all(0 <= channel < len(source.picks) for channel, _ in features):
            raise ValueError("a feature is on a channel that the model lacks")
        super().__init__(paradigm, Chosen(settings, features), settings, source, model)
        shape = 1, len(source.picks), round(self.window_s * source.rate)
        self._noise = Window(0, 0.0, np.random.default_rng(0).normal(size=shape))
        self.classifier().decide(Features(self._noise, np.zeros(len(features))))  # finds damage

    def warm_up(self) -> None:
        self.extract(self._noise)
