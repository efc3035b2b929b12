"""What a robot may put at the head of a report: plain values, which the report draws."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from ..decoding.model import Plot
from ..protocols.journal_reader import Journal, Row
from ..protocols.recording import Recording

_Z = 1.96
_SLIP_S = 0.05


@dataclass(frozen=True)
class Proportion:
    count: int
    total: int

    @property
    def share(self) -> float:
        return self.count / self.total if self.total else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % interval, as shares from 0 to 1."""
        count, total = self.count, self.total
        if not total:
            return 0.0, 1.0
        half = _Z * math.sqrt(count * (total - count) / total + _Z**2 / 4)
        middle, scale = count + _Z**2 / 2, total + _Z**2
        return max(0.0, (middle - half) / scale), min(1.0, (middle + half) / scale)

    def above(self, other: "Proportion") -> tuple[float, float]:
        """Newcombe's 95 % interval for this share less the other's."""
        (low, high), (its_low, its_high) = self.interval, other.interval
        gap = self.share - other.share
        return (
            gap - math.hypot(self.share - low, its_high - other.share),
            gap + math.hypot(high - self.share, other.share - its_low),
        )

    def __str__(self) -> str:
        if not self.total:
            return "none yet"
        low, high = (round(100 * share) for share in self.interval)
        return f"{self.count} of {self.total}, {self.share:.0%} ({low}-{high})"


@dataclass(frozen=True)
class ReportTable:
    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[object]]
    folded: bool = False
    is_confusion: bool = False
    narrow: bool = False  # three fit side by side


@dataclass(frozen=True)
class Findings:
    """What the reader of a report on this robot wants first."""

    title: str
    about: Mapping[str, str] = field(default_factory=dict[str, str])  # beside who and when
    verdict: str = ""
    # These two are also a session's row, and its points, in a report on several.
    proportions: Mapping[str, Proportion] = field(default_factory=dict[str, Proportion])
    figures: Mapping[str, float] = field(default_factory=dict[str, float])  # named with the unit
    notes: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    tables: Sequence[ReportTable] = ()
    endings: Sequence[str] = ()  # reasons to disarm that mean "finished", and so held nothing
    spectra: bool = True  # whether spectra by label mean anything
    holds_caption: str = "Why it did not move"


class RecordedRun:
    """A session's recording. Times are seconds of signal, unless they are called the gate's."""

    def __init__(self, journal: Journal, recording: Recording, settings: Any) -> None:
        self.journal, self.recording = journal, recording
        self.settings = settings  # the robot's

    def rows(self, stream: str, kind: str) -> Iterator[tuple[float, Row]]:
        """The messages of one class, such as "Cue", in one of the journal's streams."""
        return ((t, row) for t, row in self.journal.rows(stream) if row["type"] == kind)

    def signal_time(self, at: float) -> float:
        """The time in the signal of a time on the gate's clock."""
        ats, ts = self._clocks
        return float(at + np.interp(at, ats, ts - ats)) if len(ats) else at

    def clock_time(self, t: float) -> str:
        """The time of day where the session ran, or the seconds where it is not known."""
        if not self.started:
            return f"{t:.0f} s"
        then = self.started + timedelta(seconds=t)
        return f"{then:%H:%M:%S}" if then.date() == self.started.date() else f"{then:%d %b %H:%M}"

    @cached_property
    def started(self) -> datetime | None:
        try:
            return datetime.fromisoformat(self.journal.about["started"])
        except (KeyError, ValueError):
            return None

    @cached_property
    def _clocks(self) -> Any:
        """(2, n): the gate's time and the signal's, wherever the one slipped against the other."""
        pairs: list[tuple[float, float]] = []
        slip, last = math.inf, None
        for t, row in self.journal.rows("gate"):
            if abs(t - row["at"] - slip) > _SLIP_S:
                pairs += [*([last] if last else []), (row["at"], t)]
                slip = t - row["at"]
            last = row["at"], t
        return np.array(pairs).reshape(-1, 2).T


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 120:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
