"""Writes a recording as EDF+, BrainVision, FIF, CSV or BIDS."""

import csv
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np
import pybv

from ...runtime.errors import InputError
from ..messages import Marker, Samples
from ..recording import Recording
from ..text import printable
from .actions import Span, with_markers
from .bids_export import BidsName, register, write_sidecars
from .convert import continuous, to_raw
from .delimited import as_text
from .opening import SYNTHETIC_MARK, without_actions

_MAX_EDF_RECORDS = 50_000
Writer = Callable[[Recording, Path, list[str]], None]


def export_recording(
    recording: Recording, out: Path, *, overwrite: bool = False, bids: BidsName | None = None
) -> tuple[list[Path], list[str]]:
    """The suffix of `out` chooses the format; with `bids`, `out` is the data set's folder.

    Returns the files written, and notes.
    """
    root, writer = out, _WRITERS.get(out.suffix.lower())
    if bids:
        out, writer = bids.header_in(root), partial(_write_bids, bids.task)
    if writer is None:
        raise InputError(
            f"{out} names no format. End it with .edf, .vhdr, .fif or .csv, or add --bids."
        )
    if not overwrite:
        _refuse_existing([out, *_companions(out)])
    if any(" is synthetic" in note for note in recording.notes):
        recording = with_markers(recording, [Marker(0, SYNTHETIC_MARK)])
    notes: list[str] = []
    try:
        if bids:
            out.parent.mkdir(parents=True, exist_ok=True)
        # Written aside first, so that a failure leaves no half of a file.
        with TemporaryDirectory(prefix=".export-", dir=out.parent) as folder:
            writer(recording, Path(folder, out.name), notes)
            made = sorted(Path(folder).iterdir())
            if not overwrite:
                _refuse_existing([out.parent / path.name for path in made])
            written = [path.replace(out.parent / path.name) for path in made]
        if bids:
            written += register(root, bids, recording)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Check the folder.") from error
    return written, notes


def export_actions(actions: Iterable[Span], out: Path, *, overwrite: bool = False) -> None:
    """For a session with no EEG to annotate."""
    if out.suffix.lower() != ".csv":
        raise InputError(
            f"That session had no headset, so there is no EEG for {out}. End --out with .csv for "
            "a table of what it did."
        )
    if not overwrite:
        _refuse_existing([out])
    try:
        _write_events(((round(a, 4), round(max(b - a, 0), 4), x) for a, b, x in actions), out)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}. Check the folder.") from error


def _companions(out: Path) -> list[Path]:
    if out.suffix.lower() == ".vhdr":
        return [out.with_suffix(".vmrk"), out.with_suffix(".eeg")]
    return [out.with_name(f"{out.stem}_events.csv")] if out.suffix.lower() == ".csv" else []


def _refuse_existing(paths: list[Path]) -> None:
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")


def _write_edf(recording: Recording, out: Path, notes: list[str]) -> None:
    data, markers = continuous(recording, notes)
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
    started = recording.started
    if started and not 1985 <= started.year <= 2084:
        started = None
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started.date()) if started else None,
        starttime=started.time().replace(microsecond=0) if started else None,
        data_record_duration=seconds,
        annotations=annotations,
    ).write(out)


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
    _write_vision(recording, *continuous(recording, notes), out)


def _write_bids(task: str, recording: Recording, out: Path, notes: list[str]) -> None:
    data, markers = continuous(recording, notes)
    _write_vision(recording, data, markers, out)
    write_sidecars(out, recording, data.shape[1], markers, task)
    notes.append(f"Fill in EEGReference and PowerLineFrequency in {out.stem}.json.")


def _write_fif(recording: Recording, out: Path, notes: list[str]) -> None:
    to_raw(recording, notes).save(out.with_suffix(".fif"), verbose="error")


def _write_vision(recording: Recording, data: Samples, markers: list[Marker], out: Path) -> None:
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
        meas_date=recording.started,
    )


def _write_csv(recording: Recording, out: Path, notes: list[str]) -> None:
    """The label column holds one label at a time, so all the events also go in a table."""
    rate = recording.stream.rate
    spans = [
        (m.index, m.index + max(1, round(m.duration_s * rate)), m)
        for m in without_actions(recording.markers, [])
    ]
    # The mark lets Excel see that it is UTF-8.
    with out.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        names = [as_text(printable(name)) + " (uV)" for name in recording.stream.channels]
        writer.writerow(["time", *names, "label"])
        for chunk in recording.chunks():
            labels = np.full(chunk.data.shape[1], "", object)
            for first, end, marker in spans:
                if first < chunk.end and end > chunk.start:
                    labels[max(0, first - chunk.start) : end - chunk.start] = _cell(marker.label)
            times = (
                f"{index / rate:.8f}".rstrip("0") + "0" for index in range(chunk.start, chunk.end)
            )
            writer.writerows(zip(times, *chunk.data.astype(str).tolist(), labels, strict=True))
    events = ((m.index / rate, m.duration_s, m.label) for m in recording.markers)
    _write_events(events, _companions(out)[0])


def _write_events(events: Iterable[tuple[float, float, str]], out: Path) -> None:
    with out.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["onset", "duration", "trial_type"])
        writer.writerows((onset, seconds, _cell(label)) for onset, seconds, label in events)


def _cell(label: str) -> str:
    return as_text(printable(label))


_WRITERS: dict[str, Writer] = {
    ".fif": _write_fif,
    ".edf": _write_edf,
    ".vhdr": _write_brainvision,
    ".csv": _write_csv,
}
