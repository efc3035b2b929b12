"""Fault plans: TOML files of timed faults, of seeded random ones, or of both."""

import heapq
import json
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from ...protocols.settings import Section, parse_section
from ...protocols.toml import read_toml
from ...runtime.errors import InputError, suggest

FORMAT_VERSION = 1

HEADSET_FAULTS = (
    *("silence", "unplug", "corrupt-bytes", "lost-packets", "bursts", "frozen", "railed"),
    *("loose", "nan", "clock-drift", "clock-jump", "loop", "beacon", "headset-off"),
)
ORDINARY = "ordinary-trouble"  # harmless, so it is never drawn unless it is named
EMULATED_HEADSET_FAULTS = ("slow-link", "late-samples", ORDINARY)
PROGRAM_FAULTS = ("crash", "hang", "slow-decoder", "stall", "sleep", "full-disk", "slow-disk")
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
    "loop": 1.0,  # seconds that are sent again and again
    "beacon": 0.1024,  # seconds between lost packets
    "slow-link": 0.93,  # the share of the stream that it carries
    "late-samples": 0.6,  # seconds
    ORDINARY: 0.995,  # the true rate over the declared one
}
# Half of the random faults of these kinds take a size from one of the spans.
_DRAWN_SIZES = {
    "clock-drift": ((0.5, 0.94), (1.06, 1.2), (1.2, 2.0)),
    "lost-packets": ((0.01, 0.5),),
    "bursts": ((0.1, 1.0),),
    "loop": ((0.02, 2.0),),
    "beacon": ((0.03, 0.3),),
    "slow-link": ((0.5, 0.95),),
    "late-samples": ((0.3, 2.0),),
}
# These take seconds to show, so random ones last longer.
_SLOW_TO_SHOW = ("clock-drift", "loop", "beacon", "slow-link", "runs-on", "no-landing")
_SLOW_TO_SHOW += ("frozen-ranges",)


class PlannedFault(Section):
    kind: str
    at: float = Field(default=0.0, ge=0)  # seconds from the first sample
    seconds: float = Field(default=1.0, gt=0, le=86_400)
    target: str | None = None  # an actor, or a channel (default: all channels)
    size: float | None = Field(default=None, gt=0, le=60)
    forever: bool = False  # it outlasts the session

    @model_validator(mode="after")
    def _has_possible_size(self) -> Self:
        if self.kind == "slow-link" and not 0.1 <= self.amount <= 1:
            raise ValueError("the size of a slow-link is the share that it carries, 0.1 to 1")
        return self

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
                needs = "a robot's faults need an emulated robot that has them"
                if kind in EMULATED_HEADSET_FAULTS:
                    needs = "it needs an emulated headset, such as sim:cyton"
                raise InputError(
                    f"This session cannot have the fault {kind!r}: {needs}. {suggest(kind, kinds)}"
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
        usual = [kind for kind in (*kinds, *("crash", "hang") * 2) if kind in kinds]
        usual = [kind for kind in usual if kind != ORDINARY]
        while self.random:
            at += dice.uniform(0.05, 1.95) * self.random.every
            kind = dice.choice(self.random.kinds or usual)
            longest = self.random.longest * (2.5 if kind in _SLOW_TO_SHOW else 1)
            spans = _DRAWN_SIZES.get(kind) if dice.random() < 0.5 else None
            yield PlannedFault(
                kind=kind,
                at=round(at, 3),
                seconds=round(longest * dice.uniform(0.1, 1) ** 1.5, 3),
                target=dice.choice(actors) if kind in ("crash", "hang") else None,
                size=round(dice.uniform(*dice.choice(spans)), 3) if spans else None,
            )

    def timed_as_toml(self) -> str:
        lines = [f"version = {self.version}", f"seed = {self.seed}"]
        for fault in self.fault:
            keys = fault.model_dump(
                exclude_none=True, exclude=None if fault.forever else {"forever"}
            )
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
