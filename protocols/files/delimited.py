"""Tables of text, however they were saved: encoding, separator, decimal mark and title rows."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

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
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def lines_of(path: Path) -> Iterator[str]:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise FormatError("is over the limit of 2 GiB for text. Split it, or convert it to EDF.")
    with path.open(encoding=_encoding(path), errors="replace") as file:
        while line := file.readline(_MAX_LINE):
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
    """The time of day in a date, or minutes and seconds. NaN for anything else."""
    if not (match := _CLOCK.search(cell)):
        return math.nan
    first, second, third, fraction, half = match.groups()
    seconds = float(first) * 60 + float(second)
    if half:
        seconds = seconds % 720 + 720 * (half.lower() == "pm")
    if third:
        seconds = seconds * 60 + float(third)
    return seconds + float(f"0.{fraction or 0}")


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
        if sum(line.count("\x00") for line in lines[:20]) > 20 or "\x00" in "".join(lines[:1]):
            raise FormatError(
                "is in no format that neurohelm reads. Convert it to EDF, BDF, BrainVision, "
                "XDF, FIF or CSV."
            )
        self.comments = [line.strip(' \t\n"') for line in lines if _is_comment(line)]
        self._separator = _separator(
            [line for line in lines if line.strip() and not _is_comment(line)]
        )
        self.sample = list(self._split(lines))
        self._decimal_comma = _has_decimal_commas(cell for _, row in self.sample for cell in row)
        self.ends_in_mid_line = False

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the trimmed cells of each row that is not empty or a comment."""
        return self._split(self._watch_ending(lines_of(self._path)))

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

    def _split(self, lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
        content = ("\n" if _is_comment(line) else line for line in lines)
        for number, row in enumerate(_cells(content, self._separator), 1):
            if any(cells := [cell.strip() for cell in row]):
                yield number, cells


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(("%", "# ", "##", "#\n", "sep="))


def _cells(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Line by line, so that a stray quotation mark cannot swallow the rest of the file."""
    for line in lines:
        if separator == " ":
            line = line.strip()
        if '"' in line and len(separator) == 1:
            try:
                yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                yield [line]
        else:
            yield line.split(None if separator == " " else separator)


def _separator(lines: list[str]) -> str:
    def splits(separator: str) -> bool:
        return sum(len(row) > 1 for row in _cells(lines, separator)) > len(lines) / 2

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


Table = TextTable  # the name in sessions/calibration/ledger.py
