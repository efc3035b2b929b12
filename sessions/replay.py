"""Runs a recording through the decoder and the gate again. It opens no device and no robot."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ..actors.support.outside import IntentRule
from ..decoding.model import Model
from ..protocols.journal_reader import Journal, Row, gate_event
from ..protocols.messages import Decision, Verdict
from ..protocols.uri import Uri
from ..runtime.errors import InputError
from .config import Session, parse_session
from .decoders import Decoders
from .parts import build_gate

SCORE_TOLERANCE = 1e-6  # another machine's arithmetic rounds differently
# Words are for people and may be improved, so of a reason only its presence is compared.
_COMPARED = {
    "decision": ("t", "label", "intent", "rejected", "scores"),
    "verdict": ("at", "kind", "state", "command"),
}


@dataclass(frozen=True)
class Replay:
    decisions: int
    verdicts: int
    differences: int
    first_difference: str | None
    timeline: list[tuple[float, Verdict]]  # seconds from the start; no renewals
    release: str | None = None  # that made the recording, where it is not this one


def session_of(journal: Journal) -> Session:
    return parse_session(journal.about.get("name", "recording"), journal.tables)


def replay(path: Path) -> Replay:
    journal = Journal(path)
    model = Model.from_bytes(journal.model) if journal.model else None
    decoders = Decoders(session_of(journal), model, journal.about.get("decoding") == "true")
    try:
        recorded = [row for _, row in journal.rows("decisions")]
        verdicts = list(_verdicts(journal, decoders, recorded))
        again = _outside_decisions if decoders.session.decisions else _decisions
        then = _without_rewordings(row for _, row in journal.rows("verdicts"))
        now = _without_rewordings(asdict(verdict) for _, verdict in verdicts)
        differences = [
            *_differences("decision", recorded, map(asdict, again(journal, decoders, recorded))),
            *_differences("verdict", then, now),
        ]
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path} is damaged: a row is not as it was written ({error}).") from error
    timeline: list[tuple[float, Verdict]] = []
    for t, verdict in verdicts:
        last = timeline[-1][1] if timeline else None
        if not (last and last.kind == verdict.kind == "permit" and last.command == verdict.command):
            timeline.append((t, verdict))
    first, release = next(iter(differences), None), journal.about.get("release")
    release = None if release == version("neurohelm") else release
    return Replay(len(recorded), len(verdicts), len(differences), first, timeline, release)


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
                classifier = decoder.classifier_of(journal.about.get("release", ""))
            classifier.threshold = thresholds.get(window.t, classifier.threshold)
            yield classifier.decide(decoder.features(window))


def _outside_decisions(
    journal: Journal, decoders: Decoders, recorded: list[Row]
) -> Iterator[Decision]:
    """The scores are as they came. What is made of them is decided again."""
    session = decoders.session
    assert session.decisions
    events = [row for _, row in journal.rows("events")]
    began = {row["t"] for row in events if row["type"] == "Began" and row["stage"] == "classifier"}
    thresholds = {row["t"]: row["value"] for row in events if row["type"] == "Threshold"}
    rule = None
    for row in recorded:
        if not rule or row["t"] in began:
            rule = IntentRule(session.decisions, session.decoder.idle, session.safety.overdue)
        rule.threshold = thresholds.get(row["t"], rule.threshold)
        yield rule.decide(row["t"], row["arrived"], row["scores"], row["problem"])


def _verdicts(
    journal: Journal, decoders: Decoders, recorded: list[Row]
) -> Iterator[tuple[float, Verdict]]:
    session = decoders.session
    uri, kind = Uri.parse(session.robot.uri), session.robot_kind
    envelope = kind.envelope(uri, session.robot)
    # No driver is built: it may need files and packages that are gone.
    real = journal.about.get("real_robot", str(not uri.is_sim).lower()) == "true"
    plans = decoders.plans(envelope, real)
    gate, decisions = build_gate(session, envelope, plans), {row["t"]: row for row in recorded}
    for t, step in journal.rows("gate"):
        for output in gate.step(step["at"], gate_event(step["event"], decisions)):
            if isinstance(output, Verdict):
                yield t, output


def _without_rewordings(verdicts: Iterable[Row]) -> Iterator[Row]:
    """The gate repeats a state or a refusal when only its reason changes."""
    last: dict[str, object] = {}
    for verdict in verdicts:
        kind, gist = verdict["kind"], (verdict["state"], verdict["command"])
        if kind in ("permit", "halt") or last.get(kind) != gist:
            yield verdict
        last[kind] = gist
        if kind == "permit":
            last.pop("refusal", None)


def _differences(kind: str, recorded: Iterable[Row], replayed: Iterable[Row]) -> Iterator[str]:
    for number, (then, now) in enumerate(zip_longest(recorded, replayed), 1):
        if then is None or now is None:
            yield f"{kind} {number} is only in the {'replay' if then is None else 'recording'}"
            continue
        then, now = ({**row, "rejected": bool(row.get("problem"))} for row in (then, now))
        if key := next((key for key in _COMPARED[kind] if not _same(then[key], now[key])), None):
            yield f"{kind} {number}: {key} was {then[key]!r}, and is now {now[key]!r}"


def _same(then: Any, now: Any) -> bool:
    if not isinstance(then, dict):
        return then == now
    return then.keys() == now.keys() and all(
        math.isclose(score, now[label], rel_tol=SCORE_TOLERANCE, abs_tol=SCORE_TOLERANCE)
        for label, score in then.items()
    )
