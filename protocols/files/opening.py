"""From a path to a Recording: finds the format, then settles channels, rate and unit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ..channels import canonical, tidy
from ..messages import Samples, StreamInfo
from ..recording import Recording
from ..text import printable, unreadable
from .edf import read_edf
from .source import MAX_RATE_HZ, FormatError, Source, eeg_rows
from .units import choose_scales

_LEAST_RATE_HZ = 20
_PROBE_SAMPLES = 2048


def open_recording(
    path: str | Path,
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
) -> Recording:
    """Open a recording of any known format. Raises InputError, as its `read` may.

    `rate` and `unit` fill in or correct what the file says. `channels` names the channels of a
    file that does not. The recording's `notes` tell all that was assumed or left out.
    """
    path = Path(path).expanduser()
    if rate is not None and not 0 < rate <= MAX_RATE_HZ:
        raise InputError(f"The rate must be above 0 and at most {MAX_RATE_HZ} Hz, not {rate:g}.")
    with _explained(path):
        source = _read(path, rate)
        if source.ours:
            rate = unit = None
        if not source.samples:
            raise FormatError("holds no samples. Was the recording started?")
        rows = _choose_rows(source)
        names = _choose_names(source, rows, channels)
        rate = _choose_rate(source, rate)
        middle = max(0, (source.samples - _PROBE_SAMPLES) // 2)
        probe = source.read(rows, middle, min(source.samples, middle + _PROBE_SAMPLES))
        scales, unit_notes = choose_scales([source.signals[row].unit for row in rows], probe, unit)

    def read(start: int, stop: int) -> Samples:
        stop = min(stop, source.samples)
        if start >= stop:
            return np.empty((len(rows), 0), np.float32)
        with _explained(path):
            return (source.read(rows, start, stop) * scales[:, None]).astype(np.float32, order="C")

    return Recording(
        StreamInfo(printable(path.name), rate, names, source.full_scale_uv),
        source.samples,
        read,
        tuple(sorted(source.markers, key=lambda marker: marker.index)),
        tuple(source.gaps),
        tuple(printable(note) for note in source.notes + unit_notes),
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        # Damaged bytes decode to NaN and infinity, which the quality check reports.
        with np.errstate(all="ignore"):
            yield
    except FormatError as error:
        raise InputError(printable(f"{path} {error}")) from error
    except OSError as error:
        raise unreadable(Path(error.filename or path), error) from error


def _read(path: Path, rate: float | None) -> Source:
    return read_edf(path)


def _choose_rows(source: Source) -> list[int]:
    signals = source.signals
    rows = list(range(len(signals))) if source.ours else eeg_rows(signals)
    if not rows:
        units = ", ".join(sorted({signal.unit for signal in signals}))
        raise FormatError(f"holds no voltages, only signals in {units}. Name a file with EEG.")
    if others := [s.name or f"ch{row + 1}" for row, s in enumerate(signals) if row not in rows]:
        source.notes.append(f"Left out, as they are not EEG: {', '.join(others)}.")
    return rows


def _choose_names(source: Source, rows: list[int], given: Sequence[str] | None) -> tuple[str, ...]:
    stored = [source.signals[row].name.strip() for row in rows]
    if source.ours:
        return tuple(stored)
    if given and not any(stored):
        if len(given) != len(rows):
            raise FormatError(
                f"has {len(rows)} unnamed channels, but device.channels names {len(given)}. "
                "Give one name for each."
            )
        return tuple(given)
    if not any(stored):
        source.notes.append("The file does not name its electrodes. device.channels can.")
    uses = Counter(map(canonical, stored))
    names: list[str] = []
    for number, name in enumerate(stored, 1):
        # C3-A1 and C3-A2 keep their references, which alone tell them apart.
        name = printable(tidy(name) if uses[canonical(name)] == 1 else name) or f"ch{number}"
        names.append(f"{name}#{number}" if name in names else name)
    return tuple(names)


def _choose_rate(source: Source, given: float | None) -> float:
    mend = "set device.rate (or --rate)"
    if given is not None:
        if source.rate and abs(given / source.rate - 1) > 1e-6:
            source.notes.append(f"The file's rate is {source.rate:g} Hz. Used {given:g}, as asked.")
        return float(given)
    if source.rate is None:
        raise FormatError(f"does not give its sampling rate, and has no usable times: {mend}.")
    if source.rate < _LEAST_RATE_HZ:
        raise FormatError(
            f"has a rate of {source.rate:.3g} Hz, which is too slow to be raw EEG. "
            f"Record at the headset's full rate or, if this rate is wrong, {mend}."
        )
    if not source.rate <= MAX_RATE_HZ:
        raise FormatError(f"claims a rate of {source.rate:g} Hz, which is absurd: {mend}.")
    return float(source.rate)
