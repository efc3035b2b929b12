"""What the dashboard knows of the session."""

import base64
from collections import deque
from typing import Any

import numpy as np

from ...protocols.control import Channel, LogLine, Signal, Snapshot
from .traces import Traces

_LOG_LINES = 1000
_EMPTY_SNAPSHOTS = 12  # about a second with no sample


class Live:
    """The newest snapshot, and the samples and log lines that add up over many."""

    def __init__(self, snapshot: Snapshot, owns_session: bool) -> None:
        self.owns_session = owns_session
        self.log: deque[LogLine] = deque(maxlen=_LOG_LINES)
        self.traces: Traces | None = None
        self.message = ""  # the answer to the operator's last key
        self.question = ""  # waits for y
        self.snapshots = 0
        self._stream: object = None
        self._empty_snapshots = 0
        self.take(snapshot)

    def take(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.snapshots += 1
        self.silent_s = 0.0  # how long the session has not answered, once that is too long
        self.log.extend(snapshot["log"])
        if snapshot["signal"]:
            self._take_samples(snapshot["signal"])

    @property
    def channels(self) -> list[Channel]:
        return self.snapshot["signal"]["channels"] if self.snapshot["signal"] else []

    @property
    def flowing(self) -> bool:
        """False once samples have stopped, when the last quality and scores are old news."""
        return self._empty_snapshots < _EMPTY_SNAPSHOTS

    @property
    def mode(self) -> str:
        """The command behind the session: run, calibrate, drive or record."""
        calibrating = "calibration" in self.snapshot["panels"]
        return "calibrate" if calibrating else self.snapshot["about"].get("mode", "run")

    @property
    def has_robot(self) -> bool:
        return self.mode in ("run", "drive")

    @property
    def model(self) -> dict[str, Any]:
        """Its `age` in words, and `check_offered`. Empty where the decoder has none."""
        return self.snapshot["panels"].get("model") or {}

    @property
    def flies(self) -> bool:
        return "land" in self.snapshot["about"]["keys"].values()

    @property
    def faults(self) -> dict[str, str]:
        """Digit key -> the fault that it injects, in a demo."""
        if "inject" not in self.snapshot["about"]["requests"]:
            return {}
        return dict(zip("123456789", self.snapshot["panels"].get("faults") or (), strict=False))

    @property
    def page(self) -> str | None:
        return self.snapshot["panels"].get("page")

    @property
    def frequencies(self) -> list[float]:
        """Of the flickers and tones on the stimulus page, in Hz."""
        return (self.snapshot["panels"].get("stimulus") or {}).get("frequencies", [])

    def _take_samples(self, signal: Signal) -> None:
        names = [channel["name"] for channel in signal["channels"]]
        if not names:
            return
        stream = (signal["rate"], names, self.snapshot["counts"].get("reconnects"))
        if self.traces is None or stream != self._stream:
            self._stream, self.traces = stream, Traces(signal["rate"], len(names))
        samples = np.frombuffer(base64.b64decode(signal["samples"]), "<f4")
        self._empty_snapshots = 0 if samples.size else self._empty_snapshots + 1
        if samples.size:
            self.traces.push(samples.reshape(len(names), -1))
