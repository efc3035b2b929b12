"""A recording as a table of text, with one row for each sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np

from ..channels import BODY_SIGNAL, meaning_of, words_of
from ..messages import Floats
from ..recording import ChannelRole
from .delimited import Row, TextTable, clock_seconds, is_clock, is_missing, is_number
from .layouts import TableLayout, recognise
from .roles import StoredChannel, role_by_description
from .source import FormatError, RawFile, ReadOptions, probe
from .table_events import CellColumn, table_events
from .table_times import choose_rate, find_gaps, read_clock

_ROWS_PER_BATCH = 4096


@dataclass
class _Gathered:
    """The columns that may matter, batch by batch. Rows that only hold an event have no sample."""

    anchors: list[int]  # the columns that tell a row of samples from any other
    numbers: dict[int, list[Floats]]
    times: dict[int, list[Floats]]
    cells: dict[int, CellColumn]
    clocks: set[int] = field(default_factory=set)  # times that are written as 12:00:00
    has_sample: list[np.ndarray] = field(default_factory=list)
    lines: list[np.ndarray] = field(default_factory=list)  # of the samples
    skipped: list[int] = field(default_factory=list)


def read_table(path: Path, options: ReadOptions) -> RawFile:
    table = TextTable(path)
    layout = recognise(table)
    notes = layout.notes
    channels = options.described(layout.channels)
    found = _plan(layout, channels)
    rows = _whole_rows(table, layout, max(found.anchors, default=0))
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        _gather(found, table, layout, batch)
    if not (samples := sum(map(len, found.lines))):
        raise FormatError("holds no samples. Was the recording started?")
    if found.skipped:
        notes.append(f"Left out {_lines(found.skipped)}, with text in place of samples.")

    has_sample = np.concatenate(found.has_sample)
    values = {column: np.concatenate(found.numbers.pop(column)) for column in list(found.numbers)}
    for column, cells in found.cells.items():
        if (numbers := cells.numbers(table)) is None:
            channels[column] = replace(channels[column], words=cells.count)
        else:
            values[column] = numbers[has_sample]
    roles = options.roles(
        channels, [_telling(values.get(c)) for c in range(layout.width)], is_table=True
    )
    eeg = [column for column, role in enumerate(roles) if role.role == "eeg"]
    for column in eeg:
        values.setdefault(column, np.full(samples, np.nan, np.float32))
        if layout.in_microvolts and not channels[column].unit:
            channels[column] = replace(channels[column], unit="uV")
    if not eeg:
        return RawFile(channels, None, samples, lambda *_: np.empty(0), roles=roles)
    valid = np.logical_and.reduce([np.isfinite(values[column]) for column in eeg])
    if damaged := np.concatenate(found.lines)[~valid].tolist():
        notes.append(f"Values are missing or damaged in {_lines(damaged)}. They count as invalid.")

    clock = None
    # Numbers before times of day, and a stated unit before none.
    for column in sorted(
        found.times, key=lambda c: (c in found.clocks, c not in layout.time_units)
    ):
        reason = "another column has the time"
        if clock is None:
            unit = 1.0 if column in found.clocks else layout.time_units.get(column)
            clock = read_clock(np.concatenate(found.times[column]), unit, notes)
            reason = "it gives no usable times" if clock is None else ""
        if reason:
            roles[column] = ChannelRole(roles[column].name, "ignore", reason)
    timeline = clock.timeline if clock else None
    rate = choose_rate(layout, timeline, samples, options.rate)
    counter = None if layout.counter is None else values.get(layout.counter)
    gaps = find_gaps(counter, timeline, options.rate or rate)

    breaks = [*(clock.restarts if clock else ()), *(position for position, _ in gaps)]
    trials = [c for c in found.cells if words_of(channels[c].name) in ("trial", "epoch")]
    for column, role in enumerate(roles):
        if role.role in ("marker", "label") and column not in found.cells:
            found.cells[column] = CellColumn.of(values[column], has_sample)
    markers = table_events(
        found.cells,
        values,
        roles,
        layout,
        has_sample,
        breaks,
        trials,
        gaps,
        options.rate or rate or 1,
    )
    notes += table.notes_on([channels[c].name for c in eeg] + [m.label for m in markers])

    stored = {column: values[column] for column in eeg}
    full_scale = layout.full_scale_uv
    peak = max(np.fmax.reduce(np.abs(column)) for column in stored.values()) * layout.gain
    if full_scale and peak > full_scale * 1.001:
        full_scale = None  # recorded at another gain

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        return np.array([stored[row][start:stop] for row in rows], float) * layout.gain

    source = RawFile(channels, rate, samples, read, markers, gaps, notes, full_scale, roles=roles)
    if clock:
        source.index_at = clock.index_at
        if 6e8 < clock.origin_s < 4e9:
            source.started = datetime.fromtimestamp(clock.origin_s, UTC)
    return source


def _plan(layout: TableLayout, channels: list[StoredChannel]) -> _Gathered:
    found = _Gathered([], {}, {}, {})
    sure, possible, stand_ins = [], [], []
    for column, channel in enumerate(channels):
        role = (role_by_description(channel) or (None,))[0]
        if role == "time":
            found.times[column] = []
        elif role == "eeg":
            sure.append(column)
        elif role is None and column in layout.numeric:
            possible.append(column)
        elif role != "ignore" or words_of(channel.name) in ("trial", "epoch"):
            found.cells[column] = CellColumn()
        elif meaning_of(channel.name) == BODY_SIGNAL:
            stand_ins.append(column)
    found.anchors = sure or possible or stand_ins
    counter = [] if layout.counter is None else [layout.counter]
    wanted = {*sure, *possible, *stand_ins, *counter} - set(found.cells)
    found.numbers = {column: [] for column in wanted}
    return found


def _telling(values: Floats | None) -> Floats | None:
    """What `assign_roles` needs of a column. One that is mostly empty rests at 0."""
    if values is None:
        return None
    if np.isnan(values).mean() > 0.8:
        values = np.nan_to_num(values)
    # A rare event would not show in a few pieces.
    rare = np.count_nonzero(values[1:] != values[:-1]) < 0.1 * len(values)
    return (values if rare else probe(lambda a, b: values[a:b], len(values))).astype(float)


def _lines(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
    return f"line {numbers[0]}{more}"


def _whole_rows(table: TextTable, layout: TableLayout, last_eeg: int) -> Iterator[Row]:
    """The rows of data, less a last one that the writer did not finish."""
    held, shortest, decimals = None, layout.width, set()
    for number, cells in table.rows():
        if number >= layout.first_line:
            if held:
                shortest = min(shortest, len(held[1]))
                if len(decimals) < 2:
                    decimals.add(_decimals(held[1][-1]))
                yield held
            held = number, cells
    if not held:
        return
    cells = held[1]
    lacks_cells = len(cells) < max(shortest, last_eeg + 1) and len(decimals) > 0
    lacks_eeg = len(cells) == last_eeg + 1 and not cells[-1] and any(map(is_number, cells[1:]))
    lacks_digits = len(decimals) == 1 and _decimals(cells[-1]) < max(decimals)
    if lacks_cells or lacks_eeg or (table.ends_in_mid_line and lacks_digits):
        layout.notes.append(f"The file is cut short in line {held[0]}. Read the lines before it.")
    else:
        yield held


def _decimals(cell: str) -> int:
    fraction = cell.replace(",", ".").partition(".")[2]
    return len(fraction) if fraction.isdigit() else 0


def _gather(found: _Gathered, table: TextTable, layout: TableLayout, batch: list[Row]) -> None:
    lines = np.array([number for number, _ in batch])
    width = layout.width
    rows = (cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in batch)
    columns = list(zip(*rows, strict=True))
    misplaced = [any(cells[width:]) for _, cells in batch]
    numbers = {column: table.numbers(columns[column]) for column in found.numbers}
    for values in numbers.values():
        values[misplaced] = np.nan

    keep, skip = np.ones(len(batch), bool), np.zeros(len(batch), bool)
    if found.anchors:
        for row in np.flatnonzero(np.isnan([numbers[c] for c in found.anchors]).all(axis=0)):
            cells = [columns[column][row] for column in found.anchors]
            keep[row] = any(cell and (is_missing(cell) or is_number(cell)) for cell in cells)
            skip[row] = any(cells) and not keep[row]
    times = {}
    for column in found.times:
        cells = columns[column]
        if any(map(is_clock, cells[:20])):
            found.clocks.add(column)
            times[column] = np.array([clock_seconds(cell) for cell in cells])
        else:
            times[column] = table.numbers(cells)
        if column in layout.numeric or column in found.clocks:
            for row in np.flatnonzero(np.isnan(times[column]) & keep):
                if cells[row].isalpha() and not is_missing(cells[row]):  # totals or means
                    keep[row], skip[row] = False, True

    for column, values in numbers.items():
        found.numbers[column].append(values[keep].astype(np.float32))
    for column, values in times.items():
        found.times[column].append(values[keep])
    for column, stored in found.cells.items():
        stored.extend(columns[column], ~skip)
    found.has_sample.append(keep[~skip])
    found.lines.append(lines[keep])
    found.skipped += lines[skip].tolist()
