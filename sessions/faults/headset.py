"""Headset faults: on an emulator's wire where there is one, and on the samples of any device."""

import asyncio
import contextlib
from collections import deque
from dataclasses import replace

import numpy as np

from ...headsets.base import Block, Device
from ...headsets.trouble import Trouble, TroubledSignal
from ...protocols.channels import canonical
from ...protocols.messages import StreamInfo
from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError, suggest
from .plan import HEADSET_FAULTS, ORDINARY, FaultPlan, PlannedFault

_RAIL_UV = 187_500.0
_LOOSE_UV = 20_000.0
_BEACON_HUM_UV, _BARE_HUM_UV = 600.0, 1500.0
ORDINARY_LOSS, ORDINARY_JITTER_S = 0.005, 0.05


class FaultyDevice(Device):
    """`timeout_s` is the session's `signal_timeout`, which says what bursts are ordinary."""

    def __init__(self, inner: Device, clock: Clock, plan: FaultPlan, timeout_s: float) -> None:
        self.open_timeout_s, self.live = inner.open_timeout_s, inner.live
        self.recorded, self.emulator = inner.recorded, inner.emulator
        self.close_timeout_s = inner.close_timeout_s
        self._inner = inner
        self._clock = clock
        self._dice = np.random.default_rng(plan.seed)
        self._planned = [fault for fault in plan.fault if fault.kind in HEADSET_FAULTS]
        self._active: list[PlannedFault] = []
        self._stream: StreamInfo
        self._ready: deque[Block] = deque()
        self._burst: list[Block] = []
        self._burst_at = self._drift = 0.0
        self._lost = 0
        self._jumped: PlannedFault | None = None
        self._hangs = False
        self._timeout_s = timeout_s
        self._usual = self._trouble = inner.emulator.trouble if inner.emulator else Trouble()
        self._usual_pace = inner.emulator.pace if inner.emulator else 1.0
        self._signal: TroubledSignal
        self._beacon_at = 0.0

    def hang(self) -> None:
        """Make the next read wait for ever, and swallow its timeout as a faulty driver would."""
        self._hangs = True

    def suffer(self, active: list[PlannedFault]) -> None:
        """These faults hold from now on."""
        self._active = active
        self._trouble = self._usual.model_copy(update=self._troubles())
        if emulator := self.emulator:
            (emulator.wire.unplug if self._fault("unplug") else emulator.wire.plug)()
            emulator.wire.tamper = self._tamper if active else None
            drift = self._fault("clock-drift") or self._fault(ORDINARY)
            emulator.pace = drift.amount if drift else self._usual_pace
            emulator.trouble = self._trouble

    async def open(self) -> StreamInfo:
        self._check_plug()
        self._ready.clear()
        self._burst.clear()
        self._stream = await self._inner.open()
        self._signal = TroubledSignal(self._stream.rate)
        for fault in self._planned:  # so that a wrong channel is refused before anything moves
            self._rows(fault)
        self.notes = self._inner.notes
        return self._stream

    async def read(self) -> Block | StreamInfo | None:
        if self._hangs:
            self._hangs = False
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.Future()
            await asyncio.Future()
        while not self._ready:
            item = await self._inner.read()
            if not isinstance(item, Block):
                self._stream = item or self._stream
                self._signal = TroubledSignal(self._stream.rate)
                return item
            if not self.emulator and self._goes_missing():
                self._lost += item.lost + item.data.shape[1]
                self._check_plug()
                continue
            self._burst.append(self._spoil(item if self.emulator else self._troubled(item)))
            bursts = self._fault("bursts")
            if not bursts or self._clock.now() - self._burst_at >= bursts.amount:
                self._ready.extend(self._burst)
                self._burst, self._burst_at = [], self._clock.now()
        return self._ready.popleft()

    async def close(self) -> None:
        await self._inner.close()

    async def impedance(self) -> dict[str, float] | None:
        return await self._inner.impedance()

    def _fault(self, kind: str) -> PlannedFault | None:
        return next((fault for fault in self._active if fault.kind == kind), None)

    def _troubles(self) -> dict[str, float]:
        """The keys of `Trouble` that the faults set. Of two of a kind, the first counts."""
        keys: dict[str, float] = {}
        for fault in reversed(self._active):
            match fault.kind:
                case "slow-link":
                    keys["carried"] = fault.amount
                case "late-samples":
                    keys["delay"] = fault.amount
                case "loop":
                    keys["loop"] = fault.amount
                case "beacon":
                    keys |= {"beacon": fault.amount, "hum": _BEACON_HUM_UV}
                    keys["mains"] = self._usual.mains if self._usual.hum else 60
                case "headset-off":
                    keys |= {"off_head": True, "hum": _BARE_HUM_UV}
                case kind if kind == ORDINARY:
                    keys |= {"bursts": self._timeout_s / 2, "loss": ORDINARY_LOSS}
                    keys["jitter"] = min(ORDINARY_JITTER_S, self._timeout_s / 4)
        return keys

    def _troubled(self, block: Block) -> Block:
        """What an emulator would do to the signal. A beacon costs a block's first sample."""
        data = self._signal.spoil(block.data, self._trouble, 1.0)
        now, every_s = self._clock.now(), self._trouble.beacon
        if every_s and now >= self._beacon_at and data.shape[1] > 1:
            self._beacon_at = now - now % every_s + every_s
            markers = tuple(replace(marker, index=marker.index - 1) for marker in block.markers)
            return replace(block, data=data[:, 1:], lost=block.lost + 1, markers=markers)
        return block if data is block.data else replace(block, data=data)

    def _check_plug(self) -> None:
        if self._fault("unplug") and not self.emulator:
            raise LinkError("it is unplugged")

    def _tamper(self, data: bytes) -> bytes:
        lossy, corrupt = self._fault("lost-packets"), self._fault("corrupt-bytes")
        if self._fault("silence") or (lossy and self._dice.random() < lossy.amount):
            return b""
        if not corrupt:
            return data
        raw = np.frombuffer(data, np.uint8).copy()
        hit = self._dice.random(len(raw)) < corrupt.amount
        raw[hit] = self._dice.integers(0, 256, hit.sum())
        return raw.tobytes()

    def _goes_missing(self) -> bool:
        """With no wire to reach, a fault of the link shows as what it does to the samples."""
        if self._fault("silence") or self._fault("unplug"):
            return True
        if drift := self._fault("clock-drift"):
            self._drift = self._drift % 1 + max(0.0, 1 - drift.amount)
            if self._drift >= 1:
                return True
        lossy = self._fault("lost-packets") or self._fault("corrupt-bytes")
        return lossy is not None and self._dice.random() < lossy.amount

    def _spoil(self, block: Block) -> Block:
        if not self._active and not self._lost:
            return block
        data, lost, self._lost = block.data.copy(), block.lost + self._lost, 0
        for fault in self._active:
            match fault.kind:
                case "frozen":
                    data[self._rows(fault)] = 12.5
                case "railed":
                    data[self._rows(fault)] = self._stream.full_scale_uv or _RAIL_UV
                case "nan":
                    data[self._rows(fault)] = np.nan
                case "loose":
                    rows = self._rows(fault)
                    data[rows] += self._dice.normal(0, _LOOSE_UV, data[rows].shape)
                case "clock-jump" if fault is not self._jumped:
                    self._jumped = fault
                    lost += round(fault.seconds * self._stream.rate)
        return replace(block, data=data, lost=lost)

    def _rows(self, fault: PlannedFault) -> slice | list[int]:
        if fault.target is None:
            return slice(None)
        names = [canonical(name) for name in self._stream.channels]
        if canonical(fault.target) not in names:
            hint = suggest(fault.target, self._stream.channels)
            raise InputError(f"The fault {fault} names no channel of the headset. {hint}")
        return [names.index(canonical(fault.target))]
