"""The dashboard: it asks for snapshots, draws them, and passes on the operator's orders."""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, cast

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import ContentSwitcher, Footer, Label, Tab, Tabs

from ...protocols.control import ORDERS, Snapshot
from ...protocols.run_folder import Address, read_address, run_folder
from . import look
from .connection import Connection, Reply
from .keys import ARROWS, OPERATOR_KEYS, driving_keys, is_offered, is_stop
from .live import Live
from .panels.bars import Prompt, SessionClock
from .panels.gate import GateBanner
from .text import sentence
from .views import VIEWS, HelpView, View

FRAME_S = 1 / 11
SILENCE_S = 0.4  # a snapshot that takes longer counts as no answer
_RETURN_S = 3.0  # how long a restarted control server may take to come back
_MESSAGE_S = 5.0
_ROOMY_WIDTH = 110  # columns that hold every hint
_SAFE_OPS = (*(op for op, order in ORDERS.items() if order.safe), "cut-motors", "detach")
_SAFE_COMMANDS = ("halt", "land")


class _Screen(Screen[None], inherit_bindings=False):
    """Tab changes the view, and nothing takes the focus, so Textual's keys for that are off."""

    AUTO_FOCUS = ""


class Dashboard(App[None]):
    TITLE = "neurohelm"
    CSS_PATH = Path(__file__).with_name("dashboard.tcss")
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS = [*OPERATOR_KEYS]  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (140, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (38, "-tall")]  # noqa: RUF012

    def __init__(self, address: Address, owns_session: bool) -> None:
        super().__init__()
        self.register_theme(look.THEME)
        self.theme = look.THEME.name
        self.live: Live | None = None
        self._address = address
        self._owns_session = owns_session
        self._orders: Connection | None = None
        self._heard_at = 0.0
        self._stop_is_owed = False  # pressed, and not yet known to have arrived
        self._ending = False
        self._prompt_until = 0.0
        self._frame = (SessionClock(), GateBanner(), Prompt())
        self._views = {view.title: view(id=view.title) for view in VIEWS}
        self._tabs = Tabs(*(Tab(title, id=title) for title in self._views))
        self._tabs.can_focus = False
        self._offered = [v for v in self._views.values() if not v.panel and "run" in v.modes]
        self._front = self._behind = self._offered[0]
        self._switcher = ContentSwitcher(*self._views.values(), initial=self._front.title)

    def get_default_screen(self) -> Screen[None]:
        return _Screen()

    def compose(self) -> ComposeResult:
        clock, banner, prompt = self._frame
        yield Horizontal(Label(self.title), self._tabs, clock, id="top")
        yield from (banner, self._switcher, prompt, Footer(show_command_palette=False))

    def on_mount(self) -> None:
        self._show_tabs()
        self.call_after_refresh(self.run_worker, self.follow)

    # The session

    async def follow(self) -> None:
        """Watch the session until it is gone, across restarts of its control server."""
        self._heard_at = time.monotonic()
        while True:
            with suppress(OSError):
                await self._watch()
            ended = self._ending or read_address(run_folder()) != self._address
            if ended or time.monotonic() - self._heard_at > _RETURN_S:
                break
            self._show_silence()
            await asyncio.sleep(FRAME_S)
        self.exit()

    async def _watch(self) -> None:
        """Draw snapshots until the server hangs up."""
        # Orders have a connection of their own, so that a stop never waits behind a snapshot.
        with (
            closing(await Connection.open(self._address)) as self._orders,
            closing(await Connection.open(self._address)) as watcher,
        ):
            # The server hangs up on a connection that never shows the token.
            self._orders.ask("status")
            if self._stop_is_owed:
                self.send("stop")
            due = time.monotonic()
            while not self._orders.closed:
                cursor = {"cursor": self.live.snapshot["cursor"]} if self.live else {}
                request = watcher.ask("snapshot", **cursor)
                while not (await asyncio.wait([request], timeout=SILENCE_S))[0]:
                    self._show_silence()
                if not (reply := request.result()) or not reply["ok"]:
                    break
                self._heard_at = time.monotonic()
                self.take(cast(Snapshot, reply))
                due = max(due + FRAME_S, self._heard_at)  # a late frame does not delay the rest
                await asyncio.sleep(due - time.monotonic())

    def take(self, snapshot: Snapshot) -> None:
        if self.live:
            self.live.take(snapshot)
        else:
            self.live = Live(snapshot, self._owns_session)
            self._bind_session_keys(self.live)
        before = self._offered
        self._offered = [view for view in self._views.values() if view.is_offered(self.live)]
        if self._offered != before:
            self._show_tabs()
            self.refresh_bindings()
        if appeared := [view for view in self._offered if view not in before]:
            self._bring_forward(appeared[0])
        elif self._front not in self._offered:
            self._bring_forward(self._offered[0])
        self.redraw()

    def redraw(self) -> None:
        if not self.live:
            return
        if time.monotonic() > self._prompt_until:
            self.live.message = self.live.question = ""
        for part in (*self._frame, self._front):
            part.redraw(self.live)

    def send(self, op: str, **arguments: Any) -> None:
        """Put a request on the wire now. Its refusal, if any, is shown when it comes."""
        safe = op in _SAFE_OPS or (op == "drive" and arguments["command"] in _SAFE_COMMANDS)
        self._stop_is_owed |= op == "stop"
        if not self._orders or (not safe and self.live and self.live.silent_s):
            # It would be carried out at some later moment that nobody chose.
            self._say("Not sent: the session is not answering.")
            return
        reply = self._orders.ask(op, **arguments)
        reply.add_done_callback(lambda _: self._answered(op, reply.result()))

    def _answered(self, op: str, reply: Reply | None) -> None:
        if reply is None:
            self._say(f"The session did not confirm the {op}.")
            return
        self._stop_is_owed &= op != "stop"
        if not reply["ok"]:
            self._say(sentence(reply["error"]))
        elif op == "arm" and reply["state"] != "ARMED":
            self._say(f"Not armed: {reply['reason']}")

    def _show_silence(self) -> None:
        if self.live:
            self.live.silent_s = max(time.monotonic() - self._heard_at, SILENCE_S)
            self.redraw()

    def _say(self, message: str, question: str = "") -> None:
        if self.live:
            self.live.message, self.live.question = message, question
            self._prompt_until = time.monotonic() + _MESSAGE_S

    # Keys

    async def on_event(self, event: events.Event) -> None:
        # Ahead of Textual's bindings, because a text input hides even the priority ones.
        if isinstance(event, events.Key) and not event.is_forwarded:
            asked = self.live and self.live.question
            if asked:
                self._say("")
            if is_stop(event.key):
                return self.action_stop()
            if asked and event.key == "y":
                return self.send("cut-motors")
            if asked and self.live and event.key in driving_keys(self.live):
                return None  # such as n, meant as "no"
        return await super().on_event(event)

    def on_key(self, event: events.Key) -> None:
        if event.key == "escape" and isinstance(self._front, HelpView):
            self.action_help()
        elif self.live and self._front.press(event.key, self.live):
            event.prevent_default()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.live is None:
            return action in ("stop", "quit", "help_quit", "detach")
        return is_offered(action, self.live)

    def _bind_session_keys(self, live: Live) -> None:
        """The robot's own keys, and a demo's faults."""
        driving, roomy = driving_keys(live), self.size.width >= _ROOMY_WIDTH
        arrows = "".join(ARROWS.get(key, "") for key in driving)
        for n, (key, command) in enumerate(driving.items()):
            shown = roomy and bool(arrows) and not n
            action = f"drive({command!r})"
            self.bind(key, action, description="drive", show=shown, key_display=arrows)
        digits = f"1-{len(live.faults)}"
        for key, fault in live.faults.items():
            action, shown = f"inject({fault!r})", roomy and key == "1"
            self.bind(key, action, description="try a fault", show=shown, key_display=digits)
        self.refresh_bindings()

    def action_stop(self) -> None:
        self.action_order("stop")

    def action_order(self, op: str) -> None:
        self._say("")
        self.send(op)

    def action_drive(self, command: str) -> None:
        self.send("drive", command=command)

    def action_land(self) -> None:
        self.action_drive("land")

    def action_check_model(self) -> None:
        self.send("check-model")

    def action_inject(self, fault: str) -> None:
        self._say(f"Injected: {fault}.")
        self.send("inject", fault=fault)

    def action_cut_motors(self) -> None:
        self._say("", "Cut the motors? The drone will FALL. y cuts them; any other key does not.")

    def action_threshold(self, direction: int) -> None:
        if self.live and (decision := self.live.snapshot["decision"]):
            # The last tenth matters most, so its steps are finer.
            step = 0.01 if decision["threshold"] + direction * 0.001 > 0.9 else 0.05
            decision["threshold"] = _stepped(decision["threshold"], direction * step, 0.05, 0.99)
            self._say(f"Threshold {decision['threshold']:g}.")
            self.send("threshold", value=decision["threshold"])

    def action_speed(self, direction: int) -> None:
        if self.live:
            robot = self.live.snapshot["robot"]
            robot["speed"] = _stepped(robot["speed"], direction * 0.1, 0.1, 1.0)
            self._say(f"Speed {robot['speed']:.0%} of the limit.")
            self.send("speed", value=robot["speed"])

    def action_open_page(self) -> None:
        if self.live and self.live.page:
            opened = _open_in_browser(self.live.page)
            self._say("Opening the page." if opened else f"No desktop here. Open {self.live.page}")

    def action_help_quit(self) -> None:
        self.call_later(self.action_quit)  # Textual binds this to ctrl+c

    async def action_quit(self) -> None:
        await self.run_action("end_session" if self._owns_session else "detach")

    async def action_detach(self) -> None:
        if self._orders and not self._owns_session:
            await asyncio.wait([self._orders.ask("detach")], timeout=SILENCE_S)
        self.exit()

    def action_end_session(self) -> None:
        """Stays until the session has gone, so that the stop is at hand during a landing."""
        self.send("quit")
        if self._ending or not self.live or self.live.silent_s:
            self.exit()
        self._ending = True
        self._say("Ending the session: making the robot safe.")

    action_end_own_session = action_end_session

    # Views

    def on_tabs_tab_activated(self) -> None:
        if (view := self._views.get(self._tabs.active)) in self._offered:
            self._bring_forward(view)

    def action_next_view(self, direction: int) -> None:
        place = self._offered.index(self._front) + direction
        self._bring_forward(self._offered[place % len(self._offered)])

    def action_help(self) -> None:
        if not isinstance(self._front, HelpView):
            self._bring_forward(self._views[HelpView.title])
        else:
            self._bring_forward(self._behind if self._behind in self._offered else self._offered[0])

    def action_turn(self, pages: int) -> None:
        self._front.turn(pages)

    def _bring_forward(self, view: View) -> None:
        if view is not self._front:
            self._behind, self._front = self._front, view
            self._switcher.current = self._tabs.active = view.title

    def _show_tabs(self) -> None:
        for tab in self._tabs.query(Tab):
            tab.display = self._views[str(tab.id)] in self._offered


def _stepped(value: float, step: float, lowest: float, highest: float) -> float:
    """One step within the limits, and never against the step's direction."""
    return round(min(max(value + step, min(lowest, value)), max(highest, value)), 4)


def _open_in_browser(url: str) -> bool:
    desktop = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    if sys.platform == "linux" and not desktop:
        return False
    # Cut off from the terminal: a text-mode browser would take the keyboard, and the stop with it.
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-m", "webbrowser", "-t", url]
    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
    return True
