"""Synthetic EEG: 1/f background, rhythms, mains, blinks and evoked responses, in microvolts."""

import re
import zlib
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...protocols.channels import canonical
from ...protocols.messages import Floats, Samples

MAINS_HZ = 50.0
SLAB_S = 0.1  # rendered at once, which is much cheaper than each small block by itself
NOISE_SLABS = 20
RESPONSE_LAG_S = 0.15
NATURAL_BLINK_EVERY_S = 12.0

# Each gesture's blinks: how many, the gain on the left and the right, and the length in seconds.
GESTURES = {
    "blink": (1, 1.0, 1.0, 0.3),
    "double-blink": (2, 1.0, 1.0, 0.3),
    "triple-blink": (3, 1.0, 1.0, 0.3),
    "left-wink": (1, 1.6, 0.2, 0.4),
    "right-wink": (1, 0.2, 1.6, 0.4),
    "eyes-closed": (1, 1.4, 1.4, 1.2),
}


class Response(NamedTuple):
    """A lasting state of the brain. Rhythms are gains on their resting size."""

    alpha: float = 1.0
    theta: float = 1.0
    beta: float = 1.0
    left: float = 1.0  # the sensorimotor rhythms of each hemisphere
    right: float = 1.0
    flicker_hz: float = 0.0
    tone_hz: float = 0.0
    flicker: float = 1.0  # a gain on the response to the flicker


# Each rhythm: its band, its size, and which of a Response's gains it follows.
_RHYTHMS = (
    ((9.0, 11.0), 6.0, 0),
    ((4.0, 7.0), 3.0, 1),
    ((15.0, 28.0), 2.0, 2),
    ((9.5, 12.5), 9.0, 3),
    ((18.0, 24.0), 4.0, 3),
    ((9.5, 12.5), 9.0, 4),
    ((18.0, 24.0), 4.0, 4),
)


class Brain:
    def __init__(
        self, rate: float, channels: tuple[str, ...], seed: int, response: Callable[[], Response]
    ) -> None:
        from scipy import signal

        self._signal = signal
        self._rate = rate
        self._response = response
        self._random = np.random.default_rng([seed, 2])
        self._slab = max(1, round(SLAB_S * rate))
        depth, side = np.array([_place(name) for name in channels]).T
        back, centre, front = (np.exp(-(((depth - at) / 0.3) ** 2)) for at in (1.0, 0.5, 0.0))
        left, right = centre * (0.55 - 0.45 * side), centre * (0.55 + 0.45 * side)
        spread = (
            0.45 + 0.55 * back,
            0.5 + 0.5 * front,
            0.6 + 0.4 * front,
            left,
            left,
            right,
            right,
        )
        self._rhythm_maps = np.array(spread).T * [size for _, size, _ in _RHYTHMS]
        self._evoked_maps = np.array([3.5 * back, 2.0 * centre, np.full_like(back, 3.0)]).T
        self._eye_maps = 170 * (front + 0.04)[:, None] * np.array([1 - side, 1 + side]).T / 2
        self._bands = [
            signal.butter(2, (low, min(high, 0.49 * rate)), "bandpass", fs=rate, output="sos")
            for (low, high), _, _ in _RHYTHMS
        ]
        self._band_states = np.zeros((len(_RHYTHMS), 2, 2))
        # Three leaky sums, a decade apart, add up to a spectrum close to 1/f.
        self._poles = np.exp(-2 * np.pi * np.array([0.5, 4.0, 30.0]) / rate)
        self._pole_states = np.zeros((3, len(channels), 1))
        self._background = self._rhythms = np.zeros((0, 0))
        self._gains = np.array([1.0] * 5 + [0.0] * 2)
        self._evoked_hz = np.zeros(2)
        self._blinks: deque[tuple[int, Floats]] = deque(maxlen=32)  # first sample, both eyes
        self._natural_blink_at = round(NATURAL_BLINK_EVERY_S * rate)
        self._rendered = 0
        self._ready = np.zeros((len(channels), 0), np.float32)

    def take(self, samples: int) -> Samples:
        if (missing := samples - self._ready.shape[1]) > 0:
            slabs = [self._render() for _ in range(-(-missing // self._slab))]
            self._ready = np.concatenate([self._ready, *slabs], axis=1)
        taken, self._ready = self._ready[:, :samples], self._ready[:, samples:]
        return taken

    def gesture(self, name: str, delay_s: float, size: float = 1.0) -> None:
        count, left, right, length_s = GESTURES[name]
        phase = np.linspace(0, 1, round(length_s * self._rate))
        lid = np.sin(np.pi * phase**0.75) ** 2  # the lid falls faster than it rises
        shape = np.tile(np.pad(lid, (0, round(0.08 * self._rate))), count)
        start = self._rendered - self._ready.shape[1] + round(delay_s * self._rate)
        self._blinks.append((max(start, self._rendered), size * np.outer((left, right), shape)))
        self._natural_blink_at = max(self._natural_blink_at, start + round(3 * self._rate))

    def _render(self) -> Samples:
        count, response = self._slab, self._response()
        if not self._background.size:
            self._draw_noise(count * NOISE_SLABS)
        gains = self._glide(response, count)
        self._evoked_hz = np.where(response[5:7], response[5:7], self._evoked_hz)
        turns = 2 * np.pi * (self._rendered + np.arange(count)) / self._rate
        flicker, tone = np.outer(self._evoked_hz, turns)
        evoked = (
            gains[5] * (np.sin(flicker) + 0.4 * np.sin(2 * flicker)),
            gains[6] * np.sin(tone),
            np.sin(MAINS_HZ * turns),
        )
        rhythms = self._rhythms[:, :count] * gains[[gain for _, _, gain in _RHYTHMS]]
        data = (
            self._background[:, :count] + self._rhythm_maps @ rhythms + self._evoked_maps @ evoked
        )
        self._add_blinks(data)
        self._background, self._rhythms = self._background[:, count:], self._rhythms[:, count:]
        self._rendered += count
        return data.astype(np.float32)

    def _glide(self, response: Response, count: int) -> Floats:
        """Each gain moves smoothly towards what the person does now."""
        flicker = response.flicker * (response.flicker_hz > 0)
        goal = np.array([*response[:5], flicker, response.tone_hz > 0])
        decay = np.exp(-np.arange(1, count + 1) / (RESPONSE_LAG_S * self._rate))
        gains = goal[:, None] + np.outer(self._gains - goal, decay)
        self._gains = gains[:, -1]
        return gains

    def _draw_noise(self, count: int) -> None:
        white = self._random.standard_normal((len(self._ready), count))
        self._background = np.zeros_like(white)
        for number, pole in enumerate(self._poles):
            leaky, self._pole_states[number] = self._signal.lfilter(
                [4.0 * np.sqrt(1 - pole**2)], [1, -pole], white, zi=self._pole_states[number]
            )
            self._background += leaky
        self._rhythms = self._random.standard_normal((len(_RHYTHMS), count))
        for number, ((low, high), _, _) in enumerate(_RHYTHMS):
            band, self._band_states[number] = self._signal.sosfilt(
                self._bands[number], self._rhythms[number], zi=self._band_states[number]
            )
            self._rhythms[number] = band * np.sqrt(self._rate / 2 / (high - low))

    def _add_blinks(self, data: Floats) -> None:
        first, count = self._rendered, data.shape[1]
        if first >= self._natural_blink_at:
            self.gesture("blink", SLAB_S, size=0.3)
            pause_s = self._random.uniform(0.5, 1.5) * NATURAL_BLINK_EVERY_S
            self._natural_blink_at = first + round(pause_s * self._rate)
        while self._blinks and self._blinks[0][0] + self._blinks[0][1].shape[1] <= first:
            self._blinks.popleft()
        for start, eyes in self._blinks:
            if start < first + count:
                part = eyes[:, max(0, first - start) : first + count - start]
                offset = max(0, start - first)
                data[:, offset : offset + part.shape[1]] += self._eye_maps @ part


_DEPTHS = {"FP": 0.0, "AF": 0.08, "F": 0.25, "FC": 0.4, "FT": 0.4, "C": 0.5, "T": 0.5}
_DEPTHS |= {"CP": 0.6, "TP": 0.65, "P": 0.75, "PO": 0.9, "O": 1.0, "I": 1.0}


def _place(name: str) -> tuple[float, float]:
    """From the forehead (0) to the back (1), and from left (-1) to right (1)."""
    match = re.fullmatch(r"([A-Z]+?)(Z|\d+)", canonical(name).upper())
    if match and match[1] in _DEPTHS:
        side = 0.0 if match[2] == "Z" else -1.0 if int(match[2]) % 2 else 1.0
        return _DEPTHS[match[1]], side
    anywhere = zlib.crc32(name.encode())
    return anywhere % 11 / 10, anywhere % 3 - 1.0
