"""The facts of a recording, gathered piece by piece."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..recording import ChannelRole, Recording
from .source import pieces


@dataclass(frozen=True)
class RecordingSummary:
    rate: float
    channels: list[str]
    samples: int
    seconds: float
    gaps: int
    samples_lost: int
    events: int
    labels: dict[str, int]  # the commonest first
    std_uv: dict[str, float]  # unfiltered, of the valid samples
    notes: list[str]
    columns: list[ChannelRole]  # what each column or channel was taken for
    started: str | None  # ISO 8601


def summarise(recording: Recording) -> RecordingSummary:
    names = list(recording.stream.channels)
    count, total, squares = np.zeros((3, len(names)))
    # Sums about the first sample keep their precision under a large electrode offset.
    origin = np.nan_to_num(recording.read(0, 1).astype(float), posinf=0, neginf=0)
    for start, stop in pieces(recording.samples, len(names)):
        data = recording.read(start, stop)
        valid = np.isfinite(data)
        data = np.where(valid, data, origin) - origin
        count += valid.sum(axis=1)
        total += data.sum(axis=1)
        squares += np.einsum("ij,ij->i", data, data)
    notes = list(recording.notes)
    if invalid := [name for name, n in zip(names, count, strict=True) if n < recording.samples]:
        notes.append(f"These channels hold values that are not numbers: {', '.join(invalid)}.")
    count = np.maximum(count, 1)
    spreads = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
    return RecordingSummary(
        rate=recording.stream.rate,
        channels=names,
        samples=recording.samples,
        seconds=recording.seconds,
        gaps=len(recording.gaps),
        samples_lost=sum(lost for _, lost in recording.gaps),
        events=len(recording.markers),
        labels=dict(Counter(marker.label for marker in recording.markers).most_common()),
        std_uv={name: float(f"{spread:.7g}") for name, spread in zip(names, spreads, strict=True)},
        notes=notes,
        columns=list(recording.roles),
        started=recording.started.isoformat() if recording.started else None,
    )
