"""An XDF file as a recording: its EEG stream, with its marker streams as events."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path

import numpy as np

from ..channels import meaning_of
from ..messages import Floats, Marker
from ..recording import ChannelRole
from ..xdf_writer import WRITER
from .roles import StoredChannel, lsl_channels, role_by_description
from .source import LEAST_RATE_HZ, FormatError, RawFile, ReadOptions, cut_short, date_of, explained
from .timing import SampleTimes, measure
from .triggers import trigger_events
from .xdf_streams import Stream, scan


def read_streams(path: str | Path) -> list[Stream]:
    """All the streams, up to any damage. Raises InputError."""
    with explained(Path(path)):
        return scan(Path(path))[0]


def read_xdf(path: Path, options: ReadOptions) -> RawFile:
    streams, skipped, cut = scan(path)
    filled = [stream for stream in streams if stream.samples and stream.kind != WRITER]
    events = [stream for stream in filled if _holds_events(stream)]
    signals = [stream for stream in filled if stream not in events]
    if not signals:
        cause = "is cut short before its first samples" if cut else "holds no stream with samples"
        raise FormatError(f"{cause} of EEG. Was the headset sending while it was recorded?")
    parts = _parts(signals)
    eeg = _choose(parts, options.stream)
    notes = []
    if len(parts) > 1:
        listed = [f"{number}: {part.describe()}" for number, part in enumerate(parts, 1)]
        read = listed.pop(parts.index(eeg))
        notes.append(
            f"{'The channels or the rate change midway. ' * eeg.ours}Read stream {read}. Left out "
            f"stream {'; '.join(listed)}. device.stream (or --stream) chooses another."
        )
    if not eeg.is_eeg:
        notes.append(f"Assumed that {eeg.first.name} is EEG, though its type does not say so.")

    timeline = _timeline(eeg)
    rate = eeg.first.rate
    if not rate > 0:
        rate = round(timeline.rate, 2)
        notes.append(f"The stream gives no rate. Measured {rate:g} Hz from its timestamps.")
    elif abs(timeline.rate / rate - 1) > 0.02:
        notes.append(
            f"The stream declares {rate:g} Hz, but its timestamps show {timeline.rate:.4g} Hz. "
            "If they are right, set device.rate (or --rate)."
        )
    if any(_was_emulated(stream) for stream in streams if stream.kind == WRITER):
        notes.append("The signal is synthetic: the headset was emulated.")
    if skipped:
        notes.append(f"Skipped {skipped} damaged places in the file.")
    if cut:
        notes.append(cut_short(eeg.samples / (rate or 1)))
    markers = [marker for stream in events for marker in _markers(stream, timeline)]
    if eeg.ours and len(parts) > 1:
        end = eeg.samples + sum(lost for _, lost in timeline.gaps)
        markers = [marker for marker in markers if 0 <= marker.index < end]

    channels = lsl_channels(eeg.first.signals)
    if eeg.ours:
        channels = [replace(c, fixed=("eeg", "neurohelm recorded it")) for c in channels]
    start_s = float(timeline.times[0]) if eeg.ours else 0.0
    started = _started(path, streams)
    return RawFile(
        channels,
        rate,
        eeg.samples,
        eeg.values,
        markers,
        timeline.gaps,
        notes,
        _positive(eeg.first.desc.get("full_scale_uv", "")) or None,
        eeg.ours,
        started=started + timedelta(seconds=start_s) if started and 0 < start_s < 1e8 else started,
        start_s=start_s,
        index_at=timeline.index_at,
    )


class _Part:
    """A stream of samples, or several of ours that follow each other with the same channels."""

    def __init__(self, stream: Stream) -> None:
        self.first, self.streams = stream, [stream]
        self.ours, self.is_eeg = stream.ours, stream.kind.lower() in ("eeg", "exg")

    @property
    def samples(self) -> int:
        return sum(stream.samples for stream in self.streams)

    def goes_on_in(self, stream: Stream) -> bool:
        same = (stream.signals, stream.rate) == (self.first.signals, self.first.rate)
        if not (same and self.ours and stream.ours):
            return False
        return stream.times()[1].min(initial=np.inf) > self.times()[1].max(initial=-np.inf)

    def times(self) -> tuple[np.ndarray, Floats]:
        positions, times = zip(*(stream.times() for stream in self.streams), strict=True)
        before = accumulate((stream.samples for stream in self.streams), initial=0)
        shifted = [own + count for own, count in zip(positions, before, strict=False)]
        return np.concatenate(shifted), np.concatenate(times)

    def values(self, rows: Sequence[int], start: int, stop: int) -> Floats:
        found = []
        for stream in self.streams:
            if max(start, 0) < min(stop, stream.samples):
                found.append(stream.values(rows, max(start, 0), min(stop, stream.samples)))
            start, stop = start - stream.samples, stop - stream.samples
        return found[0] if len(found) == 1 else np.concatenate(found, axis=1)

    def describe(self) -> str:
        first, times = self.first, self.times()[1]
        since = f" from {times[0]:.1f} s" if self.ours and len(times) else ""
        return (
            f"{first.name} ({first.kind}, {len(first.signals)} channels at {first.rate:g} Hz, "
            f"{self.samples:,} samples{since})"
        )


def _parts(streams: list[Stream]) -> list[_Part]:
    parts: list[_Part] = []
    for stream in streams:
        if earlier := next((part for part in parts if part.goes_on_in(stream)), None):
            earlier.streams.append(stream)
        else:
            parts.append(_Part(stream))
    return parts


def _choose(parts: list[_Part], wanted: str | None) -> _Part:
    fitting = [p for n, p in enumerate(parts, 1) if wanted in (None, str(n), p.first.name)]
    if not fitting:
        listed = "; ".join(f"{n}: {part.describe()}" for n, part in enumerate(parts, 1))
        raise FormatError(f"has no stream {wanted!r}. Give the number or name of one: {listed}.")
    return max(fitting, key=lambda part: (part.is_eeg, part.samples * len(part.first.signals)))


def _was_emulated(stream: Stream) -> bool:
    try:  # a session that names no headset has an emulated one
        device = json.loads(stream.desc["session"]).get("device", {})
        return device.get("uri", "sim:").lower().startswith("sim:")
    except (KeyError, ValueError, AttributeError, RecursionError):
        return False


def _started(path: Path, streams: list[Stream]) -> datetime | None:
    if ours := next(
        (s.desc.get("started") for s in streams if s.kind == WRITER and "started" in s.desc), None
    ):
        return date_of(ours)
    with path.open("rb") as file:  # LabRecorder dates the file's header
        stated = re.search(rb"<datetime>([ -;=-~]+)</datetime>", file.read(512))
    return date_of(stated[1].decode()) if stated else None


def _holds_events(stream: Stream) -> bool:
    if stream.is_text:
        return True
    described = StoredChannel(stream.name, kind=stream.kind)
    if len(stream.signals) > 2 and stream.rate > 0:
        return all(_is_trigger(signal) for signal in stream.signals)
    if _is_trigger(replace(described, name="")) or all(map(_is_trigger, stream.signals)):
        return True
    if len(stream.signals) <= 2 and _is_trigger(described):
        return True
    # Now and then one whole number, with nothing to say that it is a measurement.
    unknown = not (meaning_of(stream.name) or meaning_of(stream.kind))
    if stream.rate or len(stream.signals) > 1 or not unknown or _real_rate(stream) > LEAST_RATE_HZ:
        return False
    codes = stream.values([0], 0, stream.samples)
    return not np.any(codes % 1) and len(np.unique(codes)) <= 64


def _real_rate(stream: Stream) -> float:
    span = float(np.ptp(_all_times(stream)))
    return (stream.samples - 1) / span if span else 0.0


def _is_trigger(channel: StoredChannel) -> bool:
    return (role_by_description(channel) or ("",))[0] in ("marker", "label")


def _timeline(part: _Part) -> SampleTimes:
    stream, (positions, times) = part.first, part.times()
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
    # Many a marker stream declares a rate that it does not keep.
    if not stream.is_text and 0 < stream.rate < 2 * _real_rate(stream):
        return _sampled_markers(stream, timeline)
    if not stream.is_text:
        codes = stream.values(range(len(stream.signals)), 0, stream.samples).T
        rows = [tuple(f"{code:.10g}" for code in row) for row in codes]
    indices = timeline.index_at(_all_times(stream))
    if [signal.name for signal in stream.signals] == ["label", "duration"]:
        return [Marker(i, row[0], _positive(row[1])) for i, row in zip(indices, rows, strict=True)]
    labels = (" ".join(row).strip() or "(empty)" for row in rows)
    return [Marker(index, label) for index, label in zip(indices, labels, strict=True)]


def _sampled_markers(stream: Stream, timeline: SampleTimes) -> list[Marker]:
    """A stream with a rate repeats its code, as a trigger channel does."""
    roles = [
        ChannelRole(signal.name or f"{stream.name} {row + 1}", "marker", "")
        for row, signal in enumerate(stream.signals)
    ]
    found = trigger_events(
        roles, lambda row: (stream.values([row], 0, stream.samples)[0], 1.0), stream.rate, 0
    )
    indices = timeline.index_at(_all_times(stream)[[marker.index for marker in found]])
    return [replace(marker, index=i) for marker, i in zip(found, indices, strict=True)]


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
