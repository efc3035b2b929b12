"""A part of the stimulus page that a robot brings. See docs/developers/extending.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

Role = Literal["wearer", "carer"]
Flash = Callable[[str, tuple[int, ...]], None]
"""Lights these items, and puts this marker in the signal at the moment when they were shown."""


@dataclass(eq=False)
class PageView:
    """Put one in `context.views` before the session runs."""

    folder: Path  # holds view.js, and may hold view.css and pictures
    setup: Mapping[str, Any] = field(default_factory=dict)  # JSON, for the script's constructor
    files: Mapping[str, bytes] = field(default_factory=dict)  # served as if in the folder
    # The `context.requests` that each role's page may make. None of them may move a robot.
    requests: Mapping[Role, tuple[str, ...]] = field(default_factory=dict)
    language: str | None = None
    texts: Mapping[str, str] = field(default_factory=dict)  # in place of those in texts.js
    # Gets the way to flash whenever the wearer can see the page, and None when not.
    on_screen: Callable[[Flash | None], None] | None = None

    state: Any = field(default=None, init=False)
    on_change: Callable[[], None] | None = field(default=None, init=False)  # the page sets it

    def show(self, state: Any) -> None:
        """Hand JSON to the script's `take`, on every page that is open now or later."""
        self.state = state
        if self.on_change:
            self.on_change()
