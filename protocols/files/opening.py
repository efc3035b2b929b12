"""From a path to a Recording: settles the channels, rate, unit and events of any format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ..channels import canonical, is_placeholder, tidy
from ..messages import Marker, Samples, StreamInfo
from ..recording import ChannelRole, Recording
from ..text import printable
from .bids import read_channels, recordings_in
from .events import find_table, with_table
from .formats import read_file
from .roles import Overrides, role_by_description, role_notes
from .source import (
    LEAST_RATE_HZ,
    MAX_RATE_HZ,
    FormatError,
    RawFile,
    ReadOptions,
    after_gaps,
    explained,
    pieces,
    probe,
)
from .triggers import trigger_events
from .units import choose_scales

# An export of a session has the first annotation, and then those that say what the session did.
SESSION_MARK = "neurohelm/session"
SYNTHETIC_MARK = "neurohelm/synthetic"  # so that an export does not pass for a person's EEG
ACTION_PREFIXES = ("intent/", "command/", "hold/", "stop/", "gate/")
_PROBE_SAMPLES = 2048
_LONGEST_PAUSE_S = 30 * 86_400


def open_recording(
    path: str | Path,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    columns: Overrides | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a recording of any known format. Raises InputError, as its `read` may.

    `rate` and `unit` fill in or correct what the file says. `channels` names the channels of a
    file that does not. `columns` says what a column or channel is: eeg, marker, label, time or
    ignore. `stream` chooses among those of an XDF file. The recording's `notes` tell all that was
    assumed or left out.
    """
    path, *others = recordings_in(path)
    if others:
        raise InputError(
            f"The folder holds {len(others) + 1} BIDS recordings. Name one, such as {path}."
        )
    notes: list[str] = []
    with explained(path):
        options = ReadOptions(rate, unit, channels, columns, stream, read_channels(path, notes))
        source = read_file(path, options)
        source.notes += notes
        return settle(source, options, path, find_table(path, source.notes))


def settle(
    source: RawFile, options: ReadOptions, path: Path, table: Path | None = None
) -> Recording:
    """Settles the channels, rate, unit and events. `path` only names the recording."""
    rate, unit = (None, None) if source.ours else (options.rate, options.unit)
    if not source.samples:
        raise FormatError("holds no samples. Was the recording started?")
    if (roles := source.roles) is None:
        if source.ours:  # a session's columns are its headset's, and only the EEG was recorded
            names = {canonical(signal.name) for signal in source.signals}
            given = (options.columns or {}).items()
            options = replace(options, columns={n: r for n, r in given if canonical(n) in names})
        source.signals = options.described(source.signals)
        roles = _choose_roles(source, options)
    if not (rows := [row for row, role in enumerate(roles) if role.role == "eeg"]):
        raise FormatError(_no_eeg(roles))
    names = _choose_names(source, rows, options.channels)
    rate = _choose_rate(source, rate)
    if source.roles is None:
        source.markers += _trigger_markers(source, roles, rate)
    if table:
        source.markers = with_table(source, table, rate)
    middle = max(0, (source.samples - _PROBE_SAMPLES) // 2)
    some = source.read(rows, middle, min(source.samples, middle + _PROBE_SAMPLES))
    scales, unit_notes = choose_scales([source.signals[row].unit for row in rows], some, unit)
    markers = without_actions(source.markers, source.notes)
    if any(lost > _LONGEST_PAUSE_S * rate for _, lost in source.gaps):
        source.notes.append("The clock jumps by over 30 days, so it was set. Took a gap of 1 s.")

    def read(start: int, stop: int) -> Samples:
        stop = min(stop, source.samples)
        if start >= stop:
            return np.empty((len(rows), 0), np.float32)
        with explained(path):
            return (source.read(rows, start, stop) * scales[:, None]).astype(np.float32, order="C")

    return Recording(
        StreamInfo(printable(path.name), rate, names, source.full_scale_uv),
        source.samples,
        read,
        tuple(sorted(markers, key=lambda marker: marker.index)),
        tuple(source.gaps),
        tuple(map(printable, dict.fromkeys(source.notes + role_notes(roles) + unit_notes))),
        tuple(roles),
        source.started,
        source.start_s,
    ).with_short_gaps(_LONGEST_PAUSE_S)


def _choose_roles(source: RawFile, options: ReadOptions) -> list[ChannelRole]:
    rows = [row for row, signal in enumerate(source.signals) if not role_by_description(signal)]
    values = {}
    if rows:
        some = probe(lambda start, stop: source.read(rows, start, stop), source.samples)
        values = dict(zip(rows, some, strict=True))
    for row, some in list(values.items())[::-1][:4]:
        # A rare trigger looks flat in a few pieces.
        if len(some) < source.samples and not np.ptp(some) and not source.signals[row].name:
            values[row] = _whole(source, row)
    return options.roles(source.signals, [values.get(row) for row in range(len(source.signals))])


def _whole(source: RawFile, row: int) -> np.ndarray:
    spans = pieces(source.samples, len(source.signals))
    return np.concatenate([source.read([row], *span)[0] for span in spans])


def _trigger_markers(source: RawFile, roles: list[ChannelRole], rate: float) -> list[Marker]:
    """Less those that the file also has as annotations."""
    found = trigger_events(roles, lambda row: (_whole(source, row), 1.0), rate, len(source.markers))
    known = {(marker.index, marker.label) for marker in source.markers}
    return [m for m in after_gaps(found, source.gaps) if (m.index, m.label) not in known]


def _no_eeg(roles: list[ChannelRole]) -> str:
    told = "; ".join(f"{role.name}: {role.reason}" for role in roles[:8])
    return (
        f"has no raw EEG ({told}{'; ...' * (len(roles) > 8)}). Record the raw signal, or say "
        'which is EEG with device.columns (or --column "NAME=eeg").'
    )


def without_actions(markers: Sequence[Marker], notes: list[str]) -> list[Marker]:
    """A decoder must not be trained on what a decoder said."""
    if any(marker.label == SYNTHETIC_MARK for marker in markers):
        notes.append("The signal is synthetic.")
        markers = [marker for marker in markers if marker.label != SYNTHETIC_MARK]
    if not any(marker.label == SESSION_MARK for marker in markers):
        return list(markers)
    kept = [m for m in markers if not m.label.startswith((SESSION_MARK, *ACTION_PREFIXES))]
    count = len(markers) - len(kept)
    notes.append(f"Set aside {count} annotations of what the session did: they are not labels.")
    return kept


def _choose_names(source: RawFile, rows: list[int], given: Sequence[str] | None) -> tuple[str, ...]:
    stored = [source.signals[row].name.strip() for row in rows]
    unnamed = all(is_placeholder(tidy(name)) for name in stored)
    if given and unnamed:
        if len(given) != len(rows):
            raise FormatError(
                f"has {len(rows)} unnamed channels, but device.channels names {len(given)}. "
                "Give one name for each."
            )
        return tuple(given)
    if source.ours:
        return tuple(map(printable, stored))
    if unnamed:
        source.notes.append("The file does not name its electrodes. device.channels can.")
    uses = Counter(map(canonical, stored))
    names: list[str] = []
    for number, name in enumerate(stored, 1):
        # C3-A1 and C3-A2 keep their references, which alone tell them apart.
        name = printable(tidy(name) if uses[canonical(name)] == 1 else name) or f"ch{number}"
        names.append(f"{name}#{number}" if name in names else name)
    return tuple(names)


def _choose_rate(source: RawFile, given: float | None) -> float:
    fix = "set device.rate (or --rate)"
    if given is not None:
        if source.rate and abs(given / source.rate - 1) > 1e-6:
            source.notes.append(f"The file's rate is {source.rate:g} Hz. Used {given:g}, as asked.")
        return float(given)
    if source.rate is None:
        raise FormatError(f"does not give its sampling rate, and has no usable times: {fix}.")
    if source.rate < LEAST_RATE_HZ:
        source.notes.append(f"{source.rate:g} Hz is too slow for EEG. If it is wrong, {fix}.")
    if not 1e-3 <= source.rate <= MAX_RATE_HZ:
        raise FormatError(f"claims a rate of {source.rate:g} Hz, which is absurd: {fix}.")
    return float(source.rate)
