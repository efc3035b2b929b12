"""What a motor model learns from: settled rest, and movements from where the EMG shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...decoding.montage import Source, listed
from ...decoding.quality import Limits
from ...decoding.trials import Run, Trial
from ...decoding.windows import Plan
from ...protocols.messages import Floats
from .settings import MotorSettings

REBOUND_S = 3.0  # after a movement, beta power overshoots for about so long
EMG_BAND, EMG_STEP_S = (30.0, None), 0.1
ACTIVE = 3.0  # times the EMG's usual amplitude at rest
BURST = 3  # steps in a row; a shorter one is an artefact
RELAXING_S = 1.0  # the start of a rest, in which the muscle may still be active
LEAST_SHOWN = 0.5  # of the movements; with fewer, the EMG does not see them


def settled(settings: MotorSettings, runs: Sequence[Run]) -> list[Run]:
    """Rest begins after the last movement's rebound, as far as that leaves two windows of it."""

    def later(trial: Trial, others: Sequence[Trial]) -> Trial:
        ends = [t.end for t in others if t.label not in settings.idle and t.start < trial.start]
        if trial.label not in settings.idle or not ends:
            return trial
        start = min(max(ends) + REBOUND_S, trial.end - 2 * settings.window)
        return replace(trial, start=max(trial.start, start))

    return [
        replace(run, trials=tuple(later(t, run.trials + run.held_out) for t in run.trials))
        for run in runs
    ]


def confirmed(settings: MotorSettings, runs: Sequence[Run]) -> tuple[list[Run], tuple[str, ...]]:
    """With EMG channels: no rest in which a muscle is active, and movements from their onset.

    A movement with no burst is kept as it is: it may be imagined, or a paralysed hand's attempt.
    """
    counts, delays, names, checked = Counter[str](), list[float](), set[str](), []
    for run in runs:
        stream, trials = run.recording.stream, []
        rows = tuple(i for i, name in enumerate(stream.channels) if "emg" in name.lower())
        rests = [trial for trial in run.trials if trial.label in settings.idle]
        if not (rows and rests and stream.rate > 3 * EMG_BAND[0]):
            checked.append(run)
            continue
        source = Source(stream, rows, stream.rate, run.source.mains)
        names.update(source.channels)
        bursts = _bursts(replace(run, source=source), rests)
        onsets = {t: bursts[(t.start <= bursts) & (bursts < t.end)][:1] for t in run.trials}
        moves = [trial for trial in run.trials if trial not in rests]
        shown = sum(onsets[trial].size for trial in moves) >= LEAST_SHOWN * len(moves)
        for trial in run.trials:
            if trial in rests:
                active = np.any((trial.start + RELAXING_S <= bursts) & (bursts < trial.end - 0.5))
                counts["dropped" if active else "rest"] += 1
                trials += [] if active else [trial]
            elif shown and onsets[trial].size:
                delays.append((onset := float(onsets[trial][0])) - trial.start)
                start = min(onset, trial.end - settings.window - 2 * settings.step)
                trials.append(replace(trial, start=max(trial.start, start)))
            else:
                trials.append(trial)
        checked.append(replace(run, trials=tuple(trials)))
    if not names:
        return checked, ()
    where = listed(sorted(names), 4)
    if counts["dropped"] > counts["rest"]:
        return list(runs), (f"{where} is active in most rests, so it was not used. Check it.",)
    note = (
        f"{where} confirms {counts['rest']} of {counts.total()} rests; any others were left out. "
    )
    if not delays:
        return checked, (note + "It shows no movements, so they count from their cues.",)
    delay = f"typically {np.median(delays):.1f} s after the cue"
    return checked, (note + f"It marks the start of {len(delays)} movements, {delay}.",)


def _bursts(run: Run, rests: Sequence[Trial]) -> Floats:
    """The times, in seconds, from which a muscle is active for BURST steps."""
    plan = Plan((EMG_BAND,), EMG_STEP_S, EMG_STEP_S, limits=Limits(detached_uv=1e5), spare=1.0)
    rows = [(w.t - EMG_STEP_S, w.data[0].std(axis=1) * (not w.problem)) for w in run.windows(plan)]
    if len(rows) < BURST:
        return np.zeros(0)
    times, sizes = (np.array(column) for column in zip(*rows, strict=True))
    resting = np.any([(rest.start <= times) & (times < rest.end) for rest in rests], axis=0)
    usual = np.median(sizes[resting] if resting.any() else sizes, axis=0)
    active = ((sizes > ACTIVE * usual) & (usual > 0)).any(axis=1)
    return times[: 1 - BURST][np.convolve(active, np.ones(BURST), "valid") == BURST]
