"""Scores on trials that a model was not fitted on, and whether they beat luck."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats
from .model import Validation
from .trials import Examples, Progress, fold_numbers, quietly

Mask = NDArray[np.bool_]
PERMUTATIONS = 2000


def cross_validate(
    examples: Examples, fit_predict: Callable[[Mask, Mask], Floats], progress: Progress = quietly
) -> Floats:
    """Held-out scores, (windows, labels). `fit_predict(train, test)` scores the test windows."""
    present, first, position = np.unique(examples.trial, return_index=True, return_inverse=True)
    folds = fold_numbers(examples.y[first])[position]
    scores = np.zeros((len(folds), len(examples.labels)))
    numbers = np.unique(folds)
    for done, fold in enumerate(numbers):
        progress(f"Validating on {len(present)} trials", done / len(numbers))
        scores[folds == fold] = fit_predict(folds != fold, folds == fold)
    progress(f"Validating on {len(present)} trials", 1.0)
    return scores


def validate_windows(
    examples: Examples, scores: Floats, figures: dict[str, float] | None = None
) -> Validation:
    """Each trial gets the label with the best mean score: its windows are not independent."""
    present = np.unique(examples.trial)
    said = [examples.labels[scores[examples.trial == i].mean(axis=0).argmax()] for i in present]
    trials = [examples.trials[i] for i in present]
    hits = scores.argmax(axis=1) == examples.y
    per_window = float(np.mean([hits[examples.y == y].mean() for y in np.unique(examples.y)]))
    split = "contiguous blocks" if any(trial.block for trial in trials) else "whole trials"
    return validate(
        [trial.label for trial in trials],
        said,
        f"cross-validation on {split}",
        {"balanced accuracy of single windows": per_window, **(figures or {})},
    )


def validate(
    truth: Sequence[str],
    said: Sequence[str | None],
    split: str,
    figures: dict[str, float] | None = None,
) -> Validation:
    """From the true and the held-out label of independent trials, with a permutation test."""
    labels = tuple(sorted(set(truth)))
    true = np.array([labels.index(label) for label in truth])
    given = np.array([labels.index(s) if s in labels else len(labels) for s in said])
    confusion = np.zeros((len(labels), len(labels) + 1), dtype=int)
    np.add.at(confusion, (true, given), 1)
    weights = 1 / (len(labels) * confusion.sum(axis=1)[true])
    score = float((given == true) @ weights)
    random = np.random.default_rng(0)
    lucky = sum(
        (random.permutation(given) == true) @ weights >= score - 1e-9 for _ in range(PERMUTATIONS)
    )
    p_value = float(lucky + 1) / (PERMUTATIONS + 1)
    return Validation(
        min(score, 1.0),
        1 / len(labels),
        split,
        len(true),
        p_value,
        labels,
        confusion.tolist(),
        figures or {},
    )
