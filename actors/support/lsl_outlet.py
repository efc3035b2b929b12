"""Lab Streaming Layer out: the EEG, its markers and the decisions, for LabRecorder and others."""

import json
import socket
from typing import Any

import numpy as np

from ...headsets.naming import OUR_SOURCE
from ...protocols.messages import Chunk, Decision, Notice, StreamInfo
from ...robots.context import SessionContext
from ...runtime.mailbox import Mailbox
from ...runtime.plugins import require

_BACKLOG = 2000
_BUFFER_S = 30


async def publish_lsl(context: SessionContext, name: str) -> None:
    """Publish NAME, NAME-markers and NAME-decisions until cancelled."""
    waiting = Mailbox[Chunk | Decision](_BACKLOG, drop="newest")
    routes = [context.bus.route(kind, waiting.send) for kind in (Chunk, Decision)]
    clock, outlets = context.clock, _Outlets(name)
    try:
        await clock.offload(outlets.open)
        while True:
            message = await waiting.receive()
            if waiting.dropped:
                waiting.dropped = 0
                context.bus.publish(Notice("warning", "lsl", "the LSL output is dropping samples"))
            if isinstance(message, Chunk) and message.stream != outlets.stream:
                await clock.offload(outlets.open_eeg, message.stream)
            outlets.push(message, age_s=clock.now() - message.arrived)
    finally:
        for remove in routes:
            remove()
        await clock.offload(outlets.close)


class _Outlets:
    """Opening and closing block. Pushing does not."""

    def __init__(self, name: str) -> None:
        self.stream: StreamInfo | None = None
        self._name = name
        self._eeg: Any = None
        self._markers: Any = None
        self._decisions: Any = None

    def open(self) -> None:
        self._lsl = require("pylsl", "lsl")
        self._markers, self._decisions = (
            self._lsl.StreamOutlet(self._info(f"-{kind.lower()}", kind, 1, 0, "string"))
            for kind in ("Markers", "Decisions")
        )

    def open_eeg(self, stream: StreamInfo) -> None:
        self._eeg = None  # the old layout goes first, as both have one name
        info = self._info("", "EEG", len(stream.channels), stream.rate, "float32")
        info.set_channel_labels(list(stream.channels))
        info.set_channel_types("EEG")
        info.set_channel_units("microvolts")
        self._eeg, self.stream = self._lsl.StreamOutlet(info, max_buffered=_BUFFER_S), stream

    def push(self, message: Chunk | Decision, age_s: float) -> None:
        newest = self._lsl.local_clock() - age_s
        if isinstance(message, Decision):
            scores = {label: float(score) for label, score in message.scores.items()}
            fields = {"t": message.t, "scores": scores, "label": message.label}
            self._decisions.push_sample([json.dumps(fields | {"intent": message.intent})], newest)
            return
        self._eeg.push_chunk(np.ascontiguousarray(message.data.T), newest)
        for marker in message.markers:
            after_s = (marker.index - (message.end - 1)) / message.stream.rate
            self._markers.push_sample([marker.label], newest + after_s)

    def close(self) -> None:
        self._eeg = self._markers = self._decisions = None

    def _info(self, suffix: str, kind: str, channels: int, rate: float, values: str) -> Any:
        # A source_id that outlasts the process lets a recorder rejoin after our restart.
        name = self._name + suffix
        source_id = f"{OUR_SOURCE}{socket.gethostname()}:{name}"
        return self._lsl.StreamInfo(name, kind, channels, rate, values, source_id)
