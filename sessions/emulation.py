"""Sets an emulated headset or robot up for other programs to connect to."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from ..decoding.montage import find, listed
from ..decoding.synthetic.brain import Response
from ..decoding.synthetic.person import Habit, Person
from ..headsets.base import DeviceContext, DeviceSettings, SourceFactory
from ..headsets.kind import headset_kind, headset_kinds
from ..headsets.paced import PacedEmulator
from ..headsets.playback import Playback
from ..headsets.sim import emulated
from ..protocols.recording import Recording
from ..protocols.settings import parse_section
from ..protocols.uri import Uri
from ..robots.base import RobotEmulator
from ..runtime.clock import Clock
from ..runtime.emulator import Emulator
from ..runtime.errors import InputError, suggest
from ..runtime.plugins import load_plugin, plugin_names
from ..runtime.serve import serve_pty, serve_tcp

_NOT_SERVED = ("mambo+ble", "pyparrot", "board")  # other ways to one robot, and a page
ROBOTS = tuple(name for name in plugin_names("robot") if name not in _NOT_SERVED)
_SERIAL_ROBOTS = ("rover", "arm")


@dataclass(frozen=True, slots=True)
class Place:
    """Where to serve. With nothing chosen, where the real thing would be found."""

    host: str = "127.0.0.1"
    port: int | None = None
    pty: bool = False
    alias: Path | None = None


def kind_of(name: str) -> str:
    """`name` may carry options, as in `rda?channels=32`."""
    kind = Uri("sim", name.lower()).target
    if kind not in ROBOTS and not headset_kind(kind):
        hint = suggest(kind, [*headset_kinds(), *ROBOTS])
        raise InputError(f"There is no emulator {kind!r}. {hint}")
    return kind


def robot_emulator(name: str, clock: Clock) -> RobotEmulator:
    kind = load_plugin("robot", kind_of(name))
    if emulator := kind.driver(Uri(kind_of(name), "sim"), kind.settings(), clock).emulator:
        return emulator
    raise InputError(f"{name} has no emulator to serve. In a session, try {kind_of(name)}:sim.")


def synthetic(clock: Clock, flicker_hz: float | None) -> SourceFactory:
    person = Person(clock)
    if flicker_hz:
        person.habits = {"look": Habit(Response(flicker_hz=flicker_hz))}
        person.intend("look")
    return person.source


def headset_emulator(
    name: str, clock: Clock, channels: tuple[str, ...] | None, signal: SourceFactory | Recording
) -> PacedEmulator:
    uri = Uri("sim", name)
    if isinstance(signal, Recording):
        kind = headset_kinds()[kind_of(name)]
        recording, rows = signal, find(channels or signal.stream.channels, signal.stream)
        if missing := [wanted for wanted in channels or () if wanted not in rows]:
            have = listed(recording.stream.channels)
            raise InputError(f"The recording lacks {listed(missing)}. Choose from {have}.")
        channels = tuple(rows)[: kind.most_channels]
        if kind.any_rate and "rate" not in uri.options:
            uri = Uri("sim", f"{name}{'&' if uri.options else '?'}rate={recording.stream.rate}")

        def playback(rate: float, electrodes: tuple[str, ...]) -> Playback:
            played = list(rows.values())[: len(electrodes)]
            return Playback(recording, played, len(electrodes), rate, kind.narrow_range)

        signal = playback
    context = DeviceContext(
        clock, parse_section(DeviceSettings, "device", {"channels": channels}), signal
    )
    return cast(PacedEmulator, emulated(uri, context).emulator)


async def serve(emulator: Emulator, kind: str, place: Place, ready: Callable[[str], None]) -> None:
    """Serve until cancelled. `ready` is told the URI to connect to."""
    asked_for_pty = place.pty or place.alias is not None
    if asked_for_pty and place.port is not None:
        raise InputError("Choose either a TCP --port or a pseudo-terminal, not both.")
    headset = headset_kind(kind)
    if asked_for_pty and not (headset.serial if headset else kind in _SERIAL_ROBOTS):
        raise InputError(f"{kind} has no serial port. Serve it on a TCP --port.")
    usually_serial = headset and headset.serial and sys.platform != "win32"
    if asked_for_pty or (usually_serial and place.port is None):
        await serve_pty(emulator, lambda port: ready(f"{kind}:{port}"), place.alias)
        return
    port = (headset.tcp_port if headset else 0) if place.port is None else place.port
    host = f"[{place.host}]" if ":" in place.host else place.host

    def listening(port: int) -> None:
        ready(f"{kind}://{host}:{port}")

    if serve_network := getattr(emulator, "serve_network", None):
        await serve_network(place.host, port, listening)
    else:
        await serve_tcp(emulator, place.host, port, listening)
