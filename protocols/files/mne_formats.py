"""FIF, EEGLAB, GDF and the other formats that MNE reads, and MNE's objects in memory."""

import struct
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..messages import Floats, Marker
from .roles import StoredChannel
from .source import FormatError, RawFile, check_signal_count, cut_short

_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "misc")


@contextmanager
def _quietly() -> Iterator[None]:
    """MNE logs to standard output, and reports damage with errors of every kind."""
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
            yield
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise FormatError(
            f"cannot be read by MNE ({cause}). Check that it is whole, or export it as EDF."
        ) from error


def read_with_mne(path: Path, is_fif: bool) -> RawFile:
    if is_fif and path.suffix.lower() != ".gz" and _has_a_loop(path):
        raise FormatError("is damaged: its parts refer to each other in a circle. Save it again.")
    with _quietly():
        loaded = _load(path, is_fif)
    source = from_mne(loaded)
    if isinstance(loaded, mne.BaseEpochs):
        return source

    def is_damaged(sample: int) -> bool:
        try:
            source.read([0], sample, sample + 1)
        except FormatError:
            return True
        return False

    samples = source.samples
    if is_damaged(samples - 1):
        samples = bisect_left(range(samples), True, key=is_damaged)
    if samples < source.samples or (is_fif and not _is_closed(path)):
        source.notes.append(cut_short(samples / (source.rate or 1)))
    return replace(source, samples=samples)


def _load(path: Path, is_fif: bool) -> Any:
    if is_fif:
        try:
            return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="ignore")
        except ValueError:
            return mne.read_epochs(path, proj=False)
    if path.suffix.lower() == ".set":
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError:  # it holds trials
            return mne.read_epochs_eeglab(path)
    return mne.io.read_raw_egi(path) if path.suffix.lower() == ".raw" else mne.io.read_raw(path)


def from_mne(loaded: Any) -> RawFile:
    """Of a Raw or an Epochs. Epochs are joined end to end, and each is a labelled trial."""
    with _quietly():
        rate, kinds = float(loaded.info["sfreq"]), loaded.get_channel_types()
    check_signal_count(len(kinds))
    if not 0 < rate < np.inf:
        raise FormatError(f"claims a rate of {rate:g} Hz, which is absurd. Save it again.")
    signals = [
        StoredChannel(name, "V" if kind in _VOLTAGES else "", kind)
        for name, kind in zip(loaded.ch_names, kinds, strict=True)
    ]
    notes = []
    if bad := loaded.info["bads"]:
        notes.append(f"The file marks these channels as bad: {', '.join(bad)}.")
    if isinstance(loaded, mne.BaseEpochs):
        return _from_epochs(loaded, signals, rate, notes)

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        with _quietly():
            return loaded.get_data(list(rows), start, stop)

    events = loaded.annotations
    markers = [
        Marker(round((onset - loaded.first_time) * rate), str(label), length / rate * (length > 1))
        for onset, length, label in zip(
            events.onset.tolist(),
            np.rint(np.nan_to_num(events.duration) * rate).tolist(),
            events.description,
            strict=True,
        )
        if np.isfinite(onset)
    ]
    started = loaded.info["meas_date"]
    return RawFile(signals, rate, int(loaded.n_times), read, markers, notes=notes, started=started)


def _from_epochs(
    epochs: Any, signals: list[StoredChannel], rate: float, notes: list[str]
) -> RawFile:
    with _quietly():
        stacked = epochs.get_data()
    count, _, length = stacked.shape
    data = stacked.transpose(1, 0, 2).reshape(len(signals), -1)
    labels = {code: str(label) for label, code in epochs.event_id.items()}
    onset = round(-epochs.tmin * rate)
    onset = onset if 0 < onset < length - 1 else 0
    markers = [
        Marker(number * length + onset, labels.get(code, str(code)), (length - onset) / rate)
        for number, code in enumerate(epochs.events[:, 2].tolist())
    ]
    repeated = ("ignore", "the epochs have their own labels")
    return RawFile(
        [replace(s, fixed=repeated) if s.kind == "stim" else s for s in signals],
        rate,
        count * length,
        lambda rows, start, stop: data[list(rows), start:stop],
        markers,
        notes=[*notes, f"Joined {count} epochs of {length / rate:g} s end to end."],
        started=epochs.info["meas_date"],
    )


def _has_a_loop(path: Path) -> bool:
    """Each tag of a FIF file points to the next, and MNE would follow a circle for ever."""
    place, seen = 0, set()
    with path.open("rb") as file:
        while place >= 0 and place not in seen:
            seen.add(place)
            file.seek(place)
            if len(tag := file.read(16)) < 16:
                return False
            size, following = struct.unpack(">ii", tag[8:])
            place = following or place + 16 + size
    return place >= 0


def _is_closed(path: Path) -> bool:
    """A whole file ends with a tag that has no data and points nowhere, or with its directory."""
    if path.suffix.lower() == ".gz":
        return True
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 16))
        tail = file.read()
    return tail.endswith(b"\x00\x00\x00\x00\xff\xff\xff\xff") or tail == b"\xff" * 16
