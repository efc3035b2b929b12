"""Validation and the choice of a threshold, from the events of trials that were held out."""

from collections.abc import Callable, Iterator

import numpy as np

from ...decoding.model import Validation
from ...decoding.trials import Ints, Progress, fold_numbers
from ...decoding.validation import validate
from ...protocols.messages import Floats
from ..blinks import first_command
from .calibration import GestureCalibration
from .settings import GestureSettings

THRESHOLDS = (0.5, 0.55, 0.6, 0.65, 0.7)  # beyond these, real gestures go as fast as false ones

Heard = list[tuple[int, Floats]]  # per event: its trial's number and its scores


def folds(calibration: GestureCalibration, progress: Progress) -> Iterator[Ints]:
    """The numbers of each fold's trials."""
    numbers = fold_numbers([trial.label for trial in calibration.trials])
    stage, present = f"Validating on {len(numbers)} trials", np.unique(numbers)
    for done, fold in enumerate(present):
        progress(stage, done / len(present))
        yield np.flatnonzero(numbers == fold)
    progress(stage, 1.0)


def judge(
    settings: GestureSettings, calibration: GestureCalibration, heard_at: Callable[[float], Heard]
) -> tuple[float, Validation, tuple[str, ...]]:
    """The threshold, the validation and its notes. `heard_at` takes a threshold."""
    trials, labels, idle = calibration.trials, calibration.labels, settings.idle
    resting = [number for number, trial in enumerate(trials) if trial.label in idle]
    minutes = sum(trials[number].end - trials[number].start for number in resting) / 60

    def commands_at(threshold: float) -> list[list[str]]:
        commands: list[list[str]] = [[] for _ in trials]
        for number, scores in heard_at(threshold):
            if (label := labels[scores.argmax()]) not in idle and scores.max() >= threshold:
                commands[number].append(label)
        return commands

    def false(commands: list[list[str]]) -> int:
        return sum(len(commands[number]) for number in resting)

    allowed = np.ceil(settings.false_per_minute * minutes)
    quiet = (each for each in THRESHOLDS if false(commands_at(each)) <= allowed)
    threshold = next(quiet, THRESHOLDS[0])
    commands = commands_at(threshold)
    figures = {"false commands per minute of rest": false(commands) / minutes} if resting else {}
    notes = ()
    if false(commands) > allowed:
        culprits = sorted({label for number in resting for label in commands[number]})
        notes = (
            f"At rest, {false(commands) / minutes:.1f} events a minute passed for "
            f"{', '.join(culprits)}, and no threshold fixes that. Do not start motion with them.",
        )
    truth = [trial.label for trial in trials]
    said = [first_command(own, label, idle) for own, label in zip(commands, truth, strict=True)]
    split = "contiguous blocks" if any(trial.block for trial in trials) else "whole trials"
    return threshold, validate(truth, said, f"cross-validation on {split}", figures), notes
