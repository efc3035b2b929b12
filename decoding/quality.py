"""Whether each electrode gives EEG. Class scores cannot tell: they sum to one for a loose wire."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..protocols.messages import Floats

BAND = (2.0, 40.0)
MEMORY_S = 0.25
RAIL_SHARE = 0.98
EEG_HZ = (4.0, 40.0)
EEG_SPAN_S, EEG_EVERY_S = 1.0, 0.5
# RMS in EEG_HZ. An amplifier's own noise is about 0.2 uV, and the quietest scalp gives over 1.
LEAST_EEG_UV, LEAST_EEG_UNDER_HUM_UV = 0.5, 1.0
LEAST_NOISE_UV = 0.08  # no amplifier is quieter: such a signal was filtered afterwards
FAULTS = {
    "invalid": "invalid samples",
    "railed": "a railed signal",
    "flat": "a flat signal",
    "detached": "a loose electrode or heavy interference",
    "off": "no EEG, only hum or the amplifier's own noise,",
}


@dataclass(frozen=True)
class Limits:
    """Amplitudes are the RMS of 2-40 Hz over a quarter second: offsets and mains do not count."""

    noisy_uv: float = 75.0  # only shown
    detached_uv: float = 300.0
    swing_uv: float = 30_000.0  # unfiltered, peak to peak within a tenth of a second
    flat_s: float = 0.5
    rail_s: float = 0.0  # clipping that is over sooner is let through, as of a blink


class Electrodes:
    """Follows each channel's state, one block of samples at a time."""

    def __init__(
        self, count: int, rate: float, full_scale_uv: float | None, limits: Limits
    ) -> None:
        self._rate, self._limits = rate, limits
        self._rail = RAIL_SHARE * full_scale_uv if full_scale_uv else 1e9
        self._flat = max(2, round(limits.flat_s * rate))
        self._was_frozen = np.zeros(count, dtype=bool)
        self._railed_for = np.zeros(count)
        self._suspect = False
        self._eeg_due = -math.inf
        self._taper, self._bands = _spectrum_weights(round(EEG_SPAN_S * rate), rate)
        self.power = np.zeros(count)
        self.faults: dict[int, tuple[int, str]] = {}  # channel: the end and kind of its last fault

    def screen(self, raw: Floats, length: int, end: int) -> NDArray[np.bool_] | None:
        """Judge the last `length` unfiltered samples. Returns the channels not to be filtered."""
        block = raw[:, -length:]
        top, bottom = block.max(axis=1), block.min(axis=1)
        if not self._suspect and self._plainly_valid(top.tolist(), bottom.tolist()):
            return None
        invalid = ~(np.isfinite(top) & np.isfinite(bottom))
        top[invalid], bottom[invalid] = 1.0, 0.0
        frozen = top == bottom
        flat = frozen | self._was_frozen
        self._was_frozen = frozen
        for channel in np.flatnonzero(flat):
            flat[channel] = _longest_run(raw[channel, -self._flat - length + 1 :]) >= self._flat
        jumped = top - bottom >= self._limits.swing_uv
        clipped = np.maximum(top, -bottom) >= self._rail
        self._railed_for = (self._railed_for + length / self._rate) * clipped
        railed = self._railed_for > self._limits.rail_s
        self._suspect = bool(frozen.any() or clipped.any())
        kinds = {"detached": jumped, "flat": flat, "railed": railed, "invalid": invalid}
        for kind, channels in kinds.items():
            self._note_fault(channels, end, kind)
        broken = jumped | flat | railed | invalid
        self.power[broken] = 0.0
        return broken if broken.any() else None

    def measure(self, filtered: Floats, end: int) -> None:
        """Judge the same block, filtered to `BAND`."""
        length = filtered.shape[1]
        share = min(1.0, length / (MEMORY_S * self._rate))
        self.power = (1 - share) * self.power + (share / length) * np.vecdot(filtered, filtered)
        if max(self.power.tolist()) > self._limits.detached_uv**2:
            self._note_fault(self.power > self._limits.detached_uv**2, end, "detached")

    def look_for_eeg(self, raw: Floats, end: int) -> None:
        """Find channels with next to nothing in the EEG's band, and hum or white noise above it.

        `raw` is the unfiltered signal up to `end`: a notch would let drifting hum through.
        """
        if end < self._eeg_due or raw.shape[1] < len(self._taper):
            return
        self._eeg_due = end + round(EEG_EVERY_S * self._rate)
        span = raw[:, -len(self._taper) :]
        with np.errstate(invalid="ignore", over="ignore"):
            spectrum = np.fft.rfft((span - span.mean(axis=1, keepdims=True)) * self._taper)
            eeg, above = np.sqrt(self._bands @ (spectrum.real**2 + spectrum.imag**2).T)
        if not (eeg < LEAST_EEG_UNDER_HUM_UV).any():
            return
        off = (eeg < LEAST_EEG_UV) & (above > 0.6 * eeg)
        off |= (eeg < LEAST_EEG_UNDER_HUM_UV) & (above > 30 * eeg)
        off &= above > LEAST_NOISE_UV
        for channel, kind in self.faulty(end - len(self._taper)).items():
            off[channel] &= kind == "off"
        off &= span[:, -8:].min(axis=1) < span[:, -8:].max(axis=1)  # or it is flat
        self._note_fault(off, int(self._eeg_due), "off")  # it stands until the next look

    def forget(self) -> None:
        """The samples are numbered afresh."""
        self.faults.clear()
        self._eeg_due = -math.inf

    def faulty(self, since: int) -> dict[int, str]:
        return {i: kind for i, (end, kind) in sorted(self.faults.items()) if end > since}

    def states(self, since: int) -> list[str]:
        faulty, noisy = self.faulty(since), self.power > self._limits.noisy_uv**2
        return [faulty.get(i, "noisy" if loud else "good") for i, loud in enumerate(noisy)]

    def _plainly_valid(self, tops: list[float], bottoms: list[float]) -> bool:
        """The usual case, in plain Python: on so few numbers NumPy's calls would cost more."""
        rail, swing = self._rail, self._limits.swing_uv
        for top, bottom in zip(tops, bottoms, strict=True):
            if not (-rail < bottom < top < rail and top - bottom < swing):  # NaN fails too
                return False
        return True

    def _note_fault(self, channels: NDArray[np.bool_], end: int, kind: str) -> None:
        self.faults.update(dict.fromkeys(np.flatnonzero(channels).tolist(), (end, kind)))


def describe(faulty: dict[str, str]) -> str:
    """Channel name -> kind of fault, in plain words."""
    kind = next(kind for kind in FAULTS if kind in faulty.values())
    names = [name for name, its in faulty.items() if its == kind]
    return f"{FAULTS[kind]} on {', '.join(names) if len(names) <= 4 else 'many channels'}"


def _spectrum_weights(samples: int, rate: float) -> tuple[Floats, Floats]:
    """A taper that leaks no hum, and what sums its spectrum to the power in and above EEG_HZ."""
    from scipy.signal.windows import blackmanharris

    taper, hz = blackmanharris(samples), np.fft.rfftfreq(samples, 1 / rate)
    bands = np.array([(hz >= EEG_HZ[0]) & (hz <= EEG_HZ[1]), hz > EEG_HZ[1]])
    return taper, bands * 2 / (samples * (taper**2).sum())


def _longest_run(values: Floats) -> int:
    changes = np.flatnonzero(values[1:] != values[:-1])
    return int(np.diff(changes, prepend=-1, append=len(values) - 1).max())
