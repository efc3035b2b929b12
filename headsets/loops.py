"""Finds a stream that sends the same samples round and round."""

import numpy as np

from ..protocols.messages import Floats, Samples

REPEATS = "the headset sends the same block again and again"
LOOP = "the headset sends the same samples in a loop"
LONGEST_PERIOD_S = 2.0
SHORTEST_REPEAT_S = 0.25
CHECK_EVERY_S = 0.25


class LoopDetector:
    """A loop is one whole period repeated exactly, back to back. Live signals never do that.

    Constant values are left to the quality check, which names them better.
    """

    def __init__(self, rate: float) -> None:
        self._longest = round(LONGEST_PERIOD_S * rate * 1.03) + 1
        self._shortest = max(16, round(SHORTEST_REPEAT_S * rate))
        self._every = CHECK_EVERY_S * rate
        self._keys = -np.arange(1.0, 2 * self._longest + self._shortest + 1)  # NaN where lost
        self._waiting: list[tuple[int, Samples]] = []
        self._unchecked = self._repeats = 0
        self._last_bytes = b""
        self._looping = False

    def add(self, data: Samples, lost: int) -> str | None:
        """Take in (channels, samples) and the loss before them. Returns the fault, if any."""
        content = data.tobytes()
        repeated = content == self._last_bytes and bool((data != data[:, :1]).any())
        self._repeats, self._last_bytes = self._repeats + 1 if repeated else 0, content
        copy = np.frombuffer(content, data.dtype).reshape(data.shape)  # drivers may reuse theirs
        self._waiting.append((min(lost, len(self._keys)), copy))
        self._unchecked += data.shape[1]
        if self._unchecked >= self._every:
            self._looping = self._find_period(self._update_keys())
        return REPEATS if self._repeats >= 2 else LOOP if self._looping else None

    def _update_keys(self) -> Floats:
        """One number for each sample, equal only where all its channels are."""
        bits = np.hstack([data for _, data in self._waiting], dtype=np.float32).view(np.uint32)
        weights = np.arange(1, 2 * len(bits), 2, dtype=np.uint64)
        keys, at = (weights @ bits).astype(float), self._unchecked
        for lost, data in reversed(self._waiting):
            at -= data.shape[1]
            if lost > 0:
                keys = np.insert(keys, at, np.full(lost, np.nan))
        self._waiting, self._unchecked = [], 0
        self._keys = np.concatenate([self._keys, keys])[-len(self._keys) :]
        return self._keys[::-1]

    def _find_period(self, keys: Floats) -> bool:
        """`keys` has the newest first."""
        if np.count_nonzero(np.diff(keys[: self._shortest])) < self._shortest / 4:
            return False
        periods = np.arange(2, self._longest + 1)
        for back in range(8):  # a few samples rule out nearly every period
            periods = periods[~(abs(keys[periods + back] - keys[back]) > 0)]
            if not periods.size:
                return False
        seen = ~np.isnan(keys)
        for period in periods[seen[periods] | seen[periods + 7]].tolist():
            length = max(period, self._shortest)
            differences = abs(keys[:length] - keys[period : period + length])
            if not (differences > 0).any() and (differences == 0).mean() > 0.7:
                return True
        return False
