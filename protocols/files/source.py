"""What each reader returns: a file's signals as they are stored, with nothing yet assumed."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ..channels import is_other_signal
from ..messages import Floats, Marker
from ..text import printable, unreadable
from .units import microvolts_per, names_no_unit

MAX_SIGNALS = 2048
LEAST_RATE_HZ = 20
MAX_RATE_HZ = 100_000
_VALUES_PER_PIECE = 1 << 19


class FormatError(Exception):
    """Completes the sentence that begins with the file's name."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns what goes wrong in reading `path` into an InputError that names it."""
    try:
        # Damaged bytes decode to NaN and infinity, which the quality check reports.
        with np.errstate(all="ignore"):
            yield
    except FormatError as error:
        raise InputError(printable(f"{path} {error}")) from error
    except OSError as error:
        raise unreadable(Path(error.filename or path), error) from error


@dataclass(frozen=True, slots=True)
class StoredChannel:
    name: str = ""  # each is empty where the file does not say
    unit: str = ""
    kind: str = ""

    @property
    def is_voltage(self) -> bool:
        return names_no_unit(self.unit) or microvolts_per(self.unit) is not None


@dataclass
class RawFile:
    """`read(rows, start, stop)` gives those signals, (rows, samples), each in its own unit."""

    signals: Sequence[StoredChannel]
    rate: float | None
    samples: int
    read: Callable[[Sequence[int], int, int], Floats]
    markers: list[Marker] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    full_scale_uv: float | None = None
    ours: bool = False  # written by neurohelm, so its rate and unit are certain


def eeg_rows(signals: Sequence[StoredChannel]) -> list[int]:
    """Which signals are EEG. Where none is, the voltages stand in: eye gestures show in EOG."""
    voltages = [row for row, signal in enumerate(signals) if signal.is_voltage]
    typed = [row for row in voltages if signals[row].kind.lower() in ("", "eeg", "exg")]
    named = [row for row in typed if not is_other_signal(signals[row].name)]
    return named or typed or voltages


def check_signal_count(count: int) -> None:
    if not 0 < count <= MAX_SIGNALS:
        raise FormatError(
            f"claims {count:,} signals, and the limit is {MAX_SIGNALS}. Export it again."
        )


def pieces(samples: int, signals: int) -> Iterator[tuple[int, int]]:
    """Spans that cover a recording, each small enough to hold in memory."""
    size = max(1, _VALUES_PER_PIECE // signals)
    return ((start, min(start + size, samples)) for start in range(0, samples, size))


def read_bytes(path: Path, offset: int, size: int) -> bytes:
    """Plain reads, because the pages of a memory map would pile up during a long replay."""
    with path.open("rb") as file:
        file.seek(offset)
        raw = file.read(size)
    if len(raw) < size:
        raise FormatError("became shorter while it was being read. Open it again.")
    return raw


def trigger_markers(
    read: Callable[[int, int], Floats], samples: int, signals: int, mask: int = -1
) -> list[Marker]:
    """A marker wherever a trigger channel changes to a code other than zero."""
    markers: list[Marker] = []
    before = None
    for start, stop in pieces(samples, signals):
        codes = np.rint(np.nan_to_num(read(start, stop))).astype(np.int64) & mask
        # A code that is there from the first sample on is the line's resting level.
        changed = np.diff(codes, prepend=codes[0] if before is None else before) != 0
        markers += [
            Marker(start + int(i), str(codes[i])) for i in np.flatnonzero(changed & (codes != 0))
        ]
        before = codes[-1]
    return markers


def beside(path: Path, names: Sequence[str]) -> Path | None:
    """The first of these files in the same folder, in any letter case, as Windows finds it."""
    present = {entry.name.lower(): entry for entry in path.parent.iterdir()}
    for name in filter(None, names):
        if found := present.get(name.lower()):
            exact = path.parent / name
            if found.name != name and exact.is_file():
                return exact
            if found.is_file():
                return found
    return None


def after_gaps(markers: Sequence[Marker], gaps: Sequence[tuple[int, int]]) -> list[Marker]:
    """Moves markers from stored positions to indices that count lost samples too."""
    positions = [position for position, _ in gaps]
    lost = [0, *accumulate(count for _, count in gaps)]
    return [replace(m, index=m.index + lost[bisect_right(positions, m.index)]) for m in markers]


def within(markers: Sequence[Marker], end: int, notes: list[str]) -> list[Marker]:
    kept = [marker for marker in markers if marker.index <= end]
    if len(kept) < len(markers):
        notes.append(f"Left out {len(markers) - len(kept)} events that lie after the last sample.")
    return kept


def cut_short(seconds: float) -> str:
    return f"The file is cut short. Read the {seconds:.1f} s before the damage."
