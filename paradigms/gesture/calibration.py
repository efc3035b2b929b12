"""What a calibration shows of a person's gestures: their sign, size and pace, and each event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...decoding.model import Plot
from ...decoding.montage import listed
from ...decoding.trials import Progress, Run, Trial
from ...protocols.messages import Floats
from ...runtime.errors import InputError
from ..blinks import ANY_BLINK, RATE
from .events import (
    LAG,
    LEAD,
    Event,
    EventFinder,
    Grid,
    Trigger,
    at_own_rate,
    rises,
    screened,
    stream_plan,
)
from .settings import GestureSettings

TRIGGER_SHARE = 0.5  # of the weakest gesture's usual rise
PAUSE_S = (0.4, 0.8)  # the range of a learnt pause
PAUSE_MARGIN_S = 0.2
LONG_TRIAL_S = 5.0  # a longer trial may hold its gesture many times

Stretch = tuple[int, Floats]  # unbroken signal on the grid, with the index of its first sample


@dataclass(frozen=True)
class Sighting:
    """An event inside a trial. The trial's label goes to the largest; the others are idle."""

    event: Event
    label: str
    trial: int  # index into GestureCalibration.trials
    run: int


@dataclass(frozen=True)
class GestureCalibration:
    trigger: Trigger
    labels: tuple[str, ...]
    trials: tuple[Trial, ...]
    sightings: tuple[Sighting, ...]
    notes: tuple[str, ...]

    @property
    def largest_uv(self) -> float:
        return max(float(np.ptp(seen.event.epoch, axis=1).max()) for seen in self.sightings)

    def plots(self, channels: Sequence[str], idle: Sequence[str]) -> tuple[Plot, ...]:
        """The typical shape of each gesture, with its true sign."""
        shapes = {
            label: np.median([s.event.epoch for s in self.sightings if s.label == label], axis=0)
            for label in self.labels
            if label not in idle
        }
        times = ((np.arange(round(self.trigger.window_s * RATE)) - LEAD) / RATE).tolist()
        return tuple(
            Plot(
                "line",
                f"Gesture shapes at {name}",
                "seconds from the onset",
                "µV",
                times,
                {label: (sign * shape[row]).round(1).tolist() for label, shape in shapes.items()},
            )
            for row, (name, sign) in enumerate(zip(channels, self.trigger.signs, strict=True))
        )


def calibrate(
    settings: GestureSettings, runs: Sequence[Run], progress: Progress
) -> GestureCalibration:
    trials = tuple(trial for run in runs for trial in run.trials)
    gestures = sorted({trial.label for trial in trials} - set(settings.idle))
    if not gestures:
        raise InputError(
            "All trials are idle, so there is no gesture to learn. Record some, and check "
            "decoder.idle and [labels]."
        )
    signals, rejected = _read(runs, progress)
    why = f" Signal was rejected for {rejected.most_common(1)[0][0]}." if rejected else ""

    def require(found: Counter[str]) -> None:
        if scarce := [label for label in gestures if found[label] < 2]:
            raise InputError(
                f"Too little data for {listed(map(repr, scarce))}: training needs at least two "
                f"trials of each gesture in which the eyes show.{why} Record more, with an "
                'electrode on the forehead, or leave a label out under [labels] (name = "").'
            )

    spans = [
        (trial.label, span)
        for run, stretches in zip(runs, signals, strict=True)
        for trial in run.trials
        if trial.label in gestures and (span := _rises_in(trial, stretches)).size
    ]
    require(Counter(label for label, _ in spans))
    signs = _signs([span for _, span in spans])
    sizes = [[(signs[:, None] * s).max() for own, s in spans if own == label] for label in gestures]
    rise_uv = max(TRIGGER_SHARE * min(float(np.median(each)) for each in sizes), 1e-3)
    trigger = Trigger(signs, rise_uv, settings.pause or PAUSE_S[1], settings.window)
    sightings = _sight(trigger, runs, signals, settings.idle)
    if settings.pause is None:
        trigger = replace(trigger, pause_s=_pause(sightings, gestures))
        sightings = _sight(trigger, runs, signals, settings.idle)

    shown = {seen.trial for seen in sightings}
    require(Counter(trials[number].label for number in shown))
    missed = sum(t.label in gestures and n not in shown for n, t in enumerate(trials))
    notes = (f"No gesture was found in {missed} of the trials.{why}",) if missed else ()
    labels = tuple(sorted({settings.idle[0], *(trial.label for trial in trials)}))
    return GestureCalibration(trigger, labels, trials, tuple(sightings), notes)


def _read(runs: Sequence[Run], progress: Progress) -> tuple[list[list[Stretch]], Counter[str]]:
    """Each run's valid stretches, and why the rest was rejected."""
    signals, rejected = [], Counter[str]()
    total_s, done_s = sum(run.recording.seconds for run in runs), 0.0
    for run in runs:
        grid, end = Grid(run.source.stream.rate), None
        pieces: list[tuple[int, list[Floats]]] = []
        windows = replace(run, source=at_own_rate(run.source)).windows(stream_plan(0.2, ANY_BLINK))
        for count, window in enumerate(map(screened, windows)):
            if not count % 200:
                progress("Reading the signal", (done_s + window.t) / total_s)
            if (new := grid.add(window)) is None:
                rejected[str(window.problem)] += 1
                continue
            if new[0] != end:
                pieces.append((new[0], []))
            pieces[-1][1].append(new[1])
            end = new[0] + new[1].shape[1]
        signals.append([(start, np.hstack(parts)) for start, parts in pieces])
        done_s += run.recording.seconds
    progress("Reading the signal", 1.0)
    return signals, rejected


def _rises_in(trial: Trial, stretches: Sequence[Stretch]) -> Floats:
    first, last = round(trial.start * RATE), round(trial.end * RATE)
    parts = [signal[:, max(first - start, 0) : max(last - start, 0)] for start, signal in stretches]
    found = [rises(part) for part in parts if part.shape[1] > LAG]
    return np.hstack(found) if found else np.zeros((0, 0))


def _signs(spans: Sequence[Floats]) -> Floats:
    """The lids close before they open, so the first large change shows a blink's direction."""
    votes = np.zeros(len(spans[0]))
    for span in spans:
        height = np.abs(span).max(axis=0)
        first = int(np.argmax(height >= height.max() / 2))
        votes += span[:, first] / (height[first] or 1.0)
    return np.where(votes < 0, -1.0, 1.0)


def _pause(sightings: Sequence[Sighting], gestures: Sequence[str]) -> float:
    """Long enough for the person's slowest gesture, and no longer, as it delays every command."""
    pauses = [[s.event.longest_pause_s for s in sightings if s.label == g] for g in gestures]
    slowest = max(float(np.percentile(each or [0.0], 75)) for each in pauses)
    return float(np.clip(slowest + PAUSE_MARGIN_S, *PAUSE_S))


def _sight(
    trigger: Trigger, runs: Sequence[Run], signals: Sequence[list[Stretch]], idle: Sequence[str]
) -> list[Sighting]:
    sightings, number = [], 0
    for place, (run, stretches) in enumerate(zip(runs, signals, strict=True)):
        events = [event for each in stretches for event in EventFinder(trigger).push(*each)]
        onsets = np.array([event.onset_s for event in events])
        for trial in run.trials:
            inside = events[slice(*np.searchsorted(onsets, (trial.start, trial.end)))]
            largest = max((event.size_uv for event in inside), default=0.0)
            least = largest / 2 if trial.end - trial.start > LONG_TRIAL_S else largest
            for event in inside:
                meant = trial.label in idle or event.size_uv >= least
                sightings.append(Sighting(event, trial.label if meant else idle[0], number, place))
            number += 1
    return sightings
