"""ROS 2 messages as bytes: their layouts, and the CDR that DDS carries them in.

A message is a dict with the fields of its .msg file. The emulator speaks the same bytes as a real
base, so it needs no DDS.
"""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

TWIST = "geometry_msgs/Twist"
TWIST_STAMPED = "geometry_msgs/TwistStamped"
ODOMETRY = "nav_msgs/Odometry"
LASER_SCAN = "sensor_msgs/LaserScan"
BATTERY_STATE = "sensor_msgs/BatteryState"
TRANSFORMS = "tf2_msgs/TFMessage"
BOOL = "std_msgs/Bool"
STRING = "std_msgs/String"
PEERS = "neurohelm/Peers"  # no ROS message: what discovery has found on cmd_vel

MOST_BYTES = 1 << 18  # a scan of 32,000 rays with intensities
_LITTLE_ENDIAN = b"\0\1\0\0"
_NUMBERS = {"bool": "?", "uint8": "B", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_FIELD = re.compile(r"([\w/]+)(?:\[(\d*)\])? (\w+)")
_HEADER = "std_msgs/Header header"
_LAYOUTS = {
    "builtin_interfaces/Time": "int32 sec, uint32 nanosec",
    "std_msgs/Header": "builtin_interfaces/Time stamp, string frame_id",
    BOOL: "bool data",
    STRING: "string data",
    "geometry_msgs/Vector3": "float64 x, float64 y, float64 z",
    "geometry_msgs/Point": "float64 x, float64 y, float64 z",
    "geometry_msgs/Quaternion": "float64 x, float64 y, float64 z, float64 w",
    "geometry_msgs/Pose": "geometry_msgs/Point position, geometry_msgs/Quaternion orientation",
    "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose, float64[36] covariance",
    TWIST: "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
    TWIST_STAMPED: f"{_HEADER}, {TWIST} twist",
    "geometry_msgs/TwistWithCovariance": f"{TWIST} twist, float64[36] covariance",
    "geometry_msgs/Transform": (
        "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation"
    ),
    "geometry_msgs/TransformStamped": (
        f"{_HEADER}, string child_frame_id, geometry_msgs/Transform transform"
    ),
    TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
    ODOMETRY: (
        f"{_HEADER}, string child_frame_id, geometry_msgs/PoseWithCovariance pose, "
        "geometry_msgs/TwistWithCovariance twist"
    ),
    LASER_SCAN: (
        f"{_HEADER}, float32 angle_min, float32 angle_max, float32 angle_increment, "
        "float32 time_increment, float32 scan_time, float32 range_min, float32 range_max, "
        "float32[] ranges, float32[] intensities"
    ),
    BATTERY_STATE: (
        f"{_HEADER}, float32 voltage, float32 temperature, float32 current, float32 charge, "
        "float32 capacity, float32 design_capacity, float32 percentage, "
        "uint8 power_supply_status, uint8 power_supply_health, uint8 power_supply_technology, "
        "bool present, float32[] cell_voltage, float32[] cell_temperature, string location, "
        "string serial_number"
    ),
    PEERS: (
        "string[] subscribed_types, uint32 matched, uint32 other_publishers, string[] other_topics"
    ),
}

RosMessage = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class MessageField:
    name: str
    kind: str
    length: int | None  # None for one value, 0 for a sequence, or an array's length


@cache
def fields_of(kind: str) -> tuple[MessageField, ...]:
    found = (match.groups() for match in _FIELD.finditer(_LAYOUTS[kind]))
    return tuple(MessageField(name, of, n if n is None else int(n or 0)) for of, n, name in found)


def dds_type(kind: str) -> str:
    package, name = kind.split("/")
    return f"{package}::msg::dds_::{name}_"


def dds_topic(topic: str) -> str:
    return f"rt{topic}"


@dataclass(frozen=True, slots=True)
class RosSample:
    """One message on one topic. Each piece on the driver's link is one of these."""

    topic: str
    kind: str
    cdr: bytes

    @classmethod
    def of(cls, topic: str, kind: str, message: RosMessage) -> "RosSample":
        """A field that is left out is zero or empty."""
        body = bytearray()
        _put(body, kind, message)
        return cls(topic, kind, _LITTLE_ENDIAN + body)

    @classmethod
    def unpack(cls, piece: bytes) -> "RosSample":
        topic, kind, cdr = (*piece.split(b"\0", 2), b"", b"")[:3]
        return cls(topic.decode(errors="replace"), kind.decode(errors="replace"), cdr)

    def pack(self) -> bytes:
        return f"{self.topic}\0{self.kind}\0".encode() + self.cdr

    def message(self) -> RosMessage:
        """ValueError for bytes that are no such message. Sequences of numbers are arrays."""
        if self.kind not in _LAYOUTS or not 4 < len(self.cdr) <= MOST_BYTES:
            raise ValueError(f"no {self.kind} of {len(self.cdr)} bytes is read")
        try:
            return _Reader(self.cdr).one(self.kind)
        except struct.error as error:
            raise ValueError(f"the {self.kind} is cut short") from error


def header(seconds: float, frame: str) -> RosMessage:
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return {"stamp": {"sec": min(sec, 2**31 - 1), "nanosec": nanosec}, "frame_id": frame}


def stamp_of(message: RosMessage) -> float:
    stamp = message["header"]["stamp"]
    return stamp["sec"] + stamp["nanosec"] / 1e9


def twist(linear: float, angular: float) -> RosMessage:
    return {"linear": {"x": linear}, "angular": {"z": angular}}


def _put(body: bytearray, kind: str, value: Any) -> None:
    if code := _NUMBERS.get(kind):
        body += bytes(-len(body) % struct.calcsize(code)) + struct.pack(f"<{code}", value or 0)
    elif kind == "string":
        text = (value or "").replace("\0", "").encode(errors="replace") + b"\0"
        _put(body, "uint32", len(text))
        body += text
    else:
        for field in fields_of(kind):
            given = value.get(field.name) if value else None
            if field.length is None:
                _put(body, field.kind, given)
            else:
                _put_many(body, field, (0,) * field.length if given is None else given)


def _put_many(body: bytearray, field: MessageField, values: Any) -> None:
    if not field.length:
        _put(body, "uint32", len(values))
    if (code := _NUMBERS.get(field.kind)) and len(values):
        body += bytes(-len(body) % struct.calcsize(code))
        body += struct.pack(f"<{len(values)}{code}", *values)
    else:
        for value in values:
            _put(body, field.kind, value)


class _Reader:
    def __init__(self, cdr: bytes) -> None:
        if cdr[0] or cdr[1] > 1:
            raise ValueError("it is not plain CDR")
        self._order = "<" if cdr[1] else ">"
        self._body, self._at = cdr[4:], 0

    def one(self, kind: str) -> Any:
        if code := _NUMBERS.get(kind):
            return struct.unpack_from(self._order + code, self._body, self._step(code, 1))[0]
        if kind == "string":
            start = self._step("B", self.one("uint32"))
            return self._body[start : self._at].rstrip(b"\0").decode(errors="replace")
        return {
            field.name: self.one(field.kind) if field.length is None else self._many(field)
            for field in fields_of(kind)
        }

    def _many(self, field: MessageField) -> Any:
        count = field.length or self.one("uint32")
        if code := _NUMBERS.get(field.kind):
            return np.frombuffer(self._body, self._order + code, count, self._step(code, count))
        return [self.one(field.kind) for _ in range(count)]

    def _step(self, code: str, count: int) -> int:
        """Pass so many numbers, and say where they start."""
        size = struct.calcsize(code)
        start = self._at + (-self._at % size if count else 0)
        self._at = start + size * count
        if self._at > len(self._body):
            raise struct.error
        return start
