"""Who is who among the recordings, and what is held out from what."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...decoding.fitting import prepare
from ...decoding.paradigm import DecoderSettings, get_paradigm
from ...decoding.trials import FOLDS, read_trials
from ...protocols.recording import Recording
from ...runtime.errors import InputError
from ..config import Session
from ..training import open_all

EVERYONE = "all"
_CODE = re.compile(r"(sub-[a-z0-9]+|(subject|sub)[-_]?\d+|[a-z]\d+)(?=[-_. ])", re.IGNORECASE)

People = Mapping[str, Sequence[Recording]]


@dataclass(frozen=True)
class Split:
    """With a `fold`, `train` and `test` are the same recordings, and their trials are divided."""

    train: tuple[Recording, ...]
    test: Mapping[str, Sequence[Recording]]  # by person
    fold: int | None = None


def person_of(path: Path, pattern: str | None) -> str:
    """The pattern's first group in the path. Without a pattern, a code that starts the name."""
    if pattern is None:
        code = _CODE.match(path.name)
        return code[0] if code else EVERYONE
    try:
        found = re.search(pattern, path.as_posix())
    except re.error as error:
        raise InputError(f"--person {pattern!r} is no regular expression: {error}.") from error
    if not found:
        raise InputError(f"--person {pattern!r} does not match {path}. It must match every file.")
    return found[min(1, found.re.groups)] or EVERYONE


def gather(
    session: Session, given: Sequence[tuple[str | None, Any]], pattern: str | None
) -> tuple[People, list[str]]:
    """The labelled recordings of each person, and notes for the user.

    `given` pairs each recording with its person, or with None where its path is to tell.
    """
    people: dict[str, list[Recording]] = {}
    opened, notes, seen = [], [], set[object]()
    for person, each in given:
        for path, recording in open_all(session, [each], seen):
            opened.append(recording)
            notes += recording.notes
            if read_trials(recording, session.labels, session.decoder.epoch):
                name = person or (person_of(path, pattern) if path else EVERYONE)
                people.setdefault(name, []).append(_in_memory(recording))
            else:
                notes.append(
                    f"Left out {path or recording.stream.name}: it has no labelled trials."
                )
    if not people:
        prepare(session.decoder, opened, session.labels)  # raises, and says how to label them
    return people, notes


def _in_memory(recording: Recording) -> Recording:
    """Every fold reads it again, and a worker on another machine cannot open the file."""
    held = Recording.of(recording.stream, recording.read(0, recording.samples))
    return replace(recording, read=held.read)


def within(
    settings: DecoderSettings, rename: Mapping[str, str], people: People, later: bool
) -> list[Split]:
    """Whole recordings are held out where the others hold their labels, and else trials.

    With `later`, only the last part of each person's data is tested.
    """
    splits = []
    for person, recordings in people.items():
        folds = _recording_folds(settings, rename, recordings)
        own = [
            Split(
                tuple(r for r, its in zip(recordings, folds, strict=False) if its != fold),
                {person: [r for r, its in zip(recordings, folds, strict=False) if its == fold]},
            )
            for fold in sorted(set(folds))
        ] or [Split(tuple(recordings), {person: recordings}, fold) for fold in range(FOLDS)]
        splits += own[-1:] if later else own
    return splits


def across(people: People) -> list[Split]:
    """Each person is tested on a model of others, who are held out in up to five groups."""
    if len(people) < 2:
        return []
    groups = [list(people)[fold::FOLDS] for fold in range(min(FOLDS, len(people)))]
    return [
        Split(
            tuple(r for person, own in people.items() if person not in group for r in own),
            {person: people[person] for person in group},
        )
        for group in groups
    ]


def _recording_folds(
    settings: DecoderSettings, rename: Mapping[str, str], recordings: Sequence[Recording]
) -> list[int]:
    """A fold for each recording, or none at all. Where a file holds one task, the first files of
    all tasks make one fold, the second files another, and so on."""
    labels = [
        frozenset(t.label for t in read_trials(r, rename, settings.epoch)) for r in recordings
    ]
    if get_paradigm(settings.paradigm).fewest_labels < 2:  # any recording can teach it
        labels = [frozenset[str]()] * len(recordings)
    seen, ranks = Counter[frozenset[str]](), []
    for own in labels:
        ranks.append(seen[own])
        seen[own] += 1
    most = max(seen.values())
    folds = [rank * min(most, FOLDS) // most for rank in ranks]
    for fold, tested in zip(folds, labels, strict=True):
        taught = [own for its, own in zip(folds, labels, strict=True) if its != fold]
        if not taught or not tested <= frozenset[str]().union(*taught):
            return []
    return folds
