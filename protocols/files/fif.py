"""MNE's own format, through MNE."""

import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from ..messages import Floats, Marker
from .source import FormatError, RawFile, StoredChannel, cut_short, trigger_markers

_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "misc")


@contextmanager
def _quietly() -> Iterator[None]:
    """MNE logs to standard output, and reports damage with errors of every kind."""
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
            yield
    except Exception as error:
        raise FormatError(
            f"is damaged, or holds no continuous recording ({error}). Save it again with raw.save."
        ) from error


def read_fif(path: Path) -> RawFile:
    with _quietly():
        raw: Any = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="ignore")
    rate, kinds = float(raw.info["sfreq"]), raw.get_channel_types()
    signals = [
        StoredChannel(name, "V" if kind in _VOLTAGES else kind, kind)
        for name, kind in zip(raw.ch_names, kinds, strict=True)
    ]

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        with _quietly():
            return raw.get_data(list(rows), start, stop)

    def is_damaged(sample: int) -> bool:
        try:
            read([0], sample, sample + 1)
        except FormatError:
            return True
        return False

    samples, notes = int(raw.n_times), []
    if is_damaged(samples - 1):
        samples = bisect_left(range(samples), True, key=is_damaged)
    if samples < raw.n_times or not _is_closed(path):
        notes.append(cut_short(samples / rate))
    if bad := raw.info["bads"]:
        notes.append(f"The file marks these channels as bad: {', '.join(bad)}.")

    events = raw.annotations
    markers = [
        Marker(round((onset - raw.first_time) * rate), str(label), round(duration * rate) / rate)
        for onset, duration, label in zip(
            events.onset, events.duration, events.description, strict=True
        )
    ]
    triggers = [row for row, kind in enumerate(kinds) if kind == "stim"]
    # Neuromag's STI 014 and STI101 are the sum of the single lines beside them.
    summed = [row for row in triggers if raw.ch_names[row] in ("STI 014", "STI101")]
    for row in summed[:1] or triggers:
        markers += trigger_markers(lambda a, b, row=row: read([row], a, b)[0], samples, len(kinds))
    return RawFile(signals, rate, samples, read, markers, notes=notes)


def _is_closed(path: Path) -> bool:
    """A whole file ends with a tag that has no data and points nowhere, or with its directory."""
    if path.suffix.lower() == ".gz":
        return True
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 16))
        tail = file.read()
    return tail.endswith(b"\x00\x00\x00\x00\xff\xff\xff\xff") or tail == b"\xff" * 16
