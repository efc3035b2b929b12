"""Rate and gaps from timestamps, which may jitter or come in bursts.

A sample's lateness is its time less its position in periods. Jitter raises lateness and lowers it
again. Only a loss raises it for good.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..messages import Floats

Integers = NDArray[np.integer[Any]]

_LEAST_GAP_UNDER_JITTER_S = 0.25
_CATCH_UP_S = 4.0
_LONGEST_STEP_IN_BURST_S = 4e-4


@dataclass(frozen=True)
class SampleTimes:
    rate: float  # as measured
    steady: bool  # False where the times are those of arrival, and not of sampling
    gaps: list[tuple[int, int]]
    times: Floats  # free of jitter
    indices: Integers  # at those times, lost samples included

    def index_at(self, times: Floats) -> list[int]:
        inside = np.clip(times, self.times[0], self.times[-1])
        indices = np.interp(inside, self.times, self.indices) + (times - inside) * self.rate
        return [round(index) for index in indices.tolist()]


def measure(positions: Integers, times: Floats) -> SampleTimes | None:
    """`times` are those of the samples at `positions`. None if they do not advance."""
    known = np.abs(times) < 1e12
    positions, times = positions[known], times[known]
    if len(times) < 2 or not (period := _rough_period(positions, times)) > 1e-9:
        return None
    # The gaps sharpen the period, and the period the gaps.
    return _fit(positions, times, 1 / _fit(positions, times, period).rate)


def _fit(positions: Integers, times: Floats, period: float) -> SampleTimes:
    """Finds the gaps, then fits lines of one slope to the segments between them."""
    elapsed = times - times[0]
    steady, lost = _losses(positions, elapsed - positions * period, period)
    segment = np.cumsum(lost > 0)
    counts = np.bincount(segment)
    x, y = (v - (np.bincount(segment, v) / counts)[segment] for v in (positions, elapsed))
    if x @ y > 0:
        period = float(x @ y / (x @ x))
    smooth = np.maximum.accumulate(times if steady else times - y + x * period)
    gaps = [(int(positions[k]), int(lost[k])) for k in np.flatnonzero(lost)]
    return SampleTimes(1 / period, steady, gaps, smooth, positions + lost.cumsum())


def _rough_period(positions: Integers, times: Floats) -> float:
    low, middle, high = np.percentile(np.diff(times) / np.diff(positions), [25, 50, 75])
    lag = min(max(1, len(times) // 4), 4096)
    overall = np.median((times[lag:] - times[:-lag]) / (positions[lag:] - positions[:-lag]))
    # Within a burst the steps are even too, but only as long as the computer takes for a sample.
    even = high - low < middle / 2 and (middle > _LONGEST_STEP_IN_BURST_S or middle > overall / 2)
    return float(middle if even else overall)


def _losses(positions: Integers, late: Floats, period: float) -> tuple[bool, Integers]:
    """Whether the times are steady, and how many samples are missing before each position."""
    rises = np.diff(late)
    steady = bool(np.sum(rises < -0.6 * period) <= 0.1 * np.sum(rises > 0.6 * period))
    least = 0.6 * period if steady else max(_LEAST_GAP_UNDER_JITTER_S, 2 * period)
    reach = min(int(_CATCH_UP_S / period) + 1, int(positions[-1]) + 1)
    lost = np.zeros(len(late), np.int64)
    since = 0
    for k in np.flatnonzero(rises > least) + 1:
        first, last = np.searchsorted(positions, [positions[k] - reach, positions[k] + reach])
        before = late[k - 1] if steady else late[min(max(first, since), k - 1) : k].min()
        if (lasting := late[k:last].min() - before) > least or (steady and lasting > least / 2):
            lost[k] = min(round((rises[k - 1] if steady else lasting) / period), 1 << 40)
            since = k
    return steady, lost


def counter_gaps(counter: Floats) -> dict[int, int] | None:
    """Losses by position, from a Cyton's counter, which wraps at 256. None if it is not one."""
    if len(counter) < 2 or not np.all((counter >= 0) & (counter < 256)):
        return None
    steps = np.diff(counter.astype(int)) % 256
    step = int(np.median(steps))
    if step not in (1, 2) or np.mean(steps == step) < 0.8:
        return None
    return {int(k) + 1: int(steps[k]) // step - 1 for k in np.flatnonzero(steps >= 2 * step)}
