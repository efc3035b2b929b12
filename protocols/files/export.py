"""Writes a recording as EDF+, BrainVision or CSV."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np
import pybv

from ...runtime.errors import InputError
from ..messages import Marker, Samples
from ..recording import Recording
from ..text import printable
from .delimited import as_text

_MAX_VALUES = 1 << 29
_MAX_EDF_RECORDS = 50_000
_GAP_LABEL = "BAD_ACQ_SKIP"  # MNE's word for it


def export_recording(
    recording: Recording, out: Path, *, overwrite: bool = False
) -> tuple[list[Path], list[str]]:
    """The suffix of `out` chooses the format. Returns the files written, and notes."""
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"{out} names no format. End it with .edf, .vhdr or .csv.")
    if not overwrite:
        _refuse_existing([out, *_companions(out)])
    notes: list[str] = []
    try:
        # Written aside first, so that a failure leaves no half of a file.
        with TemporaryDirectory(prefix=".export-", dir=out.parent) as folder:
            _WRITERS[out.suffix.lower()](recording, Path(folder, out.name), notes)
            written = [p.replace(out.parent / p.name) for p in sorted(Path(folder).iterdir())]
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Check the folder.") from error
    return written, notes


def _companions(out: Path) -> list[Path]:
    if out.suffix.lower() == ".vhdr":
        return [out.with_suffix(".vmrk"), out.with_suffix(".eeg")]
    return [out.with_name(f"{out.stem}_events.csv")] if out.suffix.lower() == ".csv" else []


def _refuse_existing(paths: list[Path]) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")


def _continuous(recording: Recording, notes: list[str]) -> tuple[Samples, list[Marker]]:
    """For formats without gaps. The last value stands in, so that events keep their times."""
    rate, count = recording.stream.rate, len(recording.stream.channels)
    length = round(recording.seconds * rate)
    if length * count > _MAX_VALUES:
        raise InputError(
            f"{recording.stream.name} has {length * count:,} values with its gaps filled, and "
            f"the limit is {_MAX_VALUES:,}. Export it as CSV."
        )
    data = np.zeros((count, length), np.float32)
    markers = [marker for marker in recording.markers if 0 <= marker.index < length]
    if outside := len(recording.markers) - len(markers):
        notes.append(f"Left out {outside} events that lie outside the signal. CSV keeps them.")
    filled = 0
    for chunk in recording.chunks():
        if chunk.start > filled:
            data[:, filled : chunk.start] = data[:, filled - 1 : filled] if filled else 0
            markers.append(Marker(filled, _GAP_LABEL, (chunk.start - filled) / rate))
        data[:, chunk.start : (filled := chunk.end)] = chunk.data
    if recording.gaps:
        notes.append(f"Filled {len(recording.gaps)} gaps with the last value, as {_GAP_LABEL}.")
    return data, sorted(markers, key=lambda marker: marker.index)


def _write_edf(recording: Recording, out: Path, notes: list[str]) -> None:
    data, markers = _continuous(recording, notes)
    rate = recording.stream.rate
    length, seconds = _edf_record(data.shape[1], rate)
    if padding := -data.shape[1] % length:
        data = np.pad(data, ((0, 0), (0, padding)), "edge")
        notes.append(f"Repeated the last sample {padding} times, to fill EDF's last record.")
    if (invalid := ~(np.abs(data) < 9_999_999)).any():
        data[invalid] = 0
        notes.append(f"Wrote {invalid.sum()} invalid values as 0. BrainVision keeps them.")
    labels = [re.sub("[^ -~]", "_", name)[:16] for name in recording.stream.channels]
    if labels != list(recording.stream.channels):
        notes.append("Shortened channel names to EDF's 16 plain characters.")
    signals = [
        edfio.EdfSignal(
            row.astype(float),
            length / seconds,
            label=label,
            physical_dimension="uV",
            physical_range=(float(np.floor(row.min())), float(np.floor(row.max())) + 1),
        )
        for row, label in zip(data, labels, strict=True)
    ]
    if (step := float(np.ptp(data, axis=1).max()) / 65535) > 0.2:
        notes.append(f"EDF's 16 bits round to steps of up to {step:.2g} uV. BrainVision does not.")
    annotations = [
        edfio.EdfAnnotation(m.index / rate, m.duration_s or None, printable(m.label))
        for m in markers
    ]
    edfio.Edf(signals, data_record_duration=seconds, annotations=annotations).write(out)


def _edf_record(samples: int, rate: float) -> tuple[int, float]:
    """A record's samples and seconds. The seconds must fit 8 characters, and padding is bad."""

    def seconds(length: int) -> float:
        return float(f"{length / rate:.7f}"[:8])

    def cost(length: int) -> tuple[float, int, float]:
        error = abs(seconds(length) * rate / length - 1)
        return round(error, 9), -samples % length, abs(length - rate)

    least = max(1, samples // _MAX_EDF_RECORDS, round(rate / 1000))
    length = min(range(least, least + int(10 * rate) + 1), key=cost)
    return length, seconds(length)


def _write_brainvision(recording: Recording, out: Path, notes: list[str]) -> None:
    data, markers = _continuous(recording, notes)
    rate = recording.stream.rate
    events = []
    for marker in markers:
        points = min(max(1, round(marker.duration_s * rate)), data.shape[1] - marker.index)
        kind, text = "Comment", printable(marker.label).replace(",", "\\1")
        if re.fullmatch(r"[SR](?:  \d| [1-9]\d|[1-9]\d\d)", marker.label):
            kind, text = "Stimulus" if text[0] == "S" else "Response", int(text[1:])
        events.append(
            {"onset": marker.index, "duration": points, "type": kind, "description": text}
        )
    pybv.write_brainvision(
        data=np.multiply(data, 1e-6, dtype=float),
        sfreq=rate,
        ch_names=[name.replace(",", "\\1") for name in recording.stream.channels],
        fname_base=out.stem,
        folder_out=out.parent,
        events=events or None,
        resolution=1.0,
    )


def _write_csv(recording: Recording, out: Path, notes: list[str]) -> None:
    """The label column holds one label at a time, so all the events also go in a table."""
    rate = recording.stream.rate
    spans = [(m.index, m.index + max(1, round(m.duration_s * rate)), m) for m in recording.markers]
    # The mark lets Excel see that it is UTF-8.
    with out.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        names = [as_text(printable(name)) + " (uV)" for name in recording.stream.channels]
        writer.writerow(["time", *names, "label"])
        for chunk in recording.chunks():
            labels = np.full(chunk.data.shape[1], "", object)
            for first, end, marker in spans:
                if first < chunk.end and end > chunk.start:
                    labels[max(0, first - chunk.start) : end - chunk.start] = _cell(marker)
            times = (
                f"{index / rate:.8f}".rstrip("0") + "0" for index in range(chunk.start, chunk.end)
            )
            writer.writerows(zip(times, *chunk.data.astype(str).tolist(), labels, strict=True))
    with _companions(out)[0].open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["onset", "duration", "trial_type"])
        writer.writerows((m.index / rate, m.duration_s, _cell(m)) for m in recording.markers)


def _cell(marker: Marker) -> str:
    return as_text(printable(marker.label))


_WRITERS: dict[str, Callable[[Recording, Path, list[str]], None]] = {
    ".edf": _write_edf,
    ".vhdr": _write_brainvision,
    ".csv": _write_csv,
}
