"""The motor thesis's analysis: it classifies the average of all of a recording's epochs.

Averaging removes most of the noise, so its figures say nothing of what a robot would do.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from ...decoding.erd import VECTORS
from ...decoding.fitting import prepare
from ...decoding.trials import FOLDS, Ints
from ...paradigms.motor.epochs import mean_power
from ...paradigms.motor.methods import ErdNetwork
from ...paradigms.motor.settings import MotorSettings
from ...protocols.messages import Floats
from ...runtime.errors import InputError
from ..config import Session
from .splits import People
from .workers import Workers


def analyse_averages(
    session: Session, people: People, repeats: int, workers: Workers
) -> list[dict[str, Any]]:
    """For decoder.vector, or else each of the seven. People are held out, or else recordings."""
    if not isinstance(session.decoder, MotorSettings):
        raise InputError(
            f"--averaged is the motor paradigm's, and this session is {session.decoder.paradigm}. "
            "Leave it out."
        )
    settings = session.decoder.model_copy(update={"method": "erd"})
    owners = [person for person, own in enumerate(people.values()) for _ in own]
    recordings = [recording for own in people.values() for recording in own]
    groups = owners if len(people) > 1 else range(len(recordings))
    runs = prepare(settings, recordings, session.labels, session.device.mains)

    results = []
    for number in [settings.vector] if "vector" in settings.model_fields_set else VECTORS:
        method = ErdNetwork(number, runs[0].source.rate, settings.curve_rate)
        averages = [
            (method.of_power(power), label, group % FOLDS)
            for run, group in zip(runs, groups, strict=True)
            for label, power in mean_power(settings, [run], VECTORS[number].bands).items()
        ]
        _check([(label, fold) for _, label, fold in averages])
        values, labels, folds = (np.array(column) for column in zip(*averages, strict=True))
        y = np.unique(labels, return_inverse=True)[1]
        jobs = [
            partial(_accuracy, replace(method, seed=seed), values, y, folds)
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
            "with sound epochs in at least two recordings (of two people, where there are several)."
        )


def _accuracy(method: ErdNetwork, values: Floats, y: Ints, folds: Ints) -> float:
    """Balanced, over held-out averages."""
    said = np.zeros_like(y)
    for fold in np.unique(folds):
        held = folds == fold
        said[held] = method.scorer(method.learn(values[~held], y[~held]))(values[held]).argmax(
            axis=1
        )
    return fmean(np.mean(said[y == label] == label) for label in np.unique(y))
