"""Learns a person's answer to a wanted flash, and validates it on selections that were held out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...decoding.model import Fit, Plot
from ...decoding.trials import Ints, Progress, Run, Trial, fold_numbers
from ...decoding.validation import Mask, validate
from ...protocols.messages import Floats
from ...runtime.errors import InputError, suggest
from ..blinks import RATE
from .decoder import method_of, plan
from .evidence import ItemEvidence
from .methods import LEAD_S
from .settings import CANCEL_TAG, SelectorSettings, flash_number

LABELS = ("unwanted flash", "wanted flash")
THRESHOLDS = (0.99, 0.995, 0.999)
FEWEST = 3  # flashes of each kind


@dataclass(frozen=True)
class _Flashes:
    values: Floats
    epochs: Floats  # (flashes, channels, samples) at 50 Hz
    code: Ints
    wanted: Mask
    trial: Ints


def fit(settings: SelectorSettings, runs: Sequence[Run], progress: Progress) -> Fit:
    method, trials = method_of(settings), [trial for run in runs for trial in run.trials]
    flashes, notes = _collect(settings, runs, progress)
    values, wanted = flashes.values, flashes.wanted

    folds, split = _folds(flashes)
    ratios, numbers = np.zeros(len(folds)), np.unique(folds)
    for done, fold in enumerate(numbers):
        test = folds == fold
        ratios[test] = method.fit(values[~test], wanted[~test]).logits(values[test])[:, 1]
        progress(f"Validating on {len(folds)} flashes", (done + 1) / len(numbers))

    minutes = sum(trial.end - trial.start for trial in trials) / 60
    threshold, *stricter = THRESHOLDS
    outcomes = _replay(settings, trials, flashes, ratios, threshold)
    while stricter and outcomes["unwanted"] > settings.false_per_minute * minutes:
        threshold = stricter.pop(0)
        outcomes = _replay(settings, trials, flashes, ratios, threshold)
    said = ratios > 0
    figures = {
        "share of selections right": outcomes["right"] / outcomes["asked"],
        "unwanted selections per minute": outcomes["unwanted"] / minutes,
        "precision per flash": float((said & wanted).sum() / max(said.sum(), 1)),
        "recall per flash": float(said[wanted].mean()),
    }
    truth, answers = ([LABELS[each] for each in kinds.tolist()] for kinds in (wanted, said))
    return Fit(
        labels=LABELS,
        validation=validate(truth, answers, f"single flashes, cross-validated on {split}", figures),
        threshold=threshold,
        arrays=method.fit(values, wanted).to_arrays(),
        details={"largest_uv": float(np.ptp(flashes.epochs[wanted], axis=2).max())},
        plots=_plots(flashes, runs[0].source.channels),
        notes=notes,
    )


def _collect(
    settings: SelectorSettings, runs: Sequence[Run], progress: Progress
) -> tuple[_Flashes, tuple[str, ...]]:
    method, lit, known = method_of(settings), settings.lit, (*settings.items, *settings.idle)
    rows, rejected, first = [], Counter[str](), 0
    for number, run in enumerate(runs):
        progress("Reading the signal", number / len(runs))
        if stray := next((trial.label for trial in run.trials if trial.label not in known), None):
            raise InputError(
                f"{run.source.stream.name} has a selection of {stray!r}, which is not among "
                f"decoder.items. {suggest(stray, known)}"
            )
        starts, ends = np.array([(trial.start, trial.end) for trial in run.trials]).T
        for window in run.windows(plan(settings)):
            shown = window.t - settings.window + 0.01  # rounding must not put it before its trial
            inside = np.flatnonzero((starts <= shown) & (shown < ends))
            if window.tag is None or window.tag == CANCEL_TAG or not inside.size:
                continue
            if window.problem:
                rejected[window.problem] += 1
                continue
            label = run.trials[inside[-1]].label
            wanted = label in settings.items and lit[window.tag, settings.items.index(label)]
            described = method.describe(window), method.on_grid(window)
            rows.append((*described, window.tag, wanted, first + inside[-1]))
        first += len(run.trials)
    progress("Reading the signal", 1.0)

    notes = []
    if rejected:
        notes.append(
            f"Left out {rejected.total()} flashes, mostly for {rejected.most_common()[0][0]}."
        )
    codes = [flash_number(m.label) for run in runs for m in run.recording.markers]
    if beyond := sum(code is not None and code > len(lit) for code in codes):
        notes.append(
            f"Ignored {beyond} markers above S{len(lit):3d}. If they are flashes, decoder.mode or "
            "decoder.items does not fit these recordings."
        )
    hits = sum(bool(row[3]) for row in rows)
    if min(hits, len(rows) - hits) < FEWEST:
        advice = (
            "Flashes are the markers `S  1`, `S  2`, ... inside an annotation that names the "
            "wanted item. Record more selections."
        )
        raise InputError(
            f"Too little data: {hits} wanted and {len(rows) - hits} unwanted flashes, and training "
            f"needs {FEWEST} of each. {' '.join([*notes, advice])}"
        )
    return _Flashes(*(np.array(column) for column in zip(*rows, strict=True))), tuple(notes)


def _folds(flashes: _Flashes) -> tuple[Ints, str]:
    """Whole selections, unless holding one out would leave too little to learn from."""
    selections, position = np.unique(flashes.trial, return_inverse=True)
    folds = fold_numbers(np.isin(selections, flashes.trial[flashes.wanted]).astype(int))[position]
    left = (np.bincount(flashes.wanted[folds != fold], minlength=2) for fold in np.unique(folds))
    if all(counts.min() >= 2 for counts in left):
        return folds, "whole selections"
    return fold_numbers(flashes.wanted.astype(int)), "contiguous blocks"


def _replay(
    settings: SelectorSettings,
    trials: Sequence[Trial],
    flashes: _Flashes,
    ratios: Floats,
    threshold: float,
) -> Counter[str]:
    """Counts the selections "asked" for, and the first choices that are "right" or "unwanted"."""
    outcomes = Counter[str]()
    for number in np.unique(flashes.trial):
        evidence, label = ItemEvidence(settings.lit, settings.rounds), trials[number].label
        outcomes["asked"] += label in settings.items
        for row in np.flatnonzero(flashes.trial == number):
            evidence.add(flashes.code[row], ratios[row])
            if (choice := evidence.choice(threshold)) is not None:
                outcomes["right" if settings.items[choice] == label else "unwanted"] += 1
                break
            if evidence.spent:
                evidence.clear()
    return outcomes


def _plots(flashes: _Flashes, channels: Sequence[str]) -> tuple[Plot, ...]:
    means = [flashes.epochs[flashes.wanted == kind].mean(axis=0).round(1) for kind in (False, True)]
    times = (np.arange(flashes.epochs.shape[2]) / RATE - LEAD_S).round(3).tolist()
    return tuple(
        Plot(
            "line",
            f"Averaged responses at {name}",
            "seconds from the flash",
            "µV",
            times,
            {label: mean[row].tolist() for label, mean in zip(LABELS, means, strict=True)},
        )
        for row, name in enumerate(channels)
    )
