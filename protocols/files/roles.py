"""What each column or channel is, for every format and for live streams.

The user's word comes first, then a stated type, then the name, then the values.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import groupby
from typing import Literal, cast, get_args

import numpy as np

from ...runtime.errors import InputError
from ..channels import (
    BODY_SIGNAL,
    CLOCK,
    EVENT_DETAIL,
    TRIGGER,
    canonical,
    is_electrode,
    is_placeholder,
    meaning_of,
    tidy,
    words_of,
)
from ..messages import Floats
from ..recording import ChannelRole, Role
from ..text import printable
from .units import microvolts_per, names_no_unit

Overrides = Mapping[str, str]  # a name, a pattern such as "CQ_*" or a number from 1 -> a role
Shape = Literal["signal", "flat", "counter", "codes", "slow", "unknown"]

_EEG_TYPES = ("", "eeg", "exg", "unknown", "n/a", "data", "signal")
_BODY_TYPES = ("eog", "heog", "veog", "ecg", "emg", "seeg", "ecog", "dbs", "misc", "aux")
_MARKER_TYPE = re.compile("marker|event|trig|stim")
_TIME = re.compile(
    r"(?:unix|lsl|elapsed|sample|system|device|board|local|relative|rel|original|epoch|utc|pc)?"
    r"(?:time(?:stamp)?s?|t|ts|datetime|clock|zeit|temps|tempo|tiempo|elapsed)"
    r"(?:in)?(?:[mμun]?s|[mu]?secs?|(?:milli|micro|nano)?seconds|millis|micros)?"
    r"(?:\d+hz|formatted|utc|unix|lsl)?"
    r"|[mμu]s|millis|micros|secs?|(?:milli|micro)?seconds"
)
_LABEL = re.compile(
    r"(?:\w+ )?(?:labels?|class(?:es)?|condition)(?: (?:name|id|code))?"
    r"|target|task|state|trial ?type|eye ?detection|eye ?state|y"
)
_SITE = re.compile(r"(?i)(?:[a-z]{1,4}(?:\d{1,3}h?|z)|\d{1,2}[a-z]{1,2})(?:-[a-z]{1,4}\d*)?")
_USUAL_COUNTS = (4, 8, 14, 16, 24, 32, 64)
_MNE_LSL_UNITS = {"-9": "nV", "-6": "uV", "-3": "mV", "0": ""}  # powers of ten; 0 is its default
_LEAST_VALUES = 16
_NOT_EEG: dict[Shape, str] = {
    "counter": "its values count up",
    "codes": "it holds a few whole numbers",
    "slow": "it changes too seldom for EEG",
    "flat": "it never changes",
}


@dataclass(frozen=True, slots=True)
class StoredChannel:
    """A column or channel as its file or sender describes it. Empty where they do not say."""

    name: str = ""
    unit: str = ""
    kind: str = ""  # the stated type, which a telling name can overrule
    fixed: tuple[Role, str] | None = None  # with the reason, where a layout or BIDS settles it
    words: int | None = None  # for a column of text: how many different cells it has

    @property
    def is_voltage(self) -> bool:
        return names_no_unit(self.unit) or microvolts_per(self.unit) is not None


def assign_roles(
    channels: Sequence[StoredChannel],
    values: Floats | Sequence[Floats | None] | None = None,
    overrides: Overrides | None = None,
    named: int = 0,
) -> list[ChannelRole]:
    """One role for each channel.

    `values` has some or all samples of each, in any unit. `named` is how many names the user
    gave for channels without one.
    """
    channels = with_overrides(channels, overrides)
    rows = [None] * len(channels) if values is None else list(values)
    known = [row if row is None else row[np.isfinite(row)] for row in rows]
    judge = _Judge(channels, known)
    judge.by_description()
    judge.counts_beside_voltages(rows)
    judge.words()
    judge.numbered(named)
    judge.unknown_names()
    judge.events_by_values()
    judge.stand_ins()
    return [judge.roles[row] for row in range(len(channels))]


def lsl_channels(described: Sequence[StoredChannel]) -> list[StoredChannel]:
    """An LSL sender's units and types are free text, so one that none would pass is dropped."""
    channels = [replace(c, unit=_MNE_LSL_UNITS.get(c.unit, c.unit)) for c in described]
    if not any(channel.is_voltage for channel in channels):
        channels = [replace(channel, unit="") for channel in channels]
    if not any(channel.kind.lower() in _EEG_TYPES + _BODY_TYPES for channel in channels):
        channels = [
            c if _MARKER_TYPE.search(c.kind.lower()) else replace(c, kind="") for c in channels
        ]
    return channels


def with_overrides(
    channels: Sequence[StoredChannel], overrides: Overrides | None
) -> list[StoredChannel]:
    result = list(channels)
    # Patterns first, so that a name can make an exception to one.
    for wanted, role in sorted((overrides or {}).items(), key=lambda item: "*" not in item[0]):
        if role not in get_args(Role):
            raise InputError(
                f"{role!r} is no role for {wanted!r}. Use one of: {', '.join(get_args(Role))}."
            )
        rows = [
            row
            for row, channel in enumerate(channels)
            if canonical(channel.name) == canonical(wanted)
            or ("*" in wanted and fnmatchcase(channel.name.lower(), wanted.lower()))
        ]
        number = re.fullmatch(r"(?:column )?([0-9]{1,4})", wanted)
        if not rows and number and 0 < int(number[1]) <= len(channels):
            rows = [int(number[1]) - 1]
        if not rows and "*" not in wanted:
            names = ", ".join(_title(c, row) for row, c in enumerate(channels[:80]))
            raise InputError(
                printable(f"device.columns (or --column) names {wanted!r}, but there are: {names}.")
            )
        for row in rows:
            result[row] = replace(result[row], fixed=(cast(Role, role), "as asked"))
    return result


def role_notes(roles: Sequence[ChannelRole]) -> list[str]:
    """What was left out, and each guess with the way to correct it."""
    notes = []
    if others := [r.name for r in roles if r.role == "ignore" and r.certain]:
        notes.append(f"Left out, as they are not EEG: {_listed(others)}.")
    guesses: defaultdict[tuple[Role, str], list[str]] = defaultdict(list)
    for role in roles:
        if not role.certain:
            guesses[role.role, role.reason].append(role.name)
    for (role, reason), names in guesses.items():
        done = {
            "time": "Read {} as the time",
            "ignore": "Left out {}",
            "eeg": "Read {} as EEG",
        }.get(role, "Read {} as events")
        notes.append(
            f"{done.format(_listed(names))}: {reason}. That is a guess; device.columns "
            f'(or --column "{names[0]}=ROLE") can make it eeg, marker, label, time or ignore.'
        )
    return notes


def role_by_description(channel: StoredChannel) -> tuple[Role, str] | None:
    """The role that needs no look at the values, with its reason."""
    name, kind = channel.name, channel.kind.strip().lower()
    if channel.fixed:
        return channel.fixed
    if _TIME.fullmatch(re.sub(r"[\W_]", "", name.casefold())):
        return "time", "its name"
    meaning = meaning_of(name)
    if meaning == CLOCK:
        return "time", "its name"
    if _MARKER_TYPE.search(kind) and meaning != EVENT_DETAIL:
        return "marker", f"its type is {channel.kind}"
    if meaning == TRIGGER:
        return "marker", "its name"
    if _LABEL.fullmatch(words_of(name)) and not re.fullmatch(r"(?i)y\W*\d+", name):
        return "label", "its name"
    if meaning:
        return "ignore", f"named as {meaning}"
    if kind not in _EEG_TYPES:
        return "ignore", f"its type is {channel.kind}"
    if not channel.is_voltage:
        return "ignore", f"its unit is {channel.unit}"
    return ("eeg", "an electrode's name") if is_electrode(name) else None


def shape_of(values: Floats | None) -> Shape:
    """How finite values behave over time."""
    if values is None or 0 < len(values) < _LEAST_VALUES:
        return "unknown"
    steps = np.diff(values)
    if not (changes := np.count_nonzero(steps)):
        return "flat"
    # For a moment, EEG can rise steadily too, as an electrode settles.
    rising = (
        np.count_nonzero(steps > 0 if len(steps) > 200 else np.isin(steps, (1, 2))) > 0.95 * changes
    )
    if (rising and changes > 0.2 * len(steps)) or np.median(values) > 1e9:
        return "counter"
    if changes > 0.1 * len(steps) and np.mean(values == 0) < 0.8:
        return "signal"
    levels = np.unique(values)
    whole = np.abs(levels - np.rint(levels)).max() < 0.01
    return "codes" if whole and len(levels) <= 64 else "slow"


class _Judge:
    """Each step settles some of the channels that are still open."""

    def __init__(self, channels: list[StoredChannel], values: list[Floats | None]) -> None:
        self._channels, self._values = channels, values
        self._shapes: dict[int, Shape] = {}
        self.roles: dict[int, ChannelRole] = {}

    def by_description(self) -> None:
        axes = {words_of(c.name).removesuffix(" value"): r for r, c in enumerate(self._channels)}
        has_axes = "y" in axes and "x" in axes and not re.search(r"\d", self._name(axes["x"]))
        has_value = any(words_of(c.name).startswith("marker value") for c in self._channels)
        for row, channel in enumerate(self._channels):
            words = words_of(channel.name).removesuffix(" value")
            if channel.fixed:
                self._set(row, *channel.fixed)
            elif (has_axes and words in ("x", "y", "z")) or (
                words in ("az", "mz") and f"{words[0]}x" in axes
            ):
                self._set(row, "ignore", "named as the axis of a motion sensor")
            elif has_value and words == "marker type":
                self._set(row, "ignore", "named as a detail of the events")
            elif found := role_by_description(channel):
                self._set(row, *found)
                if found[0] == "label" and self._shape(row) in ("signal", "counter"):
                    self._set(row, "ignore", "it changes too often for a label", certain=False)

    def counts_beside_voltages(self, rows: Sequence[Floats | None]) -> None:
        maybe = [
            row
            for row, channel in enumerate(self._channels)
            if not channel.fixed and (row not in self.roles or self.roles[row].role == "eeg")
        ]
        volts = [
            row
            for row in maybe
            if microvolts_per(self._channels[row].unit) or "volt" in self._name(row).lower()
        ]
        units = {microvolts_per(self._channels[row].unit): row for row in volts}
        for row in maybe if volts else ():
            name, own = self._name(row), rows[row]
            if row in volts:
                mine = microvolts_per(self._channels[row].unit)
                if mine != 1 and 1 in units and _correlation(own, rows[units[1]]) > 0.9999:
                    self._set(row, "ignore", "a copy of a column of microvolts")
                continue
            whole = own is not None and not np.any(np.nan_to_num(own) % 1)
            says_so = whole and re.search(r"\b(?:raw|adc|counts?)\b", words_of(name))
            for other in volts:
                same = name and canonical(name) == canonical(self._name(other))
                if same or says_so or (whole and _correlation(own, rows[other]) > 0.99):
                    self._set(row, "ignore", "raw counts, beside a column of voltages")
                    break

    def words(self) -> None:
        for row in self._open():
            if (count := self._channels[row].words) is None:
                continue
            if count < 2 or count > 64:
                self._set(row, "ignore", "text that does not look like labels", count < 2)
            elif self._has("label") or self._has("marker", with_events=True):
                self._set(row, "ignore", "words, but another column has events", certain=False)
            else:
                self._set(row, "label", "it holds a few words", certain=False)

    def numbered(self, named: int) -> None:
        """EEG comes as one block, with the amplifier's other values before or after it."""
        rows = [row for row in self._open() if is_placeholder(tidy(self._name(row)))]
        for row in rows:
            says_eeg = re.search("(?i)e[ex]g", self._name(row))
            if named == len(rows) or (says_eeg and self._shape(row) != "counter"):
                self._set(row, "eeg", "its name" if says_eeg else "device.channels names it")
        rows = [row for row in rows if row not in self.roles]
        spreads = {r: self._spread(r) for r in rows if self._shape(r) in ("signal", "unknown")}
        loud = np.percentile(list(spreads.values()), 75) if spreads else 0
        lively = [r for r, spread in spreads.items() if not 0 < spread < min(0.3, loud / 50)]
        if not lively and not self._has("eeg"):  # a dead headset is still a headset
            lively = [row for row in rows if self._shape(row) != "counter"]
            spreads = dict.fromkeys(lively, 0.0)
        runs = groupby(enumerate(lively), lambda pair: pair[1] - pair[0])
        blocks = [[row for _, row in run] for _, run in runs]
        levels = [float(np.median([spreads[row] for row in block])) for block in blocks]
        main = levels[blocks.index(max(blocks, key=len))] if blocks else 0
        eeg = [
            row
            for block, level in zip(blocks, levels, strict=True)
            if level >= main / 4 or not any(r in spreads for r in rows if r not in lively)
            for row in block
        ]
        for row in eeg:
            self._set(row, "eeg", "it has only a number, and its values fit")
        for row in self._dead_electrodes(rows, eeg):
            self._set(row, "eeg", "it lies among the EEG, so probably a dead electrode")
        for row in rows:
            if row in spreads and row not in self.roles:
                self._set(row, "ignore", "it varies far less than the EEG", certain=False)

    def _dead_electrodes(self, rows: list[int], eeg: list[int]) -> list[int]:
        if not eeg:
            return []
        inside = [r for r in rows if eeg[0] < r < eeg[-1] and r not in eeg]
        inside = [row for row in inside if self._shape(row) != "counter"]
        edge = []
        for row, step in ((eeg[-1] + 1, 1), (eeg[0] - 1, -1)):
            while row in rows and (self._shape(row) == "flat" or self._is_railed(row)):
                edge.append(row)
                row += step
        count = len(eeg) + len(inside)
        alone = count + len(edge) == len(rows)
        fitting = [n for n in range(len(edge) + 1) if count + n in _USUAL_COUNTS]
        in_volts = all(microvolts_per(self._channels[row].unit) for row in edge)
        if alone and (len(rows) in _USUAL_COUNTS or in_volts or not fitting):
            return inside + edge
        return inside + edge[: fitting[0] if fitting else 0]

    def unknown_names(self) -> None:
        rows = [row for row in self._open() if not is_placeholder(tidy(self._name(row)))]
        words = []
        for row in rows:
            name, shape = self._name(row), self._shape(row)
            in_volts = microvolts_per(self._channels[row].unit) is not None
            is_site = _SITE.fullmatch(tidy(name)) or re.search(r"\be[ex]g\b", words_of(name))
            if shape == "counter" or (shape == "codes" and not (in_volts and is_site)):
                continue
            if in_volts or is_site:
                self._set(row, "eeg", "it is a voltage" if in_volts else "named like a channel")
            elif shape in ("signal", "unknown"):
                words.append(row)
        sure = sum(role.role == "eeg" for role in self.roles.values())
        for row in words:
            if sure >= len(words):
                self._set(row, "ignore", "an unknown name beside EEG channels", certain=False)
            else:
                self._set(row, "eeg", "an unknown name, but the values fit", certain=False)

    def events_by_values(self) -> None:
        """One column of codes is likely the events. Several are contact quality or the like."""
        codes = [row for row in self._open() if self._shape(row) == "codes"]
        free = len(codes) == 1 and not (self._has("label") or self._has("marker", True))
        for row in self._open():
            shape, values = self._shape(row), self._values[row]
            if shape == "codes" and free and values is not None:
                pulses = np.mean(values == 0) > 0.5
                steps = np.diff(values)
                drains = values.min() > 9 and steps.max() <= 0
                if pulses or (is_placeholder(self._name(row)) and not drains):
                    self._set(row, "marker" if pulses else "label", _NOT_EEG[shape], certain=False)
                    continue
            unnamed = is_placeholder(self._name(row))
            certain = shape == "counter" or (shape != "codes" and not unnamed)
            self._set(row, "ignore", _NOT_EEG.get(shape, "not EEG"), certain)

    def stand_ins(self) -> None:
        """Where there is no EEG, other voltages stand in: eye gestures show in EOG."""
        if self._has("eeg"):
            return
        for row, channel in enumerate(self._channels):
            meaning = meaning_of(channel.name)
            typed = channel.kind.lower() in _BODY_TYPES and not meaning
            free = self.roles[row].role == "ignore" and not channel.fixed
            if free and channel.is_voltage and (typed or meaning == BODY_SIGNAL):
                self._set(row, "eeg", "not EEG by its name or type, but nothing else is", False)

    def _set(self, row: int, role: Role, reason: str, certain: bool = True) -> None:
        self.roles[row] = ChannelRole(_title(self._channels[row], row), role, reason, certain)

    def _open(self) -> list[int]:
        return [row for row in range(len(self._channels)) if row not in self.roles]

    def _name(self, row: int) -> str:
        return self._channels[row].name.strip()

    def _has(self, role: Role, with_events: bool = False) -> bool:
        return any(
            found.role == role and not (with_events and self._is_silent(row))
            for row, found in self.roles.items()
        )

    def _is_silent(self, row: int) -> bool:
        return self._shape(row) == "flat" or self._channels[row].words in (0, 1)

    def _shape(self, row: int) -> Shape:
        if row not in self._shapes:
            self._shapes[row] = shape_of(self._values[row])
        return self._shapes[row]

    def _spread(self, row: int) -> float:
        values = self._values[row]
        return 0.0 if values is None or self._shape(row) == "unknown" else float(values.std())

    def _is_railed(self, row: int) -> bool:
        values = self._values[row]
        return self._shape(row) == "slow" and values is not None and np.abs(values).max() > 1e4


def _correlation(first: Floats | None, second: Floats | None) -> float:
    """Its size, or 0 where there is too little to tell."""
    if first is None or second is None or len(first) != len(second):
        return 0.0
    both = np.isfinite(first) & np.isfinite(second)
    first, second = first[both][:4096], second[both][:4096]
    if len(first) < _LEAST_VALUES or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(abs(np.corrcoef(first, second)[0, 1]))


def _title(channel: StoredChannel, row: int) -> str:
    return printable(channel.name.strip()) or f"column {row + 1}"


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")
