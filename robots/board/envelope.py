"""The needs board's envelope. Nothing moves, so it has no limit but the gate's own."""

from collections.abc import Iterable

from ...decoding.flashes import CANCEL
from ...protocols.messages import Halt, Permit, Scene
from ..envelope import Envelope, Lasts


class BoardEnvelope(Envelope):
    def __init__(self, items: Iterable[str]) -> None:
        commands: dict[str, Lasts] = {item.lower(): "once" for item in (*items, CANCEL)}
        self.commands = commands
        self._last = "none"

    def sent(self, now: float, order: Permit | Halt) -> None:
        if isinstance(order, Permit) and order.command != CANCEL:
            self._last = order.command

    def refuse(self, now: float, command: str, speed: float, lease_s: float) -> str | None:
        return None

    def speed(self, command: str, share: float) -> float:
        return 0.0

    def scene(self, now: float) -> Scene:
        return Scene(facts={"last choice": self._last})
