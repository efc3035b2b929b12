"""Finds where a gesture starts and ends, so that it is classified once and aligned by its onset."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...decoding.decoder import Windower
from ...decoding.montage import Source
from ...decoding.quality import Limits
from ...decoding.windows import BandWindower, Plan
from ...protocols.messages import Chunk, Floats, Quality, Window
from ..blinks import RATE, sample_at

# In samples of the 50 Hz grid.
LEAD = 10  # kept before the onset
LAG = 5  # a rise is the change over this time, which is about what a lid takes to fall
FIRST_RISE = 8  # the first rise is over within this time of the trigger
SETTLE = 18  # the stillness before a gesture can start; longer than the blinks of one lie apart

GOING_ON = 0.7  # this share of the rise that starts a gesture continues it
DWARFS = 2.5  # a rise this many times the first one starts it again: that was only a twitch
LOOK_S = 0.4
INTERFERENCE_UV = 120.0  # in 20-40 Hz, where the eyes put next to nothing
INTERFERENCE = "heavy interference or muscle activity"
RESTLESS_UV = 100.0  # the least RMS that, kept up for longer than any gesture, is a loose electrode
RESTLESS = "a restless signal: a loose electrode, or the head moves"
REPEAT_S = 0.2  # a gesture rides on the windows of this long, as a busy decoder skips some
_NOTHING = np.zeros((0, 0))


def stream_plan(step_s: float, limits: Limits) -> Plan:
    return Plan(((0.3, 12.0), (20.0, 40.0)), LOOK_S, step_s, order=2, limits=limits)


def rises(signal: Floats) -> Floats:
    return signal[..., LAG:] - signal[..., :-LAG]


@dataclass(frozen=True)
class Trigger:
    signs: Floats  # of a blink on each channel: they depend on the reference and the amplifier
    rise_uv: float
    pause_s: float
    window_s: float


@dataclass(frozen=True)
class Event:
    onset_s: float
    epoch: Floats  # (channels, samples), blinks upwards; level from the gesture's end on
    size_uv: float  # its largest rise
    longest_pause_s: float


class Grid:
    """Joins overlapping windows into one signal at 50 Hz."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._next: int | None = None

    def add(self, window: Window) -> tuple[int, Floats] | None:
        """The index of the first new sample, and the new samples. None for a rejected window."""
        if window.problem:
            self._next = None
            return None
        slow = window.data[0]
        start, per_sample = window.end - slow.shape[1], self._rate / RATE
        first, stop = int(np.ceil(start / per_sample)), int((window.end - 1) / per_sample) + 1
        if self._next is not None and first <= self._next <= stop:
            first = self._next
        self._next = stop
        return first, sample_at(slow, np.arange(first, stop) * per_sample - start)


class EventFinder:
    """A gesture starts with a steep rise, and ends when no further one has come for a while."""

    def __init__(self, trigger: Trigger) -> None:
        self._trigger = trigger
        self._length = round(trigger.window_s * RATE)
        self._pause = round(trigger.pause_s * RATE)
        self._signal: deque[list[float]] = deque(maxlen=self._length + SETTLE + LEAD)
        self._rises: list[float] = []  # of the gesture under way, from just before its trigger
        self._recent: deque[float] = deque(maxlen=3)
        self._next = 0
        self._first = 0.0
        self._still = self._longest = 0
        self._ready = False

    def clear(self) -> None:
        self._signal.clear()
        self._recent.clear()
        self._rises, self._still, self._ready = [], 0, False

    def push(self, start: int, samples: Floats) -> list[Event]:
        """`samples` is (channels, samples) on the grid. A jump in `start` drops what has begun."""
        if start != self._next:
            self.clear()
        self._next, events = start, []
        for sample in (samples.T * self._trigger.signs).tolist():
            self._signal.append(sample)
            self._next += 1
            if len(self._signal) > LAG:
                before = self._signal[-1 - LAG]
                rise = max(now - then for now, then in zip(sample, before, strict=True))
                if self._follow(rise):
                    events.append(self._finish())
                self._recent.append(rise)
        return events

    def _follow(self, rise: float) -> bool:
        """Whether a gesture ends with this sample."""
        level, age = self._trigger.rise_uv, len(self._rises) - len(self._recent)
        # After a strong blink, the high-pass filter's recovery is a weak rise too.
        needed = max(GOING_ON * level, min(self._first / 4, level) if self._rises else 0.0)
        moving, still = rise > needed, self._still
        self._still = 0 if moving else still + 1
        if not self._rises:
            # After a fault or an endless flutter, the tail of a triple blink is no double one.
            self._ready = self._ready or self._still >= SETTLE
            if self._ready and rise >= level:
                self._begin(rise)
            return False
        if age >= FIRST_RISE and rise > DWARFS * self._first:
            self._begin(rise)
            return False
        self._rises.append(rise)
        if age < FIRST_RISE:
            self._first = max(self._first, rise)
        if moving:
            self._longest = max(self._longest, still)
        overtime = age - (self._length - LEAD - LAG)
        if overtime >= 0 and rise > max(level, self._first / 2):
            self._rises = []  # what does not stop is no gesture, however it began
            return False
        return self._still >= self._pause or overtime >= SETTLE

    def _begin(self, rise: float) -> None:
        self._rises, self._first = [*self._recent, rise], rise
        self._longest, self._ready = 0, False

    def _finish(self) -> Event:
        seen, self._rises = np.array(self._rises), []
        # Half way up the first rise is the same moment for a weak and for a strong blink.
        since_onset = len(seen) - int(np.argmax(seen >= self._first / 2))
        epoch = np.array(self._signal)[-since_onset - LEAD :][: self._length].T
        epoch = np.pad(epoch, ((0, 0), (0, self._length - epoch.shape[1])), "edge")
        onset_s = (self._next - since_onset) / RATE
        return Event(onset_s, epoch, float(seen.max()), self._longest / RATE)


def screened(window: Window) -> Window:
    """Rejected for interference. The median overlooks the edges of a blink that clips."""
    fast = np.abs(window.data[1])
    middle = fast.shape[1] // 2
    if window.problem or 1.48 * np.partition(fast, middle)[:, middle].max() <= INTERFERENCE_UV:
        return window
    return replace(window, problem=INTERFERENCE)


def at_own_rate(source: Source) -> Source:
    """The grid makes every rate alike, so nothing needs resampling."""
    return replace(source, rate=source.stream.rate)


class EventWindower(Windower):
    """One window a step. It is empty, or holds the epoch of a gesture that has just ended.

    The tag tells one gesture from the next.
    """

    def __init__(self, plan: Plan, source: Source, trigger: Trigger) -> None:
        self._windower = BandWindower(plan, at_own_rate(source))
        self._grid, self._finder = Grid(source.stream.rate), EventFinder(trigger)
        self._gesture: Window | None = None
        self._restless_uv = max(RESTLESS_UV, trigger.rise_uv)
        self._restless_s = trigger.window_s + 3 * LOOK_S  # the filters ring on after a gesture
        self._calm_at: float | None = None
        self._disturbance: str | None = None

    @property
    def problem(self) -> str | None:
        return self._windower.problem or self._disturbance

    def quality(self) -> Quality:
        return replace(self._windower.quality(), problem=self.problem)

    def push(self, chunk: Chunk) -> list[Window]:
        return [self._step(self._judged(window)) for window in self._windower.push(chunk)]

    def _judged(self, window: Window) -> Window:
        """The limits that let a blink through would let a swinging cable through as well."""
        window = screened(window)
        if self._calm_at is None or window.data[0].std(axis=1).max() < self._restless_uv:
            self._calm_at = window.t
        elif window.t - self._calm_at > self._restless_s and not window.problem:
            window = replace(window, problem=RESTLESS)
        self._disturbance = window.problem if window.problem in (INTERFERENCE, RESTLESS) else None
        return window

    def _step(self, window: Window) -> Window:
        if (new := self._grid.add(window)) is None:
            self._finder.clear()
            self._gesture = None
        elif events := self._finder.push(*new):
            self._gesture = replace(window, data=events[-1].epoch, tag=window.end)
        if self._gesture and 0 <= window.t - self._gesture.t <= REPEAT_S:
            return replace(window, data=self._gesture.data, tag=self._gesture.tag)
        return replace(window, data=_NOTHING)
