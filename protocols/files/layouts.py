"""Which column of a table holds what: for OpenBCI, BrainFlow, Muse, MindWave and plain CSV."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from ..channels import canonical, is_electrode, is_other_signal, is_placeholder
from .delimited import TextTable, is_clock, is_missing, is_number, key
from .source import FormatError, StoredChannel, check_signal_count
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
_TIME = re.compile(
    r"(?:unix|lsl|elapsed|sample)?(?:time(?:stamp)?s?|t|ts|datetime|zeit|temps|tiempo)"
    r"(?:in)?(?P<unit>[mµμun]?s|m?secs?|(?:milli)?seconds)?(?:\d+hz|formatted|utc)?"
    r"|(?P<bare>ms|millis|secs?|(?:milli)?seconds)"
)
_TIME_UNITS = {"s": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
_LABEL = re.compile(r"labels?|class(?:es)?|condition|target|task|state|trialtype|y|eyedetection")
_MARKER = re.compile(
    r"(?:markers?|events?|triggers?|stim(?:ulus)?|annotations?)(?:\d*|id|channel|code|value|label)"
)
_BOOKKEEPING = re.compile(
    r"|unnamed\d*|(?:sample|row|packet)?(?:s|index|idx|id|number|num|no|nr|n)?|epoch|trial|run|block"
    r"|date|subject|session|participant|.*(?:delta|theta|alpha|beta|gamma|attention|meditation"
    r"|blink|analog|digital|other|notused|poorsignal|quality|hsi|headband).*"
)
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
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ /]([mµμun]?V))", re.IGNORECASE)


@dataclass
class TableLayout:
    first_line: int
    width: int
    eeg: dict[int, StoredChannel] = field(default_factory=dict)
    gain: float = 1.0
    time: int | None = None
    time_unit_s: float | None = None
    counter: int | None = None  # a Cyton's sample counter
    labels: list[int] = field(default_factory=list)  # a run of equal cells is one trial
    markers: list[int] = field(default_factory=list)  # as labels, but 0 means none
    points: list[int] = field(default_factory=list)  # each cell but 0 is one event
    event_prefix: str = ""  # a cell without it is no event
    rate: float | None = None  # as the file states it
    usual_rates: tuple[float, ...] = ()  # of the headset, the likeliest first
    full_scale_uv: float | None = None
    notes: list[str] = field(default_factory=list)


def recognise(table: TextTable) -> TableLayout:
    preamble, names, units, body = _split_header(table)
    layout = TableLayout(body[0][0], max(len(names), _usual([len(row) for _, row in body])))
    check_signal_count(layout.width)
    columns = [[row[c] for _, row in body if c < len(row)] for c in range(layout.width)]
    stated = re.search(
        r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bs?rate|\bs?fs|sfreq|time(?=:\d+hz))"
        r"(?:\W*hz)?\W*(\d+(?:[.,]\d+)?)",
        " ".join([*table.comments, *preamble, *names[:1]]),
        re.IGNORECASE,
    )
    layout.rate = float(stated[1].replace(",", ".")) if stated else None
    openbci = any(re.match(r"%\s*(OpenBCI|OBCI)", c, re.IGNORECASE) for c in table.comments)
    if names:
        _by_name(layout, names, units, columns)
    elif openbci:
        _old_openbci(layout, table, columns)
    elif not _brainflow(layout, table, columns):
        _bare(layout, table, columns)
    if openbci or any(key(name).startswith("exgchannel") for name in names):
        _openbci(layout, names)
    if not layout.eeg:
        raise FormatError(
            "has no column of raw EEG. Record the raw signal, and give each channel a column "
            "with its name in the first row."
        )
    return layout


def _usual(counts: list[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _split_header(
    table: TextTable,
) -> tuple[list[str], list[str], list[str], list[tuple[int, list[str]]]]:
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
    if sum(map(bool, names)) < max(1, (filled + 1) // 2) or (filled == 2 == len(names) + 1):
        names, above = [], start - 1  # a title, not a header
        numbers = [cell for cell in rows[start] if cell]
        if len(numbers) > 2 and numbers == [str(n) for n in range(len(numbers))]:
            above = start  # what pandas writes for columns without names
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
    layout: TableLayout, names: list[str], units: list[str], columns: list[list[str]]
) -> None:
    keys = [key(name) for name in names]
    times, others = [], []
    for column, (name, cells) in enumerate(zip(names, columns, strict=False)):
        unit = units[column] if column < len(units) else ""
        if time := _TIME.fullmatch(keys[column]):
            scale = _TIME_UNITS.get((time["unit"] or time["bare"] or unit)[:1].casefold())
            times += [(not _is_numeric(cells), column, scale)] if any(cells) else []
        elif _LABEL.fullmatch(keys[column]):
            layout.labels.append(column)
        elif _MARKER.fullmatch(keys[column]):
            layout.markers.append(column)
        elif is_other_signal(name) or _BOOKKEEPING.fullmatch(keys[column]):
            others.append(column)
        elif _is_numeric(cells) or is_electrode(name):
            if (named := _UNIT_IN_NAME.fullmatch(name)) and microvolts_per(named[2] or named[3]):
                name, unit = named[1], named[2] or named[3]
            layout.eeg[column] = StoredChannel(name, unit)
        else:
            others.append(column)
    if times:
        _, layout.time, layout.time_unit_s = min(times, key=lambda found: found[:2])
    elif any(map(is_clock, columns[0])):
        layout.time = 0

    # Beside electrodes, a column with a word for a name is something else.
    likely = {c: s for c, s in layout.eeg.items() if _is_channel_name(s.name)}
    if likely and len(likely) >= len(layout.eeg) / 2:
        layout.eeg = likely
    if any(k in keys for k in ("eegrawvalue", "attention", "meditation", "poorsignal")):
        _mindwave(layout, keys, columns)
    elif {canonical(signal.name) for signal in layout.eeg.values()} >= _MUSE:
        _muse(layout, keys)
    used = {*layout.eeg, layout.time, *layout.labels, *layout.markers, *layout.points}
    if unused := [name for column, name in enumerate(names) if name and column not in used]:
        layout.notes.append(f"Left out, as they are not EEG: {', '.join(dict.fromkeys(unused))}.")


def _is_channel_name(name: str) -> bool:
    site = r"[a-z]{1,4}(?:\d{1,2}h?|z)"
    return is_placeholder(name) or bool(re.fullmatch(f"(?i){site}(?:-{site})?", canonical(name)))


def _in_microvolts(layout: TableLayout) -> None:
    layout.eeg = {c: StoredChannel(s.name, s.unit or "uV") for c, s in layout.eeg.items()}


def _muse(layout: TableLayout, keys: list[str]) -> None:
    layout.usual_rates = (256, 220, 500) if layout.time is not None else ()
    if "rawtp9" in keys:  # Mind Monitor. Its other elements are blinks and connection messages.
        layout.points = [column for column, name in enumerate(keys) if name == "elements"]
        layout.event_prefix = "/Marker/"
    elif "timestamps" in keys:  # muse-lsl
        layout.points, layout.markers = layout.markers, []
    else:
        return
    _in_microvolts(layout)


def _mindwave(layout: TableLayout, keys: list[str], columns: list[list[str]]) -> None:
    raw = next((keys.index(name) for name in _MINDWAVE_RAW if name in keys), None)
    if raw is None:
        return
    counts = all(re.fullmatch(r"[+-]?\d+(?:[.,]0+)?", c) for c in columns[raw] if is_number(c))
    layout.eeg = {raw: StoredChannel("Fp1", "uV" if counts else "")}
    layout.usual_rates = (512,)
    layout.notes.append("Read as a MindWave log, whose electrode lies at Fp1.")
    if counts:
        layout.gain = _MINDWAVE_UV_PER_COUNT
        layout.full_scale_uv = 2048 * _MINDWAVE_UV_PER_COUNT
        layout.notes.append(f"Assumed the headset's nominal {layout.gain:.4f} uV per count.")


def _openbci(layout: TableLayout, names: list[str]) -> None:
    _in_microvolts(layout)
    layout.points, layout.markers = layout.markers, []
    ganglion = len(layout.eeg) == 4
    layout.usual_rates = (200,) if ganglion else (250, 125)
    if not ganglion:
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
    layout.time = max(clocks, default=None)
    values = sum(map(any, columns[1 : min(clocks, default=len(columns))]))
    stated = re.search(r"channels\W+(\d+)", " ".join(table.comments), re.IGNORECASE)
    count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if values >= n), values)
    layout.eeg = dict.fromkeys(range(1, min(count, values) + 1), StoredChannel())
    if not stated:
        layout.notes.append(f"The file gives no channel count. Took {count} from its columns.")


def _brainflow(layout: TableLayout, table: TextTable, columns: list[list[str]]) -> bool:
    """A row ends with a Unix time and, since 2021, a marker."""
    filled = [column for column, cells in enumerate(columns) if any(cells)]
    for time in filled[-2:]:
        if time in _BRAINFLOW_BOARDS and _is_epoch(table, columns[time]):
            board, eeg, layout.usual_rates = _BRAINFLOW_BOARDS[time]
            layout.eeg = dict.fromkeys(eeg, StoredChannel(unit="uV"))
            layout.time, layout.points = time, filled[filled.index(time) + 1 :]
            if board.startswith("Cyton"):
                layout.counter, layout.full_scale_uv = 0, CYTON_FULL_SCALE_UV
            layout.notes.append(
                f"The file has no header. Assumed BrainFlow's columns for a {board}."
            )
            return True
    return False


def _bare(layout: TableLayout, table: TextTable, columns: list[list[str]]) -> None:
    first = table.numbers(columns[0])
    rises = len(first) > 10 and first[-1] > first[0] and all(a <= b for a, b in pairwise(first))
    clocks = (
        c for c, cells in enumerate(columns) if any(map(is_clock, cells)) or _is_epoch(table, cells)
    )
    layout.time = next(clocks, 0 if rises and len(columns) > 1 else None)
    numeric = (column for column, cells in enumerate(columns) if _is_numeric(cells))
    layout.eeg = {column: StoredChannel() for column in numeric if column != layout.time}
    time = "" if layout.time is None else f"column {layout.time + 1} is the time and "
    layout.notes.append(
        f"The file has no header. Assumed that {time}{len(layout.eeg)} columns are EEG; "
        "if that is wrong, add a row of names."
    )
