"""PlannedFault plans: TOML files of timed faults, of seeded random ones, or of both."""

import heapq
import json
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field

from ...protocols.settings import Section, parse_section
from ...protocols.toml import read_toml
from ...runtime.errors import InputError, suggest

FORMAT_VERSION = 1

HEADSET_FAULTS = (
    *("silence", "unplug", "corrupt-bytes", "lost-packets", "bursts", "frozen", "railed"),
    *("loose", "nan", "clock-drift", "clock-jump"),
)
PROGRAM_FAULTS = ("crash", "hang", "slow-decoder", "stall", "full-disk", "slow-disk")
OPERATOR_FAULTS = ("emergency-stop", "lost-dashboard", "hidden-page")
LINK_FAULTS = ("robot-unplug", "robot-delay")

# What `size` means where a fault has one, and its default.
SIZES = {
    "corrupt-bytes": 0.02,  # the share of bytes
    "lost-packets": 0.2,  # the share of packets
    "bursts": 0.5,  # seconds between them
    "clock-drift": 0.5,  # the true rate over the declared one
    "slow-decoder": 0.6,  # seconds for each window
    "slow-disk": 2.0,  # seconds for each write
    "robot-delay": 0.4,  # seconds each way
}


class PlannedFault(Section):
    kind: str
    at: float = Field(default=0.0, ge=0)  # seconds from the first sample
    seconds: float = Field(default=1.0, gt=0, le=86_400)
    target: str | None = None  # an actor, or a channel (default: all channels)
    size: float | None = Field(default=None, gt=0, le=60)

    @property
    def end(self) -> float:
        return self.at + self.seconds

    @property
    def amount(self) -> float:
        return self.size or SIZES[self.kind]

    def __str__(self) -> str:
        return f"{self.kind} ({self.target})" if self.target else self.kind


class Random(Section):
    every: float = Field(default=60.0, ge=0.5)  # mean seconds between faults
    longest: float = Field(default=4.0, ge=0.05, le=3600)
    kinds: tuple[str, ...] | None = Field(default=None, min_length=1)  # default: all that apply


class FaultPlan(Section):
    version: int = FORMAT_VERSION
    seed: int = Field(default=0, ge=0)
    fault: tuple[PlannedFault, ...] = ()
    random: Random | None = None

    def check(self, kinds: Sequence[str], actors: Sequence[str]) -> None:
        named = [fault.kind for fault in self.fault] + list(
            (self.random and self.random.kinds) or ()
        )
        for kind in named:
            if kind not in kinds:
                raise InputError(
                    f"This session cannot have the fault {kind!r}: a robot's faults need an "
                    f"emulated robot that has them. {suggest(kind, kinds)}"
                )
        for fault in self.fault:
            if fault.kind in ("crash", "hang") and fault.target not in actors:
                hint = suggest(fault.target or "", actors)
                raise InputError(f"A {fault.kind} needs an actor as its target. {hint}")

    def faults(self, kinds: Sequence[str], actors: Sequence[str]) -> Iterator[PlannedFault]:
        """In order of time. Random ones never end."""
        timed = sorted(self.fault, key=lambda fault: fault.at)
        return heapq.merge(timed, self._drawn(kinds, actors), key=lambda fault: fault.at)

    def _drawn(self, kinds: Sequence[str], actors: Sequence[str]) -> Iterator[PlannedFault]:
        dice, at = random.Random(self.seed), 0.0
        # Crashes and hangs have many targets, so they get more turns.
        usual = [*kinds, *(kind for kind in ("crash", "hang") * 2 if kind in kinds)]
        while self.random:
            at += dice.uniform(0.05, 1.95) * self.random.every
            kind = dice.choice(self.random.kinds or usual)
            yield PlannedFault(
                kind=kind,
                at=round(at, 3),
                seconds=round(self.random.longest * dice.uniform(0.1, 1) ** 1.5, 3),
                target=dice.choice(actors) if kind in ("crash", "hang") else None,
            )

    def timed_as_toml(self) -> str:
        lines = [f"version = {self.version}", f"seed = {self.seed}"]
        for fault in self.fault:
            keys = fault.model_dump(exclude_none=True)
            lines += ["", "[[fault]]", *(f"{k} = {json.dumps(v)}" for k, v in keys.items())]
        return "\n".join(lines) + "\n"


def load_plan(path: Path) -> FaultPlan:
    document = _lower_keys(read_toml(path, FORMAT_VERSION))
    try:
        if not document:
            raise InputError("it is empty. Write a [[fault]] or a [random] table.")
        faults, chance = document.get("fault", []), document.get("random")
        if not isinstance(faults, list) or not all(isinstance(f, dict) for f in faults):
            raise InputError("write each fault under [[fault]], with double brackets.")
        document["fault"] = [parse_section(PlannedFault, "fault", fault) for fault in faults]
        if isinstance(chance, dict):
            document["random"] = parse_section(Random, "random", chance)
        return parse_section(FaultPlan, "plan", document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lower_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.lower(): _lower_keys(inner) for key, inner in value.items()}
    return [_lower_keys(inner) for inner in value] if isinstance(value, list) else value
