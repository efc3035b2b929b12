"""Labels from a table beside the recording: BIDS `events.tsv`, or CSV."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..messages import Floats, Marker
from .bids import find_sidecar
from .delimited import TextTable, clock_seconds, is_missing, key, label_of, spellings
from .source import FormatError, RawFile, beside, explained, within

_MAX_BYTES = 64 << 20
_ONSET = (
    "onset",
    "start",
    "starttime",
    "onsettime",
    "time",
    "begin",
    "timestamp",
    "timestamps",
    "unixtime",
    "datetime",
)
_SAMPLE = ("sample", "onsetsample")
_END = ("end", "endtime", "stop", "offset")
_LABEL = ("trialtype", "label", "description", "eventtype", "event", "condition", "class")
_CODE = (
    "marker",
    "markers",
    "markervalue",
    "value",
    "type",
    "code",
    "eventid",
    "stimulus",
    "trigger",
)
_BIDS_HEADER = ["onset", "duration"]  # all that BIDS requires
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_UNIX_TIME_FROM_S = 6e8


def find_table(recording: Path, notes: list[str]) -> Path | None:
    name = recording.name.removesuffix(".gz")
    stem = Path(name).stem
    stems = dict.fromkeys(
        [stem, re.sub(r"[_-](?:i?eeg|raw)$", "", stem, flags=re.IGNORECASE), name]
    )
    own = [f"{s}{joint}events.{kind}" for s in stems for joint in "_.-" for kind in ("tsv", "csv")]
    if found := beside(recording, own):
        return found
    if found := find_sidecar(recording, "events"):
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


def with_table(source: RawFile, path: Path, rate: float) -> list[Marker]:
    """The table's events, and those of the recording that the table does not restate."""
    own, notes = source.markers, source.notes
    end = source.samples + sum(lost for _, lost in source.gaps)
    with explained(path):
        rows = _read(path, rate, notes)
        indices = _indices(np.array([onset for onset, _, _ in rows]), source, rate, end)
    listed = [Marker(index, *row[1:]) for index, row in zip(indices, rows, strict=True)]
    labels = {marker.label for marker in listed}
    places = {(marker.index, marker.duration_s > 0) for marker in listed}
    kept = [m for m in own if m.label not in labels and (m.index, m.duration_s > 0) not in places]
    replaced = f", in place of {len(own) - len(kept)} of the file's own" * (len(kept) < len(own))
    notes.append(f"Read {len(listed)} events from {path.name}{replaced}.")
    return kept + within(listed, end, notes)


def _indices(onsets: Floats, source: RawFile, rate: float, end: int) -> list[int]:
    """Onsets count from the recording's start, or else by its own clock or in Unix time."""
    readings = [[round(onset * rate) for onset in onsets.tolist()]]
    if source.index_at:
        readings.append(source.index_at(onsets))
    if source.started and len(onsets):
        start = source.started.timestamp()
        start = start if onsets.max() > _UNIX_TIME_FROM_S else start % 86_400
        since = onsets - start
        readings.append([round(seconds * rate) for seconds in since.tolist()])
    # Where a clock was set midway, the recording's span can hold Unix times too.
    if len(onsets) and onsets.min() > _UNIX_TIME_FROM_S:
        readings.pop(0)
    elif not any(index > end for index in readings[0]):
        return readings[0]
    best = max(readings, key=lambda found: sum(0 <= index <= end for index in found), default=[])
    if not any(0 <= index <= end for index in best):
        raise FormatError(
            f"has no onset within the recording's {end / rate:.1f} s. Give onsets in seconds from "
            "its start or by its own clock, or name the column onset_ms or sample."
        )
    if best is not readings[0] or onsets.min() > _UNIX_TIME_FROM_S:
        source.notes.append(
            "The table of events gives clock times. Matched them to the recording's."
        )
    return best


def _column(header: list[str], names: Sequence[str]) -> tuple[int, float] | None:
    """The place of the first of these columns, and the seconds in its unit."""
    keys = [key(cell) for cell in header]
    options = ((name + unit, scale) for name in names for unit, scale in _UNITS.items())
    return next(((keys.index(name), scale) for name, scale in options if name in keys), None)


def _read(path: Path, rate: float, notes: list[str]) -> list[tuple[float, str, float]]:
    """Each event's onset, label and duration, in seconds."""
    if path.stat().st_size > _MAX_BYTES:
        raise FormatError("is over the limit of 64 MiB for a table of events. Is it one?")
    table = TextTable(path)
    rows = list(table.rows())
    is_header = (
        (_column(r, _ONSET + _SAMPLE) and _column(r, _LABEL + _CODE)) or r[:2] == _BIDS_HEADER
        for _, r in rows
    )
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
            if 1e11 < abs(value) < 1e20:  # Unix time, in a unit below seconds
                value *= 1e-3 ** round(math.log10(abs(value) / 1.5e9) / 3)
            if not abs(value) < 1e11 and not is_missing(cell):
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
    if not label_columns:
        label_columns = [c for c in range(2, len(header)) if key(header[c]) not in _SAMPLE][:1]
        taken = f"the column {header[label_columns[0]]}" if label_columns else "'event'"
        notes.append(f"{path.name} has no trial_type. Took {taken} for the labels.")
    markers = []
    for (line, cells), onset, duration in zip(body, onsets, durations, strict=True):
        if duration < 0:
            raise FormatError(f"has a negative duration in line {line}. Write 0 or more seconds.")
        label = next((cells[c] for c in label_columns if cells[c] not in ("", "n/a", "N/A")), None)
        label = label if label_columns else "event"
        if label is not None and not math.isnan(onset):
            # MNE-BIDS copies MNE's prefixes, and gives a marker the length of one sample.
            label = re.sub("^(?:Stimulus|Response|Comment)/(?=.)", "", label_of(label))
            markers.append((onset, label, duration if duration * rate > 1.5 else 0.0))
    if len(markers) < len(body):
        notes.append(
            f"Left out {len(body) - len(markers)} rows of {path.name} with no onset or label."
        )
    notes += table.notes_on(label for _, label, _ in markers)
    spelt = spellings((label for _, label, _ in markers), notes)
    return [(onset, spelt[label], duration) for onset, label, duration in markers]
