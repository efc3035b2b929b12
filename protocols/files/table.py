"""A recording as a table of text, with one row for each sample."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ..messages import Floats, Marker
from .delimited import (
    TextTable,
    clock_seconds,
    is_clock,
    is_missing,
    is_number,
    label_of,
    spellings,
)
from .layouts import TableLayout, recognise
from .source import LEAST_RATE_HZ, FormatError, RawFile, after_gaps
from .timing import SampleTimes, counter_gaps, measure

_ROWS_PER_BATCH = 4096
_COMMON_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)


@dataclass
class _Columns:
    """The wanted columns, gathered batch by batch."""

    samples: int = 0
    eeg: list[Floats] = field(default_factory=list)
    times: list[Floats] = field(default_factory=list)
    counter: list[Floats] = field(default_factory=list)
    events: dict[int, list[tuple[int, str]]] = field(default_factory=dict)  # position, cell
    skipped: set[int] = field(default_factory=set)  # line numbers
    damaged: list[int] = field(default_factory=list)


def read_table(path: Path, given_rate: float | None) -> RawFile:
    table = TextTable(path)
    layout = recognise(table)
    notes = layout.notes
    found = _Columns()
    rows = _whole_rows(table, layout, notes)
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        _gather(found, table, layout, batch)
    if not found.samples:
        raise FormatError("holds no samples. Was the recording started?")
    if found.skipped:
        notes.append(f"Left out {_lines(sorted(found.skipped))}, with text in place of samples.")
    if found.damaged:
        notes.append(
            f"Values are missing or damaged in {_lines(found.damaged)}. They count as invalid."
        )
    data = np.concatenate(found.eeg, axis=1)

    timeline = None
    if layout.time is not None:
        timeline = _timeline(np.concatenate(found.times), layout, given_rate)
    rate = _rate(layout, timeline, found.samples, given_rate)
    gaps = _gaps(found, timeline, given_rate or rate)
    markers = _events(found, layout, given_rate or rate or 1, gaps)
    signals = list(layout.eeg.values())
    notes += table.notes_on([s.name for s in signals] + [marker.label for marker in markers])
    full_scale = layout.full_scale_uv
    if (
        full_scale
        and max(np.fmax.reduce(data, None), -np.fmin.reduce(data, None)) > full_scale * 1.001
    ):
        full_scale = None  # recorded at another gain
    return RawFile(
        signals,
        rate,
        found.samples,
        lambda rows, start, stop: data[list(rows), start:stop],
        markers,
        gaps,
        notes,
        full_scale,
    )


def _lines(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
    return f"line {numbers[0]}{more}"


def _whole_rows(
    table: TextTable, layout: TableLayout, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, less a last one that the writer did not finish."""
    held, shortest = None, layout.width
    for number, cells in table.rows():
        if number >= layout.first_line:
            if held:
                shortest = min(shortest, len(held[1]))
                yield held
            held = number, cells
    if held and table.ends_in_mid_line and len(held[1]) < shortest:
        notes.append(f"The file is cut short in line {held[0]}. Read the lines before it.")
    elif held:
        yield held


def _gather(
    found: _Columns, table: TextTable, layout: TableLayout, batch: list[tuple[int, list[str]]]
) -> None:
    lines = np.array([number for number, _ in batch])
    width = layout.width
    rows = (cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in batch)
    columns = list(zip(*rows, strict=True))
    eeg = np.array([table.numbers(columns[column]) for column in layout.eeg])
    eeg[:, [any(cells[width:]) for _, cells in batch]] = np.nan  # its cells are out of place

    keep = np.ones(len(batch), bool)
    for row in np.flatnonzero(np.isnan(eeg).all(axis=0)):
        cells = [columns[column][row] for column in layout.eeg]
        keep[row] = any(cell and (is_missing(cell) or is_number(cell)) for cell in cells)
        if any(cells) and not keep[row]:
            found.skipped.add(int(lines[row]))
    if layout.time is not None:
        cells = columns[layout.time]
        clock = any(map(is_clock, cells[:20]))
        times = np.array([clock_seconds(cell) for cell in cells]) if clock else table.numbers(cells)
        for row in np.flatnonzero(np.isnan(times) & keep):
            if cells[row].isalpha() and not is_missing(cells[row]):  # a row of totals or means
                keep[row] = False
                found.skipped.add(int(lines[row]))
        found.times.append(times[keep])
        layout.time_unit_s = 1.0 if clock else layout.time_unit_s
    if layout.counter is not None:
        found.counter.append(table.numbers(columns[layout.counter])[keep])

    positions = (found.samples + np.cumsum(keep) - keep).tolist()
    for column in layout.labels + layout.markers + layout.points:
        labels = {cell: "" if is_missing(cell) else label_of(cell) for cell in set(columns[column])}
        none = ("",) if column in layout.labels else ("", "0")
        found.events.setdefault(column, []).extend(
            (position, labels[cell])
            for position, cell, line in zip(positions, columns[column], lines, strict=True)
            if labels[cell] not in none and line not in found.skipped
        )
    found.damaged += lines[keep & ~np.isfinite(eeg).all(axis=0)].tolist()
    found.eeg.append((eeg[:, keep] * layout.gain).astype(np.float32))
    found.samples += int(keep.sum())


def _timeline(times: Floats, layout: TableLayout, given_rate: float | None) -> SampleTimes | None:
    known = times[np.isfinite(times)]
    if len(known) < 2:
        return None
    unit = layout.time_unit_s
    if abs(known[0]) > 1e11:  # Unix time, in a finer unit than seconds
        unit = 1e-3 ** round(np.log10(abs(known[0]) / 1.5e9) / 3)
    elif unit is None and known[0] < 1e9:
        step = (
            float(np.median(np.diff(known[::16]))) / 16
            if len(known) > 32
            else np.ptp(known) / (len(known) - 1)
        )
        if step == 1 or step > 1000 / LEAST_RATE_HZ:
            return None  # it may only count the rows
        if step > 0.1:
            unit = 1e-3
            if not given_rate:
                layout.notes.append("The time column gives no unit. Assumed milliseconds.")
    times = (times - known[0]) * (unit or 1)
    for turn in (86_400, 3600):  # a time of day starts again at midnight
        wraps = np.abs(np.diff(times, prepend=0) + turn) < 60
        times += np.cumsum(wraps) * turn
    return measure(np.arange(len(times)), times)


def _rate(
    layout: TableLayout, timeline: SampleTimes | None, samples: int, given: float | None
) -> float | None:
    """The rate that the file states, or else the one that its times show."""
    notes = [] if given else layout.notes
    fix = "if that is wrong, set device.rate (or --rate)"
    measured = timeline.rate if timeline else None
    if (
        timeline
        and not timeline.steady
        and samples < 2 * timeline.rate
        and (layout.rate or layout.usual_rates)
    ):
        measured = None  # too few bursts to tell by
    if layout.rate:
        if measured and abs(measured / layout.rate - 1) > 0.1:
            notes.append(
                f"The times show {measured:.4g} Hz. Used the stated {layout.rate:g}; {fix}."
            )
        return layout.rate
    if not timeline or not measured:
        if layout.usual_rates:
            notes.append(f"The file gives no rate. Assumed {layout.usual_rates[0]} Hz; {fix}.")
        return next(iter(layout.usual_rates), None)
    if measured < LEAST_RATE_HZ and not given:
        raise FormatError(
            f"has {measured:.2g} rows a second, which is too few to be raw EEG. Record at the "
            "headset's full rate (in Mind Monitor, set the recording interval to Constant)."
        )
    nearest = min(
        layout.usual_rates or _COMMON_RATES, key=lambda rate: abs(np.log(rate / measured))
    )
    error = abs(measured / nearest - 1)
    if timeline.steady and not layout.usual_rates:
        rate = (
            round(measured)
            if abs(measured / round(measured or 1) - 1) < 2e-4
            else round(measured, 3)
        )
    else:
        rate = nearest if error < (0.25 if layout.usual_rates else 0.015) else round(measured, 1)
    if f"{measured:.4g}" != f"{rate:.4g}" or not (timeline.steady or layout.usual_rates):
        notes.append(f"The times show about {measured:.4g} Hz. Assumed {rate:g} Hz; {fix}.")
    return rate


def _gaps(
    found: _Columns, timeline: SampleTimes | None, rate: float | None
) -> list[tuple[int, int]]:
    believable = timeline and rate and 0.4 < timeline.rate / rate < 2.5
    timed = dict(timeline.gaps) if timeline and believable else {}
    counted = counter_gaps(np.concatenate(found.counter)) if found.counter else None
    if counted is None:
        return list(timed.items())
    # The counter knows where samples are missing, and the clock whether it went round meanwhile.
    return [(at, timed[at] if timed.get(at, 0) > 128 else lost) for at, lost in counted.items()]


def _events(
    found: _Columns, layout: TableLayout, rate: float, gaps: list[tuple[int, int]]
) -> list[Marker]:
    spans: list[tuple[int, int, str]] = []  # first and last position, label
    for column, cells in found.events.items():
        if column in layout.points:
            prefix = layout.event_prefix
            spans += [(at, at, x.removeprefix(prefix)) for at, x in cells if x.startswith(prefix)]
            continue
        runs = _runs(cells, spellings((label for _, label in cells), layout.notes))
        # Between labels that last, 0 is one of them. Between single cells it is nothing.
        if all(first == last for first, last, label in runs if label != "0"):
            runs = [run for run in runs if run[2] != "0"]
        spans += runs
    firsts = after_gaps([Marker(first, label) for first, _, label in spans], gaps)
    lasts = after_gaps([Marker(last, label) for _, last, label in spans], gaps)
    return [
        Marker(a.index, a.label, (b.index + 1 - a.index) / rate if b.index > a.index else 0.0)
        for a, b in zip(firsts, lasts, strict=True)
    ]


def _runs(cells: list[tuple[int, str]], spelt: dict[str, str]) -> list[tuple[int, int, str]]:
    runs: list[tuple[int, int, str]] = []
    for position, cell in cells:
        goes_on = runs and runs[-1][1:] == (position - 1, spelt[cell])
        runs.append((runs.pop()[0] if goes_on else position, position, spelt[cell]))
    return runs
