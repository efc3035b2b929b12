"""From a path to a Recording: finds the format, then settles channels, rate and unit."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ..channels import canonical, is_placeholder, tidy
from ..messages import Samples, StreamInfo
from ..recording import Recording
from ..text import printable
from ..xdf_writer import MAGIC
from .brainvision import read_brainvision
from .edf import read_edf
from .events import find_table, with_table
from .sd_card import is_sd_card_log, read_sd_card
from .source import LEAST_RATE_HZ, MAX_RATE_HZ, FormatError, RawFile, beside, eeg_rows, explained
from .table import read_table
from .units import choose_scales
from .xdf import read_xdf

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
    with explained(path):
        source = _read(path, rate)
        if source.ours:
            rate = unit = None
        if not source.samples:
            raise FormatError("holds no samples. Was the recording started?")
        rows = _choose_rows(source)
        names = _choose_names(source, rows, channels)
        rate = _choose_rate(source, rate)
        if table := find_table(path, source.notes):
            end = source.samples + sum(lost for _, lost in source.gaps)
            source.markers = with_table(source.markers, table, rate, end, source.notes)
        middle = max(0, (source.samples - _PROBE_SAMPLES) // 2)
        probe = source.read(rows, middle, min(source.samples, middle + _PROBE_SAMPLES))
        scales, unit_notes = choose_scales([source.signals[row].unit for row in rows], probe, unit)

    def read(start: int, stop: int) -> Samples:
        stop = min(stop, source.samples)
        if start >= stop:
            return np.empty((len(rows), 0), np.float32)
        with explained(path):
            return (source.read(rows, start, stop) * scales[:, None]).astype(np.float32, order="C")

    return Recording(
        StreamInfo(printable(path.name), rate, names, source.full_scale_uv),
        source.samples,
        read,
        tuple(sorted(source.markers, key=lambda marker: marker.index)),
        tuple(source.gaps),
        tuple(printable(note) for note in source.notes + unit_notes),
    )


def _read(path: Path, rate: float | None) -> RawFile:
    """The content decides the format, because names lie: BrainFlow's .csv has tabs."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise FormatError("is a device or a pipe, not a recording. Name a file.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise FormatError("is empty. Was the recording started?")
    name = path.name.lower()
    if kind := {".toml": "a session file", ".model": "a model"}.get(path.suffix.lower()):
        raise FormatError(f"is {kind}, not a recording. Check the order of the arguments.")
    if head.startswith(MAGIC):
        return read_xdf(path)
    if head.startswith(b"\xffBIOSEMI") or re.match(rb"0[ \0]{7}[^\n]{160}\d\d\D\d\d\D", head):
        return read_edf(path)
    if head.startswith(b"\0\0\0\x64\0\0\0\x1f") or name.endswith(".fif.gz"):
        from .fif import read_fif  # MNE is slow to import

        return read_fif(path)
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise FormatError("is an archive or a workbook. Unpack it, or save the sheet as CSV.")
    if head.startswith(b"version https://git-lfs"):
        raise FormatError("is only a Git LFS pointer. Fetch the recording with: git lfs pull")
    if name.endswith(".vhdr"):
        return read_brainvision(path)
    if name.endswith((".vmrk", ".eeg", ".dat")) and (header := beside(path, [path.stem + ".vhdr"])):
        return read_brainvision(header)
    if name.endswith((".vmrk", ".eeg")):
        raise FormatError(f"needs its header, {path.stem}.vhdr. Put it in the same folder.")
    if name.endswith((".edf", ".bdf")) and len(head) == 256 and head[252:].strip(b" \0").isdigit():
        return read_edf(path)
    if name.endswith((".edf", ".bdf", ".xdf", ".fif")):
        kind = path.suffix[1:].upper()
        raise FormatError(f"does not begin with a whole {kind} header. Copy or export it again.")
    return read_sd_card(path, rate) if is_sd_card_log(path) else read_table(path, rate)


def _choose_rows(source: RawFile) -> list[int]:
    signals = source.signals
    rows = list(range(len(signals))) if source.ours else eeg_rows(signals)
    if not rows:
        units = ", ".join(sorted({signal.unit for signal in signals}))
        raise FormatError(f"holds no voltages, only signals in {units}. Name a file with EEG.")
    if others := [s.name or f"ch{row + 1}" for row, s in enumerate(signals) if row not in rows]:
        source.notes.append(f"Left out, as they are not EEG: {', '.join(others)}.")
    return rows


def _choose_names(source: RawFile, rows: list[int], given: Sequence[str] | None) -> tuple[str, ...]:
    stored = [source.signals[row].name.strip() for row in rows]
    unnamed = all(map(is_placeholder, stored))
    if given and unnamed:
        if len(given) != len(rows):
            raise FormatError(
                f"has {len(rows)} unnamed channels, but device.channels names {len(given)}. "
                "Give one name for each."
            )
        return tuple(given)
    if source.ours:
        return tuple(map(printable, stored))
    if unnamed:
        source.notes.append("The file does not name its electrodes. device.channels can.")
    uses = Counter(map(canonical, stored))
    names: list[str] = []
    for number, name in enumerate(stored, 1):
        # C3-A1 and C3-A2 keep their references, which alone tell them apart.
        name = printable(tidy(name) if uses[canonical(name)] == 1 else name) or f"ch{number}"
        names.append(f"{name}#{number}" if name in names else name)
    return tuple(names)


def _choose_rate(source: RawFile, given: float | None) -> float:
    fix = "set device.rate (or --rate)"
    if given is not None:
        if source.rate and abs(given / source.rate - 1) > 1e-6:
            source.notes.append(f"The file's rate is {source.rate:g} Hz. Used {given:g}, as asked.")
        return float(given)
    if source.rate is None:
        raise FormatError(f"does not give its sampling rate, and has no usable times: {fix}.")
    if source.rate < LEAST_RATE_HZ:
        source.notes.append(f"{source.rate:g} Hz is too slow for EEG. If it is wrong, {fix}.")
    if not 1e-3 <= source.rate <= MAX_RATE_HZ:
        raise FormatError(f"claims a rate of {source.rate:g} Hz, which is absurd: {fix}.")
    return float(source.rate)
