"""A calibration's trials, each kept in a table of events beside the recording that holds it."""

import csv
import io
import math
import os
import threading
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

from ...decoding.model import load_model
from ...decoding.paradigm import Cues
from ...protocols.files.delimited import TextTable, as_text, key, label_of
from ...protocols.files.source import explained
from ...runtime.errors import InputError
from ..config import Session
from ..model_check import check_cues
from ..people import (
    MANIFEST,
    VERSION,
    Manifest,
    Outcome,
    Setup,
    calibrations,
    cues_of,
    home_of,
    next_numbered,
    numbered,
    read_manifest,
)

# Every reader of recordings takes the first three, and skips a row whose label is n/a.
COLUMNS = ("onset", "duration", "trial_type", "cue", "redone", "peak_uv", "fault", "version")
NO_LABEL = "n/a"

Beginning = Literal["as-needed", "more", "fresh", "check"]


@dataclass(eq=False)
class Entry:
    recording: Path
    onset: float
    duration: float
    label: str | None  # None while it is left out
    cue: str
    redone: bool = False  # left out, and owed again
    peak_uv: float = 0.0
    fault: str = ""  # of an electrode that the decoder could do without


class Ledger:
    """Change it through its methods, so that `save` knows what to write."""

    def __init__(self, folder: Path, manifest: Manifest, cues: Cues) -> None:
        self.folder, self.manifest, self.cues = folder, manifest, cues
        self.recording = next_numbered(folder, "run", ".xdf")
        earlier = numbered(folder, "run", ".xdf").values()
        self.entries = [entry for recording in earlier for entry in _read(recording)]
        self.unsaved = {folder / MANIFEST}
        self._saving = threading.Lock()

    @classmethod
    def open(cls, session: Session, trials: int | None, beginning: Beginning) -> Self:
        """The latest calibration of this setup if it wants more trials, or else a new one."""
        setup, cues = Setup.of(session), cues_of(session)
        cues = replace(cues, repeats=trials or cues.repeats)
        for folder in calibrations(session) if beginning != "fresh" else ():
            try:
                manifest = read_manifest(folder)
            except InputError:
                continue
            if manifest.setup != setup:
                continue
            if manifest.outcome in ("ready", "unsuited") and beginning != "more":
                break
            ledger = cls(folder, manifest, cues)
            if manifest.outcome:
                ledger.want_more()
            else:
                manifest.repeats = max(manifest.repeats, trials or 0)
            return ledger
        folder = next_numbered(home_of(session), session.decoder.paradigm)
        return cls(folder, Manifest(setup=setup, repeats=cues.repeats), cues)

    @property
    def kept(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.label]

    def owed(self) -> Counter[str]:
        """The trials still to record. One that was only left out is not asked for again."""
        wanted = Counter(dict.fromkeys(sorted(self.cues.labels), self.manifest.repeats))
        return wanted - Counter(e.label or e.cue for e in self.entries if not e.redone)

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.relabel(entry, entry.label)

    def relabel(self, entry: Entry, label: str | None, *, redo: bool = False) -> None:
        entry.label, entry.redone = label, redo
        self.unsaved.add(entry.recording)
        self.conclude(None)

    def want_more(self) -> None:
        self.manifest.repeats += self.cues.repeats
        self.conclude(None)

    def conclude(self, outcome: Outcome | None) -> None:
        self.manifest.outcome = outcome
        self.unsaved.add(self.folder / MANIFEST)

    def save(self) -> None:
        """Blocks, and may be called from any thread. Raises OSError, and can then be repeated."""
        with self._saving:
            while self.unsaved:
                path = self.unsaved.pop()
                try:
                    if path.name == MANIFEST:
                        self._save_manifest(path)
                    else:
                        own = [entry for entry in self.entries if entry.recording == path]
                        _replace(_table_of(path), _as_csv(own))
                except OSError:
                    self.unsaved.add(path)
                    raise

    def _save_manifest(self, path: Path) -> None:
        _replace(path, self.manifest.model_dump_json(indent=1))


class CheckLedger(Ledger):
    """The trials of one check of a model, kept beside those that the model was trained on."""

    def __init__(self, session: Session, model_path: Path, trials: int | None) -> None:
        self.model_path, self.model = model_path, load_model(model_path)
        own = [path for path in calibrations(session) if path.samefile(model_path.parent)]
        folder = own[0] if own else home_of(session) / "checks"
        cues = check_cues(session, self.model)
        cues = replace(cues, repeats=trials or cues.repeats)
        super().__init__(folder, Manifest(setup=Setup.of(session), repeats=cues.repeats), cues)
        checks = numbered(folder, "check", ".xdf").values() if own else ()
        earlier = [*self.entries, *(entry for path in checks for entry in _read(path))]
        self.earlier = list(dict.fromkeys(entry.recording for entry in earlier if entry.label))
        self.recording, self.entries = next_numbered(folder, "check", ".xdf"), []

    def _save_manifest(self, path: Path) -> None:
        """The calibration's stays as it is."""


def _table_of(recording: Path) -> Path:
    return recording.with_name(f"{recording.stem}_events.csv")


def _replace(path: Path, text: str) -> None:
    """In one step, so that a kill leaves the old file or the new one."""
    draft = path.with_name(f".{path.name}.part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _as_csv(entries: list[Entry]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for e in entries:
        times = f"{e.onset:.4f}", f"{e.duration:g}"
        labels = as_text(e.label or NO_LABEL), as_text(e.cue)
        writer.writerow(
            (*times, *labels, int(e.redone), f"{e.peak_uv:.1f}", as_text(e.fault), VERSION)
        )
    return "\ufeff" + text.getvalue()  # the mark lets Excel see that it is UTF-8


def _read(recording: Path) -> list[Entry]:
    """Also as a spreadsheet has saved it."""
    path = _table_of(recording)
    if not path.exists():
        return []
    with explained(path):
        table = TextTable(path)
        rows = list(table.rows())
    header = [key(cell) for cell in rows[0][1]] if rows else []
    entries = []
    for line, cells in rows[1:]:
        given = dict(zip(header, cells, strict=False))
        row = {name: given.get(key(name), "") for name in COLUMNS}
        numbers = table.numbers([row[name] for name in ("onset", "duration", "peak_uv", "version")])
        onset, duration, peak_uv, version = map(float, numbers)
        if version != VERSION or not math.isfinite(onset + duration + peak_uv) or not row["cue"]:
            raise InputError(
                f"Line {line} of {path} is not a trial of version {VERSION}, with the columns "
                f"{', '.join(COLUMNS)}. Fix it, or begin anew with --fresh."
            )
        label, cue, fault = (label_of(row[name]) for name in ("trial_type", "cue", "fault"))
        label = None if label in ("", NO_LABEL, NO_LABEL.upper()) else label
        redone = row["redone"] == "1" and not label
        entries.append(Entry(recording, onset, duration, label, cue, redone, peak_uv, fault))
    return entries
