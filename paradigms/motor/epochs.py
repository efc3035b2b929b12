"""Averaged epochs: the ERD/ERS curves that people read, and Mochura's averaged analysis."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...decoding import erd
from ...decoding.model import Plot
from ...decoding.montage import Source, find, listed
from ...decoding.trials import Run
from ...decoding.windows import Plan
from ...protocols.messages import Floats
from .settings import EPOCH_S, Hand, MotorSettings

OPPOSITE = {"right": ("C3", "C1", "C5", "CP3", "FC3"), "left": ("C4", "C2", "C6", "CP4", "FC4")}
STEP_S = 0.2
PLOT_RATE = 25
LEAST_ERD = 0.1


def opposite(source: Source, hand: Hand | None) -> Source:
    """Only the electrode opposite the hand, or opposite each hand; without such, all."""
    picks = []
    for side in [hand] if hand else OPPOSITE:
        rows = find(OPPOSITE[side], source.stream).values()
        picks += [row for row in rows if row in source.picks][:1]
    if picks or not hand:
        return replace(source, picks=tuple(picks) or source.picks)
    note = f"No electrode lies opposite the {hand} hand, so {listed(source.channels, 4)} is read."
    return replace(source, notes=(*source.notes, note))


def span(settings: MotorSettings) -> tuple[float, float]:
    """An epoch, in seconds from its marker or cue."""
    return settings.epoch or (-erd.REFERENCE_S, EPOCH_S - erd.REFERENCE_S)


def mean_power(
    settings: MotorSettings, runs: Sequence[Run], bands: Sequence[erd.Band]
) -> dict[str, Floats]:
    """For each label, the mean of its valid epochs: (bands, samples)."""
    first, last = span(settings)
    lead_s = 0.0 if settings.epoch else -first  # a marker's trial is the epoch itself
    rate = runs[0].source.rate
    length = round((last - first) * rate)
    # Each epoch lies whole in the first of these windows that reaches its end.
    plan = Plan(tuple(bands), last - first + STEP_S + 2 / rate, STEP_S)
    totals: dict[str, Floats] = {}
    counts = Counter[str]()
    for run in runs:
        waiting = deque(run.trials)
        for window in run.windows(plan):
            while waiting and (ago := window.t - waiting[0].start + lead_s) >= last - first:
                label, start = waiting.popleft().label, window.data.shape[-1] - round(ago * rate)
                if start >= 0 and not window.problem:
                    power = (window.data[..., start : start + length] ** 2).mean(axis=1)
                    totals[label] = totals.get(label, 0.0) + power
                    counts[label] += 1
    return {label: totals[label] / counts[label] for label in sorted(totals)}


def describe_erd(
    settings: MotorSettings, runs: Sequence[Run], usable: bool
) -> tuple[tuple[Plot, ...], tuple[str, ...]]:
    """The plots of the curves, and what the person should be told about them."""
    runs = [replace(run, source=opposite(run.source, settings.hand)) for run in runs]
    rate, where = runs[0].source.rate, listed(runs[0].source.channels, 4)
    power = mean_power(settings, runs, (erd.ERD, erd.ERS))
    if not power:
        return (), ()
    samples = np.arange(0, next(iter(power.values())).shape[1], max(1, round(rate / PLOT_RATE)))
    plots = tuple(
        Plot(
            "line",
            f"{_named(power, band, settings)} at {where}, {low:g}-{high:g} Hz",
            "seconds from the marker" if settings.epoch else "seconds from the cue",
            "% change from the first second",
            (span(settings)[0] + samples / rate).round(3).tolist(),
            {
                label: erd.smoothed(erd.curves(mean[band], rate), rate)[samples].round(1).tolist()
                for label, mean in power.items()
            },
        )
        for band, (low, high) in enumerate((erd.ERD, erd.ERS))
    )
    late = {label: mean[:, mean.shape[1] // 2 :].mean(axis=1) for label, mean in power.items()}
    rest = [level for label, level in late.items() if label in settings.idle]
    moving = [level for label, level in late.items() if label not in settings.idle]
    if not (rest and moving) or np.any(np.array(moving) < (1 - LEAST_ERD) * np.mean(rest, axis=0)):
        return plots, ()
    advice = (
        "The model beats chance on something else, which may be muscle or eye activity."
        if usable
        else "Some people show none. Check the electrodes, try real movement before imagined "
        "movement, or choose another paradigm."
    )
    return plots, (f"No ERD at {where}: power in movement is not 10 % below rest. {advice}",)


def _named(power: dict[str, Floats], band: int, settings: MotorSettings) -> str:
    """A fall of power in the movements is an ERD, and a rise an ERS."""
    moving = [mean[band] for label, mean in power.items() if label not in settings.idle]
    curve = np.mean(moving or [mean[band] for mean in power.values()], axis=0)
    quarter = len(curve) // 4
    return "ERS" if curve[2 * quarter :].mean() > curve[:quarter].mean() else "ERD"
