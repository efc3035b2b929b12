"""BIDS: the recordings in a folder, and what `channels.tsv` says of their channels."""

from pathlib import Path

from ...runtime.errors import InputError
from ..channels import canonical
from ..recording import Role
from .delimited import TextTable, key
from .roles import StoredChannel
from .source import FormatError, explained

_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif")
_ROLES: dict[str, Role] = {"EEG": "eeg", "TRIG": "marker"}
FOLDER_FORMATS = (".mff", ".ds", ".mefd")  # one recording each, which MNE reads


def recordings_in(path: str | Path) -> list[Path]:
    """The EEG recordings of a BIDS data set, subject or session. Any other path stands alone."""
    path = Path(path).expanduser()
    if not path.is_dir() or path.suffix.lower() in FOLDER_FORMATS:
        return [path]
    places = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")
    found = (file for place in places for file in path.glob(f"{place}sub-*_eeg.*"))
    if recordings := sorted(file for file in found if file.suffix.lower() in _SUFFIXES):
        return recordings
    raise InputError(f"{path} is a folder, and holds no BIDS EEG recording. Name a file in it.")


def find_sidecar(recording: Path, kind: str) -> Path | None:
    """The nearest `*_KIND.tsv` that applies: its name has only entities of the recording's."""
    *entities, suffix = recording.stem.split("_")
    if suffix.lower() != "eeg" or not entities:
        return None
    folders = list(recording.absolute().parents)[:4]
    root = next((i for i, f in enumerate(folders) if (f / "dataset_description.json").exists()), 0)
    for folder in folders[: root + 1]:
        tables = folder.glob(f"*_{kind}.tsv")
        if fitting := [t for t in tables if set(t.stem.split("_")[:-1]) <= set(entities)]:
            return max(fitting, key=lambda table: len(table.name))
    return None


def read_channels(recording: Path, notes: list[str]) -> dict[str, StoredChannel]:
    """By canonical name. Empty where the recording has no such table."""
    if not (path := find_sidecar(recording, "channels")):
        return {}
    with explained(path):
        header, *body = [cells for _, cells in TextTable(path).rows()] or [[]]
        rows = [dict(zip(map(key, header), cells, strict=False)) for cells in body]
        if not {"name", "type"} <= set(map(key, header)):
            raise FormatError("has no header with name and type, which BIDS requires. Add it.")
    if bad := [row.get("name", "") for row in rows if row.get("status", "").lower() == "bad"]:
        notes.append(f"{path.name} marks these channels as bad: {', '.join(bad)}.")
    channels = {}
    for row in rows:
        name, kind = row.get("name", ""), row.get("type", "").upper()
        role = (_ROLES.get(kind, "ignore"), f"channels.tsv gives its type as {kind}")
        channels[canonical(name)] = StoredChannel(
            name, row.get("units", ""), kind, None if kind in ("", "N/A") else role
        )
    return channels
