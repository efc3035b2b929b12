"""What each reader returns: a file's signals as they are stored, with nothing yet assumed."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ..channels import canonical
from ..messages import Floats, Marker
from ..recording import ChannelRole
from ..text import printable, unreadable
from .roles import Overrides, StoredChannel, assign_roles, with_overrides
from .units import names_no_unit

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


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. See `open_recording`."""

    rate: float | None = None
    unit: str | None = None
    channels: Sequence[str] | None = None
    columns: Overrides | None = None
    stream: str | None = None
    sidecar: Mapping[str, StoredChannel] = field(default_factory=dict)  # BIDS, by canonical name

    def __post_init__(self) -> None:
        if self.rate is not None and not 0 < self.rate <= MAX_RATE_HZ:
            raise InputError(
                f"The rate must be above 0 and at most {MAX_RATE_HZ} Hz, not {self.rate:g}."
            )

    def described(self, channels: Sequence[StoredChannel]) -> list[StoredChannel]:
        """The channels, with what BIDS and the user say of them."""
        listed = (self.sidecar.get(canonical(channel.name), channel) for channel in channels)
        merged = [
            replace(
                own,
                fixed=other.fixed or own.fixed,
                unit=other.unit if names_no_unit(own.unit) else own.unit,
            )
            for own, other in zip(channels, listed, strict=True)
        ]
        return with_overrides(merged, self.columns)

    def roles(
        self,
        channels: Sequence[StoredChannel],
        values: Sequence[Floats | None],
        *,
        is_table: bool = False,
    ) -> list[ChannelRole]:
        """Of channels that are `described`. Only a table takes its time from one of them."""
        roles = assign_roles(channels, values, named=len(self.channels or ()))
        unused = "a clock, and the format has its own"
        return [
            replace(r, role="ignore", reason=unused) if r.role == "time" and not is_table else r
            for r in roles
        ]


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
    roles: list[ChannelRole] | None = None  # set by a reader that has read the triggers itself
    started: datetime | None = None
    start_s: float = 0.0
    index_at: Callable[[Floats], list[int]] | None = None  # from the file's own clock, in seconds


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


def probe(read: Callable[[int, int], Floats], samples: int) -> Floats:
    """Enough of a signal to tell what it is: all of a short one, else pieces from all over."""
    if samples <= 8192:
        return read(0, samples)
    starts = np.linspace(0, samples - 1024, 8).astype(int).tolist()
    return np.concatenate([read(start, start + 1024) for start in starts], axis=-1)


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


def date_of(text: str, *formats: str) -> datetime | None:
    """A date in ISO form or one of `formats`, in UTC. One without a zone is taken as it stands."""
    for form in formats or ("",):
        try:
            date = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
            return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            continue
    return None
