"""Labels from a table beside the recording: BIDS `events.tsv`, or CSV."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..messages import Marker
from .delimited import TextTable, clock_seconds, is_missing, key, label_of, spellings
from .source import FormatError, beside, explained, within

_MAX_BYTES = 64 << 20
_ONSET = ("onset", "start", "starttime", "onsettime", "time", "begin")
_SAMPLE = ("sample", "onsetsample")
_END = ("end", "endtime", "stop", "offset")
_LABEL = ("trialtype", "label", "description", "eventtype", "event", "condition", "class")
_CODE = ("marker", "value", "type", "code")
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}


def find_table(recording: Path, notes: list[str]) -> Path | None:
    name = recording.name.removesuffix(".gz")
    stem = Path(name).stem
    stems = dict.fromkeys(
        [stem, re.sub(r"[_-](?:i?eeg|raw)$", "", stem, flags=re.IGNORECASE), name]
    )
    own = [f"{s}{joint}events.{kind}" for s in stems for joint in "_.-" for kind in ("tsv", "csv")]
    if found := beside(recording, own):
        return found
    if not (found := beside(recording, ["events.tsv", "events.csv"])) or found == recording:
        return None
    if {p for p in recording.parent.iterdir() if p.suffix == recording.suffix} <= {
        recording,
        found,
    }:
        return found
    notes.append(
        f"Left out {found.name}, as the folder holds several recordings. "
        f"If it is this one's, rename it to {stem}_{found.name}."
    )
    return None


def with_table(
    own: Sequence[Marker], path: Path, rate: float, end: int, notes: list[str]
) -> list[Marker]:
    """The table's events, and those of the recording that the table does not restate."""
    with explained(path):
        listed = _read(path, rate, notes)
        if listed and all(marker.index > end for marker in listed):
            raise FormatError(
                f"has no onset within the recording's {end / rate:.1f} s. Give onsets in seconds "
                "from its start, or name the column onset_ms or sample."
            )
    labels = {marker.label for marker in listed}
    places = {(marker.index, marker.duration_s > 0) for marker in listed}
    kept = [m for m in own if m.label not in labels and (m.index, m.duration_s > 0) not in places]
    replaced = f", in place of {len(own) - len(kept)} of the file's own" * (len(kept) < len(own))
    notes.append(f"Read {len(listed)} events from {path.name}{replaced}.")
    return kept + within(listed, end, notes)


def _column(header: list[str], names: Sequence[str]) -> tuple[int, float] | None:
    """The place of the first of these columns, and the seconds in its unit."""
    keys = [key(cell) for cell in header]
    options = ((name + unit, scale) for name in names for unit, scale in _UNITS.items())
    return next(((keys.index(name), scale) for name, scale in options if name in keys), None)


def _read(path: Path, rate: float, notes: list[str]) -> list[Marker]:
    if path.stat().st_size > _MAX_BYTES:
        raise FormatError("is over the limit of 64 MiB for a table of events. Is it one?")
    table = TextTable(path)
    rows = list(table.rows())
    is_header = (_column(r, _ONSET + _SAMPLE) and _column(r, _LABEL + _CODE) for _, r in rows)
    if (top := next((i for i, found in enumerate(is_header) if found), None)) is None:
        raise FormatError(
            "has no header with an onset and a label. Name its columns onset, duration and "
            "trial_type, with times in seconds."
        )
    header = rows[top][1]
    body = [
        (line, cells + [""] * len(header)) for line, cells in rows[top + 1 :] if cells != header
    ]
    for line, cells in body:
        if any(cells[len(header) :]):
            raise FormatError(
                f"has more cells in line {line} than in its header. Put quotation marks round a "
                "label that holds the separator; with decimal commas, separate with semicolons."
            )

    def seconds(names: Sequence[str], scale: float = 1.0) -> list[float] | None:
        if not (column := _column(header, names)):
            return None
        cells = [row[column[0]] for _, row in body]
        values = []
        for (line, _), cell, number in zip(body, cells, table.numbers(cells), strict=True):
            value = clock_seconds(cell) if ":" in cell else float(number) * column[1] * scale
            if not abs(value) < 1e9 and not is_missing(cell):
                raise FormatError(
                    f"has {cell!r} as the {header[column[0]]} in line {line}. "
                    "Write a number of seconds from the recording's start."
                )
            values.append(value)
        return values

    onsets = seconds(_ONSET) or seconds(_SAMPLE, 1 / rate) or []
    durations = seconds(("duration", "length"))
    if durations is None:
        durations = [b - a for a, b in zip(onsets, seconds(_END) or onsets, strict=True)]
    label_columns = [found[0] for name in _LABEL + _CODE if (found := _column(header, [name]))]
    markers = []
    for (line, cells), onset, duration in zip(body, onsets, durations, strict=True):
        if duration < 0:
            raise FormatError(f"has a negative duration in line {line}. Write 0 or more seconds.")
        label = next((cells[c] for c in label_columns if cells[c] not in ("", "n/a", "N/A")), None)
        if label is not None and not math.isnan(onset):
            # MNE-BIDS copies MNE's prefixes, and gives a marker the length of one sample.
            label = re.sub("^(?:Stimulus|Response|Comment)/(?=.)", "", label_of(label))
            markers.append(
                Marker(round(onset * rate), label, duration if duration * rate > 1.5 else 0.0)
            )
    if len(markers) < len(body):
        notes.append(
            f"Left out {len(body) - len(markers)} rows of {path.name} with no onset or label."
        )
    notes += table.notes_on(marker.label for marker in markers)
    spelt = spellings((marker.label for marker in markers), notes)
    return [replace(marker, label=spelt[marker.label]) for marker in markers]
