"""A table's header, and the layouts of OpenBCI, BrainFlow, Muse, MindWave and Emotiv."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..channels import canonical, is_electrode
from ..messages import Floats
from ..recording import Role
from .delimited import Row, TextTable, is_clock, is_missing, is_number, key
from .roles import StoredChannel, assign_roles, role_by_description, shape_of
from .source import FormatError, check_signal_count
from .units import microvolts_per

CYTON_FULL_SCALE_UV = 187_500.0
_MINDWAVE_UV_PER_COUNT = 1.8e6 / 4096 / 2000
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
# By the place of the timestamp: the board, its EEG columns and the rates that it can have.
_BRAINFLOW_BOARDS = {
    5: ("Muse 2016", range(1, 5), (256, 250)),
    6: ("Muse", range(1, 5), (256, 250)),
    10: ("board of 8 channels, such as a Crown", range(1, 9), (256, 250)),
    13: ("Ganglion", range(1, 5), (200,)),
    17: ("Unicorn", range(8), (250,)),
    22: ("Cyton", range(1, 9), (250, 500, 1000)),
    23: ("Ganglion with WiFi", range(1, 5), (1600, 200)),
    30: ("Cyton with Daisy", range(1, 17), (125, 250, 500, 1000)),
    33: ("board of 32 channels", range(1, 33), (512,)),
}
_TIME_UNITS = {
    1e-3: r"(?:(?<!ti)ms|msecs?|millis|milliseconds)$",
    1e-6: r"(?:[uμ]s|usecs?|micros|microseconds)$",
    1e-9: r"(?:ns|nanoseconds)$",
    1.0: r"(?:(?<=[\W_])s|secs?|seconds|\dhz)$",
}
_MINDWAVE_RAW = (
    "eegrawvalue",
    "raweeg",
    "eegraw",
    "rawvalue",
    "rawdata",
    "raw",
    "electrode",
    "eeg",
)
_UNIT_IN_NAME = re.compile(
    r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ /]((?:[mµμun]|micro|milli)?V(?:olts?)?))", re.IGNORECASE
)


@dataclass
class TableLayout:
    first_line: int
    width: int
    channels: list[StoredChannel] = field(default_factory=list)  # one for each column
    numeric: set[int] = field(default_factory=set)  # the columns that begin with numbers
    time_units: dict[int, float] = field(default_factory=dict)  # seconds, where stated
    gain: float = 1.0
    in_microvolts: bool = False
    counter: int | None = None  # a Cyton's sample counter
    single_events: bool = False  # each cell of a marker column is an event, also in a run
    event_prefix: str = ""  # a cell without it is no event
    rate: float | None = None  # as the file states it
    usual_rates: tuple[float, ...] = ()  # of the headset, the likeliest first
    full_scale_uv: float | None = None
    notes: list[str] = field(default_factory=list)

    def fix(self, column: int, role: Role, reason: str) -> None:
        self.channels[column] = replace(self.channels[column], fixed=(role, reason))


def recognise(table: TextTable) -> TableLayout:
    preamble, names, units, body = _split_header(table)
    layout = TableLayout(body[0][0], max(len(names), _usual([len(row) for _, row in body])))
    check_signal_count(layout.width)
    layout.channels = [StoredChannel()] * layout.width
    columns = [[row[c] for _, row in body if c < len(row)] for c in range(layout.width)]
    layout.numeric = {column for column, cells in enumerate(columns) if _is_numeric(cells)}
    stated = re.search(
        r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bsampling(?=:)|\bs?rate|\bs?fs|sfreq|time(?=:\d+hz))"
        r"(?:\W*hz|\W*eeg_)?\W*(\d+(?:[.,]\d+)?)",
        " ".join([*table.comments, *preamble, *names[:1]]),
        re.IGNORECASE,
    )
    layout.rate = float(stated[1].replace(",", ".")) if stated else None
    if table.is_transposed:
        layout.notes.append("The file has a few long rows. Read each as a channel.")
    openbci = any(re.match(r"%\s*(OpenBCI|OBCI)", c, re.IGNORECASE) for c in table.comments)
    if names:
        _by_name(layout, table, names, units, columns)
    elif openbci:
        _old_openbci(layout, table, columns)
    elif not _brainflow(layout, table, columns):
        _bare(layout, table, columns)
    if openbci or any(key(name).startswith("exgchannel") for name in names):
        _openbci(layout, names)
    return layout


def _usual(counts: list[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _split_header(
    table: TextTable,
) -> tuple[list[str], list[str], list[str], list[Row]]:
    """The cells above the header, the names, the units (if in a row of their own), the data."""
    rows = [row for _, row in table.sample]
    counts = [sum(map(is_number, row)) for row in rows]
    if not any(counts):
        raise FormatError(
            "holds no rows of numbers. Name a recording: EDF, BDF, BrainVision, XDF, FIF, or "
            "text with one row for each sample."
        )
    usual = _usual([count for count in counts if count])
    starts = (i for i, n in enumerate(counts) if n == usual and all(counts[i : i + 2]))
    start = next(starts, counts.index(usual))
    filled = sum(map(bool, rows[start]))
    above = next((i for i in reversed(range(start)) if not counts[i]), -1)
    names, units = rows[above] if above >= 0 else [], []
    if above > 0 and _holds_units(names, rows[above - 1]):
        names, units = rows[above - 1], [cell.strip("()[]") for cell in names]
    # Emotiv's older programs list the names in one cell.
    listed = [c[7:].split() for row in rows[:start] for c in row if c.startswith("labels:")]
    too_few = sum(map(bool, names)) < max(1, (filled + 1) // 2) or (filled == 2 == len(names) + 1)
    if listed and len(listed[0]) >= filled:
        names, units, above = listed[0], [], start - 1
    elif too_few or (table.is_serial_log and len(names) != len(rows[start])):
        names, above = [], start - 1  # a title, not a header
        for row in (start, start - 1):  # what pandas writes for columns without names
            numbers = [cell for cell in rows[row] if cell] if row >= 0 else []
            least = 3 if not numbers or rows[row][0] else 1
            if len(numbers) >= least and numbers == [str(n) for n in range(len(numbers))]:
                above = row
    if names:  # `#time` is a name too, and a name may have two lines
        names = [" ".join(name.split()) for name in [names[0].lstrip("#"), *names[1:]]]
    body = table.sample[above + 1 :] or table.sample[-1:]
    width = _usual([max(c for c, cell in enumerate(row) if cell) + 1 for _, row in body])
    if names and width == len(names) + 1 and [row[0] for _, row in body[:2]] == ["1", "2"]:
        names = ["", *names]  # R leaves its row numbers unnamed
    if names and width > len(names):
        raise FormatError(
            f"has {len(names)} names in its header, but {width} cells in line {body[0][0]}. "
            "Name every column; with decimal commas, separate the cells with semicolons."
        )
    return [cell for row in rows[: above + 1] for cell in row], names, units, body


def _holds_units(row: list[str], row_above: list[str]) -> bool:
    bracketed = all(cell[0] in "([" for cell in row if cell)
    named_above = any(map(is_electrode, row_above)) and not any(map(is_electrode, row))
    has_voltage = any(microvolts_per(cell.strip("()[]")) for cell in row)
    return has_voltage or bracketed or (named_above and len(row_above) == len(row))


def _is_numeric(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_number, given)) > len(given) / 2


def _by_name(
    layout: TableLayout,
    table: TextTable,
    names: list[str],
    units: list[str],
    columns: list[list[str]],
) -> None:
    keys = [key(name) for name in names]
    for column, name in enumerate(names):
        unit = units[column] if column < len(units) else ""
        if (named := _UNIT_IN_NAME.fullmatch(name)) and microvolts_per(named[2] or named[3]):
            name, unit = named[1], named[2] or named[3]
        elif len(name) > 1 and microvolts_per(name):
            unit = name
        layout.channels[column] = StoredChannel(name, unit)
        spelt = f"{name} {unit}".casefold().strip(" )]")
        if scales := [scale for scale, end in _TIME_UNITS.items() if re.search(end, spelt)]:
            layout.time_units[column] = scales[0]
    if not _columns_of(layout, "time"):
        for column in [c for c, cells in enumerate(columns) if any(map(is_clock, cells[:3]))][:1]:
            layout.fix(column, "time", "it holds times of day")
        for column in _columns_of(layout, None):
            if _is_seconds(table.numbers(columns[column])):
                layout.fix(column, "time", "its values rise steadily")
    if "timestampms" in keys and "timestamps" in keys:  # Emotiv
        layout.fix(keys.index("timestampms"), "ignore", "only the milliseconds of the time")
    layout.single_events = "eventid" in keys and "eventdate" in keys  # OpenViBE
    if any(k in keys for k in ("eegrawvalue", "attention", "meditation", "poorsignal")):
        _mindwave(layout, keys, columns)
    if {canonical(channel.name) for channel in layout.channels} >= _MUSE:
        _muse(layout, keys)


def _columns_of(layout: TableLayout, role: Role | None) -> list[int]:
    roles = (role_by_description(channel) or (None,) for channel in layout.channels)
    return [column for column, found in enumerate(roles) if found[0] == role]


def _muse(layout: TableLayout, keys: list[str]) -> None:
    layout.usual_rates = (256, 220, 500) if _columns_of(layout, "time") else ()
    if "rawtp9" in keys and "elements" in keys:
        # Mind Monitor. Its other elements are blinks and connection messages.
        layout.fix(keys.index("elements"), "marker", "Mind Monitor's marker buttons")
        layout.event_prefix = "/Marker/"
    if "rawtp9" in keys or "timestamps" in keys:  # the latter is muse-lsl
        layout.in_microvolts = layout.single_events = True


def _mindwave(layout: TableLayout, keys: list[str], columns: list[list[str]]) -> None:
    raw = next((keys.index(name) for name in _MINDWAVE_RAW if name in keys), None)
    if raw is None:
        return
    for column in _columns_of(layout, None):
        if column in layout.numeric:
            layout.fix(column, "ignore", "a MindWave has one channel")
    counts = all(re.fullmatch(r"[+-]?\d+(?:[.,]0+)?", c) for c in columns[raw] if is_number(c))
    layout.channels[raw] = StoredChannel("Fp1", "uV" if counts else "")
    layout.fix(raw, "eeg", "a MindWave's raw signal")
    layout.usual_rates = (512,)
    layout.notes.append("Read as a MindWave log, whose electrode lies at Fp1.")
    if counts:
        layout.gain = _MINDWAVE_UV_PER_COUNT
        layout.full_scale_uv = 2048 * _MINDWAVE_UV_PER_COUNT
        layout.notes.append(f"Assumed the headset's nominal {layout.gain:.4f} uV per count.")


def _openbci(layout: TableLayout, names: list[str]) -> None:
    layout.in_microvolts = layout.single_events = True
    for column, name in enumerate(names):
        if key(name).startswith("analog"):
            layout.fix(column, "ignore", "an input of the board beside its EEG")
    eeg = sum(key(name).startswith("exg") for name in names) or len(_columns_of(layout, "eeg"))
    layout.usual_rates = (200,) if eeg == 4 else (250, 125)
    if eeg != 4:
        layout.counter = 0 if not names or key(names[0]) == "sampleindex" else None
        layout.full_scale_uv = CYTON_FULL_SCALE_UV


def _is_epoch(table: TextTable, cells: list[str], least: float = 1e9) -> bool:
    return sum(table.numbers(cells) > least) > len(cells) / 2


def _old_openbci(layout: TableLayout, table: TextTable, columns: list[list[str]]) -> None:
    """Before version 5: a counter, the EEG, other sensors, and up to two clocks."""
    clocks = [
        column
        for column, cells in enumerate(columns)
        if any(map(is_clock, cells)) or _is_epoch(table, cells)
    ]
    values = sum(map(any, columns[1 : min(clocks, default=len(columns))]))
    stated = re.search(r"channels\W+(\d+)", " ".join(table.comments), re.IGNORECASE)
    count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if values >= n), values)
    for column in range(layout.width):
        role = "eeg" if 0 < column <= min(count, values) else "ignore"
        layout.fix(column, "time" if column in clocks else role, "its place in OpenBCI's layout")
    if not stated:
        layout.notes.append(f"The file gives no channel count. Took {count} from its columns.")


def _brainflow(layout: TableLayout, table: TextTable, columns: list[list[str]]) -> bool:
    """A row ends with a Unix time and, since 2021, a marker. pandas may put its index first."""
    filled = [column for column, cells in enumerate(columns) if any(cells)]
    first = table.numbers(columns[0])
    counts_rows = len(first) > 1 and bool(np.all(np.diff(first) == 1))
    has_counter = len(columns) > 1 and shape_of(table.numbers(columns[1])) == "counter"
    shift = int(counts_rows and (has_counter or first[-1] > 255))
    for time, skip in ((time, skip) for time in filled[-2:] for skip in (shift, 0)):
        if time - skip not in _BRAINFLOW_BOARDS or not _is_epoch(table, columns[time]):
            continue
        board, eeg, rates = _BRAINFLOW_BOARDS[time - skip]
        if 0 not in eeg and shape_of(table.numbers(columns[skip])) == "signal":
            continue  # a board has its packet numbers here
        values = [table.numbers(columns[column + skip]) for column in eeg]
        roles = assign_roles([StoredChannel(unit="uV")] * len(eeg), values)
        if time < 12 and any(role.role != "eeg" for role in roles):
            continue  # any short table may end with a time
        for column in range(layout.width):
            if column not in layout.numeric and column - skip not in eeg:
                continue  # Neurosity's own export has its markers here, as words
            role = "eeg" if column - skip in eeg else "marker" if column > time else "ignore"
            layout.fix(
                column, "time" if column == time else role, "its place in BrainFlow's layout"
            )
        layout.usual_rates, layout.in_microvolts, layout.single_events = rates, True, True
        if board.startswith("Cyton"):
            layout.counter, layout.full_scale_uv = skip, CYTON_FULL_SCALE_UV
        layout.notes.append(f"The file has no names. Assumed BrainFlow's columns for a {board}.")
        return True
    return False


def _bare(layout: TableLayout, table: TextTable, columns: list[list[str]]) -> None:
    for column, cells in enumerate(columns):
        if any(map(is_clock, cells)) or _is_epoch(table, cells):
            layout.fix(column, "time", "it holds dates or times of day")
        elif len(columns) > 1 and len(cells) > 10:
            values = table.numbers(cells)
            rises = values[-1] > values[0] and all(a <= b for a, b in pairwise(values))
            counts = shape_of(values) == "counter"
            if (rises and (counts or (not column and len(set(cells)) > 10))) or _is_seconds(values):
                layout.fix(column, "time", "its values rise steadily")


def _is_seconds(values: Floats) -> bool:
    """Even steps of less than 1, also where they start again."""
    steps = np.diff(values)
    step = np.median(steps) if len(steps) > 10 else 0
    return bool(0 < step < 0.1 and np.mean(np.abs(steps - step) < 0.3 * step) > 0.95)
