"""An XDF file as a recording: its EEG stream, with its marker streams as events."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..messages import Floats, Marker
from ..xdf_writer import WRITER
from .source import FormatError, RawFile, cut_short, explained
from .timing import SampleTimes, measure
from .xdf_streams import Stream, scan

_MNE_LSL_UNITS = {"-9": "nV", "-6": "uV", "-3": "mV", "0": ""}  # powers of ten; 0 is its default


def read_streams(path: str | Path) -> list[Stream]:
    """All the streams, up to any damage. Raises InputError."""
    with explained(Path(path)):
        return scan(Path(path))[0]


def read_xdf(path: Path) -> RawFile:
    streams, skipped, cut = scan(path)
    filled = [stream for stream in streams if stream.samples and stream.kind != WRITER]
    events = [stream for stream in filled if _holds_events(stream)]
    signals = [stream for stream in filled if stream not in events]
    if not signals:
        cause = "is cut short before its first samples" if cut else "holds no stream with samples"
        raise FormatError(f"{cause} of EEG. Was the headset sending while it was recorded?")
    eeg = max(signals, key=lambda s: (s.kind.lower() in ("eeg", "exg"), s.samples * len(s.signals)))
    notes = []
    if others := [f"{stream.name} ({stream.kind})" for stream in signals if stream is not eeg]:
        notes.append(f"Read the stream {eeg.name}. Left out: {', '.join(others)}.")
    if eeg.kind.lower() not in ("eeg", "exg"):
        notes.append(f"No stream has the type EEG. Assumed that {eeg.name} is EEG.")

    timeline = _timeline(eeg)
    rate = eeg.rate
    if not rate > 0:
        rate = round(timeline.rate, 2)
        notes.append(f"The stream gives no rate. Measured {rate:g} Hz from its timestamps.")
    elif abs(timeline.rate / rate - 1) > 0.02:
        notes.append(
            f"The stream declares {rate:g} Hz, but its timestamps show {timeline.rate:.4g} Hz. "
            "If they are right, set device.rate (or --rate)."
        )
    if skipped:
        notes.append(f"Skipped {skipped} damaged places in the file.")
    if cut:
        notes.append(cut_short(eeg.samples / rate))
    markers = [marker for stream in events for marker in _markers(stream, timeline)]

    channels = [replace(s, unit=_MNE_LSL_UNITS.get(s.unit, s.unit)) for s in eeg.signals]
    if not any(signal.is_voltage for signal in channels):
        channels = [replace(signal, unit="") for signal in channels]
    full_scale = _positive(eeg.desc.get("full_scale_uv", "")) or None
    return RawFile(
        channels, rate, eeg.samples, eeg.values, markers, timeline.gaps, notes, full_scale, eeg.ours
    )


def _holds_events(stream: Stream) -> bool:
    named = any(word in stream.kind.lower() for word in ("marker", "event", "trigger", "stim"))
    return stream.is_text or (named and not stream.rate)


def _timeline(stream: Stream) -> SampleTimes:
    positions, times = stream.times()
    if not stream.ours and (measured := measure(positions, times)):
        return measured
    if not 0 < stream.rate < math.inf:
        raise FormatError("has neither a rate nor timestamps that advance. Record it again.")
    start = float(times[0]) if len(times) and abs(times[0]) < 1e12 else 0.0
    gaps = []
    if stream.ours:  # its timestamps are exact
        behind = np.nan_to_num((times - start) * stream.rate - positions)
        lost = np.diff(np.maximum.accumulate(np.rint(behind.clip(0, 1 << 40))), prepend=0)
        gaps = [(int(positions[k]), int(lost[k])) for k in np.flatnonzero(lost)]
    return SampleTimes(stream.rate, True, gaps, np.array([start]), np.array([0]))


def _markers(stream: Stream, timeline: SampleTimes) -> list[Marker]:
    rows = stream.rows
    if not stream.is_text:
        codes = stream.values(range(len(stream.signals)), 0, stream.samples).T
        rows = [tuple(f"{code:.10g}" for code in row) for row in codes]
    indices = timeline.index_at(_all_times(stream))
    if [signal.name for signal in stream.signals] == ["label", "duration"]:
        return [Marker(i, row[0], _positive(row[1])) for i, row in zip(indices, rows, strict=True)]
    labels = (" ".join(row).strip() or "(empty)" for row in rows)
    return [Marker(index, label) for index, label in zip(indices, labels, strict=True)]


def _all_times(stream: Stream) -> Floats:
    """A sample with no time of its own follows the one before it at the stream's rate."""
    positions, times = stream.times()
    known = np.abs(times) < 1e12
    positions, times = np.append(-1, positions[known]), np.append(0.0, times[known])
    every = np.arange(stream.samples)
    latest = np.searchsorted(positions, every, side="right") - 1
    period = 1 / stream.rate if stream.rate > 0 else 0.0
    return times[latest] + (every - positions[latest]).astype(float) * period


def _positive(text: str) -> float:
    try:
        return number if 0 < (number := float(text)) < math.inf else 0.0
    except ValueError:
        return 0.0
