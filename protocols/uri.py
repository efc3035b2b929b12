"""Device and robot addresses: `cyton:COM3`, `rda://HOST:PORT`, `brainflow:BOARD?key=value`."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

from ..runtime.errors import InputError
from ..runtime.plugins import plugin_names

_SHAPE = re.compile(r"([a-zA-Z][\w+.-]+):(.*)", re.DOTALL)
_BEFORE_PATH = re.compile(r"^(///(?=[a-zA-Z]:[/\\])|//)")
_SERIAL_PORT = re.compile(r"/dev/\S+|(\\\\\.\\)?COM\d+:?", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"([\w.-]+|\[[\da-f:]+\]):\d{1,5}", re.IGNORECASE)
_BLUETOOTH = re.compile(r"([\da-f]{2}:){5}[\da-f]{2}", re.IGNORECASE)
_RECORDING = re.compile(r"(?![a-z][\w+.-]+:).*\.([ebx]df|vhdr|fif|[ct]sv|txt|set)", re.IGNORECASE)
# Those that take a host and port only after two slashes.
_NETWORKED = "cyton daisy mindwave thinkgear ganglion rda rover arm rehab mambo tello"
# What people try first, and what they need.
_OTHER_NAMES = {
    "muse muse2 muse-2 muse_2 interaxon": "brainflow:muse_2 (or muse_s, or muse_2016)",
    "muses muse-s muse_s": "brainflow:muse_s",
    "unicorn": "brainflow:unicorn",
    "crown neurosity": "brainflow:crown",
    "brainbit": "brainflow:brainbit",
    "openbci ultracortex": "cyton:PORT, daisy:PORT or ganglion:ADDRESS",
    "neurosky": "mindwave:PORT",
    "brainvision brainproducts vamp v-amp actichamp": "rda://HOST",
    "emotiv epoc insight biosemi enobio gtec openvibe": "lsl:NAME, with its maker's LSL outlet on",
    "edf bdf xdf csv fif": "file:PATH",
    "synthetic emulator fake": "sim:cyton for a headset, or rover:sim for a robot",
    "serial usb": "cyton:PORT, daisy:PORT or mindwave:PORT for a headset, or rover:PORT",
    "arduino esp32": "rover:PORT or arm:PORT",
    "parrot": "mambo://HOST or mambo+ble:ADDRESS",
    "drone": "tello://HOST, mambo://HOST or mambo+ble:ADDRESS",
    "ros turtlebot gazebo": "ros2:",
    "dji ryze": "tello://HOST",
}


def guess(text: str) -> str | None:
    """The URI that was probably meant, as a message, for text that is none of ours."""
    text = text.strip()
    scheme, _, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme in _NETWORKED.split() and _HOST_AND_PORT.fullmatch(rest.partition("?")[0]):
        return f"{text} lacks the // of a network address. Write {scheme}://{rest}."
    if ":" not in text and scheme in plugin_names("device"):
        return f"{text!r} is not a URI. Add a colon and the address, as in cyton:COM3 or sim:cyton."
    if _SERIAL_PORT.fullmatch(text):
        port = text.rstrip(":")
        hint = (
            f"{port} is only a port. Say what is on it: cyton:{port}, daisy:{port} or "
            f"mindwave:{port} for a headset, rover:{port} or arm:{port} for a robot."
        )
    elif _BLUETOOTH.fullmatch(text):
        hint = f"{text} is only an address. Write ganglion:{text} or mambo+ble:{text}."
    elif _RECORDING.fullmatch(text):
        hint = f"{text!r} is not a URI. To play a recording, write file:{text}."
    elif _HOST_AND_PORT.fullmatch(text) and ("." in scheme or scheme == "localhost"):
        hint = (
            f"{text} is only an address. Say what is there, as in rda://{text} or rover://{text}."
        )
    elif uri := next((uri for names, uri in _OTHER_NAMES.items() if scheme in names.split()), None):
        hint = f"Unknown device or robot {scheme!r}. Write {uri}."
    else:
        return None
    return None if scheme in plugin_names("device") + plugin_names("robot") else hint


@dataclass(frozen=True, slots=True)
class Uri:
    scheme: str
    rest: str  # all after the colon, untouched, so that a file's name may hold any character

    @classmethod
    def parse(cls, text: str) -> "Uri":
        if hint := guess(text):
            raise InputError(hint)
        if not (match := _SHAPE.fullmatch(text.strip())):
            raise InputError(
                f"{text!r} is not a URI. Write the kind, a colon and the address, "
                "as in file:run1.edf, cyton:/dev/ttyUSB0 or rover:sim."
            )
        return cls(match[1].lower(), match[2])

    def __str__(self) -> str:
        return f"{self.scheme}:{self.rest}"

    @property
    def target(self) -> str:
        return self.rest.partition("?")[0]

    @property
    def path(self) -> str:
        """Of a file, also from `file:///home/a.edf` and `file:///C:/a.edf`."""
        return _BEFORE_PATH.sub("", self.rest)

    @property
    def options(self) -> dict[str, str]:
        return dict(parse_qsl(self.rest.partition("?")[2]))

    @property
    def is_network(self) -> bool:
        return self.rest.startswith("//")

    @property
    def is_sim(self) -> bool:
        return self.target.lower() == "sim"

    def address(self, default_port: int | None = None) -> tuple[str, int]:
        try:
            parts = urlsplit(self.rest)
            host, port = parts.hostname, parts.port or default_port
        except ValueError:
            host = port = None
        if _SERIAL_PORT.fullmatch(name := self.target.removeprefix("//")) and self.is_network:
            raise InputError(f"{name} is a serial port. Write {self.scheme}:{name}, without //.")
        if not host or not port:
            raise InputError(f"{self} has no valid address. Write {self.scheme}://HOST:PORT.")
        return host, port
