"""The rate and the gaps of a table, from its time column and its counter."""

from dataclasses import dataclass

import numpy as np

from ..messages import Floats
from .layouts import TableLayout
from .source import LEAST_RATE_HZ, FormatError
from .timing import SampleTimes, counter_gaps, measure

_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_UNIT_NAMES = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LEAST_STEP_BACK_S = 0.5  # any less is jitter, unless it is back to the very start


@dataclass(frozen=True)
class TimeColumn:
    timeline: SampleTimes  # from the first sample
    origin_s: float  # the first sample's time as written, in seconds
    restarts: list[int]  # the positions at which the time went back

    def index_at(self, seconds: Floats) -> list[int]:
        return self.timeline.index_at(seconds - self.origin_s)


def read_clock(times: Floats, unit: float | None, notes: list[str]) -> TimeColumn | None:
    """`unit` is in seconds, where the header states it. None if the column tells no time."""
    positions = np.flatnonzero(np.isfinite(times))
    known = times[positions]
    if len(known) < 2:
        return None
    lag = 16 if len(known) > 32 else 1
    steps = (known[lag:] - known[:-lag]) / lag
    step = float(np.median(steps))
    if (first := abs(float(np.median(known[:3])))) > 1e11:  # Unix time, in a unit below seconds
        finer = 1e-3 ** round(np.log10(first / 1.5e9) / 3)
        unit = finer if 0.3 < first * finer / 1.5e9 < 3 else unit
    if unit is None:
        if (unit := _unit_from_step(step, is_unix=1e9 < first < 2.2e9)) is None:
            return None
        if unit in _UNIT_NAMES:
            notes.append(f"The time column gives no unit. Assumed {_UNIT_NAMES[unit]}.")
    step *= unit

    fits = ~_strays((known - known[0]) * unit)
    positions, known = positions[fits], known[fits]
    elapsed = (known - known[0]) * unit
    for turn in (86_400, 3600):  # a time of day starts again at midnight
        elapsed += np.cumsum(np.abs(np.diff(elapsed, prepend=0) + turn) < 60) * turn
    rises = np.diff(elapsed, prepend=0)
    to_start = (np.abs(elapsed) < step / 2) & (rises < -4.5 * step) & (step > 0)
    back = (rises < -_LEAST_STEP_BACK_S) | to_start
    if back.any():
        onward = rises[1:][~back[1:] & (rises[1:] < 3 * step + 1e-3)]
        elapsed += np.cumsum(np.where(back, (onward.mean() if len(onward) else 0) - rises, 0))
        notes.append(f"The time goes back in {back.sum()} places. Joined the parts end to end.")
    timeline = measure(positions, elapsed)
    return timeline and TimeColumn(timeline, float(known[0]) * unit, positions[back].tolist())


def _unit_from_step(step: float, *, is_unix: bool) -> float | None:
    """The unit that makes the step that of EEG. A step of 1 may only count the rows."""
    if step <= 0.1 or (is_unix and step < 100):
        return 1.0
    if step != 1 and step <= 1000 / LEAST_RATE_HZ:
        return 1e-3
    if 1100 < step < 20_000:
        return 1e-6
    return 1e-9 if 2e5 < step < 2e7 else None


def _strays(elapsed: Floats) -> np.ndarray:
    """Single times far from their neighbours, such as a 0 written before the clock was read."""
    if len(elapsed) < 4:
        return np.zeros(len(elapsed), bool)
    padded = np.pad(elapsed, 1, "reflect")
    padded[0], padded[-1] = elapsed[2], elapsed[-3]
    before, after = np.abs(elapsed - padded[:-2]), np.abs(elapsed - padded[2:])
    return np.minimum(before, after) > 2 + 10 * np.abs(padded[2:] - padded[:-2])


def choose_rate(
    layout: TableLayout, timeline: SampleTimes | None, samples: int, given: float | None
) -> float | None:
    """The rate that the file states, or else the one that its times show."""
    notes = [] if given else layout.notes
    fix = "if that is wrong, set device.rate (or --rate)"
    measured = timeline.rate if timeline else None
    if (
        timeline
        and not timeline.steady
        and samples < 2 * timeline.rate
        and (layout.rate or layout.usual_rates)
    ):
        measured = None  # too few bursts to tell by
    if layout.rate:
        if measured and abs(measured / layout.rate - 1) > 0.1:
            notes.append(
                f"The times show {measured:.4g} Hz. Used the stated {layout.rate:g}; {fix}."
            )
        return layout.rate
    if not timeline or not measured:
        if layout.usual_rates:
            notes.append(f"The file gives no rate. Assumed {layout.usual_rates[0]} Hz; {fix}.")
        return next(iter(layout.usual_rates), None)
    if measured < LEAST_RATE_HZ and not given:
        raise FormatError(
            f"has {measured:.2g} rows a second, which is too few to be raw EEG. Record at the "
            "headset's full rate (in Mind Monitor, set the recording interval to Constant)."
        )
    nearest = min(
        layout.usual_rates or _COMMON_RATES, key=lambda rate: abs(np.log(rate / measured))
    )
    error = abs(measured / nearest - 1)
    if timeline.steady and not layout.usual_rates:
        rate = (
            round(measured)
            if abs(measured / round(measured or 1) - 1) < 2e-4
            else round(measured, 3)
        )
    else:
        rate = nearest if error < (0.25 if layout.usual_rates else 0.015) else round(measured, 1)
    if f"{measured:.4g}" != f"{rate:.4g}" or not (timeline.steady or layout.usual_rates):
        notes.append(f"The times show about {measured:.4g} Hz. Assumed {rate:g} Hz; {fix}.")
    return rate


def find_gaps(
    counter: Floats | None, timeline: SampleTimes | None, rate: float | None
) -> list[tuple[int, int]]:
    believable = timeline and rate and 0.4 < timeline.rate / rate < 2.5
    timed = dict(timeline.gaps) if timeline and believable else {}
    counted = None if counter is None else counter_gaps(counter)
    if counted is None:
        return list(timed.items())
    # The counter knows where samples are missing, and the clock whether it went round meanwhile.
    return [(at, timed[at] if timed.get(at, 0) > 128 else lost) for at, lost in counted.items()]
