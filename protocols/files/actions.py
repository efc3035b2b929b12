"""What a session did, as annotations for an export: intents, commands, holds and stops."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ..journal_reader import Journal, NotOurs
from ..messages import Marker
from ..recording import Recording
from .opening import SESSION_MARK
from .xdf import read_streams

Change = tuple[float, str | None]  # from this time on, this label or none
Span = tuple[float, float, str]  # from, to, label
_LONGEST_LEASE_S = 0.5  # permits further apart are not one motion
_STATES = {
    "HOLD": "hold/{}",
    "STOPPED": "stop/{}",
    "ARMED": "gate/armed",
    "DISARMED": "gate/disarmed",
}


def session_actions(path: Path, recording: Recording) -> list[Marker]:
    """Empty unless `path` is a recording of ours. `recording` is its EEG."""
    if not (journal := _journal(path)):
        return []
    rate, end_s = recording.stream.rate, recording.start_s + recording.seconds
    # What happens after the last sample, such as the hold for a lost headset, goes on that sample.
    is_last = all(
        stream.times()[1].max(initial=0) <= end_s
        for stream in read_streams(path)
        if stream.kind == "EEG"
    )
    last = round(recording.seconds * rate) - 1
    markers = []
    for onset, end, label in _actions(journal, end_s):
        if end < recording.start_s or (onset >= end_s and not is_last):
            continue
        index = min(max(round((onset - recording.start_s) * rate), 0), last)
        length = min(round((end - recording.start_s) * rate), last + 1) - index
        markers.append(Marker(index, label, length / rate if length > 1 else 0.0))
    did_nothing = all(marker.label == _STATES["DISARMED"] for marker in markers)  # as in `record`
    return [] if did_nothing else [Marker(0, SESSION_MARK), *markers]


def actions_without_eeg(path: Path) -> list[Span] | None:
    """What a session with no headset did, in order. None for any other file."""
    if path.suffix.lower() != ".xdf" or not (journal := _journal(path)):
        return None
    if any(stream.kind == "EEG" for stream in read_streams(path)):
        return None
    return sorted(_actions(journal, 0.0))


def with_markers(recording: Recording, markers: Iterable[Marker]) -> Recording:
    joined = sorted([*recording.markers, *markers], key=lambda marker: marker.index)
    return replace(recording, markers=tuple(joined))


def _journal(path: Path) -> Journal | None:
    try:
        return None if path.is_dir() else Journal(path)
    except NotOurs:
        return None


def _actions(journal: Journal, end_s: float) -> Iterator[Span]:
    verdicts = list(journal.rows("verdicts"))
    intents = (
        (t, row["intent"] and f"intent/{row['intent']}")
        for t, row in journal.rows("decisions")
        if "intent" in row
    )
    states = (
        (t, _STATES.get(row["state"], "gate/{}").format(row["reason"]))
        for t, row in verdicts
        if row.get("kind") == "state"
    )
    last_s = max([end_s, *(t for t, _ in verdicts[-1:])])
    for changes in (intents, _commands(verdicts), states):
        yield from _spans(changes, last_s)


def _commands(verdicts: Iterable[tuple[float, dict]]) -> Iterator[Change]:
    """A command lasts from its first permit to the halt, or to its last permit."""
    latest = None
    for t, row in verdicts:
        if row.get("kind") not in ("permit", "halt"):
            continue
        if latest is not None and t - latest > _LONGEST_LEASE_S:
            yield latest, None
        latest = t if row["kind"] == "permit" else None
        yield t, None if latest is None else f"command/{row['command']}"
    if latest is not None:
        yield latest, None


def _spans(changes: Iterable[Change], end_s: float) -> Iterator[Span]:
    onset, current = 0.0, None
    for t, label in [*changes, (end_s, None)]:
        if label != current:
            if current:
                yield onset, t, current
            onset, current = t, label
