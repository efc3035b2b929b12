"""Tables of text, however they were saved: encoding, separator, decimal mark and title rows."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from ..channels import is_electrode, is_placeholder
from ..messages import Floats
from ..text import LEGACY, encoding_of
from .source import FormatError

MAX_TEXT_BYTES = 2 << 30
_MAX_LINE = 1 << 26
_SAMPLE_LINES = 400
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_DIGITS = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\xa0\u202f\u2009'\u2019"))
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*(?: \d{3}[\d.,]*)*|[.,]\d+)(?:[eE][+-]?\d+)?")
_COMMA_NUMBER = r"-?\d+(?:,\d+)?(?:E-?\d+)?"
_CLOCK = re.compile(r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?\s*([ap]m)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark} ]\d{{3}})+(?!\d)") for mark in ".,"}
_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?!\d)")
_ZONE = re.compile(r"\s?([+-])(\d\d):?(\d\d)$")
_SERIAL_MONITOR = re.compile(r"\s*(\d\d?:\d\d:\d\d[.,:]\d+) -> ?")
_NAMED_VALUE = re.compile(r">?([^\W\d]\w*) ?[:=]\s*(-?\d+(?:\.\d+)?)[\s,;]*")
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")+$')
_CLOSES_QUOTE = re.compile(r'(?:(?:[^"]|"")*[^",;\t|])?"(?:[,;\t|]|\s*$)')
_MOST_LINES_IN_CELL = 4
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

Row = tuple[int, list[str]]  # a line's number, and its cells


def lines_of(path: Path) -> Iterator[str]:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise FormatError("is over the limit of 2 GiB for text. Split it, or convert it to EDF.")
    with path.open(encoding=_encoding(path), errors="replace") as file:
        while line := file.readline(_MAX_LINE):
            if len(line) == _MAX_LINE:
                raise FormatError("has a line of over 64 MiB. Save it with a row for each sample.")
            yield line.strip("\ufeff\x00\x1a")


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        if (encoding := encoding_of(piece := file.read(1 << 20))) != "utf-8":
            return encoding
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            while piece:
                decoder.decode(piece)
                piece = file.read(1 << 20)
        except UnicodeDecodeError:
            return LEGACY
    return encoding


def key(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_DIGITS)))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


def clock_seconds(cell: str) -> float:
    """Unix time for an ISO date, else the time of day, or minutes and seconds. Else NaN."""
    if not (match := _CLOCK.search(cell)):
        return math.nan
    first, second, third, fraction, half = match.groups()
    seconds = float(first) * 60 + float(second)
    if half:
        seconds = seconds % 720 + 720 * (half.lower() == "pm")
    if third:
        seconds = seconds * 60 + float(third)
    if third and (day := _DATE.search(cell)):
        seconds += _midnight(*day.groups())
        if zone := _ZONE.match(cell, match.end()):
            seconds -= int(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3]) * 60)
    return seconds + float(f"0.{fraction or 0}")


@lru_cache(maxsize=8)
def _midnight(year: str, month: str, day: str) -> float:
    try:
        return datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan


def as_text(label: str) -> str:
    """A cell that a spreadsheet will not run as a formula. `label_of` undoes it."""
    return "'" + label if _FORMULA.match(label) else label


def label_of(cell: str) -> str:
    """A cell as a label: `13.0` is `13`, and `8,5` is `8.5`."""
    cell = unicodedata.normalize("NFC", cell.strip("\x00"))
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    if re.fullmatch(r"-?\d+[.,]\d+(?:[eE][+-]?\d\d?)?", cell):
        return f"{float(cell.replace(',', '.')):.12g}"
    return cell


def spellings(labels: Iterable[str], notes: list[str]) -> dict[str, str]:
    """Maps typed words that differ only in case to their commonest spelling."""
    usual: dict[str, str] = {}
    mapping = {
        label: usual.setdefault(label.casefold(), label) if len(label) > 2 else label
        for label, _ in Counter(labels).most_common()
    }
    notes += [f"Read the label {old!r} as {new!r}." for old, new in mapping.items() if old != new]
    return mapping


class TextTable:
    """`sample` holds the first rows, to recognise the layout by. `rows()` gives them all."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = list(islice(lines_of(path), _SAMPLE_LINES))
        self.comments = [line.strip(' \t\n"') for line in lines if _is_comment(line)]
        content = [line for line in lines if line.strip() and not _is_comment(line)]
        self.is_serial_log = _most(content, _SERIAL_MONITOR.match)
        if self.is_serial_log:
            content = [_SERIAL_MONITOR.sub("", line, 1) for line in content]
        self._names = _plotter_names(content)
        self._separator = _separator(content)
        self._header: Row | None = None
        self.ends_in_mid_line = False
        self.sample = list(self._split(lines))
        self.is_transposed = len(lines) < _SAMPLE_LINES and _has_channels_in_rows(self.sample)
        if self.is_transposed:
            self.sample = list(islice(_transposed(self.sample), _SAMPLE_LINES))
        elif self.sample and (header := _commented_header(lines, self.sample[0])):
            self._header = header
            self.sample.insert(0, header)
        self._decimal_comma = _has_decimal_commas(cell for _, row in self.sample for cell in row)

    def rows(self) -> Iterator[Row]:
        """The line number and the trimmed cells of each row that is not empty or a comment."""
        if self.is_transposed:
            return _transposed(list(self._split(lines_of(self._path))))
        rows = self._split(self._watch_ending(lines_of(self._path)))
        return chain([self._header] if self._header else [], rows)

    def notes_on(self, words: Iterable[str]) -> list[str]:
        """A code page cannot be told from the bytes, so say which was taken where it matters."""
        foreign = next((word for word in words if not word.isascii()), None)
        if foreign is None or _encoding(self._path) != LEGACY:
            return []
        return [
            f"{self._path.name} is not Unicode. Assumed Windows-1252, which gives {foreign!r}; "
            "if that is wrong, save it as UTF-8."
        ]

    def numbers(self, cells: Sequence[str]) -> Floats:
        """One column's values, with NaN for what is not a number."""
        # A column of a file with decimal commas may still have been written with points.
        comma = self._decimal_comma and any("," in cell for cell in cells)
        try:
            if not comma:
                return np.array(cells, float)
            if "." not in "".join(cells):
                return np.array([cell.replace(",", ".") for cell in cells], float)
        except ValueError:
            pass
        return np.array([_number(cell, comma) for cell in cells])

    def _watch_ending(self, lines: Iterable[str]) -> Iterator[str]:
        line = "\n"
        for line in lines:
            yield line
        self.ends_in_mid_line = bool(line.strip()) and not line.endswith("\n")

    def _split(self, lines: Iterable[str]) -> Iterator[Row]:
        if self._names:
            yield 0, ["time"] * self.is_serial_log + self._names
        for number, line in _whole_cells(lines):
            if _is_comment(line):
                continue
            stamp = _SERIAL_MONITOR.match(line) if self.is_serial_log else None
            line = line[stamp.end() :] if stamp else line
            if self._names:
                named = dict(_NAMED_VALUE.findall(line))
                cells = [named.get(name, "") for name in self._names]
            else:
                cells = [cell.strip() for cell in _cells(line, self._separator)]
            if not any(cells):
                continue
            if self.is_serial_log:
                cells.insert(
                    0, (stamp[1] if stamp else "") if any(map(is_number, cells)) else "time"
                )
            yield number, cells


def _most(lines: Sequence[str], fits: Callable[[str], object]) -> bool:
    return sum(1 for line in lines if fits(line)) > len(lines) / 2


def _plotter_names(lines: Sequence[str]) -> list[str]:
    """The names in lines such as `C3:1.5,C4:2.5`, which Arduino's plotter draws."""
    lines = [line.strip() for line in lines if len(line) < 4096]
    if not _most(lines, lambda line: _NAMED_VALUE.match(line) and not _NAMED_VALUE.sub("", line)):
        return []
    names = Counter(name for line in lines for name, _ in _NAMED_VALUE.findall(line))
    return [name for name, count in names.items() if count > len(lines) / 2]


def _whole_cells(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines, joined where a quoted cell goes on. A stray quotation mark joins none."""
    numbered = enumerate(lines, 1)
    ahead: list[tuple[int, str]] = []
    while found := ahead.pop(0) if ahead else next(numbered, None):
        number, line = found
        while line.count('"') % 2 and _OPENS_QUOTE.search(line[-1024:].rstrip("\n")):
            ahead += islice(numbered, _MOST_LINES_IN_CELL - len(ahead))
            end = next((i for i, (_, text) in enumerate(ahead) if '"' in text), None)
            if end is None or not _CLOSES_QUOTE.match(ahead[end][1]):
                break
            line += "".join(text for _, text in ahead[: end + 1])
            del ahead[: end + 1]
        yield number, line


def _has_channels_in_rows(rows: Sequence[Row]) -> bool:
    long = [cells for _, cells in rows if len(cells) >= max(100, 2 * len(rows))]
    return bool(long) and all(sum(map(is_number, cells[:100])) > 90 for cells in long)


def _transposed(rows: Sequence[Row]) -> Iterator[Row]:
    longest = max(len(cells) for _, cells in rows)
    columns = zip_longest(*(cells for _, cells in rows if len(cells) > longest / 2), fillvalue="")
    return ((number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells))


def _commented_header(lines: Sequence[str], first: Row) -> Row | None:
    """NumPy writes the names as a comment above the numbers: `# time,C3`."""
    number, cells = first
    above = [line for line in lines[: max(0, number - 1)] if line.strip()]
    if not above or not any(map(is_number, cells)) or "=" in above[-1]:
        return None
    for separator in ",\t; ":
        names = [name.strip() for name in _cells(above[-1].lstrip("#% "), separator)]
        known = any(is_electrode(n) or (n and is_placeholder(n)) or key(n) == "time" for n in names)
        plain = separator != " " and len(names) > 1 and all(len(n.split()) < 4 for n in names)
        if len(names) == len(cells) and (known or plain) and not any(map(is_number, names)):
            return number - 1, names
    return None


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("%", "# ", "##", "#\n", "sep="))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    if '"' in line and len(separator) == 1:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(None if separator == " " else separator)


def _separator(lines: list[str]) -> str:
    lines = [line[:20_000] for line in lines]

    def splits(separator: str) -> bool:
        return _most(lines, lambda line: len(_cells(line, separator)) > 1)

    for separator in "\t;|":
        if splits(separator):
            return separator
    body = [line.strip() for line in lines if re.match(r"\s*-?\d", line)]

    def all_like(pattern: str) -> bool:
        return bool(body) and all(re.fullmatch(pattern, line) for line in body[:-1] or body)

    # With decimal commas: the OpenBCI GUI's "1,50, 2,25", a lone column, and columns of spaces.
    if all_like(rf"(?:{_COMMA_NUMBER}, ){{2,}}[^,]*(?:,\d+)?") and re.search(r"\d,\d", body[0]):
        return ", "
    if all_like(_COMMA_NUMBER) and "," not in lines[0] and lines[0].strip() != body[0]:
        return ";"
    if all_like(rf"{_COMMA_NUMBER}(?: +{_COMMA_NUMBER})+"):
        return " "
    return " " if splits(" ") and not splits(",") else ","


def _has_decimal_commas(cells: Iterable[str]) -> bool:
    """`1,234` could be either, so the numbers that cannot decide for it."""
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for cell in filter(is_number, cells):
        if marks := re.findall("[.,]", cell):
            (unsure if _GROUPED[marks[-1]].fullmatch(cell) else sure)[marks[-1]] += 1
    return bool(sure[","] or (unsure[","] and not sure["."]))


def _number(cell: str, decimal_comma: bool) -> float:
    cell = cell.translate(_DIGITS)
    group = "." if decimal_comma else ","
    if grouped := _GROUPED[group].match(cell):
        cell = grouped[0].replace(group, "").replace(" ", "") + cell[grouped.end() :]
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
