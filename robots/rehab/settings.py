"""The [robot] section of the rehabilitation robot."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from ...decoding.paradigm import DecoderSettings
from ..base import RobotSettings
from .paths import SHAPES

REST, MOVE, LEFT, RIGHT, DONE = "rest", "move", "left", "right", "done"  # the cues
COMPLETE = "the therapy is complete"
SHORTEST_CUED_REST_S = 3.0


class RehabSettings(RobotSettings):
    unit: int = Field(default=1, ge=0, le=255)  # the Modbus unit identifier

    hand: Literal["left", "right"] | None = None
    protocol: Literal["blocks", "cued"] = "blocks"
    passive: bool = False  # move in every move period, with no intent
    minutes: float = Field(default=20.0, gt=0, le=10_000)
    rest_seconds: float = Field(default=10.0, ge=1, le=600)
    move_seconds: float = Field(default=20.0, ge=1, le=600)
    marker_force: float = Field(default=8.0, gt=0)  # newtons
    dead_seconds: float = Field(default=3.0, ge=0, le=60)

    attempt_seconds: float = Field(default=4.5, ge=2, le=20)
    catch_every: int = Field(default=2, ge=1, le=10)  # attempts to one catch trial
    catch_rate: float = Field(default=0.1, ge=0.01, le=0.5)
    follow_effort: bool = False
    sides: bool = False  # cue left against right

    path: str | tuple[tuple[float, float], ...] = "circle"  # a shape, a file, or points in metres
    direction: Literal["clockwise", "anticlockwise"] = "clockwise"
    radius: float = Field(default=0.12, ge=0.02, le=0.5)  # metres
    range_margin: float = Field(default=0.03, ge=0.005, le=0.2)  # metres outside the radius
    max_speed: float = Field(default=0.1, ge=0.01, le=0.25)  # m/s
    ramp_seconds: float = Field(default=1.0, ge=0.2, le=5)
    max_force: float = Field(default=40.0, ge=1, le=140)  # newtons
    max_motion_seconds: float = Field(default=60.0, ge=1, le=600)

    _idle: tuple[str, ...] = PrivateAttr((REST,))

    @field_validator("path")
    @classmethod
    def _shapes_in_any_case(cls, path: Any) -> Any:
        shape = path.strip().lower() if isinstance(path, str) else None
        return shape if shape in SHAPES else path

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.marker_force >= self.max_force:
            raise ValueError("marker_force must be below max_force, at which the robot stops")
        if self.move_seconds > self.max_motion_seconds:
            raise ValueError("move_seconds is over max_motion_seconds; change one of them")
        if self.cued and self.rest_seconds < SHORTEST_CUED_REST_S:
            raise ValueError(
                "an attempt is judged against the rest before it, so rest_seconds must be "
                f"{SHORTEST_CUED_REST_S:g} or more"
            )
        if self.cued and self.attempt_seconds > self.move_seconds:
            raise ValueError("attempt_seconds is over move_seconds; change one of them")
        if self.protocol == "blocks" and self.sides:
            raise ValueError('sides needs protocol = "cued"')
        return self

    @property
    def cued(self) -> bool:
        """Whether attempts are judged, with catch trials. A passive run judges nothing."""
        return self.protocol == "cued" and not self.passive

    @property
    def moves(self) -> tuple[str, ...]:
        """The cues that ask for movement. Each is also the command that answers it."""
        return (LEFT, RIGHT) if self.sides else (MOVE,)

    @property
    def idle(self) -> tuple[str, ...]:
        return self._idle

    @property
    def needs_decoder(self) -> bool:
        return not self.passive

    def decoder_defaults(self) -> dict[str, Any]:
        return {"hand": self.hand} if self.hand and not self.sides else {}

    def located(self, find: Callable[[str], str]) -> Self:
        names_file = isinstance(self.path, str) and self.path not in SHAPES
        return self.model_copy(update={"path": find(str(self.path))}) if names_file else self

    def for_decoder(self, decoder: DecoderSettings) -> Self:
        copy = self.model_copy()
        copy._idle = decoder.idle
        return copy
