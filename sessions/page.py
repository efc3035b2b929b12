"""Adds the stimulus page to a session: whether it is needed, and what it is to show."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ..actors.support.page import Page
from ..actors.support.page_server import File, PageServer
from ..actors.support.page_settings import Need
from ..decoding.erd_meter import ErdMeter
from ..decoding.paradigm import settings_of
from ..protocols.messages import Chunk, Cue, Notice, Operator
from ..robots.board.settings import BoardSettings
from ..robots.context import SessionContext
from ..runtime.errors import InputError
from .background import board_display
from .live import LiveSession

T = TypeVar("T")

STEADY_STATE = ("ssvep", "assr", "hybrid")
# Where a command's flicker stands and its tone comes from, in degrees to the right of ahead.
_PLACES = {
    **dict.fromkeys(("left", "turn-left", "left-45"), -90),
    **dict.fromkeys(("right", "turn-right", "right-45"), 90),
    **dict.fromkeys(("forward", "up", "straighten"), 0),
    **dict.fromkeys(("backward", "down", "bend"), 180),
}
_LOWEST_CARRIER_HZ = 500


def add_page(
    live: LiveSession,
    files: Mapping[str, File],
    pictures: Sequence[str | None],
    open_in_browser: Callable[[str], None] | None,
) -> None:
    """`pictures` names a file for each item of the board."""
    context, display = live.context, board_display(live)
    setup = {
        "session": live.session.name,
        "paradigm": live.session.decoder.paradigm,
        "idle": live.session.decoder.idle,
        **_stimuli(live),
        "board": display and _board(display.settings, pictures),
    }

    def stop() -> None:
        live.handler.arm_on_attach = False
        live.mail.gate.send_priority(Operator("stop"))

    def announce(url: str) -> None:
        context.bus.publish(Notice("info", "page", f"the stimulus page is at {url}"))
        if open_in_browser:
            open_in_browser(url)

    async def serve(_: SessionContext) -> None:
        page.begin()
        await server.run(announce)

    page = Page(context, setup, need(live, opens=bool(open_in_browser)), display, stop)
    server = PageServer(files, live.session.page.port, page)
    if live.session.decoder.paradigm == "motor":
        _ErdFeedback(live, page)
    live.tasks["page"] = serve
    context.panels["page"] = lambda: server.url


def need(live: LiveSession, opens: bool = False) -> Need:
    """A person may have stimuli of their own, unless the session or an open page says otherwise.

    `opens` says that the session opens the page itself.
    """
    session = live.session
    steady_state = session.decoder.paradigm in STEADY_STATE
    if session.page.needed:
        return session.page.needed
    if not live.device.live or not (steady_state or session.decoder.paradigm == "selector"):
        return "never"
    return "always" if opens or (steady_state and "page" in session.tables) else "once-opened"


def _stimuli(live: LiveSession) -> dict[str, Any]:
    page, decoder, model = live.session.page, live.session.decoder, live.decoders.model
    keys = (settings_of(model, decoder) if model else decoder).model_dump()
    frequencies = keys["frequencies"] if decoder.paradigm in STEADY_STATE else ()
    labels = [f"{hz:g}" for hz in frequencies]
    count, silent = len(labels), [None] * len(labels)
    plans = [live.plans.get(label) for label in labels]
    places = [plan and _PLACES.get(next(plan.steps()).command) for plan in plans]
    if None in places or len(set(places)) < count:
        places = silent
    spread = [180 * n / (count - 1) - 90 if count > 1 else 0 for n in range(count)]
    carriers = [_LOWEST_CARRIER_HZ * 2 ** (2 * n / max(count - 1, 2)) for n in range(count)]
    columns = {
        "label": labels,
        "command": [plan and str(plan) for plan in plans],
        "place": places,
        "flicker": silent if decoder.paradigm == "assr" else frequencies,
        "colour": _each(
            "colour", page.colour * count if len(page.colour) == 1 else page.colour, count
        ),
        "tone": frequencies if decoder.paradigm == "assr" else keys.get("tones") or silent,
        "carrier": _each("carriers", page.carriers or carriers, count),
        "direction": _each(
            "directions", page.directions or (spread if None in places else places), count
        ),
    }
    rows = zip(*columns.values(), strict=True)
    return {
        "targets": [dict(zip(columns, row, strict=True)) for row in rows],
        **page.model_dump(include={"waveform", "contrast", "volume"}),
    }


def _each(key: str, values: Sequence[T], count: int) -> Sequence[T]:
    if count and len(values) != count:
        raise InputError(
            f"page.{key} has {len(values)} values, but decoder.frequencies has {count}. "
            "Give one for each."
        )
    return values[:count]


def _board(settings: BoardSettings, pictures: Sequence[str | None]) -> dict[str, Any]:
    return {
        "pictures": pictures,
        "flashes": settings.layout.rounds > 0,
        "down": settings.phrase("down"),
        "acknowledge": settings.phrase("acknowledge"),
        **settings.model_dump(
            include={"language", "speak", "flash_seconds", "cancel_seconds", "down_seconds"}
        ),
    }


class _ErdFeedback:
    """Measures while a page is open. All the time outside a cued movement counts as rest."""

    def __init__(self, live: LiveSession, page: Page) -> None:
        self._session, self._clock, self._page = live.session, live.clock, page
        self._meter: ErdMeter | None = None
        self._moving_until = -math.inf
        live.context.bus.subscribe(Cue, self._on_cue)
        live.context.bus.subscribe(Chunk, self._on_chunk)

    def _on_cue(self, cue: Cue) -> None:
        resting = cue.label in self._session.decoder.idle
        self._moving_until = self._clock.now() + (0 if resting else cue.duration_s)

    def _on_chunk(self, chunk: Chunk) -> None:
        if not self._page.is_open:
            self._meter = None
            return
        if not self._meter or self._meter.stream is not chunk.stream:
            hand = getattr(self._session.decoder, "hand", None)
            self._meter = ErdMeter(chunk.stream, hand, self._session.device.mains)
        for percent in self._meter.push(chunk, self._clock.now() >= self._moving_until):
            self._page.tell("erd", percent=None if percent is None else round(percent))
