"""Events from the marker and label columns of a table."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..channels import words_of
from ..messages import Floats, Marker
from ..recording import ChannelRole
from .delimited import TextTable, is_missing, is_number, label_of, spellings
from .layouts import TableLayout
from .source import after_gaps
from .triggers import is_analogue, name_lines, trigger_events

Span = tuple[int, int, str]  # first and last position, label


class CellColumn:
    """A column of repeating cells, each stored once."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._parts: list[np.ndarray] = []

    @classmethod
    def of(cls, values: Floats, has_sample: np.ndarray) -> "CellColumn":
        every = np.full(len(has_sample), np.nan, values.dtype)
        every[has_sample] = values
        levels, codes = np.unique(every, return_inverse=True)
        column = cls()
        column._codes = {str(level): code for code, level in enumerate(levels)}
        column._parts = [codes]
        return column

    def extend(self, cells: Sequence[str], wanted: np.ndarray) -> None:
        codes = self._codes
        self._parts.append(np.array([codes.setdefault(c, len(codes)) for c in cells], "i4")[wanted])

    @property
    def cells(self) -> list[str]:
        """The different cells, which `codes` index."""
        return list(self._codes)

    @property
    def codes(self) -> np.ndarray:
        return np.concatenate(self._parts)

    @property
    def count(self) -> int:
        return len(np.unique(self.codes))

    def numbers(self, table: TextTable) -> Floats | None:
        """None for a column of words."""
        cells, codes = self.cells, self.codes
        is_word = np.array([not is_missing(cell) and not is_number(cell) for cell in cells])
        return None if is_word[codes].any() else table.numbers(cells)[codes]


def table_events(
    columns: Mapping[int, CellColumn],
    values: Mapping[int, Floats],
    roles: list[ChannelRole],
    layout: TableLayout,
    has_sample: np.ndarray,
    breaks: list[int],
    trials: list[int],
    gaps: list[tuple[int, int]],
    rate: float,
) -> list[Marker]:
    """A label's run ends at each of `breaks`, and where a column of `trials` changes.

    A column that gives no events after all gets a new entry in `roles`.
    """
    positions = np.cumsum(has_sample) - has_sample
    found: dict[int, list[Span]] = {}
    for column, role in enumerate(roles):
        if role.role not in ("marker", "label"):
            continue
        if (
            role.role == "marker"
            and column in values
            and is_analogue(np.nan_to_num(values[column]))
        ):
            line = [role]
            pulses = trigger_events(line, lambda _, c=column: (values[c], 1.0), rate, 0)
            roles[column], found[column] = line[0], [(m.index, m.index, m.label) for m in pulses]
            continue
        ends = np.isin(positions, breaks) & has_sample
        for other in trials if role.role == "label" else ():
            ends[1:] |= np.diff(columns[other].codes) != 0
        spans = _spans(columns[column], role, layout, positions, has_sample, ends)
        rests = sum(last + 1 - first for first, last, _ in spans) >= has_sample.sum() > 1
        is_line = role.role == "marker" and not re.match(
            "mark|event|stim|annot", words_of(role.name)
        )
        if rests and is_line and len({label for *_, label in spans}) == 1:
            roles[column] = ChannelRole(role.name, "ignore", "it never changes")
        else:
            found[column] = spans
    _drop_repeats(found, roles)

    lines = {}
    for column, spans in found.items():
        firsts = after_gaps([Marker(first, label) for first, _, label in spans], gaps)
        lasts = after_gaps([Marker(last, label) for _, last, label in spans], gaps)
        name = roles[column].name
        lines[f"{name}#{column + 1}" if name in lines else name] = [
            Marker(a.index, a.label, (b.index + 1 - a.index) / rate if b.index > a.index else 0.0)
            for a, b in zip(firsts, lasts, strict=True)
        ]
    if layout.single_events:
        return [marker for markers in lines.values() for marker in markers]
    return name_lines(lines)


def _spans(
    column: CellColumn,
    role: ChannelRole,
    layout: TableLayout,
    positions: np.ndarray,
    has_sample: np.ndarray,
    ends: np.ndarray,
) -> list[Span]:
    none = ("",) if role.role == "label" else ("", "0", "-0", "False", "FALSE", "false")
    labels = ["" if is_missing(cell) else label_of(cell) for cell in column.cells]
    labels = np.array(["" if label in none else label for label in labels], object)
    codes = column.codes
    rows = np.flatnonzero((labels != "")[codes])
    cells, at = labels[codes[rows]], positions[rows]
    if role.role == "marker" and layout.single_events:
        prefix = layout.event_prefix if role.name == "Elements" else ""
        return [
            (position, position, label.removeprefix(prefix))
            for position, cell in zip(at.tolist(), cells, strict=True)
            # OpenViBE joins the events of one sample.
            for label in (cell.split(":") if re.fullmatch(r"\d+(?::\d+)+", cell) else [cell])
            if label.startswith(prefix)
        ]
    if not len(rows):
        return []
    spelt = spellings(cells, layout.notes)
    cells = np.array([spelt[cell] for cell in cells], object)
    goes_on = (cells[1:] == cells[:-1]) & (np.diff(at) <= 1) & ~ends[rows[1:]]
    firsts = np.flatnonzero(np.append(True, ~goes_on))
    lasts = np.append(firsts[1:], len(rows)) - 1
    spans = list(zip(at[firsts].tolist(), at[lasts].tolist(), cells[firsts], strict=True))
    # Between labels that last, 0 is one of them. Between single cells it is nothing.
    if all(first == last for first, last, label in spans if label != "0"):
        spans = [span for span in spans if span[2] != "0"]
    return spans


def _drop_repeats(found: dict[int, list[Span]], roles: list[ChannelRole]) -> None:
    """Where a code and its name have a column each, the name is kept."""

    def rank(column: int) -> tuple[bool, bool]:
        return roles[column].reason != "as asked", all(is_number(s[2]) for s in found[column])

    seen: dict[tuple[tuple[int, int], ...], int] = {}
    for column in sorted(found, key=rank):
        places = tuple(span[:2] for span in found[column])
        first = seen.setdefault(places, column)
        if places and first != column and rank(column)[0]:
            reason = f"its events fall on those of {roles[first].name}"
            roles[column] = ChannelRole(roles[column].name, "ignore", reason, certain=False)
            del found[column]
