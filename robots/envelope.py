"""The limits of one robot, as the gate asks about them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ..protocols.messages import Cue, Halt, Permit, Scene, Telemetry

Lasts = Literal["held", "timed", "once"]
"""How long a command lasts.

held: while the intent holds, on a lease.
timed: once per intent, on a lease that the gate renews for `Envelope.seconds`.
once: once per intent, and the robot completes it by itself.
"""


@dataclass(frozen=True, slots=True)
class Breach:
    """The robot is outside its limits. The gate secures it, then disarms or latches the stop."""

    reason: str
    latch: bool = False


class Envelope(ABC):
    """Pure: its answers follow from the calls that it has had, so a replay repeats them.

    Reasons are plain words with no changing figures ("the battery is low"), because each change
    of reason is recorded and refusals are counted by reason.
    """

    commands: Mapping[str, Lasts]  # without "halt", which every robot has
    keys: Mapping[str, str] = {}  # the dashboard's key ("up", "t") -> command
    operator_only: frozenset[str] = frozenset()  # commands that no intent may give
    resumes = True  # False for a robot that touches a person: any hold disarms

    # What happened

    def linked(self, now: float, up: bool) -> None:  # noqa: B027
        """The link came or went. Either way, all that the robot had reported is unknown."""

    def observe(self, now: float, telemetry: Telemetry) -> None:  # noqa: B027
        """The robot reported something. It may be NaN, absurd, partial or of the wrong type."""

    def cue(self, now: float, cue: Cue) -> None:  # noqa: B027
        """The session gave the person a cue."""

    def sent(self, now: float, order: Permit | Halt) -> None:  # noqa: B027
        """The gate gave an order: the basis of dead reckoning."""

    def reset(self, now: float) -> None:  # noqa: B027
        """The operator acknowledged what happened."""

    # What the gate asks

    def unready(self, now: float) -> str | None:
        """Why the robot cannot be armed."""
        breach = self.breach(now)
        return breach and breach.reason

    def breach(self, now: float) -> Breach | None:
        """Asked at every step while the link is up and the gate is armed or holding."""
        return None

    @abstractmethod
    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        """Why the command may not start, or go on for one more lease."""

    @abstractmethod
    def speed(self, command: str, share: float) -> float:
        """The speed in the robot's unit, for the operator's `share` (0 to 1) of the limit."""

    def seconds(self, now: float, command: str, speed: float) -> float:
        """How long a timed command that starts now lasts."""
        raise NotImplementedError

    def busy(self, now: float) -> bool:
        """Whether a one-shot is under way, so that a sequence waits."""
        return False

    def request(self, now: float) -> str | None:
        """An intent of the robot's own programme, as in passive therapy. It passes the gate."""
        return None

    @abstractmethod
    def scene(self, now: float) -> Scene:
        """A picture for people. Asking must change no later answer."""
