"""Between a Recording and MNE's Raw and Epochs, arrays and data frames."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ..messages import Marker, Samples
from ..recording import Recording
from .formats import from_values
from .opening import open_recording, settle
from .roles import Overrides, StoredChannel
from .source import FormatError, RawFile, ReadOptions, explained
from .table import read_table

GAP_LABEL = "BAD_ACQ_SKIP"  # MNE's word for it
_MAX_VALUES = 1 << 29
_ALWAYS_FILLED_S = 600


def as_recording(
    given: Any,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    columns: Overrides | None = None,
    stream: str | None = None,
) -> Recording:
    """From a Recording, a path, an MNE Raw or Epochs, a data frame or a (channels, samples) array.

    The options are those of `open_recording`. A data frame is read as a CSV file would be.
    """
    if isinstance(given, Recording):
        return given
    if isinstance(given, str | os.PathLike):
        return open_recording(
            Path(given), rate=rate, unit=unit, channels=channels, columns=columns, stream=stream
        )
    if isinstance(given, np.ndarray):
        return from_array(given, rate, channels, unit=unit)
    options = ReadOptions(rate, unit, channels, columns)
    name = Path(type(given).__name__)
    with explained(name):
        if hasattr(given, "to_csv"):
            return settle(_from_frame(given, options), options, name)
        import mne

        from .mne_formats import from_mne

        if not isinstance(given, mne.io.BaseRaw | mne.BaseEpochs):
            raise FormatError(
                "is no recording. Give a path, an MNE Raw or Epochs, a data frame, an array, or "
                "the tuple (array, labels)."
            )
        return settle(from_mne(given), options, name)


def _from_frame(frame: Any, options: ReadOptions) -> RawFile:
    with TemporaryDirectory() as folder:
        path = Path(folder, "frame.csv")
        index = any(frame.index.names) or frame.index.dtype.kind in "fM"
        label = None if any(frame.index.names) else "time"
        frame.to_csv(path, index=index, index_label=label, encoding="utf-8")
        return read_table(path, options)


def from_array(
    data: Any,
    rate: float | None,
    channels: Sequence[str] | None = None,
    labels: Sequence[Any] | None = None,
    unit: str | None = None,
) -> Recording:
    """From EEG of shape (channels, samples) or (epochs, channels, samples).

    For the former, `labels` is what `_markers_in` takes; the latter has one label for each epoch.
    With no `unit`, values are microvolts unless they are as small as volts.
    """
    data, name = np.asarray(data), Path("array")
    options = ReadOptions(rate, unit)
    with explained(name):
        if data.ndim not in (2, 3) or data.dtype.kind not in "iuf" or not data.size:
            raise FormatError(
                f"holds {data.dtype} of shape {data.shape}. Give numbers of shape "
                "(channels, samples) or (epochs, channels, samples)."
            )
        count, length = data.shape[-2:]
        if count > length or (channels is not None and len(channels) != count):
            raise FormatError(
                f"has {count} channels of {length} samples, and {len(channels or ())} names. "
                "Give one name for each channel, and put the samples on the last axis."
            )
        if rate is None:
            raise FormatError("does not give its sampling rate: set device.rate.")
        if labels is None:
            markers = []
        elif data.ndim == 2:
            markers = _markers_in(labels, length, rate)
        elif np.shape(labels) == (len(data),):
            markers = [Marker(n * length, _text(y), length / rate) for n, y in enumerate(labels)]
        else:
            raise FormatError(f"has {len(data)} epochs, but labels of shape {np.shape(labels)}.")
        if data.ndim == 3:
            data = data.transpose(1, 0, 2).reshape(count, -1)
        source = from_values(data)
        given = ("eeg", "the array holds only EEG")
        source.signals = [StoredChannel(str(n), fixed=given) for n in channels or [""] * count]
        source.markers = markers
        return settle(source, options, name)


def _markers_in(labels: Any, samples: int, rate: float) -> list[Marker]:
    """From rows of (onset_s, duration_s, label), a label a sample, MNE's events or Annotations."""
    if hasattr(labels, "description"):
        labels = [*zip(labels.onset, labels.duration, labels.description, strict=True)]
    table = np.asarray(labels, dtype=object)
    if table.shape == (samples,):
        markers, start = [], 0
        for label, run in groupby(map(_text, table)):
            length = sum(1 for _ in run)
            markers += [Marker(start, label, length / rate * (length > 1))] * bool(label)
            start += length
        return markers
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu" and table.shape[1:] == (3,):
        return [Marker(sample, str(code)) for sample, _, code in labels.tolist()]
    try:
        return [Marker(round(at * rate), _text(y), float(seconds)) for at, seconds, y in table]
    except (TypeError, ValueError, OverflowError):
        raise FormatError(
            f"has {samples} samples, and labels of shape {table.shape}. Give one for each sample, "
            "or (onset_s, duration_s, label) for each trial."
        ) from None


def _text(label: Any) -> str:
    """13.0 is "13". None and NaN are no label."""
    if isinstance(label, float | np.floating):
        return "" if math.isnan(label) else f"{label:g}"
    return "" if label is None else str(label)


def to_array(recording: Recording) -> Samples:
    """The stored samples in microvolts, (channels, samples), with no gap filled."""
    return recording.read(0, recording.samples)


def continuous(recording: Recording, notes: list[str]) -> tuple[Samples, list[Marker]]:
    """For formats without gaps. The last value stands in, so that events keep their times."""
    rate, count = recording.stream.rate, len(recording.stream.channels)
    # Memory follows the samples: the filling is at most as long as they are, or ten minutes.
    room = max(recording.samples, _ALWAYS_FILLED_S * rate)
    for longest_s in (math.inf, 60, 1):
        short = recording.with_short_gaps(longest_s)
        if sum(lost for _, lost in short.gaps) <= room:
            break
    if shortened := sum(a != b for a, b in zip(recording.gaps, short.gaps, strict=True)):
        notes.append(
            f"Shortened {shortened} long gaps to 1 s, so later times are "
            f"{recording.seconds - short.seconds:,.1f} s early. CSV keeps the gaps as they are."
        )
    length = round(short.seconds * rate)
    if length * count > _MAX_VALUES:
        raise InputError(
            f"{short.stream.name} has {length * count:,} values with its gaps filled, and "
            f"the limit is {_MAX_VALUES:,}. Export it as CSV."
        )
    data = np.zeros((count, length), np.float32)
    markers = [
        replace(marker, duration_s=min(marker.duration_s, (length - marker.index) / rate))
        for marker in short.markers
        if 0 <= marker.index < length
    ]
    if outside := len(short.markers) - len(markers):
        notes.append(f"Left out {outside} events that lie outside the signal. CSV keeps them.")
    filled = 0
    for chunk in short.chunks():
        if chunk.start > filled:
            data[:, filled : chunk.start] = data[:, filled - 1 : filled] if filled else 0
            markers.append(Marker(filled, GAP_LABEL, (chunk.start - filled) / rate))
        data[:, chunk.start : (filled := chunk.end)] = chunk.data
    if short.gaps:
        notes.append(f"Filled {len(short.gaps)} gaps with the last value, as {GAP_LABEL}.")
    return data, sorted(markers, key=lambda marker: marker.index)


def to_raw(recording: Recording, notes: list[str] | None = None) -> Any:
    """An `mne.io.RawArray` in volts, with the date, and the markers and gaps as annotations."""
    import mne

    data, markers = continuous(recording, [] if notes is None else notes)
    rate = recording.stream.rate
    info = mne.create_info(list(recording.stream.channels), rate, "eeg", verbose="error")
    raw = mne.io.RawArray(np.multiply(data, 1e-6, dtype=float), info, verbose="error")
    if recording.started and 1902 < recording.started.year < 2038:  # all that FIF can hold
        raw.set_meas_date(recording.started)
    annotations = mne.Annotations(
        [marker.index / rate for marker in markers],
        [marker.duration_s for marker in markers],
        [marker.label.replace("{COLON}", ":") for marker in markers],
    )
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


def to_epochs(
    recording: Recording,
    tmin: float = 0.0,
    tmax: float | None = None,
    *,
    notes: list[str] | None = None,
) -> Any:
    """An `mne.Epochs` of the labelled trials, or of the markers where there are none.

    `tmin` and `tmax` are seconds from each onset. By default an epoch is as long as the shortest
    trial. Epochs that touch a gap or an end are dropped, with a note.
    """
    import mne

    events = [marker for marker in recording.markers if not marker.label.startswith("BAD")]
    trials = [marker for marker in events if marker.duration_s]
    if not events or (tmax is None and not trials):
        raise InputError(
            f"{recording.stream.name} has no labelled trials. For markers, give (tmin, tmax)."
        )
    if tmax is None:
        tmax = min(trial.duration_s for trial in trials) - 1 / recording.stream.rate
    raw = to_raw(replace(recording, markers=tuple(trials or events)))
    found, codes = mne.events_from_annotations(raw, regexp="(?!BAD)", verbose="error")
    epochs = mne.Epochs(
        raw, found, codes, tmin, tmax, None, preload=True, event_repeated="drop", verbose="error"
    )
    if notes is not None and (dropped := len(found) - len(epochs)):
        notes.append(
            f"Dropped {dropped} of {len(found)} epochs, which touch a gap or an end of the "
            "recording, or start with another."
        )
    return epochs
