"""What the cued therapy adds to the `rehab` preset's decoder, on real runs.

    python benchmarks/therapy.py DATA

Each run of DATA/motor-* is decoded by a model of the same person's other runs of its kind. Attempts
are the cues to move. Catch trials lie in settled rest: 4.5 s into each rest of 8 s or more, and all
through the person's eyes-open run. The same decisions are then judged in three ways. The trials of
one person and kind form one session, in which catch trials are spread evenly among the attempts.
"""

import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neurohelm.decoding.model import Model
from neurohelm.decoding.paradigm import build_decoder
from neurohelm.decoding.trials import read_trials
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Decision
from neurohelm.protocols.recording import Recording
from neurohelm.robots.rehab import effort
from neurohelm.robots.rehab.trials import SETTLE_S
from neurohelm.robots.report import Proportion
from neurohelm.sessions.config import load_session
from neurohelm.sessions.training import train

SESSION = load_session("rehab", ["labels.left=move", "labels.right=move"])
LISTEN_S = 4.0  # the shortest cue in the recordings; catch trials get the same
CATCH_AFTER_S = 4.5


@dataclass
class Trial:
    is_catch: bool
    before: list[Decision]  # in settled rest
    start: float
    during: list[Decision]


def decode(model: Model, recording: Recording) -> list[Decision]:
    decoder = build_decoder(SESSION.decoder, recording.stream, model)
    windower, classifier = decoder.windower(), decoder.classifier()
    windows = (w for chunk in recording.chunks(256) for w in windower.push(chunk))
    return [classifier.decide(decoder.features(window)) for window in windows]


def cut(decisions: list[Decision], rest_began: float, start: float, is_catch: bool) -> Trial:
    before = [d for d in decisions if rest_began + SETTLE_S <= d.t <= start]
    return Trial(is_catch, before, start, [d for d in decisions if 0 < d.t - start <= LISTEN_S])


def session_trials(runs: list[Path], rest: Path | None) -> list[Trial]:
    recordings = [open_recording(path) for path in runs]
    attempts, catches = [], []
    for number, recording in enumerate(recordings):
        model = train(SESSION, recordings[:number] + recordings[number + 1 :])
        decisions = decode(model, recording)
        marked = read_trials(recording, SESSION.labels, None)
        for before, trial in itertools.pairwise(marked):
            if (before.label, trial.label) == ("rest", "move"):
                attempts.append(cut(decisions, before.start, trial.start, False))
        long_rests = [x for x in marked if x.label == "rest" and x.end - x.start >= 8]
        catches += [cut(decisions, x.start, x.start + CATCH_AFTER_S, True) for x in long_rests]
        if rest:
            decisions = decode(model, open_recording(rest))
            starts = np.arange(7, decisions[-1].t - LISTEN_S, LISTEN_S)
            catches += [cut(decisions, start - CATCH_AFTER_S, start, True) for start in starts]
    places = [
        (n / len(kind), trial) for kind in (catches, attempts) for n, trial in enumerate(kind)
    ]
    return [trial for _, trial in sorted(places, key=lambda place: place[0])]


def by_intent(trials: list[Trial]) -> list[bool]:
    """As the blocks protocol does, but for the first second, which cannot hold an answer."""
    return [any(d.intent for d in x.during if d.t >= x.start + effort.REACTION_S) for x in trials]


def scored(decisions: list[Decision], shift: float) -> list[tuple[float, float]]:
    pairs = ((d.t + shift, effort.score(d, None, ("rest",))) for d in decisions)
    return [(t, score) for t, score in pairs if score is not None]


def by_effort(trials: list[Trial], adapts: bool) -> list[bool]:
    meter, threshold = effort.EffortMeter(), effort.AdaptiveThreshold(SESSION.robot.catch_rate)
    answers = []
    for number, trial in enumerate(trials):
        shift = 1000 * number - trial.start
        for t, score in scored(trial.before, shift):
            meter.rest(t, score)
        listens = meter.begin(trial.start + shift)
        peak = max(
            (meter.listen(*pair, threshold.value) for pair in scored(trial.during, shift)),
            default=0.0,
        )
        answers.append(listens and peak >= threshold.value)
        if trial.is_catch and adapts:
            threshold.adapt(answers[-1])
    return answers


WAYS = {
    "the decoder's intent": by_intent,
    "against the rest before": lambda trials: by_effort(trials, adapts=False),
    "and an adapting threshold": lambda trials: by_effort(trials, adapts=True),
}


def sessions(data: Path) -> dict[str, list[Trial]]:
    found = {}
    for first in sorted(data.glob("motor-*/*1.edf")):
        name = first.stem[:-1]
        rest = first.with_name(f"{name.partition('-')[0]}-eyes-open.edf")
        runs = sorted(first.parent.glob(f"{name}*.edf"))
        found[name] = session_trials(runs, rest if rest.exists() else None)
    return found


def main(found: dict[str, list[Trial]]) -> None:
    print(f"{'':42}{'attempts answered':28}catch trials answered")
    for way, judge in WAYS.items():
        everything = []
        for name, trials in [*found.items(), ("all", None)]:
            answers = list(zip(trials, judge(trials), strict=True)) if trials else everything
            kinds = ([hit for x, hit in answers if x.is_catch == kind] for kind in (False, True))
            attempts, catches = (Proportion(sum(hits), len(hits)) for hits in kinds)
            print(f"{way:28}{name:14}{attempts!s:28}{catches}")
            everything = everything + answers


if __name__ == "__main__":
    main(sessions(Path(sys.argv[1])))
