"""What the needs board shows now. The page and the terminal draw the same view of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...protocols.messages import GateState, GateStatus
from ..context import SessionContext
from ..page_view import Flash
from .boards import BLANK
from .settings import BoardSettings
from .view import STATE_PHRASES, board_view

Outcome = Literal["pending", "confirmed", "cancelled", "failed"]
_TERMINAL_PHRASES = ("title", "acknowledge", "cancels", "waiting")


@dataclass(frozen=True)
class Shown:
    state: GateState = GateState.DISARMED
    cells: tuple[str, ...] = ()  # of the board that is open
    heading: str = ""  # the boards that led to it, or what has been spelt
    lit: tuple[int, ...] = ()
    target: str | None = None  # a cue's item, or its idle label
    choice: int | None = None  # a place
    said: str = ""  # the choice in words
    is_step: bool = False  # it only opens a board or spells, and asks for nothing
    outcome: Outcome | None = None
    question: Literal["cancel", "again"] | None = None  # what a blink would answer now
    calls: tuple[str, ...] = ()  # what the alarm sounds for
    waiting: tuple[tuple[str, float], ...] = ()  # unanswered requests, with their Unix times

    @property
    def working(self) -> bool:
        return self.state is GateState.ARMED


class Display:
    def __init__(self, settings: BoardSettings) -> None:
        self.settings = settings
        self.shown = Shown(cells=tuple(settings.navigator().cells))
        self.listeners: list[Callable[[], None]] = []
        self.screen: Flash | None = None  # a page's, while it can show flashes

    def join(self, context: SessionContext) -> None:
        context.panels["board"] = self.view
        view = context.views["board"] = board_view(self.settings)
        view.on_screen = lambda flash: setattr(self, "screen", flash)
        self.listeners.append(lambda: view.show(self.view()))
        view.show(self.view())
        context.bus.subscribe(GateStatus, lambda status: self.show(state=status.state))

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
        cells = [*shown.cells, *[BLANK] * (len(items) - len(shown.cells))]
        return {
            "items": list(items),
            "cells": cells,
            "captions": [cell and settings.caption(cell) for cell in cells],
            "columns": settings.layout.columns,
            "heading": shown.heading,
            "working": shown.working or shown.target is not None,
            "lit": list(shown.lit),
            "target": items.index(shown.target) if shown.target in items else None,
            "choice": shown.choice,
            "said": shown.said,
            "step": shown.is_step,
            "outcome": shown.outcome,
            "prompt": settings.phrase(name) if (name := self._prompt()) else "",
            "alarm": ", ".join(shown.calls) or None,
            "waiting": [list(request) for request in shown.waiting],
            "words": {name: settings.phrase(name) for name in _TERMINAL_PHRASES},
        }

    def _prompt(self) -> str | None:
        shown, layout = self.shown, self.settings.layout
        if shown.outcome == "pending":
            return shown.question
        if shown.outcome:
            return shown.outcome
        if shown.target is not None:
            return "target" if shown.target in layout.items else "rest"
        if not shown.working:
            return STATE_PHRASES[shown.state]
        return "choose" if layout.rounds else None
