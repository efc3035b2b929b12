"""What a therapist wants from a recording: repetitions, hits beside catch trials, force, ERD."""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...decoding.model import Plot
from ...decoding.montage import choose
from ...decoding.windows import BandWindower, Plan
from ...protocols.messages import Floats
from ...runtime.errors import InputError
from ..report import Findings, RecordedRun, ReportTable
from .settings import COMPLETE, RehabSettings
from .tally import Repetition, TherapyTally

BEFORE_S, AFTER_S, STEP_S = 2.0, 6.0, 0.25  # of the curves round a cue
_ERD_PLAN = Plan(bands=((8.0, 30.0),), window_s=0.5, step_s=STEP_S)
_OPPOSITE = {"left": ("C4",), "right": ("C3",), None: ("C3", "C4")}
_STARTERS = {"patient": "patient", "operator": "operator", "passive": "robot", None: "nobody"}


def findings(run: RecordedRun) -> Findings:
    settings: RehabSettings = run.settings
    cues, force = _gate_events(run)
    trials = _recorded_trials(run) or _trials_from_verdicts(run, cues)
    tally = functools.reduce(TherapyTally.plus, trials, TherapyTally())
    cued = [trial for trial in trials if trial.kind != "catch"]
    starts = np.array([*(at for at, *_ in cues), math.inf])
    peaks = [_peak(force, x.at, starts[np.searchsorted(starts, x.at + 0.01)]) for x in cued]
    rows = [
        [
            number,
            run.clock_time(run.signal_time(trial.at)),
            *([trial.side] if settings.sides else []),
            "-" if trial.intent_s is None else f"{trial.intent_s:.1f}",
            _STARTERS[trial.started_by],
            "-" if math.isnan(peak) else f"{peak:.0f}",
        ]
        for number, (trial, peak) in enumerate(zip(cued, peaks, strict=True), 1)
    ]
    head = ["no.", "time", *(["side"] if settings.sides else []), "cue to intent (s)"]
    delays = [trial.intent_s for trial in cued if trial.intent_s is not None]
    known = [peak for peak in peaks if not math.isnan(peak)]
    figures = {"repetitions": tally.repetitions, "started by the operator's key": tally.by_operator}
    figures |= {"median cue to intent (s)": float(np.median(delays))} if delays else {}
    figures |= {"median peak force (N)": float(np.median(known))} if known else {}
    rates = {"attempts answered": tally.hit_rate} if tally.attempts else {}
    rates |= {"catch trials answered": tally.catch_rate} if settings.cued and rates else {}
    groups = {"cue to move": cued, "catch trial": [x for x in trials if x.kind == "catch"]}
    kind = "passive" if settings.passive else "cued attempts" if settings.cued else "blocks"
    return Findings(
        "Therapy",
        {
            "hand": settings.hand or ("left and right" if settings.sides else "not stated"),
            "protocol": kind,
        },
        tally.summary(settings.cued)[-1],
        rates,
        figures,
        plots=[plot for plot in (_force_plot(force, groups), _erd_plot(run, groups)) if plot],
        tables=[
            ReportTable("Repetitions", [*head, "started by", "peak force (N)"], rows, narrow=True)
        ],
        endings=[COMPLETE],
    )


def _gate_events(run: RecordedRun) -> tuple[list[tuple[float, str, float]], Floats]:
    """The cues (time, label, seconds), and (2, readings): times and newtons. The gate's clock."""
    cues: list[tuple[float, str, float]] = []
    force: list[tuple[float, float]] = []
    for _, step in run.journal.rows("gate"):
        event = step["event"]
        if event["type"] == "Cue":
            cues.append((step["at"], event["label"], event["duration_s"]))
        elif event["type"] == "Telemetry" and 0 <= event["values"].get("force", -1) <= 1000:
            force.append((step["at"], event["values"]["force"]))
    return cues, np.array(force).reshape(-1, 2).T


def _recorded_trials(run: RecordedRun) -> list[Repetition]:
    """As the session counted them."""
    results = (row.get("results") or {} for _, row in run.rows("telemetry", "Scene"))
    newest = {trial["at"]: trial for result in results for trial in result.get("recent", ())}
    return [Repetition(**trial) for trial in newest.values()]


def _trials_from_verdicts(
    run: RecordedRun, cues: Sequence[tuple[float, str, float]]
) -> list[Repetition]:
    """For recordings of release 0.1, which hold only counts, the operator's key among the hits."""
    if any(row.get("results") for _, row in run.rows("telemetry", "Scene")):
        return []
    verdicts = [row for _, row in run.journal.rows("verdicts")]
    states = [(row["at"], row["state"]) for row in verdicts if row["kind"] == "state"]
    permits = [row for row in verdicts if row["kind"] == "permit"]
    trials: list[Repetition] = []
    for (at, label, seconds), (following, *_) in pairwise([*cues, (math.inf, "", 0.0)]):
        if label not in run.settings.moves:
            continue
        ends = min(following, at + (seconds or run.settings.move_seconds)) - 0.01
        trial = Repetition("unscored" if run.settings.passive else "attempt", at)
        if first := next((row for row in permits if at <= row["at"] < ends), None):
            by_key = "operator" in first["reason"]
            unasked = "passive" if run.settings.passive else "patient"
            trial.started_by = "operator" if by_key else unasked
            trial.intent_s = first["at"] - at if trial.started_by == "patient" else None
        if first or ["", *(state for since, state in states if since <= ends)][-1] == "ARMED":
            trials.append(trial)
    return trials


def _peak(force: Floats, start: float, end: float) -> float:
    first, last = np.searchsorted(force[0], [start, end])
    return float(force[1, first:last].max()) if last > first else math.nan


def _force_plot(force: Floats, groups: Mapping[str, Sequence[Repetition]]) -> Plot | None:
    curves = {name: _around(force, [x.at for x in trials]) for name, trials in groups.items()}
    return _plot("Force on the grip, mean", "force (N)", curves)


def _erd_plot(run: RecordedRun, groups: Mapping[str, Sequence[Repetition]]) -> Plot | None:
    """Power against that before the cue, averaged as logs so that one artefact weighs little."""
    stream = run.recording.stream
    try:
        source = choose(stream, None, _OPPOSITE[run.settings.hand], None)
        source.require(_ERD_PLAN.bands)
    except InputError:
        return None
    windower = BandWindower(_ERD_PLAN, source)
    windows = (w for chunk in run.recording.chunks() for w in windower.push(chunk))
    middles = ((w.t - _ERD_PLAN.window_s / 2, w) for w in windows if not w.problem)
    power = np.array([(t, np.log(np.mean(w.data**2) + 1e-12)) for t, w in middles]).reshape(-1, 2).T
    curves = {}
    for name, trials in groups.items():
        mean = _around(power, [run.signal_time(trial.at) for trial in trials])
        before = mean[: round(BEFORE_S / STEP_S)]
        curves[name] = 100 * np.expm1(mean - before.mean()) if len(mean) else mean
    names = ", ".join(stream.channels[pick] for pick in source.picks[:4])
    return _plot(f"ERD at {names}, 8 to 30 Hz (if below 0)", "change in power (%)", curves)


def _offsets() -> Floats:
    return np.arange(-BEFORE_S, AFTER_S + STEP_S / 2, STEP_S)


def _around(series: Floats, onsets: Sequence[float]) -> Floats:
    """The mean of (times, values) round the onsets that have readings throughout. Or nothing."""
    times, values = series
    grids = (onset + _offsets() for onset in onsets) if len(times) else ()
    whole = [
        np.interp(grid, times, values)
        for grid in grids
        if np.all(np.searchsorted(times, grid + 0.5) > np.searchsorted(times, grid - 0.5))
    ]
    return np.mean(whole, axis=0) if whole else np.zeros(0)


def _plot(title: str, y_label: str, curves: Mapping[str, Floats]) -> Plot | None:
    series = {name: curve.tolist() for name, curve in curves.items() if len(curve)}
    x_label = "time from the cue (s)"
    return Plot("line", title, x_label, y_label, _offsets().tolist(), series) if series else None
