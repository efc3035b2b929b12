"""From a calibration's trials to a steady-state model, its threshold and its validation."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...decoding.estimator import Estimator
from ...decoding.evidence import THRESHOLDS, pick_threshold
from ...decoding.model import Arrays, Fit, Plot
from ...decoding.trials import Examples, Progress, Run, collect, fold_numbers
from ...decoding.validation import Mask, cross_validate, validate_windows
from ...protocols.messages import Floats, Window
from .advice import cautions, mismatches
from .decoder import accumulator
from .estimators import MatchedFilters
from .methods import SteadyMethod
from .response import (
    FALSE,
    SplicedRun,
    SteadyStretch,
    measure,
    play,
    steady_stretches,
    validate_playbacks,
)
from .spectrum import WindowSpec

REACTION_S = 0.5
TRACKER_STEP_S = 0.1
# A calibration holds too little rest to justify less than the first, or, for the tracker, more
# than the last.
CANDIDATES = [threshold for threshold in THRESHOLDS if threshold >= 0.625]
TRACKER_CANDIDATES = (0.98, 0.985, 0.99)
NO_REST = 0.998  # ten times the odds of the lowest, since no false command can be counted

Fitter = Callable[[Mask], Estimator]  # fits on these windows


def train(method: SteadyMethod, runs: Sequence[Run], progress: Progress) -> Fit:
    estimator, spectra = method.estimator(), _Spectra(method.spec)

    def describe(window: Window) -> Floats:
        spectra.add(window)
        return estimator.describe(window)

    plan = replace(method.plan, step_s=method.example_step_s)
    examples = collect(runs, plan, describe, progress, REACTION_S)
    reference = None
    if isinstance(estimator, MatchedFilters):
        reference = estimator.reference(examples.values)

    def fitted(rows: Mask) -> Estimator:
        params = {"groups": examples.trial[rows], "reference": reference} if reference else {}
        return estimator.fit(examples.values[rows], examples.y[rows], **params)

    if method.settings.method != "tracker":
        fit = _fit_windows(method, examples, fitted, progress)
    elif stretches := _trackable(method, runs, examples):
        fit = _fit_tracker(method, stretches, examples, fitted, progress)
    else:
        fit = _fit_windows(method, examples, fitted, progress)
        fit = replace(
            fit,
            details={"settings": {"method": "matched", "step": method.example_step_s}},
            notes=(
                "The model uses the slower `matched` method: `tracker` needs trials of a second "
                "or more, each labelled with its frequency or as idle.",
            ),
        )
    advice = mismatches(method.settings, examples.labels)
    advice += cautions(method.settings, method.spec, trained=True)
    return replace(fit, plots=(spectra.plot(examples),), notes=examples.notes + advice + fit.notes)


def _fit_windows(
    method: SteadyMethod, examples: Examples, fitted: Fitter, progress: Progress
) -> Fit:
    idle, step_s, X = method.settings.idle, method.example_step_s, examples.values
    scores = cross_validate(examples, lambda a, b: fitted(a).predict_proba(X[b]), progress)
    evidence, allowed = accumulator(examples.labels, idle, step_s), method.settings.false_per_minute
    threshold, false = pick_threshold(examples, scores, evidence, idle, step_s, allowed, CANDIDATES)
    figures = {FALSE: false} if set(examples.labels) & set(idle) else {}
    progress("Fitting the model", 0.0)
    arrays = fitted(np.ones(len(X), dtype=bool)).to_arrays()
    progress("Fitting the model", 1.0)
    validation = validate_windows(examples, scores, figures)
    return Fit(labels=examples.labels, validation=validation, threshold=threshold, arrays=arrays)


def _trackable(
    method: SteadyMethod, runs: Sequence[Run], examples: Examples
) -> list[SteadyStretch]:
    """The trials' steady parts, or none where the tracker cannot learn from them."""
    active = set(examples.labels) - set(method.settings.idle)
    if not active or not active <= set(method.settings.labels):
        return []
    stretches = [s for s in steady_stretches(runs, method.plan) if s.trial in examples.trial]
    counts = Counter(stretch.label for stretch in stretches)
    return stretches if all(counts[label] >= 2 for label in examples.labels) else []


def _fit_tracker(
    method: SteadyMethod,
    stretches: Sequence[SteadyStretch],
    examples: Examples,
    fitted: Fitter,
    progress: Progress,
) -> Fit:
    settings, chosen = method.settings, {}
    if "step" not in settings.model_fields_set:
        chosen = {"settings": {"step": TRACKER_STEP_S}}
        method = replace(method, plan=replace(method.plan, step_s=TRACKER_STEP_S))

    def learn(held_out: Sequence[int]) -> Arrays:
        kept = [stretch for stretch in stretches if stretch.trial not in held_out]
        targets = [method.target(stretch.label) for stretch in kept]
        templates = method.templates().fit([stretch.data for stretch in kept], targets)
        return fitted(~np.isin(examples.trial, held_out)).to_arrays() | templates.to_arrays()

    folds, playbacks = fold_numbers([stretch.label for stretch in stretches]), []
    stage, numbers = f"Validating on {len(stretches)} trials", np.unique(folds)
    for done, fold in enumerate(numbers):
        progress(stage, done / len(numbers))
        own = [stretch for stretch, n in zip(stretches, folds, strict=True) if n == fold]
        decoder = method.tracking_decoder(learn([stretch.trial for stretch in own]), 1.0)
        playbacks.append(play(decoder, own))
    progress(stage, 1.0)
    candidates = TRACKER_CANDIDATES if set(examples.labels) & set(settings.idle) else (NO_REST,)
    threshold, figures = _lowest_quiet(method, playbacks, candidates)
    progress("Fitting the model", 0.0)
    arrays = learn([])
    progress("Fitting the model", 1.0)
    return Fit(
        labels=examples.labels,
        validation=validate_playbacks(playbacks, examples, figures),
        threshold=threshold,
        arrays=arrays,
        details=chosen,
    )


def _lowest_quiet(
    method: SteadyMethod, playbacks: Sequence[SplicedRun], candidates: Sequence[float]
) -> tuple[float, dict[str, float]]:
    """The session's threshold, else the first that is quiet enough, else the last; its figures."""
    settings = method.settings
    *lower, last = [settings.threshold] if settings.threshold else candidates
    for threshold in lower:
        figures, unwanted = measure(playbacks, settings.idle, threshold)
        if unwanted <= settings.false_per_minute:
            return threshold, figures
    return last, measure(playbacks, settings.idle, last)[0]


class _Spectra:
    """Each label's mean spectrum, for the report."""

    def __init__(self, spec: WindowSpec) -> None:
        hz = np.fft.rfftfreq(spec.samples, 1 / spec.rate)
        self._shown = (hz >= (spec.band[0] or 0)) & (hz <= (spec.band[1] or spec.rate))
        self._hz, self._taper = hz[self._shown], np.hanning(spec.samples)
        self._rows: list[Floats] = []

    def add(self, window: Window) -> None:
        amplitudes = np.abs(np.fft.rfft(window.data[0] * self._taper))[:, self._shown]
        self._rows.append(2 * amplitudes.mean(axis=0) / self._taper.sum())

    def plot(self, examples: Examples) -> Plot:
        rows = np.array(self._rows)
        series = {
            label: rows[examples.y == y].mean(axis=0).round(4).tolist()
            for y, label in enumerate(examples.labels)
        }
        axes = "Frequency (Hz)", "Amplitude (\N{MICRO SIGN}V)"
        return Plot("line", "Mean spectrum of each label", *axes, self._hz.tolist(), series)
