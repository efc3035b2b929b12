"""Whether a trial recorded now would be worth keeping."""

import math

from ...protocols.messages import Alarm, Chunk, Condition, Quality
from ...robots.context import SessionContext

OWN_HOLD = "calibration"
SILENCE_S = 1.0


class Watch:
    def __init__(self, context: SessionContext) -> None:
        self.newest: Chunk | None = None
        self.peak_uv = 0.0  # since `begin_trial`, as are `faults`
        self.faults: dict[str, str] = {}
        self._clock = context.clock
        self._first: Chunk | None = None
        self._quality = Quality("waiting for the headset")
        self._troubles: dict[str, str | None] = {}
        context.bus.subscribe(Chunk, self._on_chunk)
        context.bus.subscribe(Quality, self._on_quality)
        context.bus.subscribe(Condition, self._on_condition)
        context.bus.subscribe(Alarm, self._on_alarm)

    @property
    def problem(self) -> str | None:
        if self.newest and self._clock.now() - self.newest.arrived > SILENCE_S:
            return "no samples from the headset"
        return self._quality.problem or next(filter(None, self._troubles.values()), None)

    @property
    def faulty(self) -> dict[str, str]:
        """The electrodes that give no EEG now, each with its fault."""
        return {c.name: c.state for c in self._quality.channels if not c.used}

    @property
    def layout_changed(self) -> bool:
        return bool(self._first and self.newest and self._first.stream is not self.newest.stream)

    def has_reached(self, moment: float) -> bool:
        return (self.newest.arrived if self.newest else -math.inf) >= moment

    def begin_trial(self) -> float:
        """Returns the present moment in seconds from the recording's first sample."""
        assert self._first and self.newest
        self.peak_uv, self.faults = 0.0, {}
        recorded_s = (self.newest.end - self._first.start) / self.newest.stream.rate
        return recorded_s + self._clock.now() - self.newest.arrived

    def _on_chunk(self, chunk: Chunk) -> None:
        self._first, self.newest = self._first or chunk, chunk

    def _on_quality(self, quality: Quality) -> None:
        self._quality = quality
        self.peak_uv = max([self.peak_uv, *(c.rms_uv for c in quality.channels if c.used)])
        self.faults |= self.faulty

    def _on_condition(self, condition: Condition) -> None:
        if condition.source != OWN_HOLD:
            self._troubles[condition.source] = condition.problem

    def _on_alarm(self, alarm: Alarm) -> None:
        if alarm.source in ("recorder", OWN_HOLD):  # what cannot be stored is not worth asking for
            self._troubles[alarm.source] = alarm.text
