"""The device plug-in interface.

An entry point in `neurohelm.devices` is a callable `(Uri, DeviceContext) -> Device`. It opens
nothing, and raises InputError for an address that cannot be right. A `kind.HeadsetKind` is such a
callable that also brings an emulator.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from pydantic import Field

from ..protocols.messages import Marker, Samples, StreamInfo
from ..protocols.settings import Section
from ..runtime.clock import Clock
from ..runtime.emulator import Emulator
from .trouble import Trouble


class SignalSource(Protocol):
    """What an emulated headset measures."""

    def take(self, samples: int) -> Samples:
        """The next samples, (channels, samples) in microvolts."""
        ...


SourceFactory = Callable[[float, tuple[str, ...]], SignalSource]
"""Makes a source for a headset's rate and electrodes."""


class HeadsetEmulator(Emulator):
    trouble = Trouble()
    source: SignalSource  # read afresh for each block, so that a fault can wrap it
    pace = 1.0  # its true rate over its declared one


class DeviceSettings(Section):
    uri: str = "sim:cyton"
    channels: tuple[str, ...] | None = None  # names, where the device or file gives none
    mains: Literal[50, 60] | None = None
    rate: float | None = Field(default=None, gt=0, le=100_000)
    unit: str | None = None
    columns: dict[str, Literal["eeg", "marker", "label", "time", "ignore"]] = Field(
        default_factory=dict
    )  # what a channel or a file's column is, where the guess is wrong
    stream: str | None = None  # which stream of an XDF file
    wait: float = Field(default=10.0, gt=0)  # seconds to wait for the first samples
    impedance_limit: float = Field(default=50.0, ge=0)  # kilohms; 0 measures none
    cues: bool = False  # replay a file's labelled trials as the session's cues


@dataclass(frozen=True, slots=True)
class DeviceContext:
    clock: Clock
    settings: DeviceSettings
    source: SourceFactory  # what an emulated headset measures


@dataclass(frozen=True, slots=True)
class Block:
    """One or more samples as a driver read them."""

    data: Samples
    lost: int = 0  # samples known to be missing just before these
    markers: tuple[Marker, ...] = ()  # their index counts from this block's first sample
    fault: str | None = None  # the headset's own complaint, such as no skin contact
    age_s: float = 0.0  # how old the newest sample is, where the device can tell
    # The samples after which the headset's counter wraps: inf if never, 0 if it has none.
    counter_span: float = 0


class Device(ABC):
    """A thin driver, opened again after every loss.

    DeviceActor puts deadlines on `open` and `read`, reconnects with back-off, and watches the
    timing (silence, bursts, repeats, a wrong rate), so a driver does none of that.
    """

    open_timeout_s = 10.0
    close_timeout_s = 1.5
    live = True  # False where the samples follow the session's clock: files and emulators
    recorded = False  # True for a file: a reopening resumes it, and a gap is part of it
    emulator: HeadsetEmulator | None = None
    notes: tuple[str, ...] = ()  # what `open` assumed, for the user

    @property
    def twin(self) -> HeadsetEmulator | None:
        """The name of `emulator` in 0.1."""
        return self.emulator

    @twin.setter
    def twin(self, emulator: HeadsetEmulator | None) -> None:
        self.emulator = emulator

    @abstractmethod
    async def open(self) -> StreamInfo:
        """Connect, with nothing left over from before.

        Raises LinkError for what may pass (off, unplugged), InputError for what will not.
        """

    @abstractmethod
    async def read(self) -> Block | StreamInfo | None:
        """The next samples, a new layout, or None at the end of a file. Raises LinkError."""

    @abstractmethod
    async def close(self) -> None:
        """Release the handle. Called after every `open`, also a failed or cancelled one."""

    async def impedance(self) -> dict[str, float] | None:
        """Each electrode's impedance in kilohms, or None where the headset cannot measure it.

        Called while the device is closed, and leaves it so. Raises as `open` does.
        """
        return None
