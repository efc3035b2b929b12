"""tsfresh's features, chosen by FRESH within a time budget and computed without its data frames.

FRESH tests each feature against the labels and controls the false discovery rate
(Christ, Braun, Neuffer and Kempa-Liehr, Neurocomputing 307, 2018).
"""

import logging
import time
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats
from ..runtime.errors import InputError
from ..runtime.plugins import require


@dataclass(frozen=True)
class _Feature:
    calculator: Any
    parameters: dict[str, Any]

    @property
    def shares_work(self) -> bool:
        """Whether one call gives all the features of its calculator, for the price of one."""
        return self.calculator.fctype == "combiner"


@cache
def _catalogue() -> dict[str, _Feature]:
    """The full set under tsfresh's own names, less the features that need dates."""
    extraction = require("tsfresh.feature_extraction", "tsfresh")
    spell = require("tsfresh.utilities.string_manipulation", "tsfresh").convert_to_output_format
    logging.getLogger("tsfresh").setLevel(logging.ERROR)  # it warns of an optional package
    features = {}
    for name, variants in extraction.ComprehensiveFCParameters().items():
        calculator = getattr(extraction.feature_calculators, name)
        if not hasattr(calculator, "index_type"):
            for parameters in variants or [{}]:
                key = f"{name}__{spell(parameters)}" if parameters else name
                features[key] = _Feature(calculator, parameters)
    return features


def _calls(names: Iterable[str]) -> list[list[str]]:
    """The names, grouped by the call that computes them."""
    calls: dict[Any, list[str]] = {}
    for name in names:
        feature = _catalogue().get(name)
        if feature is None:
            raise InputError(
                f"The installed tsfresh has no feature {name!r}. Train the model again."
            )
        calls.setdefault(feature.calculator if feature.shares_work else name, []).append(name)
    return list(calls.values())


def compute(signal: Floats, names: Sequence[str]) -> Floats:
    """The named features of one channel. An undefined one is NaN."""
    calls = _calls(names)
    samples = signal.astype(np.float64)
    series = require("pandas", "tsfresh").Series(samples)
    values: dict[str, float] = {}
    with warnings.catch_warnings(action="ignore"):
        for call in calls:
            features = [_catalogue()[name] for name in call]
            calculator = features[0].calculator
            given = series if getattr(calculator, "input", None) == "pd.Series" else samples
            if features[0].shares_work:
                results = calculator(given, param=[feature.parameters for feature in features])
                values.update(zip(call, (value for _, value in results), strict=True))
            else:
                values[call[0]] = calculator(given, **features[0].parameters)
    found = np.array([values[name] for name in names], dtype=np.float64)
    return np.where(np.isfinite(found), found, np.nan)


@dataclass(frozen=True)
class Prices:
    """What the features cost on this machine, for windows of one length."""

    call: dict[str, int]  # feature -> the call that computes it
    ms: list[float]  # of each call

    @classmethod
    def measure(cls, samples: int, budget_ms: float) -> "Prices":
        """Of the features that could be chosen: those that fit the budget at least alone."""
        noise = np.random.default_rng(0).normal(size=samples)
        calls, costs = {}, []
        for names in _calls(_catalogue()):
            cost = min(_time_ms(noise, names) for _ in range(2))  # the first call may load code
            if cost <= budget_ms:
                calls |= dict.fromkeys(names, len(costs))
                costs.append(cost)
        return cls(calls, costs)

    def afford(self, wanted: Sequence[tuple[int, str]], budget_ms: float) -> list[int]:
        """The positions of the (channel, feature) pairs that fit the budget, earlier ones first."""
        paid: set[tuple[int, int]] = set()
        kept = []
        for position, (channel, name) in enumerate(wanted):
            call = self.call[name]
            cost = 0.0 if (channel, call) in paid else self.ms[call]
            if cost <= budget_ms:
                budget_ms -= cost
                paid.add((channel, call))
                kept.append(position)
        return kept


def _time_ms(signal: Floats, names: Sequence[str]) -> float:
    # CPU time ignores other programs, but on Windows it ticks only every 16 ms.
    wall, cpu = time.perf_counter(), time.thread_time()
    compute(signal, names)
    wall, cpu = time.perf_counter() - wall, time.thread_time() - cpu
    return 1000 * min(wall, cpu or wall)


def rank(values: Floats, classes: NDArray[np.integer[Any]]) -> tuple[NDArray[np.intp], Floats, int]:
    """The columns that vary, best first; their p-values; and how many FRESH calls relevant."""
    pandas = require("pandas", "tsfresh")
    relevance = require("tsfresh.feature_selection.relevance", "tsfresh")
    table = relevance.calculate_relevance_table(
        pandas.DataFrame(values).rename(columns=str),
        pandas.Series(classes),
        ml_task="classification",
        n_jobs=0,
    )
    table = table.dropna(subset="p_value").sort_values(
        ["relevant", "p_value"], ascending=[False, True], kind="stable"
    )
    columns = np.array([int(name) for name in table.index], dtype=np.intp)
    return columns, table["p_value"].to_numpy(float), int(table["relevant"].sum())
