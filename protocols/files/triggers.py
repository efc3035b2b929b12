"""Events from trigger channels, which hold codes or, now and then, a voltage."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..messages import Floats, Marker
from ..recording import ChannelRole

_SUMS_OF_LINES = ("STI 014", "STI101")  # Neuromag's, of the single lines beside them


def trigger_events(
    roles: list[ChannelRole], read: Callable[[int], tuple[Floats, float]], rate: float, own: int
) -> list[Marker]:
    """The events of the channels that `roles` calls markers or labels, at stored positions.

    `read(row)` gives a whole channel, and the EEG samples for each of its own. `own` counts the
    file's other events. A channel that turns out to be analogue gets a new entry in `roles`.
    """
    rows = [row for row, role in enumerate(roles) if role.role in ("marker", "label")]
    summed = next((row for row in rows if roles[row].name in _SUMS_OF_LINES), None)
    lines: dict[str, list[Marker]] = {}
    for row in rows:
        role = roles[row]
        if summed not in (None, row) and role.reason != "as asked":
            roles[row] = replace(role, role="ignore", reason="a line of the summed trigger")
            continue
        values, stretch = read(row)
        values = np.nan_to_num(values, posinf=0, neginf=0)
        if is_analogue(values):
            asked = role.reason == "as asked"
            high = pulses(values, forced=asked)
            if high is None or (own and not asked):
                roles[row] = ChannelRole(
                    role.name, "ignore", "an analogue signal, not codes", False
                )
                continue
            values = high
            roles[row] = ChannelRole(role.name, role.role, "analogue pulses, one event each", asked)
        found = code_changes(values, rate / stretch if role.role == "label" else None)
        name = role.name if role.name not in lines else f"{role.name}#{row + 1}"
        lines[name] = [replace(m, index=int(m.index * stretch + 1e-6)) for m in found]
    return name_lines(lines)


def is_analogue(values: Floats) -> bool:
    """A code lasts, or returns to rest. A voltage moves on from sample to sample."""
    moves = np.diff(values) != 0
    restless = np.count_nonzero(moves[:-2] & moves[1:-1] & moves[2:] & (values[1:-2] != 0))
    return bool(restless > max(20, np.count_nonzero(moves) / 4))


def pulses(values: Floats, *, forced: bool = False) -> Floats | None:
    """1 during each pulse of a noisy signal. None unless it has two clear levels."""
    away = np.abs(values - np.median(values))
    top = float(away.max())
    between = np.count_nonzero((away > 0.25 * top) & (away < 0.6 * top))
    if not forced and between > 0.2 * np.count_nonzero(away >= 0.6 * top):
        return None
    if not forced and np.median(away) > top / 20:
        return None
    # Two thresholds, so that noise on an edge makes no second pulse.
    decided = np.where((away > 0.6 * top) | (away < 0.3 * top), np.arange(len(away)), 0)
    return (away[np.maximum.accumulate(decided)] > 0.6 * top).astype(float)


def code_changes(values: Floats, rate: float | None = None) -> list[Marker]:
    """A marker at each change to a code other than 0. With a `rate`, each lasts as its code."""
    if not len(values):
        return []
    if 0 < np.abs(values).max() < 0.01:  # codes that were stored as microvolts
        values = values * 1e6
    whole = np.rint(values)
    codes = whole if np.abs(values - whole).max() < 0.2 else np.round(values, 2)
    # A code that is there from the first sample on is the line's resting level.
    starts = np.flatnonzero(np.diff(codes, prepend=0 if rate else codes[0])).tolist()
    return [
        Marker(start, f"{codes[start]:.10g}", (end - start) / rate if rate else 0.0)
        for start, end in zip(starts, [*starts[1:], len(codes)], strict=False)
        if codes[start]
    ]


def name_lines(lines: Mapping[str, Sequence[Marker]]) -> list[Marker]:
    """One of several on/off lines gives its name to its events, which would else all be `1`."""
    codes = {name: {marker.label for marker in found} for name, found in lines.items()}
    uses = Counter(code for own in codes.values() for code in own)
    markers: list[Marker] = []
    for name, found in lines.items():
        code = next(iter(codes[name])) if len(codes[name]) == 1 else ""
        numbered = len(lines) > 1 and name[-1].isdigit() and code in ("1", "5")
        is_line = code.isdigit() and (uses[code] > 1 or numbered)
        markers += [replace(marker, label=name) for marker in found] if is_line else found
    return markers


class LiveTriggers:
    """The trigger channels of a live stream, followed from block to block."""

    def __init__(self, roles: Sequence[ChannelRole], probe: Floats) -> None:
        """`probe` is the stream's first samples, (channels, samples)."""
        rows = [row for row, role in enumerate(roles) if role.role in ("marker", "label")]
        self._names = {row: roles[row].name for row in rows if not is_analogue(probe[row])}
        self._last = {row: probe[row, -1:] for row in self._names}
        self.notes = [
            f"Taking markers from the channel {roles[row].name}."
            if row in self._names
            else f"Left out {roles[row].name}: an analogue signal, not codes."
            for row in rows
        ]

    def push(self, values: Floats) -> list[Marker]:
        """Of (channels, samples). A marker's index counts from the first of these samples."""
        markers = []
        for row, name in self._names.items():
            line = np.nan_to_num(np.append(self._last[row], values[row]), posinf=0, neginf=0)
            self._last[row] = line[-1:]
            is_line = len(self._names) > 1 and name[-1].isdigit()
            markers += [
                Marker(m.index - 1, name if is_line and m.label == "1" else m.label)
                for m in code_changes(line)
            ]
        return markers
