"""How a synthetic person expresses a label."""

from dataclasses import dataclass

from .brain import Response

_AT_REST = Response()
_MENTAL_TASKS = (
    Response(alpha=3.0),
    Response(alpha=0.4, beta=3.0),
    Response(alpha=0.5, theta=3.5),
    Response(alpha=2.5, beta=2.5),
)


@dataclass(frozen=True, slots=True)
class Habit:
    """What the synthetic person's EEG shows while they intend one label."""

    response: Response = _AT_REST
    gesture: str | None = None  # one of brain.GESTURES, made once
    flashes: frozenset[str] = frozenset()  # the markers at which to blink
    seconds: float = 5.0  # how long a script keeps at it


def mental_task(number: int) -> Habit:
    """One of four unlike mixes of rhythms."""
    return Habit(_MENTAL_TASKS[number % len(_MENTAL_TASKS)])
