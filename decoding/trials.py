"""Labelled recordings, as training and evaluation see them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats, Window
from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .montage import Source, listed
from .windows import BandWindower, Plan

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is
Ints = NDArray[np.intp]

FOLDS = 5
FEWEST_WHOLE_TRIALS = 4  # of each of two labels; fewer could never beat luck


def quietly(stage: str, share: float) -> None:
    """The Progress that shows nothing."""


@dataclass(frozen=True)
class Trial:
    start: float  # seconds from the recording's start
    end: float
    label: str
    block: bool = False  # a piece of a longer trial


@dataclass(frozen=True)
class Run:
    """One recording, matched to the channels and rate that the model will have."""

    recording: Recording
    source: Source
    trials: tuple[Trial, ...]
    held_out: tuple[Trial, ...] = ()  # fitting must not read these spans, even as unlabelled time

    def windows(self, plan: Plan) -> Iterator[Window]:
        """What the live path would see, rejected windows included."""
        windower = BandWindower(plan, self.source)
        for chunk in self.recording.chunks(round(2 * self.source.stream.rate)):
            yield from windower.push(chunk)


def read_trials(
    recording: Recording, rename: Mapping[str, str], epoch: tuple[float, float] | None
) -> tuple[Trial, ...]:
    """Annotations, and with `epoch` also markers. A label renamed to "" is left out.

    Where `rename` names some of the markers, the others are no trials; nor are they in a
    recording that has annotations.
    """
    names = {_plain(old): new for old, new in rename.items()}
    markers = [m for m in recording.markers if not m.duration_s] if epoch else []
    spans = [m for m in recording.markers if m.duration_s]
    spans = [m for m in spans if m.label in rename or not m.label.startswith("BAD_")]  # MNE's
    named = [marker for marker in markers if _plain(marker.label) in names]
    trials = []
    for marker in spans + (named if named or spans else markers):
        onset = marker.index / recording.stream.rate
        before, after = epoch if epoch and not marker.duration_s else (0.0, marker.duration_s)
        start, end = max(0.0, onset + before), min(recording.seconds, onset + after)
        label = rename.get(marker.label, names.get(_plain(marker.label), marker.label)).strip()
        if label and end > start:
            trials.append(Trial(start, end, label))
    return tuple(sorted(trials, key=lambda trial: trial.start))


def _plain(label: str) -> str:
    """`S5` for `Stimulus/S  5`."""
    return "".join(label.removeprefix("Stimulus/").split())


def in_blocks(runs: Sequence[Run], shortest_s: float) -> list[Run]:
    """Cut the trials of labels that have too few to validate on into contiguous blocks."""
    counts = Counter(trial.label for run in runs for trial in run.trials)

    def pieces(trial: Trial) -> list[Trial]:
        count = min(-(-FOLDS // counts[trial.label]), int((trial.end - trial.start) / shortest_s))
        if count < 2 or counts[trial.label] >= FEWEST_WHOLE_TRIALS:
            return [trial]
        edges = np.linspace(trial.start, trial.end, count + 1).tolist()
        return [Trial(edges[i], edges[i + 1], trial.label, True) for i in range(count)]

    return [replace(run, trials=tuple(p for t in run.trials for p in pieces(t))) for run in runs]


def fold_numbers(labels: Sequence[str] | Ints, folds: int = FOLDS) -> Ints:
    """A fold for each trial: every label's trials, in order of time, are cut into `folds` parts."""
    given = np.asarray(labels)
    numbers = np.zeros(len(given), dtype=np.intp)
    for label in np.unique(given):
        (own,) = np.nonzero(given == label)
        numbers[own] = np.arange(len(own)) * folds // len(own)
    return numbers


def hold_out(runs: Sequence[Run], folds: int = FOLDS) -> Iterator[list[Run]]:
    """The runs once per fold, with that fold's trials moved from `trials` to `held_out`."""
    numbers = fold_numbers([trial.label for run in runs for trial in run.trials], folds)
    per_run = np.split(numbers, np.cumsum([len(run.trials) for run in runs])[:-1])
    for fold in np.unique(numbers):
        yield [
            replace(
                run,
                trials=tuple(t for t, n in zip(run.trials, own, strict=True) if n != fold),
                held_out=tuple(t for t, n in zip(run.trials, own, strict=True) if n == fold),
            )
            for run, own in zip(runs, per_run, strict=True)
        ]


@dataclass(frozen=True)
class Examples:
    """The features of the valid windows that lie inside trials, in order of run and time."""

    labels: tuple[str, ...]
    values: Floats  # (windows, ...)
    y: Ints  # index into `labels`
    trial: Ints  # index into `trials`
    t: Floats  # the window's end, in its own run
    run: Ints
    trials: tuple[Trial, ...]
    notes: tuple[str, ...] = ()


def collect(
    runs: Sequence[Run],
    plan: Plan,
    extract: Callable[[Window], Floats],
    progress: Progress = quietly,
    settle_s: float = 0.0,
) -> Examples:
    """Windows start at least `settle_s` into their trial, where it is long enough for that."""
    rows, trials, rejected = [], [], Counter[str]()
    total_s, done_s = sum(run.recording.seconds for run in runs), 0.0
    for number, run in enumerate(runs):
        ends = np.array([trial.end for trial in run.trials]) + 1e-6
        starts = np.array([trial.start for trial in run.trials]) + plan.window_s - 1e-6
        step_s = plan.step_s or 0.0
        # A trial as long as the window holds none unless it lies on the grid: allow one step.
        firsts = np.minimum(starts + settle_s, np.maximum(starts - step_s, ends - 2 * step_s))
        for count, window in enumerate(run.windows(plan)):
            if not count % 50:
                progress("Reading the signal", (done_s + window.t) / total_s)
            (inside,) = np.nonzero((firsts <= window.t) & (window.t <= ends))
            if inside.size and window.problem:
                rejected[window.problem] += 1
            elif inside.size:
                rows.append((extract(window), len(trials) + inside[-1], window.t, number))
        trials += run.trials
        done_s += run.recording.seconds
    progress("Reading the signal", 1.0)

    labels = tuple(sorted({trial.label for trial in trials}))
    found = Counter(trials[i].label for i in {row[1] for row in rows})
    cause = rejected.most_common(1)[0][0] if rejected else None
    if scarce := [label for label in labels if found[label] < 2]:
        why = f" {rejected.total()} windows were rejected, mostly for {cause}." if cause else ""
        raise InputError(
            f"Too little data for {listed(map(repr, scarce))}: training needs at least two "
            f"trials of each label, or one long one, with {plan.window_s:g} s of valid signal in "
            f"each.{why} Record more, shorten decoder.window, or leave a label out under [labels] "
            '(name = "").'
        )
    notes = ()
    if cause:
        share = rejected.total() / (rejected.total() + len(rows))
        notes = (f"Left out {rejected.total()} windows ({share:.0%}), mostly for {cause}.",)
    values, trial, t, run_of = (np.array(column) for column in zip(*rows, strict=True))
    y = np.array([labels.index(trial.label) for trial in trials])[trial]
    return Examples(labels, values, y, trial, t, run_of, tuple(trials), notes)
