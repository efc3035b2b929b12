"""The tables and descriptions that make a BrainVision recording part of a BIDS data set."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ...runtime.errors import InputError
from ..messages import Marker
from ..recording import Recording
from ..text import printable, read_text

_MAX_TABLE_BYTES = 16 << 20


@dataclass(frozen=True)
class BidsName:
    """The entities that name a recording in a data set."""

    subject: str = "01"
    task: str = "bci"
    session: str | None = None
    run: int | None = None

    def __post_init__(self) -> None:
        for option in ("subject", "task", "session"):
            label = getattr(self, option)
            if label is not None and not re.fullmatch("[A-Za-z0-9]+", label):
                raise InputError(f"BIDS allows only letters and digits in --{option}: {label!r}.")

    @property
    def folders(self) -> list[str]:
        return [f"sub-{self.subject}", *([f"ses-{self.session}"] if self.session else [])]

    def header_in(self, root: Path) -> Path:
        run = [] if self.run is None else [f"run-{self.run:02}"]
        name = "_".join([*self.folders, f"task-{self.task}", *run, "eeg.vhdr"])
        return root.joinpath(*self.folders, "eeg", name)


def write_sidecars(
    header: Path, recording: Recording, samples: int, markers: Sequence[Marker], task: str
) -> None:
    rate, names = recording.stream.rate, recording.stream.channels
    stem = header.name.removesuffix("eeg.vhdr")
    about = {
        "TaskName": task,
        "SamplingFrequency": rate,
        "PowerLineFrequency": "n/a",
        "EEGReference": "n/a",
        "SoftwareFilters": "n/a",
        "EEGChannelCount": len(names),
        "RecordingDuration": samples / rate,
        "RecordingType": "continuous",
    }
    _write_json(header.with_suffix(".json"), about)
    _write_tsv(
        header.with_name(f"{stem}channels.tsv"),
        [("name", "type", "units"), *((name, "EEG", "µV") for name in names)],
    )
    codes = {label: code for code, label in enumerate(sorted({m.label for m in markers}), 1)}
    events = (
        (m.index / rate, m.duration_s, printable(m.label), codes[m.label], m.index) for m in markers
    )
    _write_tsv(
        header.with_name(f"{stem}events.tsv"),
        [("onset", "duration", "trial_type", "value", "sample"), *events],
    )
    columns = {
        "value": {"Description": "A number for each trial_type of this recording."},
        "sample": {"Description": "The onset in samples, from 0."},
    }
    _write_json(header.with_name(f"{stem}events.json"), columns)


def register(root: Path, name: BidsName, recording: Recording) -> list[Path]:
    """Lists the recording in the data set's own files, which keep all else that they say."""
    description = root / "dataset_description.json"
    written = []
    if not description.exists():
        about = {
            "Name": root.resolve().name,
            "BIDSVersion": "1.9.0",
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": "neurohelm", "Version": version("neurohelm")}],
        }
        _write_json(description, about)
        written.append(description)
    participants = root / "participants.tsv"
    scans = root.joinpath(*name.folders, "_".join([*name.folders, "scans.tsv"]))
    started = recording.started.strftime("%Y-%m-%dT%H:%M:%S.%fZ") if recording.started else "n/a"
    _set_row(participants, {"participant_id": name.folders[0]})
    _set_row(scans, {"filename": f"eeg/{name.header_in(root).name}", "acq_time": started})
    return [*written, participants, scans]


def _set_row(path: Path, new: dict[str, str]) -> None:
    """The first key identifies the row."""
    lines = read_text(path, _MAX_TABLE_BYTES).splitlines() if path.exists() else []
    reader = csv.DictReader(lines, delimiter="\t", restval="n/a")
    rows, (key, value) = list(reader), next(iter(new.items()))
    if found := next((row for row in rows if row.get(key) == value), None):
        found.update(new)
    else:
        rows.append(new)
    names = list(dict.fromkeys([*(reader.fieldnames or ()), *new]))
    aside = path.with_name(f".{path.name}")
    _write_tsv(aside, [names, *([row.get(name, "n/a") for name in names] for row in rows)])
    aside.replace(path)


def _write_tsv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(rows)


def _write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
