"""Mochura's analysis: it classifies the average of all of a recording's epochs.

Averaging removes most of the noise, so its figures say nothing of what a robot would do.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from ...decoding.estimator import Estimator
from ...decoding.fitting import prepare
from ...decoding.paradigm import get_paradigm
from ...decoding.trials import FOLDS, Ints
from ...protocols.messages import Floats
from ...runtime.errors import InputError
from ..config import Session
from .splits import People
from .workers import Workers


def analyse_averages(
    session: Session, people: People, repeats: int, workers: Workers
) -> list[dict[str, Any]]:
    """For decoder.vector, or else each of the seven. People are held out, or else recordings."""
    paradigm = get_paradigm(session.decoder.paradigm)
    if not (average := getattr(paradigm, "averages", None)):
        raise InputError(
            f"--averaged is the motor paradigm's, and this session is {session.decoder.paradigm}. "
            "Leave it out."
        )
    settings = session.decoder.model_copy(update={"method": paradigm.thesis[0]})
    owners = [person for person, own in enumerate(people.values()) for _ in own]
    recordings = [recording for own in people.values() for recording in own]
    groups = owners if len(people) > 1 else range(len(recordings))
    runs = prepare(settings, recordings, session.labels, session.device.mains)

    results = []
    for number, estimator, means in average(settings, runs):
        averages = [
            (values, label, group % FOLDS)
            for own, group in zip(means, groups, strict=True)
            for label, values in own.items()
        ]
        _check([(label, fold) for _, label, fold in averages])
        values, labels, folds = (np.array(column) for column in zip(*averages, strict=True))
        y = np.unique(labels, return_inverse=True)[1]
        jobs = [
            partial(_accuracy, replace(estimator, seed=seed), values, y, folds)
            for seed in range(repeats)
        ]
        scores = workers.run(f"Training on averages, vector {number}", jobs)
        results.append(
            {
                "vector": number,
                "averages": len(y),
                "chance": 1 / len(set(labels)),
                "mean": fmean(scores),
                "minimum": min(scores),
                "maximum": max(scores),
            }
        )
    return results


def _check(averages: Sequence[tuple[str, int]]) -> None:
    labels = {label for label, _ in averages}
    if len(labels) < 2 or any(len({f for x, f in averages if x == label}) < 2 for label in labels):
        raise InputError(
            "A recording gives one average of each label, so --averaged needs two labels, each "
            "with valid epochs in at least two recordings (of two people, where there are several)."
        )


def _accuracy(estimator: Estimator, values: Floats, y: Ints, folds: Ints) -> float:
    """Balanced, over held-out averages."""
    said = np.zeros_like(y)
    for fold in np.unique(folds):
        held = folds == fold
        said[held] = estimator.fit(values[~held], y[~held]).predict(values[held])
    return fmean(np.mean(said[y == label] == label) for label in np.unique(y))
