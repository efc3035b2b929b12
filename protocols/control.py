"""The control protocol: one JSON object a line each way, on loopback.

A request is `{"token": ..., "op": ..., ...}`. Its reply has `ok`, and `error` where that is false.

| op | arguments | reply |
|---|---|---|
| status | | `Status` |
| arm, disarm, stop, reset, quit, cut-motors | | `Status`, after the gate has acted |
| drive | command | the same; a held command lasts a moment, so repeat it while the key is down |
| speed, threshold | value | the same |
| snapshot | cursor, from the last snapshot | `Snapshot` |
| mark | label | the same; puts a marker in the recording |
| detach | | `Status`, disarmed |

A client that asks for snapshots is a dashboard: the robot halts when it hangs up or stops asking.
Add-ons take further ops, through `SessionContext.requests`.
"""

from typing import Any, NamedTuple, TypedDict

MAX_REQUEST_BYTES = 65_536
TRACE_SECONDS = 4.0


class ControlOrder(NamedTuple):
    """An op that `ctl` and the dashboard both offer."""

    help: str
    safe: bool  # harmless if it arrives late, so it is sent even to a session that does not answer
    argument: str | None = None


ORDERS = {
    "status": ControlOrder("say why the robot does or does not move", True),
    "arm": ControlOrder("let intents move the robot", False),
    "disarm": ControlOrder("make the robot safe", True),
    "stop": ControlOrder("the emergency stop, which latches", True),
    "reset": ControlOrder("release the emergency stop", False),
    "quit": ControlOrder("make the robot safe and end the session", True),
    "acknowledge": ControlOrder("silence a call for help", False),
    "cancel": ControlOrder("cancel a choice that is pending", False),
    "mark": ControlOrder("put a marker in the recording", False, "label"),
    "drive": ControlOrder("give the robot a command, as a key press does", False, "command"),
}


class Status(TypedDict):
    state: str  # DISARMED, ARMED, HOLD or STOPPED
    reason: str  # in plain words, why the robot does or does not move
    wanted: str | None
    moving: str | None  # the command that holds a lease
    ready: bool  # it is armed, or could be
    seconds: float
    alarms: list[str]  # lasting trouble that does not hold the gate, such as a full disk


class About(TypedDict):
    session: str
    mode: str  # run; drive, with no headset; or record, with no decoder and no robot
    paradigm: str
    device: str
    robot: str
    recording: str | None
    commands: dict[str, str]  # label -> what it does, in words
    keys: dict[str, str]  # key -> the robot's command, for driving by hand
    requests: list[str]  # the add-ons' ops


class Channel(TypedDict):
    name: str
    state: str
    rms_uv: float
    used: bool


class Signal(TypedDict):
    rate: float
    channels: list[Channel]
    mains_hz: float | None
    # The raw samples since the cursor, TRACE_SECONDS at most: base64 of little-endian float32,
    # shaped (channels, samples). They may hold NaN and a large offset.
    samples: str


class Scores(TypedDict):
    scores: dict[str, float]
    evidence: dict[str, float]  # what is held against the threshold; may lack idle labels
    threshold: float
    label: str | None
    intent: str | None
    problem: str | None


class RobotView(TypedDict):
    linked: bool
    speed: float  # the operator's share of the limit
    scene: dict[str, Any]  # the fields of messages.Scene
    trail: list[tuple[float, float]]


class ActorView(TypedDict):
    name: str
    depth: int  # in the tree; rows come in the tree's order
    state: str  # starting, running, restarting or stopped
    strategy: str | None  # a supervisor's
    restarts: int
    queued: int | None
    capacity: int | None
    dropped: int | None


class LogLine(TypedDict):
    t: float
    level: str  # info, warning or alarm
    source: str
    text: str


class CueView(TypedDict):
    label: str
    left_s: float


class Snapshot(TypedDict):
    cursor: list[int]
    status: Status
    about: About
    signal: Signal | None  # None until the headset has answered
    decision: Scores | None
    robot: RobotView
    cue: CueView | None
    actors: list[ActorView]
    latency_ms: dict[str, float]  # p50, p99, max
    counts: dict[str, int]  # samples, samples_lost, windows, windows_skipped, permits, reconnects
    log: list[LogLine]  # since the cursor
    panels: dict[str, Any]  # the add-ons' own
