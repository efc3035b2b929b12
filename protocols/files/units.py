"""Units of voltage as files spell them, and what to assume where they do not."""

import re

import numpy as np

from ...runtime.errors import InputError
from ..messages import Floats

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
# The micro sign, the Greek letter, and what wrong code pages and Shift JIS make of them.
_MICRO = re.compile("^(?:[âî]?[\xb5\u03bc\xbc]|[\x83\u0192]ê|[?\ufffdæ]+|mu|mc)(?=v)")
_VOLTAGE = re.compile(r"(|m|milli|u|micro|n|nano)[ -]?v(?:olts?)?")
_PLAUSIBLE_UV = (0.5, 20_000)
_ONLY_VOLTS_BELOW = 2e-3
_FIX = "set device.unit (or --unit) to V, mV, uV, nV or the microvolts per count"


def microvolts_per(unit: str) -> float | None:
    """None for what is not a voltage."""
    match = _VOLTAGE.fullmatch(_MICRO.sub("u", unit.strip().lower()))
    return _PREFIXES[match[1]] if match else None


def names_no_unit(unit: str) -> bool:
    vague = ("", "n/a", "na", "none", "unknown", "?", "-", "raw", "count", "counts", "a.u.", "au")
    return unit.strip().lower() in vague


def parse_unit(unit: str) -> float:
    """The microvolts in one of the user's units."""
    try:
        scale = microvolts_per(unit) or float(unit)
    except ValueError:
        scale = 0
    if not 0 < scale < 1e12:
        raise InputError(f"{unit!r} is not a unit of voltage: {_FIX}.")
    return scale


def choose_scales(units: list[str], probe: Floats, given: str | None) -> tuple[Floats, list[str]]:
    """Microvolts per stored unit for each channel, and notes. `probe` is a part of the signal."""
    stated = [microvolts_per(unit) for unit in units]
    scales = np.array([scale or 1.0 for scale in stated])
    spread = _spread(probe * scales[:, None])
    notes = []
    if given is not None:
        wanted = np.full(len(units), parse_unit(given))
        if all(stated) and not np.array_equal(scales, wanted):
            if _plausible(spread) and not _plausible(_spread(probe * wanted[:, None])):
                return scales, [f"Kept the file's unit, {units[0]}: {given} would not be EEG."]
            notes.append(f"The file gives its unit as {units[0]}. Used {given}, as asked.")
        scales = wanted
    elif not any(stated):
        volts = 0 < spread < _ONLY_VOLTS_BELOW
        scales *= 1e6 if volts else 1
        assumed = "volts, as the values are so small" if volts else "microvolts"
        notes.append(f"The file gives no unit. Assumed {assumed}; if that is wrong, {_FIX}.")
    elif not all(stated):
        notes.append(f"Assumed microvolts for {stated.count(None)} channels that have no unit.")
    spread = _spread(probe * scales[:, None])
    if spread and not _plausible(spread):
        notes.append(
            f"The signal varies by about {spread:.2g} uV, which is implausible for EEG. "
            f"If the unit is wrong, {_FIX}."
        )
    return scales, notes


def _plausible(spread_uv: float) -> bool:
    return _PLAUSIBLE_UV[0] <= spread_uv <= _PLAUSIBLE_UV[1]


def _spread(data: Floats) -> float:
    """The typical deviation of the channels that vary at all, or 0."""
    rows = (row[np.isfinite(row)] for row in data)
    spreads = [np.median(np.abs(row - np.median(row))) * 1.48 for row in rows if row.size]
    varying = [spread for spread in spreads if spread > 0]
    return float(np.median(varying)) if varying else 0.0
