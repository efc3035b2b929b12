"""The robot plug-in interface. An entry point in `neurohelm.robots` is a `RobotKind`."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Self, TypeVar

from pydantic import Field, field_validator

from ..decoding.paradigm import DecoderSettings
from ..protocols.messages import Halt, Mark, Notice, Permit, Telemetry
from ..protocols.settings import Section
from ..protocols.uri import Uri
from ..runtime.clock import Clock
from ..runtime.emulator import Emulator
from .context import BackgroundTask, SessionContext
from .envelope import Envelope, Lasts, OpenEnvelope

if TYPE_CHECKING:
    from .report import Findings, RecordedRun

Report = Callable[[Telemetry | Mark | Notice], None]


class RobotSettings(Section):
    """The keys of [robot] that every robot has. A robot's subclass adds its limits."""

    can_cruise: ClassVar[bool] = False

    uri: str = "rover:sim"
    speed: float = Field(default=1.0, gt=0, le=1)  # the share of its speed limit to start with
    mode: Literal["stop", "keep-last", "cruise"] = "stop"
    event_seconds: float = Field(default=1.0, gt=0, le=60)  # how long a gesture holds a motion
    keep_seconds: float = Field(default=10.0, gt=0, le=600)  # the most that keep-last holds one
    cruise_seconds: float = Field(default=30.0, gt=0, le=600)  # the most that a cruise lasts

    @field_validator("mode")
    @classmethod
    def _has_mode(cls, mode: str) -> str:
        if mode == "cruise" and not cls.can_cruise:
            raise ValueError('only a mobile base can cruise. Write "stop" or "keep-last"')
        return mode

    @property
    def needs_decoder(self) -> bool:
        """False where the session may run with no model, as passive therapy does."""
        return True

    def decoder_defaults(self) -> dict[str, Any]:
        """Keys of [decoder] that follow from the robot, where the user gave none."""
        return {}

    def safety_defaults(self) -> dict[str, Any]:
        """Keys of [safety] that follow from the robot, where the user gave none."""
        return {}

    def for_decoder(self, decoder: DecoderSettings) -> Self:
        """These settings, completed with what follows from the decoder."""
        return self


@dataclass(frozen=True, slots=True)
class Heard:
    """An order as a robot's emulator decoded it from the wire."""

    at: float
    kind: Literal["move", "once", "halt", "land", "cut"]
    command: str = ""
    lease_s: float | None = None  # where the robot holds the lease too


class RobotEmulator(Emulator):
    """A robot at the far end of a wire, which tells its listeners of each order that it hears."""

    faults: tuple[str, ...] = ()  # what `inject` knows, such as "low-battery"
    defects: tuple[str, ...] = ()  # and those by which the robot itself breaks a promise

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.listeners: list[Callable[[Heard], None]] = []

    def hear(self, heard: Heard) -> None:
        for listener in self.listeners:
            listener(heard)

    @abstractmethod
    def truth(self) -> dict[str, float | bool]:
        """Its physical state now: `moving`, and what else it has (`x`, `y`, `airborne`...)."""

    def inject(self, fault: str, active: bool) -> None:
        raise ValueError(f"{type(self).__name__} has no fault {fault!r}")


class Robot(ABC):
    """A thin driver, connected again after every loss.

    RobotActor reconnects with back-off, ends a lease that runs out, and orders `Halt("secure")`
    after every `connect` and before every `close`.
    """

    connect_timeout_s = 10.0
    settle_timeout_s = 1.0
    real = True  # False where nothing physical can move
    twin: RobotEmulator | None = None  # `emulator`, by its name in 0.1

    @property
    def emulator(self) -> RobotEmulator | None:
        """The emulator at the other end of the link, for `NAME:sim`."""
        return self.twin

    @emulator.setter
    def emulator(self, emulator: RobotEmulator | None) -> None:
        self.twin = emulator

    @abstractmethod
    async def connect(self) -> None:
        """Raises LinkError for what may pass, InputError for what will not."""

    @abstractmethod
    async def listen(self, report: Report) -> None:
        """Serve the link (telemetry, heartbeats, retries) until it fails with LinkError."""

    @abstractmethod
    def order(self, order: Permit | Halt) -> None:
        """Put it on the wire now, without waiting or raising. Never keep it for a later link."""

    async def settle(self) -> None:  # noqa: B027
        """Wait, while `listen` runs, until the robot is safe: a drone has landed."""

    @abstractmethod
    async def close(self) -> None:
        """Release the handle. Called after every `connect`, also a failed or cancelled one."""

    def join(self, context: SessionContext) -> None:  # noqa: B027
        """Add panels and requests to the session. Called once, before it starts."""

    async def conduct(self, stage: SessionContext) -> None:  # noqa: B027
        """Run the robot's own task, such as a therapy's cues. It cannot move anything."""


class NullRobot(Robot):
    """The default for `NAME:sim`: it takes every order, reports nothing, and nothing moves."""

    real = False

    async def connect(self) -> None:
        pass

    async def listen(self, report: Report) -> None:
        await asyncio.Event().wait()

    def order(self, order: Permit | Halt) -> None:
        pass

    async def close(self) -> None:
        pass


S = TypeVar("S", bound=RobotSettings)


@dataclass(frozen=True)
class RobotKind(Generic[S]):
    """All that one kind of robot brings. `of` builds one with a default for each part."""

    settings: type[S]
    envelope: Callable[[Uri, S], Envelope]
    driver: Callable[[Uri, S, Clock], Robot]  # opens nothing; InputError for a bad address
    # The task that shows a paradigm's items. Its last argument seeds their order.
    presenter: (
        Callable[[Any, DecoderSettings, SessionContext, int | None], BackgroundTask] | None
    ) = None
    report: "Callable[[RecordedRun], Findings] | None" = None  # what a report leads with

    @staticmethod
    def of(
        driver: Callable[[Uri, S, Clock], Robot],
        *,
        commands: Mapping[str, Lasts] | None = None,
        settings: type[S] = RobotSettings,
        envelope: Callable[[Uri, S], Envelope] | None = None,
        emulator: Callable[[Uri, S, Clock], Robot] = lambda *_: NullRobot(),
    ) -> "RobotKind[S]":
        """`emulator` stands in for `driver` at `NAME:sim`.

        The default envelope offers `commands`, with no limit but the gate's, and draws the last.
        """
        return RobotKind(
            settings,
            envelope or (lambda *_: OpenEnvelope(commands or {})),
            lambda uri, keys, clock: (emulator if uri.is_sim else driver)(uri, keys, clock),
        )
