"""The Parrot Mambo's commands and events (ARSDK 3), which are the same over Wi-Fi and BLE."""

import struct
from dataclasses import dataclass
from typing import Any

FLYING_STATES = (
    "landed",
    "takingoff",
    "hovering",
    "flying",
    "landing",
    "emergency",
    "rolling",
    "init",
)
AIRBORNE = ("takingoff", "hovering", "flying", "landing", "rolling")
NO_ACCESSORY = 0x04 | 0x08  # ClawState's list flags: the list is empty; the entry was removed

# The drone's level speed for each degree of tilt. An assumption: Parrot publishes no such figure.
SPEED_PER_DEGREE = 0.2
TAKEOFF_HEIGHT_M = 1.0

_IDS = struct.Struct("<BBH")


@dataclass(frozen=True, slots=True)
class Message:
    """Enums are held by name. One with a value that Parrot does not list stays a number."""

    name: str
    args: tuple[Any, ...] = ()
    damaged: bool = False  # its arguments were cut short


@dataclass(frozen=True, slots=True)
class MessageLayout:
    ids: tuple[int, int, int]  # project, class, command
    fields: str = ""  # struct codes; "i" is the enum, "z" a string that ends with NUL
    enum: tuple[str, ...] = ()

    def named(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            self.enum[value] if code == "i" and 0 <= value < len(self.enum) else value
            for code, value in zip(self.fields, values, strict=True)
        )

    def numbered(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self.enum.index(arg) if arg in self.enum else arg for arg in args)


LAYOUTS = {
    # To the drone
    "AllSettings": MessageLayout((0, 2, 0)),
    "AllStates": MessageLayout((0, 4, 0)),
    "CurrentDate": MessageLayout((0, 4, 1), "z"),
    "CurrentTime": MessageLayout((0, 4, 2), "z"),
    "TakeOff": MessageLayout((2, 0, 1)),
    "PCMD": MessageLayout((2, 0, 2), "BbbbbI"),  # flag, roll, pitch, yaw, gaz, ms since connecting
    "Landing": MessageLayout((2, 0, 3)),
    "Emergency": MessageLayout((2, 0, 4)),
    "MaxVerticalSpeed": MessageLayout((2, 1, 0), "f"),
    "MaxRotationSpeed": MessageLayout((2, 1, 1), "f"),
    "Cap": MessageLayout((2, 4, 1), "h"),
    "MaxAltitude": MessageLayout((2, 8, 0), "f"),
    "MaxTilt": MessageLayout((2, 8, 1), "f"),
    "ClawControl": MessageLayout((2, 16, 1), "Bi", ("open", "close")),
    # From the drone
    "Disconnection": MessageLayout((0, 1, 0), "i", ("off_button", "unknown", "reset_factory")),
    "AllSettingsChanged": MessageLayout((0, 3, 0)),
    "AllStatesChanged": MessageLayout((0, 5, 0)),
    "BatteryStateChanged": MessageLayout((0, 5, 1), "B"),
    "FlyingStateChanged": MessageLayout((2, 3, 1), "i", FLYING_STATES),
    "AlertStateChanged": MessageLayout(
        (2, 3, 2), "i", ("none", "user", "cut_out", "critical_battery", "low_battery")
    ),
    "MaxVerticalSpeedChanged": MessageLayout((2, 5, 0), "fff"),  # current, least, most
    "MaxRotationSpeedChanged": MessageLayout((2, 5, 1), "fff"),
    "MaxAltitudeChanged": MessageLayout((2, 9, 0), "fff"),
    "MaxTiltChanged": MessageLayout((2, 9, 1), "fff"),
    "ClawState": MessageLayout((2, 15, 1), "BiB", ("opened", "opening", "closed", "closing")),
    "DroneAltitude": MessageLayout((2, 18, 2), "fH"),
}
NAMES = {layout.ids: name for name, layout in LAYOUTS.items()}


def encode(message: Message) -> bytes:
    layout = LAYOUTS[message.name]
    head = _IDS.pack(*layout.ids)
    if layout.fields == "z":
        return head + message.args[0].encode() + b"\0"
    return head + struct.pack(f"<{layout.fields}", *layout.numbered(message.args))


def decode(payload: bytes) -> Message | None:
    """None for a message that is not in the table: real drones send many."""
    if len(payload) < _IDS.size or not (name := NAMES.get(_IDS.unpack_from(payload))):
        return None
    layout, body = LAYOUTS[name], payload[_IDS.size :]
    if layout.fields == "z":
        return Message(name, (body.partition(b"\0")[0].decode(errors="replace"),))
    try:
        return Message(name, layout.named(struct.unpack_from(f"<{layout.fields}", body)))
    except struct.error:
        return Message(name, damaged=True)
