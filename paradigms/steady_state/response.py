"""How quickly a decoder starts and stops for a person, from the trials of their calibration.

A cue does not say when the gaze arrived. So the steady parts of held-out trials are joined end to
end, gazes between rests, which makes the moment of each change exact.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, groupby, islice, pairwise

import numpy as np

from ...decoding.model import Validation
from ...decoding.trials import Examples, Run
from ...decoding.validation import validate_windows
from ...decoding.windows import Plan
from ...protocols.messages import Floats, Window
from .tracker import TrackingDecoder

SETTLE_S, SETTLE_SHARE = 1.2, 0.25  # the start of a trial is left out: the gaze is on its way
PIECE_S = 0.3
GAZE_S = 4.0  # the longest that one stretch is played
FADE_S = 0.1
BATCH = 64  # windows

START, STOP = "median seconds to start", "median seconds to stop"
ANSWERED, FALSE = "share of gazes answered", "false commands per minute of rest"


@dataclass(frozen=True)
class SteadyStretch:
    """The steady part of one trial."""

    trial: int  # counted over all runs
    label: str
    data: Floats  # filtered, (channels, samples)


def steady_stretches(runs: Sequence[Run], plan: Plan) -> list[SteadyStretch]:
    """Of each trial, the longest part that holds no rejected signal."""
    stretches, first, rate = [], 0, runs[0].source.rate
    piece_s = round(PIECE_S * rate) / rate
    for run in runs:
        starts = np.array([trial.start for trial in run.trials])
        ends = np.array([trial.end for trial in run.trials])
        starts += np.minimum(SETTLE_S, SETTLE_SHARE * (ends - starts)) + piece_s / 2
        parts: list[list[list[Floats]]] = [[] for _ in run.trials]
        last = -math.inf
        for window in run.windows(replace(plan, window_s=piece_s, step_s=piece_s)):
            (inside,) = np.nonzero((starts <= window.t) & (window.t <= ends))
            if inside.size and not window.problem:
                own = parts[inside[-1]]
                if not own or window.t - last > 1.5 * piece_s:
                    own.append([])
                own[-1].append(window.data[0].astype(np.float32))
                last = window.t
        stretches += [
            SteadyStretch(first + number, trial.label, np.hstack(longest))
            for number, (trial, own) in enumerate(zip(run.trials, parts, strict=True))
            if len(longest := max(own, key=len, default=[])) >= 2
        ]
        first += len(run.trials)
    return stretches


@dataclass(frozen=True)
class SplicedRun:
    """Stretches joined end to end, as one decoder saw them."""

    stretches: list[SteadyStretch]  # the first only fills the window
    edges: Floats  # seconds: where each stretch begins, and the last ends
    t: Floats  # of each window
    scores: Floats  # (windows, labels)
    said: Callable[[float], list[str | None]]  # a threshold -> the intent at each window


def play(decoder: TrackingDecoder, stretches: Sequence[SteadyStretch]) -> SplicedRun:
    """Gazes between rests, or between other gazes where there is no rest."""
    rests = [stretch for stretch in stretches if stretch.label in decoder.idle]
    gazes = _alternating([stretch for stretch in stretches if stretch.label not in decoder.idle])
    order = [stretches[0], *stretches]
    if gazes and rests:
        pairs = islice(zip(cycle(gazes), cycle(rests)), max(len(gazes), len(rests)))
        order = [rests[-1], *(stretch for pair in pairs for stretch in pair)]
    elif gazes:
        order = [gazes[-1], *gazes, gazes[0]]
    rate, length = decoder.source.rate, round(decoder.window_s * decoder.source.rate)
    pieces = [stretch.data[:, : round(GAZE_S * rate)] for stretch in order]
    pieces[0] = np.pad(pieces[0], ((0, 0), (max(0, length - pieces[0].shape[1]), 0)), "reflect")
    data, edges = _joined(pieces, round(FADE_S * rate))
    ends = np.arange(length, data.shape[1] + 1, (decoder.step_s or 0.1) * rate).astype(int).tolist()
    windows = [Window(end, end / rate, data[None, :, end - length : end]) for end in ends]
    batches = (decoder.extract_all(windows[i : i + BATCH]) for i in range(0, len(windows), BATCH))
    rows = (row for batch in batches for row in batch)
    classifier = decoder.classifier()
    weighed = [classifier.weigh(w.t, row) for w, row in zip(windows, rows, strict=True)]

    def said(threshold: float) -> list[str | None]:
        classifier.threshold, classifier.held = threshold, None
        return [classifier.follow(evidence, tracked) for _, evidence, tracked in weighed]

    scores = np.array([scores for scores, _, _ in weighed])
    return SplicedRun(order, edges / rate, np.array(ends) / rate, scores, said)


def validate_playbacks(
    playbacks: Sequence[SplicedRun], examples: Examples, figures: dict[str, float]
) -> Validation:
    """Each trial is scored once, on the windows that end in its later half."""
    found: dict[int, Floats] = {}
    for playback in playbacks:
        for stretch, (begun, ended) in list(
            zip(playback.stretches, pairwise(playback.edges), strict=True)
        )[1:]:
            later = (playback.t > (begun + ended) / 2) & (playback.t <= ended + FADE_S)
            found.setdefault(stretch.trial, playback.scores[later])
    trial = np.concatenate([np.full(len(scores), number) for number, scores in found.items()])
    y = np.array([examples.labels.index(examples.trials[number].label) for number in trial])
    scores = np.concatenate(list(found.values()))
    return validate_windows(replace(examples, trial=trial, y=y), scores, figures)


def measure(
    playbacks: Sequence[SplicedRun], idle: Sequence[str], threshold: float
) -> tuple[dict[str, float], float]:
    """The figures for a model's validation, and the unwanted commands per minute in all."""
    starts, stops, strays, false, rest_s, total_s = [], [], 0, 0, 0.0, 0.0
    for playback in playbacks:
        labels, edges = [stretch.label for stretch in playback.stretches], playback.edges
        commands = list(_commands(playback, threshold))
        for number, (begun, ended) in list(enumerate(pairwise(edges)))[1:]:
            label = labels[number]
            wanted = labels[number - 1 : number + 1]  # a late answer is no stray
            unwanted = sum(begun < on <= ended and said not in wanted for said, on, _ in commands)
            strays, total_s = strays + unwanted, total_s + ended - begun
            if label in idle:
                false, rest_s = false + unwanted, rest_s + ended - begun
            elif label != labels[number - 1] and labels[number + 1 : number + 2] not in (
                [],
                [label],
            ):
                own = [(a, b) for said, a, b in commands if said == label and begun < a <= ended]
                starts.append(own[0][0] - begun if own else math.inf)
                stops += [max(0.0, own[-1][1] - ended)] if own else []
    figures = {ANSWERED: float(np.isfinite(starts).mean())} if starts else {}
    if starts and math.isfinite(start := float(np.median(starts))):
        figures |= {START: start, STOP: float(np.median(stops))}
    if rest_s:
        figures[FALSE] = float(60 * false / rest_s)
    return figures, float(60 * strays / total_s) if total_s else 0.0


def _commands(playback: SplicedRun, threshold: float) -> Iterator[tuple[str, float, float]]:
    """Each one's label, start and end."""
    first, last = 0, len(playback.t) - 1
    for label, group in groupby(playback.said(threshold)):
        after = first + len(list(group))
        if label is not None:
            yield label, playback.t[first], playback.t[min(after, last)]
        first = after


def _alternating(stretches: Sequence[SteadyStretch]) -> list[SteadyStretch]:
    """The first of each label, then the second of each, and so on."""
    labels = [stretch.label for stretch in stretches]
    ranks = [(labels[:i].count(label), label, i) for i, label in enumerate(labels)]
    return [stretches[i] for _, _, i in sorted(ranks)]


def _joined(pieces: Sequence[Floats], fade: int) -> tuple[Floats, Floats]:
    """Cross-faded at even power, and the samples at which the fades begin."""
    edges = np.cumsum([0, *(piece.shape[1] - fade for piece in pieces)])
    data = np.zeros((len(pieces[0]), edges[-1] + fade))
    for piece, start in zip(pieces, edges[:-1], strict=True):
        inward = np.minimum(np.arange(piece.shape[1]), np.arange(piece.shape[1])[::-1]) + 0.5
        data[:, start : start + piece.shape[1]] += piece * np.sin(
            np.pi / 2 * np.minimum(1, inward / fade)
        )
    return data, edges
