"""The keys of [robot] for robots that report the line protocol's telemetry."""

import re
from collections.abc import Collection, Mapping
from typing import ClassVar

from pydantic import Field, field_validator

from ...runtime.errors import suggest
from ..base import RobotSettings
from ..envelope import Lasts

_KINDS: Mapping[str, Lasts] = {"held": "held", "one-shot": "once", "once": "once"}
_RESERVED = ("halt", "land", "drive", "reset")
_NAME = re.compile(r"[a-z][a-z0-9_-]{0,31}")


class TrackedSettings(RobotSettings):
    """For a robot whose pose is tracked, whatever carries its orders."""

    min_battery: float = Field(default=10.0, ge=0, le=100)  # per cent, where the robot reports it

    @property
    def own_commands(self) -> Mapping[str, Lasts]:
        return {}


class LineSettings(TrackedSettings):
    built_in: ClassVar[Collection[str]] = ()

    # Below 9600, a halt would wait behind an order.
    baud: int = Field(default=115_200, ge=9600, le=4_000_000)
    boot_seconds: float = Field(default=2.5, ge=0, le=30)  # the wait after a serial port opens
    commands: dict[str, str] = Field(default={}, max_length=32)  # name -> "held" or "one-shot"

    @field_validator("commands")
    @classmethod
    def _declared(cls, commands: dict[str, str]) -> dict[str, str]:
        declared = {name.lower(): kind.lower() for name, kind in commands.items()}
        if len(declared) < len(commands):
            raise ValueError("a name is given twice. Remove one")
        for name, kind in declared.items():
            if not _NAME.fullmatch(name):
                raise ValueError("a name is a letter, then up to 31 letters, digits, - and _")
            if name in (*_RESERVED, *cls.built_in):
                raise ValueError(f"{name!r} is a built-in command. Choose another name")
            if kind not in _KINDS:
                hint = suggest(kind, ("held", "one-shot"))
                raise ValueError(f'{name} must be "held" or "one-shot". {hint}')
        return declared

    @property
    def own_commands(self) -> Mapping[str, Lasts]:
        return {name: _KINDS[kind] for name, kind in self.commands.items()}
