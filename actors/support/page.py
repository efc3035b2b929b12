"""The session's side of the conversation with the stimulus page, in JSON objects with an `op`.

| to the page | |
|---|---|
| setup | what it is to show |
| gate, scene, meter | the newest of each |
| decision | `intent`, `best`, and each label's `evidence` as a share of the threshold |
| view | the newest `state` of a robot's view |
| cue | `label`, `seconds`, and when it `ends` on the session's clock |
| flash | light these items in the next frame |
| time | answers a beat, so that the page can estimate the session's clock |

| from the page | |
|---|---|
| beat | four times a second while it draws: `showing` or why not, `refresh`, `warnings` |
| shown | the time of the frame that showed a flash, on the session's clock |
| stop, a view's request | Nothing that the page can say arms or moves a robot. |

A carer's page gets no flashes, and what it says of its screen is ignored.
"""

import asyncio
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from ...protocols.messages import Alarm, Cue, Decision, GateStatus, Notice, Scene, Threshold
from ...robots.context import SessionContext
from ...robots.page_view import PageView, Role
from .page_server import Send
from .page_settings import Need

FROZEN_S = 1.0
FRAME_AHEAD_S = 0.1  # a frame is reported just before it reaches the screen
MOST_UNANSWERED = 8

UNOPENED = "the stimulus page is not open"
FROZEN = "the stimulus page has stopped drawing"
_NAMES = {"wearer": "the stimulus page", "carer": "a carer's page"}
_WHY_NOT_SHOWING = {
    "hidden": "the stimulus page is hidden",
    "waiting": "the stimulus page waits at its warning",
}


class Page:
    def __init__(
        self,
        context: SessionContext,
        setup: Mapping[str, Any],
        need: Need,
        views: Mapping[str, PageView],
        stop: Callable[[], None],
    ) -> None:
        self._context = context
        self._setup = setup
        self._need = need
        self._views = views
        self._stop = stop
        self._send: Send | None = None  # to the wearer
        self._carers: list[Send] = []
        self._threshold = 1.0
        self._news: dict[object, Mapping[str, Any]] = {}  # the newest of each, for a new page
        self._problem: str | None = UNOPENED
        self._warnings = ""
        self._refresh_hz = 0
        self._watchdog: asyncio.TimerHandle | None = None
        self._numbers = itertools.count(1)
        self._flashes: dict[float, tuple[str, float]] = {}  # number -> marker, when it was asked
        context.bus.subscribe(GateStatus, self._on_gate)
        context.bus.subscribe(Cue, self._on_cue)
        context.bus.subscribe(Decision, self._on_decision)
        context.bus.subscribe(Threshold, self._on_threshold)
        context.bus.subscribe(Scene, self._on_scene)
        for name, view in views.items():
            view.on_change = partial(self._on_view, name)
            self._on_view(name)

    @property
    def is_open(self) -> bool:
        return self._send is not None

    def begin(self) -> None:
        if self._need == "always":
            self._context.hold("page", self._problem)

    def tell(self, op: str, **values: Any) -> None:
        message = {"op": op, **values}
        if message != self._news.get(topic := (op, values.get("view"))):
            self._news[topic] = message
            for send in filter(None, (self._send, *self._carers)):
                send(message)

    # For the server

    def opened(self, role: Role, send: Send) -> None:
        setup = {"op": "setup", **self._setup, "role": role}
        if role == "carer":
            setup["targets"] = []
        for message in (setup, *self._news.values()):
            send(message)
        self._context.bus.publish(Notice("info", "page", f"{_NAMES[role]} was opened"))
        if role == "carer":
            self._carers.append(send)
            return
        self._send = send
        self._set_problem(_WHY_NOT_SHOWING["waiting"])

    def closed(self, role: Role, send: Send) -> None:
        self._context.bus.publish(Notice("info", "page", f"{_NAMES[role]} was closed"))
        if role == "carer":
            self._carers = [other for other in self._carers if other is not send]
            return
        self._send, self._refresh_hz = None, 0
        self._flashes.clear()
        self._warn("")
        self._set_problem(UNOPENED)

    def hear(self, role: Role, send: Send, message: Mapping[str, Any]) -> None:
        """Numbers arrive as floats. Anything else than these is ignored."""
        match role, message:
            case _, {"op": "stop"}:
                self._stop()
            case _, {"op": "beat", "sent": float(sent), "status": str(status)}:
                send({"op": "time", "sent": sent, "now": self._context.clock.now()})
                if role == "wearer":
                    showing = status == "showing"
                    self._set_problem(None if showing else _WHY_NOT_SHOWING.get(status, FROZEN))
                    self._note_screen(message.get("refresh"), message.get("warnings"))
            case "wearer", {"op": "shown", "number": float(number), "at": float(at)}:
                if math.isfinite(at):
                    self._mark(number, at)
            case _, {"op": str(op)} if op in self._context.requests and self._offers(role, op):
                self._context.requests[op]({})

    def _offers(self, role: Role, request: str) -> bool:
        return any(request in view.requests.get(role, ()) for view in self._views.values())

    # The page's state

    def _set_problem(self, problem: str | None) -> None:
        if self._watchdog:
            self._watchdog.cancel()
        if problem is None:
            loop = asyncio.get_running_loop()
            self._watchdog = loop.call_later(FROZEN_S, self._set_problem, FROZEN)
        if problem == self._problem:
            return
        self._problem = problem
        for name, view in self._views.items():
            if view.on_screen:
                view.on_screen(None if problem else partial(self._flash, name))
        if self._need != "never":
            self._context.hold("page", problem)

    def _note_screen(self, refresh: object, warnings: object) -> None:
        hz = refresh if isinstance(refresh, float) else 0.0
        if 1 <= hz <= 1000 and abs(hz - self._refresh_hz) > 0.2 * hz:
            self._refresh_hz = round(hz)
            text = f"the screen draws {self._refresh_hz} frames a second"
            self._context.bus.publish(Notice("info", "page", text))
        if isinstance(warnings, str):
            self._warn("".join(filter(str.isprintable, warnings[:300])))

    def _warn(self, warnings: str) -> None:
        if warnings != self._warnings:
            self._warnings = warnings
            self._context.bus.publish(Alarm("page", warnings or None))

    # Flashes. One that the page does not report was not seen, and gets no marker.

    def _flash(self, view: str, marker: str, lit: tuple[int, ...]) -> None:
        assert self._send
        number = next(self._numbers)
        self._flashes[number] = marker, self._context.clock.now()
        self._flashes.pop(number - MOST_UNANSWERED, None)
        self._send({"op": "flash", "view": view, "number": number, "lit": lit})

    def _mark(self, number: float, at: float) -> None:
        if flash := self._flashes.pop(number, None):
            marker, asked = flash
            self._context.mark(
                marker, min(max(at, asked), self._context.clock.now() + FRAME_AHEAD_S)
            )

    # News

    def _on_view(self, name: str) -> None:
        if (state := self._views[name].state) is not None:
            self.tell("view", view=name, state=state)

    def _on_gate(self, status: GateStatus) -> None:
        state, reason = status.state.value, status.reason
        self.tell("gate", state=state, reason=reason, wanted=status.wanted, moving=status.moving)

    def _on_threshold(self, threshold: Threshold) -> None:
        self._threshold = threshold.value or 1.0

    def _on_decision(self, decision: Decision) -> None:
        shares = {label: value / self._threshold for label, value in decision.evidence.items()}
        evidence = {
            label: round(min(share, 1.0), 2) for label, share in shares.items() if share > 0
        }
        self.tell("decision", intent=decision.intent, best=decision.label, evidence=evidence)

    def _on_scene(self, scene: Scene) -> None:
        self.tell("scene", scene={key.name: getattr(scene, key.name) for key in fields(scene)})

    def _on_cue(self, cue: Cue) -> None:
        ends = self._context.clock.now() + cue.duration_s
        self.tell("cue", label=cue.label, seconds=cue.duration_s, ends=ends)
