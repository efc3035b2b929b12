"""From recordings to a model: the steps and checks that every paradigm shares."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .model import Model, model_of
from .montage import adapt, find, listed
from .paradigm import DecoderSettings, Paradigm, get_paradigm
from .quality import FAULTS
from .trials import Progress, Run, quietly, read_trials
from .windows import BandWindower, Plan

DEAD_SHARE = 0.5
MAX_LABELS = 64


def prepare(
    settings: DecoderSettings,
    recordings: Sequence[Recording],
    rename: Mapping[str, str],
    mains: float | None = None,
) -> list[Run]:
    """The recordings with their trials, on the same valid channels and at the lowest rate."""
    paradigm = get_paradigm(settings.paradigm)
    if not recordings:
        raise InputError("There is no recording to learn from. Name at least one file.")
    trials = [read_trials(recording, rename, settings.epoch) for recording in recordings]
    if not any(trials):
        raise InputError(_no_labels(recordings))
    pairs = list(zip(recordings, trials, strict=True))
    notes = [f"Left out {r.stream.name}: it has no labelled trials." for r, own in pairs if not own]
    pairs = [(recording, own) for recording, own in pairs if own]

    sources = [paradigm.source(settings, recording.stream, mains) for recording, _ in pairs]
    widest = max(sources, key=lambda source: len(source.picks))
    for source in sources:
        found = find(widest.channels, source.stream)
        if missing := [name for name in widest.channels if name not in found]:
            raise InputError(
                f"The recordings have different montages: {source.stream.name} lacks "
                f"{listed(missing)}, which {widest.stream.name} has. Train on files from one "
                "headset, or name channels that all of them have in decoder.channels."
            )
    rate = min(source.rate for source in sources)
    if any(source.rate != rate for source in sources):
        notes.append(f"The recordings differ in rate, so all are resampled to {rate:g} Hz.")

    def runs_on(channels: Sequence[str]) -> list[Run]:
        return [Run(r, adapt(r.stream, channels, rate, mains), own) for r, own in pairs]

    method = settings.method or paradigm.methods[0]
    plan = paradigm.plan(settings.model_copy(update={"method": method}), rate)
    runs = runs_on(widest.channels)
    for run in runs:
        run.source.require(plan.bands)
    dead = _dead(runs, plan)
    faults = [f"{widest.channels[i]} ({FAULTS[kind]})" for i, kind in dead.items()]
    if len(dead) == len(widest.picks):
        raise InputError(
            f"No channel holds usable EEG: {listed(faults, 4)}. Check the electrodes and the "
            "file's unit, and record again."
        )
    if dead:
        notes.append(f"Left out, as faulty most of the time: {listed(faults)}.")
    runs = runs_on([name for i, name in enumerate(widest.channels) if i not in dead])
    runs = [replace(r, source=replace(r.source, notes=(*widest.notes, *notes))) for r in runs]
    return paradigm.units(settings, runs)


def fit_model(
    settings: DecoderSettings,
    runs: Sequence[Run],
    progress: Progress = quietly,
    learner: Paradigm[Any] | None = None,
) -> Model:
    """Fit on the `trials` of prepared runs. A `learner` fits in place of the settings' paradigm."""
    paradigm = get_paradigm(settings.paradigm)
    settings = settings.model_copy(update={"method": settings.method or paradigm.methods[0]})
    trials = [trial for run in runs for trial in run.trials]
    labels = sorted({trial.label for trial in trials})
    if len(labels) < paradigm.fewest_labels:
        raise InputError(
            f"All trials have one label, {listed(map(repr, labels))}, so there is nothing to tell "
            "apart. Add recordings of another class, and check [labels]."
        )
    if len(labels) > MAX_LABELS:
        raise InputError(
            f"The trials have {len(labels)} different labels, and the limit is {MAX_LABELS}. "
            "Merge them under [labels]."
        )
    source = runs[0].source
    notes = list(source.notes)
    if not set(labels) & set(settings.idle):
        notes.append(
            f"There are no idle trials ({listed(settings.idle) or 'decoder.idle is empty'}), so "
            "the rate of false commands at rest is unknown. Record some before driving a robot."
        )
    if any(trial.block for trial in trials):
        notes.append(
            "A label has few, long trials, so they were validated in contiguous blocks. Slow drift "
            "can pass for a class that way: test on a later recording."
        )
    fit = (learner or paradigm).fit(settings, [run for run in runs if run.trials], progress)
    return model_of(
        replace(fit, notes=(*notes, *fit.notes)),
        paradigm=settings.paradigm,
        channels=source.channels,
        rate=source.rate,
        settings=settings.model_dump(mode="json") | fit.details.get("settings", {}),
    )


def _no_labels(recordings: Sequence[Recording]) -> str:
    names = listed((recording.stream.name for recording in recordings), 4)
    markers = sorted({m.label for r in recordings for m in r.markers if not m.duration_s})
    if markers:
        return (
            f"No labelled trials in {names}, only markers ({listed(markers, 6)}). Give a trial's "
            "span around a marker, as in decoder.epoch = [0, 4], and name them under [labels]."
        )
    return (
        f"No labelled trials in {names}. Training needs annotations with an onset, a duration and "
        "a label: record some with `neurohelm calibrate`, and check that [labels] keeps them."
    )


def _dead(runs: Sequence[Run], plan: Plan) -> dict[int, str]:
    """The channels that are faulty for most of the time, with their commonest fault."""
    plan = replace(plan, bands=((None, None),), order=2, window_s=1.0, step_s=1.0, tag=None)
    seen = [Counter[str]() for _ in runs[0].source.picks]
    for run in runs:
        windower = BandWindower(plan, replace(run.source, rate=run.source.stream.rate))
        for chunk in run.recording.chunks(round(run.source.stream.rate)):
            windower.push(chunk)
            for states, channel in zip(seen, windower.quality().channels, strict=True):
                states[channel.state] += 1
    counts = np.array([[states[kind] for kind in FAULTS] for states in seen])
    (dead,) = np.nonzero(counts.sum(axis=1) > DEAD_SHARE * seen[0].total())
    return {int(i): list(FAULTS)[counts[i].argmax()] for i in dead}
