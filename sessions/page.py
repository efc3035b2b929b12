"""Adds the stimulus page to a session: whether it is needed, and what it is to show."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Any, TypeVar

from ..actors.support.page import Page
from ..actors.support.page_server import PageServer, files_in
from ..actors.support.page_settings import Need
from ..decoding.paradigm import get_paradigm, settings_of
from ..decoding.stimulus import Meter, Stimulus
from ..protocols.messages import Chunk, Cue, Notice, Operator, StreamInfo
from ..robots.context import SessionContext
from ..robots.page_view import PageView, Role
from ..runtime.errors import InputError
from .live import LiveSession

T = TypeVar("T")

# Where a command's flicker stands and its tone comes from, in degrees to the right of ahead.
_PLACES = {
    **dict.fromkeys(("left", "turn-left", "left-45"), -90),
    **dict.fromkeys(("right", "turn-right", "right-45"), 90),
    **dict.fromkeys(("forward", "up", "straighten"), 0),
    **dict.fromkeys(("backward", "down", "bend"), 180),
}
_LOWEST_CARRIER_HZ = 500
_PRIVATE = tuple(map(IPv4Network, ("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16")))
_VIRTUAL = re.compile("^(docker|br-|veth|virbr|vmnet|vboxnet|u?tun|bridge)|virtual|vmware", re.I)


def add_page(
    live: LiveSession,
    folder: Path,
    opens: bool,
    on_listening: Callable[[str, Mapping[Role, str]], None],
    tokens: Mapping[Role, str] | None = None,
) -> None:
    """`folder` holds the page's own files. `opens` says that `on_listening` opens a browser."""
    context, stimulus, files = live.context_for("page"), stimulus_of(live), files_in(folder)
    views = dict(context.views)
    if stimulus.view:
        views["paradigm"] = PageView(stimulus.view)
    for name, view in views.items():
        own = {**files_in(view.folder), **view.files}
        files |= {f"views/{name}/{path}": content for path, content in own.items()}
    settings = live.session.page
    drives = live.decoders.decoding or not live.session.robot.needs_decoder  # no calibration
    setup = {
        "session": live.session.name,
        "idle": live.session.decoder.idle,
        **_targets(live, stimulus),
        "commands": {label: str(plan) for label, plan in live.plans.items()},
        "scene": settings.scene,
        "drives": drives,
        "views": [
            {"name": name, "setup": view.setup, "styled": f"views/{name}/view.css" in files}
            for name, view in views.items()
        ],
        "language": next((view.language for view in views.values() if view.language), "en"),
        "texts": {key: text for view in views.values() for key, text in view.texts.items()},
    }

    def stop() -> None:
        live.order(Operator("stop"))

    def announce() -> None:
        assert server.url
        context.bus.publish(Notice("info", "page", f"the stimulus page is at {server.url}"))
        if settings.network:
            text = "a tablet and a carer's phone can open it: `neurohelm pages` shows the QR codes"
            context.bus.publish(Notice("info", "page", text))
        on_listening(server.url, server.urls)

    async def serve(_: SessionContext) -> None:
        page.begin()
        if banner := context.panels.get("banner"):
            page.tell("banner", **banner())
        await server.run(announce)

    page = Page(context, setup, need(live, opens), views, stop)
    server = PageServer(files, settings.port, page, network_address(settings.network), tokens)
    if stimulus.meter:
        _Feedback(live, page, stimulus.meter)
    live.add_task("page", serve)
    context.secrets.update(server.tokens.values())
    context.panels["page"] = lambda: server.url
    context.requests["pages"] = lambda _: {"network": bool(settings.network), "urls": server.urls}
    frequencies = [hz for t in stimulus.targets for hz in (t.flicker_hz, t.tone_hz) if hz]
    context.panels["stimulus"] = lambda: {"frequencies": frequencies}


def network_address(network: bool | str) -> str | None:
    """For `true`, this machine's address on a private network, where it has just one."""
    if network is not True:
        return network or None
    import ifaddr

    found = {
        ip.ip: adapter.nice_name
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if isinstance(ip.ip, str) and any(IPv4Address(ip.ip) in home for home in _PRIVATE)
    }
    # Those of containers and virtual machines lead to no tablet.
    likely = [ip for ip, name in found.items() if not _VIRTUAL.search(name)] or list(found)
    if len(likely) == 1:
        return likely[0]
    if not found:
        raise InputError(
            "page.network: this machine is on no private network. Join the tablet's Wi-Fi, or "
            "set page.network to the address to use."
        )
    choices = ", ".join(f'"{ip}" ({name})' for ip, name in found.items())
    raise InputError(f"This machine is on several networks. Set page.network to one of {choices}.")


def stimulus_of(live: LiveSession) -> Stimulus:
    decoder, model = live.session.decoder, live.decoders.model
    return get_paradigm(decoder.paradigm).stimulus(
        settings_of(model, decoder) if model else decoder
    )


def need(live: LiveSession, opens: bool = False) -> Need:
    """A person may have stimuli of their own, unless the session or an open page says otherwise.

    `opens` says that the session opens the page itself.
    """
    session, stimulus = live.session, stimulus_of(live)
    if session.page.needed:
        return session.page.needed
    if not live.device.live or not stimulus.needs_screen:
        return "never"
    return "always" if opens or (stimulus.targets and "page" in session.tables) else "once-opened"


def _targets(live: LiveSession, stimulus: Stimulus) -> dict[str, Any]:
    page, labels = live.session.page, [target.label for target in stimulus.targets]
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
        "flicker": [target.flicker_hz for target in stimulus.targets],
        "colour": _each(
            "colour", page.colour * count if len(page.colour) == 1 else page.colour, count
        ),
        "tone": [target.tone_hz for target in stimulus.targets],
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
            f"page.{key} has {len(values)} values, but the decoder has {count} targets. "
            "Give one for each."
        )
    return values[:count]


class _Feedback:
    """Measures while a page is open. All the time outside a cued movement counts as rest."""

    def __init__(
        self, live: LiveSession, page: Page, meter_for: Callable[[StreamInfo, float | None], Meter]
    ) -> None:
        self._session, self._clock, self._page = live.session, live.clock, page
        self._meter_for = meter_for
        self._meter: Meter | None = None
        self._stream: StreamInfo | None = None
        self._moving_until = -math.inf
        bus = live.context_for("page").bus
        bus.subscribe(Cue, self._on_cue)
        bus.subscribe(Chunk, self._on_chunk)

    def _on_cue(self, cue: Cue) -> None:
        resting = cue.label in self._session.decoder.idle
        self._moving_until = self._clock.now() + (0 if resting else cue.duration_s)

    def _on_chunk(self, chunk: Chunk) -> None:
        if not self._page.is_open:
            self._meter = None
            return
        if not self._meter or self._stream is not chunk.stream:
            self._stream = chunk.stream
            self._meter = self._meter_for(chunk.stream, self._session.device.mains)
        for reading in self._meter.push(chunk, self._clock.now() >= self._moving_until):
            self._page.tell("meter", reading=reading)
