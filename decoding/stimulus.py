"""What a paradigm shows and says to the person."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..protocols.messages import Chunk, StreamInfo


@dataclass(frozen=True)
class Target:
    """A flicker, an amplitude-modulated tone or both, to which one attends to give `label`."""

    label: str
    flicker_hz: float | None = None
    tone_hz: float | None = None


class Meter(Protocol):
    """Live feedback for the person. No decision rests on it."""

    def push(self, chunk: Chunk, resting: bool) -> Sequence[float | None]:
        """The readings that this chunk completes. None where there is nothing to tell."""
        ...


@dataclass(frozen=True)
class Stimulus:
    """What the stimulus page presents. The default shows each cue as a word, with a countdown."""

    targets: tuple[Target, ...] = ()
    flashes: bool = False  # the labels are items, which flash in turn
    view: Path | None = None  # a folder with the paradigm's own view.js, and what that loads
    meter: Callable[[StreamInfo, float | None], Meter] | None = None  # of a stream and mains Hz

    @property
    def needs_screen(self) -> bool:
        """Whether there is no response to decode without it."""
        return bool(self.targets) or self.flashes


@dataclass(frozen=True)
class Instructions:
    """What a calibration tells the person. `{}` stands for the label."""

    act: str = "{}"
    rest: str = "Rest: do nothing, and blink as usual"
    alternative: str = "gesture"  # the paradigm to suggest to a person whom this does not suit
