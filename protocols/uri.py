"""Device and robot addresses: `cyton:COM3`, `rda://HOST:PORT`, `brainflow:BOARD?key=value`."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlsplit

from ..runtime.errors import InputError

_SHAPE = re.compile(r"([a-zA-Z][\w+.-]+):(.*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Uri:
    scheme: str
    rest: str  # all after the colon, untouched, so that a file's name may hold any character

    @classmethod
    def parse(cls, text: str) -> "Uri":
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
        if not host or not port:
            raise InputError(f"{self} has no valid address. Write {self.scheme}://HOST:PORT.")
        return host, port
