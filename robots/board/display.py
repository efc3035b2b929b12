"""What the needs board shows now. The page and the terminal draw the same view of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...protocols.messages import GateState, GateStatus
from ..context import SessionContext
from .settings import BoardSettings

Outcome = Literal["pending", "confirmed", "cancelled", "failed"]
Flash = Callable[[str, tuple[int, ...]], None]
"""Lights these items, and puts this marker in the signal at the moment when they were shown."""


@dataclass(frozen=True)
class Shown:
    working: bool = False  # the gate is armed
    lit: tuple[int, ...] = ()
    target: str | None = None  # a cue's item, or its idle label
    choice: str | None = None
    outcome: Outcome | None = None
    cancellable: bool = False  # by a blink
    calls: tuple[str, ...] = ()  # what the alarm sounds for


class Display:
    def __init__(self, settings: BoardSettings) -> None:
        self.settings = settings
        self.shown = Shown()
        self.listeners: list[Callable[[], None]] = []
        self.screen: Flash | None = None  # a page's, while it can show flashes

    def join(self, context: SessionContext) -> None:
        context.panels["board"] = self.view
        context.bus.subscribe(
            GateStatus, lambda status: self.show(working=status.state is GateState.ARMED)
        )

    def show(self, **changes: Any) -> None:
        if (shown := replace(self.shown, **changes)) != self.shown:
            self.shown = shown
            for listener in self.listeners:
                listener()

    async def flash(self, context: SessionContext, marker: str, lit: tuple[int, ...]) -> None:
        if self.screen:
            self.screen(marker, lit)
        else:
            context.mark(marker, context.clock.now())
        self.show(lit=lit)
        try:
            await context.clock.sleep(self.settings.flash_seconds)
        finally:
            self.show(lit=())

    def view(self) -> dict[str, Any]:
        """Plain values, with items given by their place."""
        settings, shown = self.settings, self.shown
        items = settings.layout.items
        places = {item: place for place, item in enumerate(items)}
        return {
            "captions": [settings.caption(item) for item in items],
            "columns": settings.layout.columns,
            "working": shown.working or shown.target is not None,
            "lit": list(shown.lit),
            "target": places.get(shown.target or ""),
            "choice": places.get(shown.choice or ""),
            "outcome": shown.outcome,
            "prompt": settings.phrase(name) if (name := self._prompt()) else "",
            "alarm": ", ".join(shown.calls) or None,
        }

    def _prompt(self) -> str | None:
        shown, layout = self.shown, self.settings.layout
        if shown.outcome == "pending":
            return "cancel" if shown.cancellable else None
        if shown.outcome:
            return shown.outcome
        if shown.target is not None:
            return "target" if shown.target in layout.items else "rest"
        if not shown.working:
            return "paused"
        return "choose" if layout.rounds else None
