"""From chunks of raw samples to filtered, judged windows.

Samples are filtered in short blocks whose edges depend on the sample index alone, which is why
windows are the same to the last bit however the samples were chunked.
"""

import math
from bisect import insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import ChannelQuality, Chunk, Floats, Quality, Window
from . import bridging
from .decoder import Windower
from .filters import Band, FilterBank, Resampler, butterworth, find_mains
from .montage import Source
from .quality import BAND, Electrodes, Limits, describe

BLOCK_S, BLOCK_SAMPLES = 0.1, 64
EPOCH_BLOCK_S = 0.02
LATE_MARKER_S = 2.0
MAINS_S = 2.0
FILLING = "waiting for a whole window of signal"
GAP = "a gap in the signal"
LOSSY = "too many samples are being lost: bring the headset nearer to its receiver"


@dataclass(frozen=True)
class Plan:
    """How a paradigm wants its windows. Their data is float64, (bands, channels, samples).

    With `tag`, there is one window per marker that it numbers, from `lead_s` before the marker.
    Otherwise there is one every `step_s`.
    """

    bands: tuple[Band, ...]
    window_s: float
    step_s: float | None
    order: int = 4  # of each Butterworth edge; even
    limits: Limits = field(default_factory=Limits)
    spare: float = 0.0  # the share of channels that may be faulty; they are zeroed, see Window.bad
    tag: Callable[[str], int | None] | None = None
    lead_s: float = 0.0


class _History:
    """The newest samples along the last axis, in one piece."""

    def __init__(self, shape: tuple[int, ...], keep: int) -> None:
        self._data, self._keep, self._end = (
            np.zeros((*shape, 2 * keep + 8 * BLOCK_SAMPLES)),
            keep,
            keep,
        )

    def add(self, samples: Floats) -> None:
        count = samples.shape[-1]
        if self._end + count > self._data.shape[-1]:
            self._data[..., : self._keep] = self.last(self._keep)
            self._end = self._keep
        self._data[..., self._end : self._end + count] = samples
        self._end += count

    def last(self, count: int, before: int = 0) -> Floats:
        return self._data[..., self._end - before - count : self._end - before]


class BandWindower(Windower):
    def __init__(self, plan: Plan, source: Source) -> None:
        source.require(plan.bands)
        self._plan, self._source = plan, source
        rate = self._rate = source.stream.rate
        count = len(source.picks)
        whole = source.picks == tuple(range(len(source.stream.channels)))
        self._picks = slice(None) if whole else np.array(source.picks)
        self._length = round(plan.window_s * rate)
        self._resample = None
        if source.rate != rate:
            self._resample = Resampler(rate, source.rate, round(plan.window_s * source.rate))

        self._step_s = plan.step_s or EPOCH_BLOCK_S
        self._blocks_per_step = math.ceil(self._step_s / min(BLOCK_S, BLOCK_SAMPLES / rate))
        self._mains = source.mains
        self._mains_samples = round(MAINS_S * rate)
        bands = [butterworth(plan.order, band, rate) for band in plan.bands]
        self._bank = FilterBank([*bands, butterworth(2, BAND, rate)], count, rate, self._mains)
        self._electrodes = Electrodes(count, rate, source.stream.full_scale_uv, plan.limits)
        self._raw_samples = round(max(MAINS_S, plan.limits.flat_s) * rate) + BLOCK_SAMPLES
        self._raw = _History((count,), self._raw_samples)
        self._late = round(LATE_MARKER_S * rate) if plan.tag else 0
        self._reads = self._resample.needs if self._resample else self._length
        self._filtered = _History((len(bands), count), self._reads + self._late)
        self._offset = np.zeros((count, 1))
        # The channels whose offset is still to be taken.
        self._unsettled: NDArray[np.bool_] | None = None

        self._connection: int | None = None
        self._start = self._done = self._end = 0  # unbroken since, filtered to, received to
        self._block = self._block_end = self._mains_due = 0
        self._longest_bridge = math.floor(bridging.LONGEST_S * rate + 1e-6)
        self._most_bridged = max(self._longest_bridge, bridging.MOST_SHARE * self._length)
        self._bridged: deque[tuple[int, int]] = deque()  # each bridge's end and length
        self._lacking = FILLING
        self._fault: tuple[float, str] = (-math.inf, "")
        self._epochs: list[tuple[int, int]] = []
        self._problem: str | None = FILLING

    @property
    def problem(self) -> str | None:
        return self._problem

    def push(self, chunk: Chunk) -> list[Window]:
        data = chunk.data[self._picks]
        if not data.shape[1]:
            self._note_markers(chunk)
            return []
        if chunk.start != self._end or chunk.connection != self._connection:
            data = self._join(chunk, data)
        if chunk.fault:
            self._fault, self._problem = (chunk.end, chunk.fault), chunk.fault
        if chunk.markers:
            self._note_markers(chunk)
        windows: list[Window] = []
        while data.shape[1] >= (wanted := self._block_end - self._end):
            self._raw.add(data[:, :wanted])
            data, self._end = data[:, wanted:], self._block_end
            self._filter_block()
            self._cut(chunk, windows)
            self._next_block()
        if data.shape[1]:
            self._raw.add(data)
            self._end += data.shape[1]
        return windows

    def quality(self) -> Quality:
        states = self._electrodes.states(self._done - self._length)
        channels = tuple(
            ChannelQuality(
                self._source.stream.channels[pick], state, rms, state in ("good", "noisy")
            )
            for pick, state, rms in zip(
                self._source.picks, states, np.sqrt(self._electrodes.power).tolist(), strict=True
            )
        )
        return Quality(self._problem, channels, self._mains)

    def _join(self, chunk: Chunk, data: Floats) -> Floats:
        """Bridge a short gap, or else start afresh."""
        missing = chunk.start - self._end
        if chunk.connection == self._connection and 0 < missing <= self._longest_bridge:
            before = self._raw.last(min(self._raw_samples, self._end - self._start))
            self._bridged.append((chunk.start, missing))
            return np.hstack([bridging.bridge(before, data[:, 0], missing, self._rate), data])
        self._bridged.clear()
        if missing < 0:
            self._electrodes.forget()
            self._epochs.clear()
            self._fault = (-math.inf, "")
        self._problem = self._lacking = FILLING if self._connection is None else GAP
        self._connection = chunk.connection
        self._start = self._done = self._end = chunk.start
        self._mains_due = chunk.start + self._mains_samples
        self._unsettled = np.ones(len(data), dtype=bool)
        steps = math.floor((chunk.start - self._length) / self._rate / self._step_s)
        self._block = (steps - 1) * self._blocks_per_step
        self._next_block()
        return data

    def _next_block(self) -> None:
        while True:
            self._block += 1
            steps = self._block / self._blocks_per_step
            self._block_end = self._length + round(steps * self._step_s * self._rate)
            if self._block_end > self._end:
                return

    def _note_markers(self, chunk: Chunk) -> None:
        if tag := self._plan.tag:
            after = self._length - round(self._plan.lead_s * self._rate)
            for marker in chunk.markers:
                if not marker.duration_s and (number := tag(marker.label)) is not None:
                    insort(self._epochs, (marker.index + after, number))

    def _filter_block(self) -> None:
        length, end = self._end - self._done, self._end
        raw = self._raw.last(min(self._raw_samples, end - self._start))
        broken = self._electrodes.screen(raw, length, end)
        block = raw[:, -length:]
        if broken is not None:
            block = np.where(broken[:, None], 0.0, block)
        if self._unsettled is not None:  # or an electrode's offset would ring through the filters
            self._offset[self._unsettled] = block[self._unsettled, :1]
            self._bank.clear(self._unsettled)
        if broken is not None:
            self._offset[broken] = 0.0
            self._bank.clear(broken)
        self._unsettled = broken
        filtered = self._bank.run(block - self._offset)
        self._filtered.add(filtered[:-1])
        self._electrodes.measure(filtered[-1], end)
        self._electrodes.look_for_eeg(raw, end)
        self._done = end
        if self._mains is None and end >= self._mains_due:
            self._mains_due = end + 5 * self._mains_samples
            self._mains = find_mains(raw, self._rate)
            if self._mains:
                self._bank.set_mains(self._mains)

    def _cut(self, chunk: Chunk, windows: list[Window]) -> None:
        self._problem, bad = self._judge(self._done)
        if self._plan.tag:
            while self._epochs and self._epochs[0][0] <= self._done:
                end, tag = self._epochs.pop(0)
                windows.append(self._window(chunk, end, *self._judge(end), tag))
        elif self._block >= 0 and not self._block % self._blocks_per_step:
            windows.append(self._window(chunk, self._done, self._problem, bad, None))

    def _judge(self, end: int) -> tuple[str | None, tuple[int, ...]]:
        start = end - self._length
        if start < self._fault[0]:
            return self._fault[1], ()
        faulty = self._electrodes.faulty(start) if self._electrodes.faults else {}
        count = len(self._source.picks)
        if len(faulty) > min(self._plan.spare * count, count - 1):
            names = self._source.stream.channels
            return describe({names[self._source.picks[i]]: kind for i, kind in faulty.items()}), ()
        if start < self._start:
            return self._lacking, ()
        if self._done - end > self._late:
            return "a marker came too late", ()
        if self._bridged and self._bridged_between(start, end) > self._most_bridged:
            return LOSSY, ()
        return None, tuple(faulty)

    def _bridged_between(self, start: int, end: int) -> int:
        while self._bridged and self._bridged[0][0] <= self._done - self._length - self._late:
            self._bridged.popleft()
        return sum(max(0, min(stop, end) - max(stop - n, start)) for stop, n in self._bridged)

    def _window(
        self, chunk: Chunk, end: int, problem: str | None, bad: tuple[int, ...], tag: int | None
    ) -> Window:
        data = self._filtered.last(self._reads, min(self._done - end, self._late)).copy()
        if self._resample:
            data[..., : max(0, self._start - (end - self._reads))] = 0.0
            data = self._resample(data)
        if bad:
            data[:, list(bad)] = 0.0
        arrived = chunk.arrived - (chunk.end - end) / self._rate
        return Window(end, end / self._rate, data, problem, bad, tag, arrived, chunk.stopwatch)
