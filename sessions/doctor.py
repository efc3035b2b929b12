"""Tries a device for some seconds, and says what is wrong with it and how to fix that."""

import asyncio
from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np
import scipy.signal  # noqa: F401  # for the filters; loading it later would delay the samples

from ..decoding.montage import Source, listed
from ..decoding.quality import BAND
from ..decoding.windows import BandWindower, Plan
from ..headsets.base import Block, Device, DeviceSettings
from ..headsets.kind import headset_kind
from ..headsets.timeline import Timeline
from ..protocols.messages import ChannelQuality, Chunk, StreamInfo
from ..protocols.uri import Uri
from ..runtime.clock import Clock
from ..runtime.errors import InputError, LinkError
from ..runtime.serial_ports import WINDOWS_LATENCY_STEPS, latency_advice, latency_ms
from .impedance import check_impedance

_SILENCE_S = 2.5
_SAME_DELIVERY_S = 0.001
_RATE_TOLERANCE = 0.02
_BUNCHED_MS = 35  # over two ticks of Windows' clock, which alone makes deliveries look bunched
_LOUD_MAINS_UV = 50.0
_CHANNEL_ADVICE = {
    "flat": "is flat. Check that the input is switched on and wired.",
    "railed": "is railed. Check its contact and, if all are, the reference and the bias.",
    "detached": "is far too large for EEG. Reseat the electrode, and check device.unit.",
    "off": "holds no EEG, only hum or noise. Put the headset on, and check device.unit.",
    "noisy": "is noisy. Part the hair, add gel, and keep still with the jaw relaxed.",
    "invalid": "has values that are not numbers. Check the program that sends them.",
}


@dataclass(frozen=True)
class Diagnosis:
    device: str
    seconds: float
    declared_rate: float
    true_rate: float | None
    samples: int
    samples_lost: int
    interval_ms: dict[str, float]  # between deliveries: p50 and max
    mains_hz: float | None
    mains_uv: float | None  # its amplitude on the median channel
    channels: list[ChannelQuality]  # each one's commonest state and median size
    notes: list[str]
    advice: list[str]  # empty for a healthy device
    impedance_kohm: dict[str, float] | None = None  # by electrode, where the headset measures it


async def examine(
    device: Device, settings: DeviceSettings, clock: Clock, seconds: float, signal_timeout_s: float
) -> Diagnosis:
    """Raises InputError where no samples come at all."""
    watch, cut_short = None, None
    try:
        async with asyncio.timeout(device.open_timeout_s):
            stream = await device.open()
        watch = _Examination(stream, settings, device.recorded, signal_timeout_s)
        while watch.seconds < seconds:
            async with asyncio.timeout(None if device.recorded else _SILENCE_S):
                item = await device.read()
            if not isinstance(item, Block):
                cut_short = item and "its channels or rate changed"
                break
            watch.add(clock.now(), item)
    except (LinkError, TimeoutError) as error:
        cut_short = str(error) or "it is silent"
    finally:
        await device.close()
    if watch is None or not watch.samples:
        raise InputError(f"No samples from {settings.uri}: {cut_short or 'it is empty'}.")
    found = watch.diagnosis(list(device.notes), cut_short)
    if cut_short or not (impedances := await check_impedance(device, settings)):
        return found
    (found.advice if impedances.kilohms else found.notes).extend(impedances.advice)
    return replace(found, impedance_kohm=impedances.kilohms or None)


class _Examination:
    """Judges the samples with the live path's own timing and quality checks."""

    def __init__(
        self, stream: StreamInfo, settings: DeviceSettings, recorded: bool, signal_timeout_s: float
    ) -> None:
        rate = stream.rate if recorded else settings.rate or stream.rate
        stream = self._stream = replace(stream, rate=rate)
        self.samples = 0
        self._uri = Uri.parse(settings.uri)
        self._signal_timeout_s = signal_timeout_s
        self._timeline = Timeline(signal_timeout_s, recorded)
        self._timeline.connect(stream)
        everything = Source(stream, tuple(range(len(stream.channels))), rate, settings.mains)
        self._windower = BandWindower(Plan((BAND,), window_s=0.5, step_s=0.25), everything)
        self._lost = self._counted = 0
        self._deliveries: list[tuple[float, int]] = []  # when, and the samples counted by then
        self._faults: Counter[str] = Counter()
        self._qualities: list[tuple[ChannelQuality, ...]] = []
        self._latest: deque[Chunk] = deque()

    @property
    def seconds(self) -> float:
        return self._deliveries[-1][0] - self._deliveries[0][0] if self._deliveries else 0.0

    def add(self, now: float, block: Block) -> None:
        gap, chunk = self._timeline.place(now, 0.0, block, [])
        count = block.data.shape[1]
        self.samples += count
        self._lost += gap.samples if gap else 0
        self._counted += count + block.lost
        if self._deliveries and now - self._deliveries[-1][0] < _SAME_DELIVERY_S:
            now, _ = self._deliveries.pop()
        self._deliveries.append((now, self._counted))
        if chunk.fault:
            self._faults[chunk.fault] += count
        if self._windower.push(chunk):
            self._qualities.append(self._windower.quality().channels)
        self._latest.append(chunk)
        while self._latest[0].end < chunk.end - self._stream.rate:
            self._latest.popleft()

    def diagnosis(self, notes: list[str], cut_short: str | None) -> Diagnosis:
        times, counts = np.array(self._deliveries).T
        intervals_ms = np.diff(times) * 1000 if len(times) > 1 else np.zeros(1)
        settled = slice(len(times) // 10, None)  # what waited in the port comes all at once
        rate = np.polyfit(times[settled] - times[0], counts[settled], 1)[0] if len(times) > 2 else 0
        mains_hz = self._windower.quality().mains_hz
        found = Diagnosis(
            device=self._stream.name,
            seconds=round(self.seconds, 2),
            declared_rate=self._stream.rate,
            true_rate=round(float(rate), 2) or None,
            samples=self.samples,
            samples_lost=self._lost,
            interval_ms={
                "p50": round(float(np.median(intervals_ms)), 1),
                "max": round(float(intervals_ms.max()), 1),
            },
            mains_hz=mains_hz,
            mains_uv=self._amplitude_at(mains_hz) if mains_hz else None,
            channels=[_typical(history) for history in zip(*self._qualities, strict=True)],
            notes=notes,
            advice=[],
        )
        if cut_short:
            found.advice.append(f"The test ended after {self.seconds:.1f} s: {cut_short}.")
        found.advice.extend(_link_advice(found, self._uri, self._signal_timeout_s))
        found.advice.extend(
            [
                f"For {count / self.samples:.0%} of the time, {fault}."
                for fault, count in self._faults.items()
                if count > 0.15 * self.samples and not _told_already(fault, found.advice)
            ]
        )
        found.advice.extend(_signal_advice(found))
        found.notes[:] = [note for note in notes if note not in found.advice]
        return found

    def _amplitude_at(self, hz: float) -> float:
        data = np.nan_to_num(np.hstack([chunk.data for chunk in self._latest], dtype=float))
        index = np.concatenate([np.arange(chunk.start, chunk.end) for chunk in self._latest])
        taper = np.hanning(len(index) + 2)[1:-1]
        wave = taper * np.exp(2j * np.pi * hz * index / self._stream.rate)
        amplitudes = 2 * abs((data - data.mean(axis=1, keepdims=True)) @ wave) / taper.sum()
        return round(float(np.median(amplitudes)), 1)


def _told_already(fault: str, advice: list[str]) -> bool:
    """Whether the link's advice names the same setting."""
    keys = ("safety.signal_timeout", "device.rate")
    return any(key in fault and key in sentence for key in keys for sentence in advice)


def _typical(history: tuple[ChannelQuality, ...]) -> ChannelQuality:
    state = Counter(quality.state for quality in history).most_common(1)[0][0]
    rms_uv = round(float(np.median([quality.rms_uv for quality in history])), 1)
    return ChannelQuality(history[0].name, state, rms_uv, used=state in ("good", "noisy"))


def _link_advice(found: Diagnosis, uri: Uri, signal_timeout_s: float) -> list[str]:
    advice = []
    if found.true_rate and abs(found.true_rate / found.declared_rate - 1) > _RATE_TOLERANCE:
        advice.append(
            f"Samples come at {found.true_rate:.0f} Hz, not {found.declared_rate:g}, which shifts "
            "every frequency. Check the headset's settings, or set device.rate."
        )
    if found.samples_lost > found.samples / 1000:
        advice.append(
            "Samples are being lost. Charge the headset, and put its dongle on an extension "
            "lead, in sight of it and away from Wi-Fi and USB 3 ports."
        )
    if found.interval_ms["max"] > 1000 * signal_timeout_s:
        advice.append(
            f"Samples paused for up to {found.interval_ms['max']:.0f} ms, which holds the robot. "
            "Lower the link's latency or the sender's block size, or set safety.signal_timeout = "
            f"{found.interval_ms['max'] / 1000 + 0.3:.1f}."
        )
    on_dongle = (kind := headset_kind(uri.scheme)) and kind.ftdi and not uri.is_network
    if on_dongle and found.interval_ms["p50"] > _BUNCHED_MS:
        if known := latency_advice(uri.target):
            advice.append(known)
        elif latency_ms(uri.target) is None:
            advice.append(
                "Packets come in bunches. Set the FTDI latency timer to 1 ms. "
                f"On Windows: {WINDOWS_LATENCY_STEPS}"
            )
    return advice


def _signal_advice(found: Diagnosis) -> list[str]:
    advice = [
        f"The signal of {listed(names)} {words}"
        for state, words in _CHANNEL_ADVICE.items()
        if (names := [channel.name for channel in found.channels if channel.state == state])
    ]
    if found.mains_uv and found.mains_uv > _LOUD_MAINS_UV:
        advice.append(
            "Mains hum is strong. Check the bias or ground electrode, run the laptop on its "
            "battery, and move away from power leads."
        )
    return advice
