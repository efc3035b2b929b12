"""What travels between the actors.

Arrays in a message are read-only, since several actors hold the same one. Recordings store the
names of these classes and their fields; tests/stored pins them.

Samples are float32 microvolts, shaped (channels, samples). A sample's index counts from the
start of the session or file, lost samples included, so index / rate is its time in the signal.
`arrived` is the session clock's time of the newest sample behind a message, dated back where
that sample had waited in a port. `stopwatch` is `time.perf_counter()` when it was read: it
measures latency, also on virtual time, and decides nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Floats = NDArray[np.floating[Any]]


def _make_read_only(message: object, name: str) -> None:
    array = getattr(message, name)
    if isinstance(array, np.ndarray) and array.flags.writeable:
        view = array.view()  # its maker may go on writing to the rest of a buffer
        view.setflags(write=False)
        object.__setattr__(message, name, view)


# The signal


@dataclass(frozen=True, slots=True)
class StreamInfo:
    name: str
    rate: float
    channels: tuple[str, ...]
    full_scale_uv: float | None = None  # where the amplifier rails, if known


@dataclass(frozen=True, slots=True)
class Marker:
    """An event at a sample. With a duration it is a labelled trial, which no decoder may read."""

    index: int
    label: str
    duration_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples. Where `start` is past the end of the last chunk, there was a gap."""

    stream: StreamInfo
    start: int
    data: Samples
    markers: tuple[Marker, ...] = ()  # may lie a little before or after these samples
    connection: int = 0  # a new number clears filters and windows
    fault: str | None = None  # the headset's own fault with these samples, such as no contact
    arrived: float = 0.0
    stopwatch: float = 0.0

    def __post_init__(self) -> None:
        _make_read_only(self, "data")

    @property
    def end(self) -> int:
        return self.start + self.data.shape[1]


@dataclass(frozen=True, slots=True)
class Gap:
    start: int
    samples: int
    reason: str


@dataclass(frozen=True, slots=True)
class ChannelQuality:
    name: str
    state: str  # "good", "noisy", or a fault: "flat", "railed", "detached", "off", "invalid"
    rms_uv: float
    used: bool  # whether the decoder reads it now


@dataclass(frozen=True, slots=True)
class Quality:
    """The state of the newest samples. `problem` says why they cannot be decoded."""

    problem: str | None
    channels: tuple[ChannelQuality, ...] = ()
    mains_hz: float | None = None


# Decoding


@dataclass(frozen=True, slots=True)
class Window:
    end: int  # the index after its last sample
    t: float  # end / rate
    data: Floats  # filtered; the paradigm chooses the shape
    problem: str | None = None  # why it must not be decoded
    bad: tuple[int, ...] = ()  # faulty channels that the decoder goes on without
    tag: int | None = None  # the paradigm's own, such as the number of a flash
    arrived: float = 0.0
    stopwatch: float = 0.0

    def __post_init__(self) -> None:
        _make_read_only(self, "data")


@dataclass(frozen=True, slots=True)
class Features:
    window: Window
    values: Floats | None  # None for a rejected window

    def __post_init__(self) -> None:
        _make_read_only(self, "values")


@dataclass(frozen=True, slots=True)
class Decision:
    t: float
    scores: Mapping[str, float]  # empty for a rejected window
    label: str | None  # the best, idle labels included
    intent: str | None  # what to act on now
    evidence: Mapping[str, float] = field(default_factory=dict)  # what the threshold is held to
    problem: str | None = None
    arrived: float = 0.0
    stopwatch: float = 0.0


# What else the gate hears


@dataclass(frozen=True, slots=True)
class Pulse:
    """Samples came, or the reason why none do."""

    arrived: float | None
    problem: str | None = None


@dataclass(frozen=True, slots=True)
class Cadence:
    """How the decoder decides, so that the gate knows when a decision is overdue."""

    window_s: float
    step_s: float | None
    events: bool


Action = Literal["arm", "arm-when-ready", "disarm", "stop", "reset", "drive", "speed", "cut-motors"]


@dataclass(frozen=True, slots=True)
class Operator:
    action: Action
    command: str | None = None  # for "drive"
    value: float | None = None  # for "speed": the share of the robot's top speed


@dataclass(frozen=True, slots=True)
class Telemetry:
    """What a robot reported. Values are as it sent them: the envelope judges them."""

    values: Mapping[str, Any]  # what JSON can hold


@dataclass(frozen=True, slots=True)
class RobotLink:
    up: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Cue:
    """The session asks the person to do something, such as "rest" or "move"."""

    label: str
    duration_s: float


@dataclass(frozen=True, slots=True)
class Condition:
    """Holds the gate for as long as `problem` is set, as a hidden stimulus page does."""

    source: str
    problem: str | None


@dataclass(frozen=True, slots=True)
class Fault:
    """Makes the robot safe and disarms: a crash, a lost dashboard, the program's exit."""

    reason: str


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed."""


GateEvent = (
    Pulse | Cadence | Decision | Operator | Telemetry | RobotLink | Cue | Condition | Fault | Tick
)


# What the gate says


class GateState(StrEnum):
    DISARMED = "DISARMED"
    ARMED = "ARMED"
    HOLD = "HOLD"
    STOPPED = "STOPPED"


@dataclass(frozen=True, slots=True)
class Permit:
    command: str
    speed: float  # in the robot's own unit
    until: float  # when the lease runs out
    leased: bool = True  # False for a one-shot that the robot completes by itself
    drive: tuple[float, float] | None = None  # m/s and rad/s, sent in place of the command


@dataclass(frozen=True, slots=True)
class Halt:
    """`pause` ends the motion, `secure` also lands a drone, `cut` cuts its motors."""

    level: Literal["pause", "secure", "cut"] = "pause"


@dataclass(frozen=True, slots=True)
class Verdict:
    kind: Literal["permit", "refusal", "halt", "state"]
    at: float
    state: GateState
    reason: str
    command: str | None = None
    speed: float | None = None  # for a permit: the speed that was wanted
    sent: Permit | None = None  # for a permit: what assistance and the envelope made of it


@dataclass(frozen=True, slots=True)
class GateStatus:
    state: GateState
    reason: str  # why the robot does or does not move
    wanted: str | None
    moving: str | None
    speed: float  # the operator's share of the limit
    ready: bool = False  # it is armed, or could be


# For the record and the dashboard


@dataclass(frozen=True, slots=True)
class GateStep:
    """One input of the gate. A replay needs nothing else to repeat its verdicts."""

    at: float
    event: GateEvent
    latency_s: float | None = None  # for a decision: since its newest sample was read


@dataclass(frozen=True, slots=True)
class Began:
    """A stage started afresh, at the chunk or window with this time in the signal."""

    stage: Literal["windower", "classifier", "session"]  # "session" only where there is no headset
    t: float


@dataclass(frozen=True, slots=True)
class Threshold:
    """The classifier's threshold, from the window with this time on."""

    value: float
    t: float = 0.0


@dataclass(frozen=True, slots=True)
class Alarm:
    """Lasting trouble that does not hold the gate. None clears this source's alarm."""

    source: str
    text: str | None


@dataclass(frozen=True, slots=True)
class Mark:
    """A marker known by its time on the session's clock (None: now), not yet by its sample."""

    label: str
    at: float | None = None
    duration_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Notice:
    level: Literal["info", "warning", "alarm"]
    source: str
    text: str


Point = tuple[float, float]
Point3 = tuple[float, float, float]  # z points up
Circle = tuple[float, float, float]  # x, y, radius


@dataclass(frozen=True, slots=True)
class Scene:
    """A robot seen from above or the side, for any dashboard or report to draw. y points up."""

    extent: tuple[float, float, float, float] | None = None  # left, bottom, right, top
    limits: tuple[tuple[Point, ...], ...] = ()  # fixed lines: a fence, a track
    body: tuple[tuple[Point, ...], ...] = ()  # moving lines: an arm's links
    position: Point | None = None  # leaves a trail
    heading: float | None = None  # degrees anticlockwise from +x
    facts: Mapping[str, str] = field(default_factory=dict)  # "battery": "87 %"
    values: Mapping[str, Any] = field(default_factory=dict)  # plain numbers, for its own drawing
    results: Mapping[str, Any] = field(default_factory=dict)  # plain JSON; ends in the summary
    kind: str = ""  # "rover", "arm" or "drone", for a screen that has a picture of its own
    radius: float | None = None  # the robot's size
    ranges: tuple[float | None, ...] = ()  # from `position`, anticlockwise from `heading`
    joints: tuple[Point3, ...] = ()  # an arm's foot, shoulder, elbow and hand
    height: float | None = None  # a drone's
    ceiling: float | None = None  # its limit
    # A course, where there is one
    walls: tuple[tuple[Point, ...], ...] = ()
    route: tuple[Point, ...] = ()  # corners that lead from the start to the goal
    goal: Circle | None = None
    cargo: Point3 | None = None  # the object to fetch
    carrying: bool = False
    contacts: int = 0  # with walls
    task: str = ""  # what to do next, in a few words
    done: bool = False
