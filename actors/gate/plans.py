"""What a label makes the robot do: the values of [commands]."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...runtime.errors import InputError, suggest

HALT = "halt"
LAND = "land"
MAX_STEPS = 16
MAX_STEP_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Step:
    command: str
    seconds: float | None = None

    def __str__(self) -> str:
        return f"{self.command} for {self.seconds:g} s" if self.seconds else self.command


Sequence = tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class CommandPlan:
    """Sequences that take turns. A plain command is one sequence of one step."""

    turns: tuple[Sequence, ...]

    def __str__(self) -> str:
        return " / ".join(", then ".join(map(str, steps)) for steps in self.turns)

    @classmethod
    def parse(cls, label: str, value: Any) -> "CommandPlan":
        toggles = isinstance(value, Mapping) and set(value) == {"toggle"}
        turns = value["toggle"] if toggles else [value]
        try:
            if not isinstance(turns, list) or not 1 <= len(turns) <= MAX_STEPS:
                raise ValueError
            return cls(tuple(_sequence(turn) for turn in turns))
        except ValueError:
            raise InputError(
                f"commands.{label} = {value!r:.80} is not understood. Write a command "
                '("forward"), a toggle ({ toggle = ["takeoff", "land"] }) or a sequence '
                '([{ command = "forward", seconds = 2 }, "turn-around"]) '
                f"of at most {MAX_STEPS} steps and {MAX_STEP_SECONDS} s a step."
            ) from None

    def steps(self) -> Iterator[Step]:
        return (step for steps in self.turns for step in steps)

    def check(self, label: str, robot: str, commands: Collection[str]) -> None:
        known = {*commands, HALT}
        for step in self.steps():
            if step.command not in known:
                raise InputError(
                    f"commands.{label}: the robot {robot} has no command {step.command!r}. "
                    + suggest(step.command, known)
                )


def _sequence(value: Any) -> Sequence:
    steps = value if isinstance(value, list) else [value]
    if not 1 <= len(steps) <= MAX_STEPS:
        raise ValueError
    return tuple(_step(step) for step in steps)


def _step(value: Any) -> Step:
    match value:
        case str(command):
            return Step(command.strip().lower())
        case {"command": str(command), "seconds": int(seconds) | float(seconds), **others} if (
            not others and 0 < seconds <= MAX_STEP_SECONDS
        ):
            return Step(command.strip().lower(), seconds)
    raise ValueError
