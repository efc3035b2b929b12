"""Tracks, the long trials of a mental task: finding a mislabelled one, and correcting it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...decoding.trials import Run
from ..windowed import WindowFit

CLEAR = 0.75  # the share of windows that settles what a track looks like


def relabelled(runs: Sequence[Run], changes: Mapping[str, str]) -> list[Run]:
    """`changes` maps "FILE@SECONDS" to a label. The label "" leaves that track out."""
    corrected, unused = [], dict(changes)
    for run in runs:
        trials = list(run.trials)
        for track, label in changes.items():
            name, _, second = track.rpartition("@")
            for index, trial in enumerate(trials):
                if name == _name(run) and trial.start <= float(second) < trial.end:
                    trials[index] = replace(trial, label=label)
                    unused.pop(track, None)
        corrected.append(replace(run, trials=tuple(trial for trial in trials if trial.label)))
    notes = [
        f"decoder.relabel names {track}, but these files have no such track." for track in unused
    ]
    return [
        replace(r, source=replace(r.source, notes=(*r.source.notes, *notes))) for r in corrected
    ]


def suspects(trained: WindowFit, runs: Sequence[Run]) -> Iterator[str]:
    """Tracks that clearly look like another task, where those two are otherwise told apart."""
    examples, said = trained.examples, trained.held_out.argmax(axis=1)
    for number in np.unique(examples.trial):
        own, trial = examples.trial == number, examples.trials[number]
        given, heard = examples.y[own][0], np.bincount(said[own]).argmax()
        share = np.mean(said[own] == heard)
        others = [said[~own & (examples.y == label)] == label for label in (given, heard)]
        if heard != given and share >= CLEAR and all(np.mean(hits) >= CLEAR for hits in others):
            name, other = _name(runs[examples.run[own][0]]), examples.labels[heard]
            yield (
                f"The {trial.label!r} track at {trial.start:.0f}-{trial.end:.0f} s of {name} may "
                f"be mislabelled: {share:.0%} of it looks like {other!r}. To leave it out, set "
                f'decoder.relabel = {{"{name}@{(trial.start + trial.end) / 2:.0f}" = ""}}, '
                "or give the right label there."
            )


def _name(run: Run) -> str:
    return PurePath(run.recording.stream.name).name
