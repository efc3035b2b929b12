"""Keeps, in bounded memory, what the dashboard shows and what a session sums up."""

import base64
import math
from collections import Counter, deque
from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from ...protocols import control
from ...protocols.messages import (
    Alarm,
    Began,
    ChannelQuality,
    Chunk,
    Cue,
    Decision,
    Fault,
    Gap,
    GateState,
    GateStatus,
    GateStep,
    Notice,
    Operator,
    Point,
    Quality,
    RobotLink,
    Scene,
    Threshold,
    Verdict,
)
from ...protocols.text import printable
from ...robots.context import SessionContext
from ...runtime.log import get_logger

LOG_LINES = 200
TRAIL_POINTS = 400
KEY_REPEAT_S = 0.7  # the longest usual pause before a held key repeats
_STARTING = GateStatus(GateState.DISARMED, "starting", None, None, 1.0)
_DISARM = Operator("disarm")
_FREQUENT = (Chunk, Decision, GateStep, Quality, Scene)


class Latencies:
    """A histogram in steps of 1 %, so that a day of decisions takes no more room than a minute."""

    _STEP = math.log(1.01)

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self._longest_s = 0.0

    def add(self, seconds: float) -> None:
        self._counts[int(math.log(max(seconds, 1e-6) * 1e6) / self._STEP)] += 1
        self._longest_s = max(self._longest_s, seconds)

    def in_ms(self) -> dict[str, float]:
        steps = sorted(self._counts)
        reached = np.cumsum([self._counts[step] for step in steps])

        def percentile(share: float) -> float:
            step = steps[np.searchsorted(reached, share * reached[-1])] if steps else 0
            return min(math.exp((step + 1) * self._STEP) / 1e6, self._longest_s)

        seconds = {"p50": percentile(0.5), "p99": percentile(0.99), "max": self._longest_s}
        return {name: round(1000 * value, 3) for name, value in seconds.items()}


class Monitor:
    def __init__(self, context: SessionContext) -> None:
        self.has_robot = True
        self.ending = False  # then the disarming and the link's end are no cause for a warning
        self.link_problem = ""  # why it was last down
        self.began: float | None = None  # the clock's time of the first sample
        self.samples = self.samples_lost = self.windows = self.permits = self.reconnects = 0
        self.markers = 0
        self.intents: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()
        self.latencies = Latencies()
        self.gate = _STARTING
        self.catch_up = context.bus.catch_up  # frequent messages are counted in batches
        self._clock = context.clock
        self._chunks: deque[Chunk] = deque()
        self._chunks_seen = self._lines_seen = 0
        self._log: deque[control.LogLine] = deque(maxlen=LOG_LINES)
        self._logger = get_logger("session")
        self._trail: deque[Point] = deque(maxlen=TRAIL_POINTS)
        self._alarms: dict[str, str | None] = {}
        self._latest: dict[type, Any] = {Scene: Scene(), Quality: Quality(None)}
        self._cue_until = -math.inf
        self._permitted: str | None = None
        self._refused: tuple[str | None, str, float] | None = None  # what, why and when
        self._waited_for: set[str] | None = None  # while an order to arm is pending
        self._judged: Counter[str] = Counter()  # by channel, as is `_good`
        self._good: Counter[str] = Counter()
        self._stop_waiting = context.bus.subscribe(Chunk, self._on_first_chunk)
        for kind, listener in {
            Chunk: self._on_chunk,
            Gap: self._on_gap,
            Decision: self._on_decision,
            GateStep: self._on_step,
            GateStatus: self._on_status,
            Verdict: self._on_verdict,
            Scene: self._on_scene,
            Cue: self._on_cue,
            RobotLink: self._on_link,
            Notice: self._note,
            Alarm: self._on_alarm,
            Quality: self._on_quality,
            Began: self._on_began,
            Threshold: self._keep,
        }.items():
            context.bus.subscribe(kind, listener, batched=kind in _FREQUENT)

    @property
    def seconds(self) -> float:
        return 0.0 if self.began is None else self._clock.now() - self.began

    @property
    def scene(self) -> Scene:
        self.catch_up()
        return self._latest[Scene]

    def good_shares(self) -> dict[str, float]:
        """For each channel that is judged, the share of the time for which it was good."""
        return {name: round(self._good[name] / count, 3) for name, count in self._judged.items()}

    def status(self) -> control.Status:
        self.catch_up()
        gate = self.gate
        return {
            "state": gate.state.value,
            "reason": gate.reason,
            "wanted": gate.wanted,
            "moving": gate.moving,
            "ready": gate.ready,
            "seconds": round(self.seconds, 3),
            "alarms": [text for text in self._alarms.values() if text],
        }

    def view(self, chunks_seen: int, lines_seen: int) -> dict[str, Any]:
        """Its share of a control.Snapshot, for a dashboard that has seen so much."""
        self.catch_up()
        link, left_s = self._latest.get(RobotLink), self._cue_until - self._clock.now()
        return {
            "cursor": [self._chunks_seen, self._lines_seen],
            "status": self.status(),
            "signal": self._signal(self._chunks_seen - chunks_seen),
            "decision": self._scores(),
            "robot": {
                "linked": bool(link and link.up),
                "speed": self.gate.speed,
                "scene": asdict(self._latest[Scene]),
                "trail": list(self._trail),
            },
            "cue": {"label": self._latest[Cue].label, "left_s": left_s} if left_s > 0 else None,
            "latency_ms": self.latencies.in_ms(),
            "log": _newest(self._log, self._lines_seen - lines_seen),
        }

    def _signal(self, new_chunks: int) -> dict[str, Any] | None:
        if not self._chunks:
            return None
        stream, quality = self._chunks[-1].stream, self._latest[Quality]
        judged = {channel.name: channel for channel in quality.channels}
        others = "unused" if judged else "unknown"  # only the decoder's channels are judged
        channels = [
            asdict(judged.get(name) or ChannelQuality(name, others, 0.0, used=False))
            for name in stream.channels
        ]
        blocks = [chunk.data for chunk in _newest(self._chunks, new_chunks)]
        raw = np.concatenate(blocks, axis=1).astype("<f4").tobytes() if blocks else b""
        return {
            "rate": stream.rate,
            "channels": channels,
            "mains_hz": quality.mains_hz,
            "samples": base64.b64encode(raw).decode(),
        }

    def _scores(self) -> control.Scores | None:
        if not (decision := self._latest.get(Decision)):
            return None
        return {
            "scores": dict(decision.scores),
            "evidence": dict(decision.evidence),
            "threshold": self._latest[Threshold].value,
            "label": decision.label,
            "intent": decision.intent,
            "problem": decision.problem,
        }

    def _keep(self, message: object) -> None:
        self._latest[type(message)] = message

    def _on_first_chunk(self, chunk: Chunk) -> None:
        self.began = chunk.arrived - chunk.data.shape[1] / chunk.stream.rate
        self._stop_waiting()

    def _on_chunk(self, chunk: Chunk) -> None:
        chunks, count = self._chunks, chunk.data.shape[1]
        if chunks and chunks[-1].stream is not chunk.stream:
            chunks.clear()
        chunks.append(chunk)
        while chunks[0].end < chunk.end - control.TRACE_SECONDS * chunk.stream.rate:
            chunks.popleft()
        self._chunks_seen += 1
        self.samples += count
        self.markers += len(chunk.markers)
        self.reconnects = chunk.connection

    def _on_began(self, began: Began) -> None:
        if began.stage == "session":
            self.began = self._clock.now()

    def _on_quality(self, quality: Quality) -> None:
        for channel in quality.channels:
            self._judged[channel.name] += 1
            self._good[channel.name] += channel.state == "good"
        self._keep(quality)

    def _on_gap(self, gap: Gap) -> None:
        self.samples_lost += gap.samples
        self._note(Notice("warning", "signal", f"{gap.samples} samples missing: {gap.reason}"))

    def _on_decision(self, decision: Decision) -> None:
        before = self._latest.get(Decision)
        if decision.intent is not None and not (before and before.intent == decision.intent):
            self.intents[decision.intent] += 1
        self.windows += 1
        self._keep(decision)

    def _on_step(self, step: GateStep) -> None:
        if step.latency_s is not None:
            self.latencies.add(step.latency_s)
        elif isinstance(step.event, Operator) and step.event.action == "arm-when-ready":
            self._waited_for = set()
        elif isinstance(step.event, Fault) or step.event == _DISARM:
            self._waited_for = None
        elif self._waited_for is not None:
            self._say_why_not_armed(self._waited_for)

    def _say_why_not_armed(self, said: set[str]) -> None:
        """Each reason once."""
        reason = self.gate.reason.rpartition("cannot arm: ")[2]
        if self.gate is not _STARTING and not self.gate.ready and reason not in said:
            said.add(reason)
            self._note(Notice("info", "gate", f"not armed yet: {reason}"))

    def _on_status(self, status: GateStatus) -> None:
        self.gate = status
        if status.state is not GateState.DISARMED:
            self._waited_for = None

    def _on_verdict(self, verdict: Verdict) -> None:
        match verdict.kind:
            case "permit":
                self.permits += 1
                self._refused = None
                if verdict.command != self._permitted:  # renewals would drown the log
                    self._permitted = verdict.command
                    named = verdict.reason.lower() == f"intent {verdict.command}"
                    why = "the person's intent" if named else verdict.reason
                    self._note(Notice("info", "gate", f"{verdict.command}, on {why}"))
            case "refusal":
                self._on_refusal(verdict)
            case "halt":
                self._permitted = None
            case "state":
                expected = GateState.DISARMED if self.ending else GateState.ARMED
                level = "info" if verdict.state is expected else "warning"
                self._note(Notice(level, "gate", f"{verdict.state}: {verdict.reason}"))

    def _on_refusal(self, verdict: Verdict) -> None:
        """A key that is held down repeats, and is one refusal all the same."""
        before, self._refused = self._refused, (verdict.command, verdict.reason, verdict.at)
        if before and before[:2] == self._refused[:2] and verdict.at - before[2] < KEY_REPEAT_S:
            return
        self.refusals[verdict.reason] += 1
        self._note(Notice("info", "gate", f"{verdict.command} refused: {verdict.reason}"))

    def _on_scene(self, scene: Scene) -> None:
        if scene.position and scene.position != self._latest[Scene].position:
            self._trail.append((round(scene.position[0], 3), round(scene.position[1], 3)))
        self._keep(scene)

    def _on_cue(self, cue: Cue) -> None:
        self._cue_until = self._clock.now() + cue.duration_s
        self._keep(cue)

    def _on_link(self, link: RobotLink) -> None:
        self._keep(link)
        if self.ending or not self.has_robot:
            return
        if link.up:
            self._note(Notice("info", "robot", "connected"))
        else:
            self.link_problem = link.reason
            self._note(Notice("warning", "robot", f"no link: {link.reason}"))

    def _on_alarm(self, alarm: Alarm) -> None:
        self._alarms[alarm.source] = alarm.text
        level = "alarm" if alarm.text else "info"
        self._note(Notice(level, alarm.source, alarm.text or "the alarm has cleared"))

    def _note(self, notice: Notice) -> None:
        self._lines_seen += 1
        self._log.append(
            {"t": self.seconds, "level": notice.level, "source": notice.source, "text": notice.text}
        )
        write = getattr(self._logger, "error" if notice.level == "alarm" else notice.level)
        write(printable(notice.text), source=notice.source, t=round(self.seconds, 2))


def _newest(items: deque[Any], count: int) -> list[Any]:
    return list(islice(items, min(len(items), max(0, len(items) - count)), None))
