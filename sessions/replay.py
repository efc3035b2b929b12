"""Runs a recording through the decoder and the gate again. It opens no device and no robot."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..actors.gate.gate import Gate
from ..decoding.model import Model
from ..protocols.journal_reader import Journal, Row, gate_event
from ..protocols.messages import Decision, Verdict
from ..protocols.uri import Uri
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from .config import Session, parse_session
from .decoders import Decoders

SCORE_TOLERANCE = 1e-6  # another machine's arithmetic rounds differently
_COMPARED = {
    "decision": ("t", "label", "intent", "problem", "scores"),
    "verdict": ("at", "kind", "state", "reason", "command"),
}


@dataclass(frozen=True)
class Replay:
    decisions: int
    verdicts: int
    differences: int
    first_difference: str | None
    timeline: list[tuple[float, Verdict]]  # seconds from the start; no renewals


def session_of(journal: Journal) -> Session:
    return parse_session(journal.about.get("name", "recording"), journal.tables)


def replay(path: Path) -> Replay:
    journal = Journal(path)
    model = Model.from_bytes(journal.model) if journal.model else None
    decoders = Decoders(session_of(journal), model, journal.about.get("decoding") == "true")
    try:
        recorded = [row for _, row in journal.rows("decisions")]
        verdicts = list(_verdicts(journal, decoders))
        differences = [
            *_differences("decision", recorded, _decisions(journal, decoders, recorded)),
            *_differences(
                "verdict", (row for _, row in journal.rows("verdicts")), (v for _, v in verdicts)
            ),
        ]
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: a row is not as it was written ({error}).") from error
    timeline: list[tuple[float, Verdict]] = []
    for t, verdict in verdicts:
        last = timeline[-1][1] if timeline else None
        if not (last and last.kind == verdict.kind == "permit" and last.command == verdict.command):
            timeline.append((t, verdict))
    return Replay(
        len(recorded), len(verdicts), len(differences), next(iter(differences), None), timeline
    )


def _decisions(journal: Journal, decoders: Decoders, recorded: list[Row]) -> Iterator[Decision]:
    """Stages restart where they did, and windows that the session skipped are skipped."""
    events = [row for _, row in journal.rows("events")]
    began = {(row["stage"], row["t"]) for row in events if row["type"] == "Began"}
    thresholds = {row["t"]: row["value"] for row in events if row["type"] == "Threshold"}
    decided = Counter(row["t"] for row in recorded)
    stream = decoder = windower = classifier = None
    for chunk in journal.chunks(t for stage, t in began if stage == "windower"):
        if ("windower", chunk.start / chunk.stream.rate) in began:
            if chunk.stream is not stream or not decoder:
                stream, decoder = chunk.stream, decoders.for_stream(chunk.stream)
            windower = decoder.windower()
        if not (decoder and windower and chunk.stream is stream):
            continue
        for window in windower.push(chunk):
            if decided[window.t] <= 0:
                continue
            decided[window.t] -= 1
            if ("classifier", window.t) in began or not classifier:
                began.discard(("classifier", window.t))
                classifier = decoder.classifier()
            classifier.threshold = thresholds.get(window.t, classifier.threshold)
            yield classifier.decide(decoder.features(window))


def _verdicts(journal: Journal, decoders: Decoders) -> Iterator[tuple[float, Verdict]]:
    session = decoders.session
    uri, kind = Uri.parse(session.robot.uri), session.robot_kind
    envelope = kind.envelope(uri, session.robot)
    plans = decoders.plans(envelope, kind.driver(uri, session.robot, Clock()).real)
    gate = Gate(envelope, plans, session.robot, session.safety)
    for t, step in journal.rows("gate"):
        for output in gate.step(step["at"], gate_event(step["event"])):
            if isinstance(output, Verdict):
                yield t, output


def _differences(
    kind: str, recorded: Iterable[Row], replayed: Iterable[Decision | Verdict]
) -> Iterator[str]:
    for number, (then, now) in enumerate(zip_longest(recorded, map(asdict, replayed)), 1):
        if then is None or now is None:
            yield f"{kind} {number} is only in the {'replay' if then is None else 'recording'}"
        elif key := next((key for key in _COMPARED[kind] if not _same(then[key], now[key])), None):
            yield f"{kind} {number}: {key} was {then[key]!r}, and is now {now[key]!r}"


def _same(then: Any, now: Any) -> bool:
    if not isinstance(then, dict):
        return then == now
    return then.keys() == now.keys() and all(
        math.isclose(score, now[label], rel_tol=SCORE_TOLERANCE, abs_tol=SCORE_TOLERANCE)
        for label, score in then.items()
    )
