"""The limits of one robot, as the gate asks about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ..protocols.messages import Cue, Decision, Halt, Permit, Scene, Telemetry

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


class Envelope:
    """A robot's limits. As it stands it has none: a subclass names its commands and adds them.

    It is pure: its answers follow from the calls that it has had, so a replay repeats them.
    Reasons are plain words with no changing figures ("the battery is low"), because each change
    of reason is recorded and refusals are counted by reason.
    """

    commands: Mapping[str, Lasts]  # without "halt", which every robot has
    keys: Mapping[str, str] = {}  # the dashboard's key ("up", "t") -> command
    operator_only: frozenset[str] = frozenset()  # commands that no intent may give
    steering: Mapping[str, str] = {}  # in a cruise: the commands that steer -> what each becomes
    resumes = True  # False for a robot that touches a person: any hold disarms
    safe_within_s = 0.0  # from a stop or a landing order until `why_unsafe` raises an alarm

    # What happened

    def linked(self, now: float, up: bool) -> None:
        """The link came or went. Either way, all that the robot had reported is unknown."""

    def observe(self, now: float, telemetry: Telemetry) -> None:
        """The robot reported something. It may be NaN, absurd, partial or of the wrong type."""

    def cue(self, now: float, cue: Cue) -> None:
        """The session gave the person a cue."""

    def sent(self, now: float, order: Permit | Halt) -> None:
        """The gate gave an order: the basis of dead reckoning."""

    def program_resumed(self, now: float) -> None:
        """The program was paused, so the robot's reports may still be waiting to be read."""

    def arming_changed(self, now: float, is_armed: bool) -> None:
        """The gate was armed, or is no longer. A hold counts as armed."""

    def operator_asked(self, now: float, command: str) -> None:
        """The operator's key asked for a command, which the gate has yet to judge."""

    def reset(self, now: float) -> None:
        """The operator acknowledged what happened."""

    # What the gate asks

    def interpret(self, now: float, decision: Decision) -> Decision:
        """The decision to act on. Asked for every decision, in every state."""
        return decision

    def why_finished(self, now: float) -> str | None:
        """Why the robot's work is over, which disarms the gate and is no fault."""
        return None

    def why_unsafe(self, now: float) -> str | None:
        """Why the robot is not known to be at rest, such as "the drone is in the air"."""
        return None

    def unready(self, now: float) -> str | None:
        """Why the robot cannot be armed."""
        breach = self.breach(now)
        return breach and breach.reason

    def breach(self, now: float) -> Breach | None:
        """Asked at every step while the link is up, in every state."""
        return None

    def adjust_permit(self, now: float, permit: Permit) -> Permit:
        """What to send for the permit that is wanted: it may be slowed, or steered by `drive`.

        The gate takes nothing else from it, and then asks `refuse_permit`.
        """
        return permit

    def refuse_permit(self, now: float, permit: Permit) -> str | None:
        """Why this permit may not be sent."""
        return self.refuse(now, permit.command, permit.speed, round(permit.until - now, 6))

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        """Why the command may not start, or go on for one more lease."""
        return None

    def speed(self, command: str, share: float) -> float:
        """The speed in the robot's unit, for the operator's `share` (0 to 1) of the limit."""
        return share

    def seconds(self, now: float, command: str, speed: float) -> float:
        """How long a timed command that starts now lasts."""
        raise NotImplementedError

    def busy(self, now: float) -> bool:
        """Whether a one-shot is under way, so that a sequence waits."""
        return False

    def request(self, now: float) -> str | None:
        """An intent of the robot's own programme, as in passive therapy. It passes the gate."""
        return None

    def scene(self, now: float) -> Scene:
        """A picture for people. Asking must change no later answer."""
        return Scene()


class OpenEnvelope(Envelope):
    """The default envelope: these commands, with no limit but the gate's own."""

    def __init__(self, commands: Mapping[str, Lasts]) -> None:
        self.commands = commands
        self._last = "none"

    def sent(self, now: float, order: Permit | Halt) -> None:
        self._last = order.command if isinstance(order, Permit) else "halt"

    def scene(self, now: float) -> Scene:
        return Scene(facts={"last order": self._last})
