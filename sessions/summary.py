"""How a session went."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..runtime.errors import GaveUp


@dataclass(frozen=True)
class Summary:
    """The keys of `run --json`."""

    seconds: float
    samples: int
    samples_lost: int
    windows: int
    windows_skipped: int
    intents: dict[str, int]
    permits: int
    refusals: dict[str, int]
    restarts: dict[str, int]
    reconnects: int
    latency_ms: dict[str, float]
    state: str  # when the session ended, before it made the robot safe
    recording: str | None
    ended: str
    samples_unwritten: int = 0  # received, but missing from the recording
    markers: int = 0
    signal: dict[str, float] = field(default_factory=dict)  # channel -> share of time it was good
    results: Mapping[str, Any] = field(default_factory=dict)  # the robot's own
    failures: tuple[str, ...] = ()  # why it was no success: each makes the exit status 1


class SessionFailed(GaveUp):
    """A session ran to its end, but its robot is not known to be safe or its recording is short."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return " ".join(self.summary.failures)
