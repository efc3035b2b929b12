"""The start screen: choose a preset, a headset and a robot, and get the command line for them."""

import asyncio
import shlex
import subprocess
import sys
import tomllib
from contextlib import suppress
from functools import cache

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Input, OptionList, Static
from textual.widgets.option_list import Option

from ...protocols.uri import Uri
from ...runtime.errors import InputError, suggest
from ...runtime.plugins import Group, plugin_names
from ...sessions.ports import serial_ports
from ...sessions.presets import describe_presets, preset_files
from ..client import ask, find_session
from . import look
from .keys import is_stop
from .text import fit, plain, widest

_FIRST_PRESET = "ssvep"
# What a port looks like -> all that may be behind it.
_HEADSETS = {"cyton": ("cyton", "daisy"), "mindwave": ("mindwave",)}
_ROBOTS: dict[str, tuple[str, ...]] = {"rover": ("rover", "arm")}
_EMULATED, _TYPED = "Emulated", "Type a URI"
_ACTIONS = {
    "demo": "Watch a synthetic person drive an emulated robot. Needs no hardware.",
    "run": "Start a control session. Nothing moves until you arm it.",
    "calibrate": "Record cued trials, and train a model for this person.",
}
_KEYS = "↑↓ choose  enter next  ←→ back and forth  esc quit"


class Choices(OptionList):
    """A list whose choice is marked by a sign as well as by colour."""

    def __init__(self, title: str, prompts: dict[str, str]) -> None:
        super().__init__()
        self.border_title = title
        self.offer(prompts)

    @property
    def chosen(self) -> str:
        return list(self._prompts)[self.highlighted or 0]

    def offer(self, prompts: dict[str, str]) -> None:
        self._prompts = prompts
        self.set_options(Option("") for _ in prompts)
        self.highlighted = 0
        self.on_option_list_option_highlighted()

    def on_option_list_option_highlighted(self) -> None:
        for index, prompt in enumerate(self._prompts.values()):
            sign = "▶" if index == self.highlighted else " "
            self.replace_option_prompt_at_index(index, Content(f"{sign} {plain(prompt)}"))


class UriChoice(Vertical):
    """The preset's emulator, a likely serial port, or a typed URI."""

    def __init__(self, title: str, group: Group, example: str) -> None:
        super().__init__()
        self.border_title = title
        self.group: Group = group
        self.choices = Choices("", {_EMULATED: _EMULATED})
        self.typed = Input(placeholder=example, compact=True)
        self._uris: list[str] | None = None

    def compose(self) -> ComposeResult:
        yield from (self.choices, self.typed)

    def offer(self, uris: list[str]) -> None:
        if uris != self._uris:
            self._uris = uris
            self.choices.offer({choice: choice for choice in (_EMULATED, *uris, _TYPED)})

    def words(self) -> list[str]:
        """Its part of the command line."""
        chosen = self.choices.chosen
        if chosen == _EMULATED:
            return []
        if chosen != _TYPED:
            return [f"--{self.group}", chosen]
        if not self.typed.value.strip():
            raise InputError(f"Type the {self.group}'s URI, such as {self.typed.placeholder}.")
        uri, kinds = Uri.parse(self.typed.value), plugin_names(self.group)
        if uri.scheme not in kinds:
            raise InputError(f"There is no {self.group} {uri.scheme}. {suggest(uri.scheme, kinds)}")
        return [f"--{self.group}", str(uri)]


class StartScreen(App[list[str]]):
    TITLE = "neurohelm"
    CSS_PATH = "start.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS = [  # noqa: RUF012
        ("escape,q,ctrl+c", "quit"),
        ("left", "focus_previous"),
        ("right", "focus_next"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.register_theme(look.THEME)
        self.theme = look.THEME.name
        self._presets = {_FIRST_PRESET: ""} | describe_presets()
        self._ports = [Uri.parse(port.uri) for port in serial_ports() if port.uri]

    def compose(self) -> ComposeResult:
        width = widest(self._presets) + 2
        rows = {name: fit(name, width) + about for name, about in self._presets.items()}
        self._preset = Choices("1 Preset", rows)
        self._headset = UriChoice("2 Headset", "device", "file:run1.edf")
        self._robot = UriChoice("3 Robot", "robot", "rover://HOST:PORT")
        self._action = Choices("4 Start", {action: action for action in _ACTIONS})
        self._command, self._keys = Static(id="command"), Static(_KEYS, id="keys", markup=False)
        yield Static("[b $primary]neurohelm[/]  Live EEG to a robot, safely.", id="title")
        yield self._preset
        yield Horizontal(self._headset, self._robot, self._action)
        yield from (self._command, self._keys)

    def on_mount(self) -> None:
        self._headset.offer([str(uri) for uri in self._behind_ports(_HEADSETS)])
        self._update()
        with suppress(InputError):
            find_session()
            self._keys.update("A session is running: space stops it, `neurohelm attach` shows it.")

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and is_stop(event.key) and not event.is_forwarded:
            with suppress(InputError):  # with no session to stop, it is a space like any other
                await asyncio.to_thread(lambda: ask(find_session(), "stop"))
                self._keys.update("The running session is STOPPED.")
                return
        await super().on_event(event)

    def on_option_list_option_highlighted(self) -> None:
        self._update()

    def on_input_changed(self) -> None:
        self._update()

    def on_input_submitted(self) -> None:
        self.screen.focus_next()

    def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        self._update()
        if selected.option_list is not self._action:
            self.screen.focus_next()
            return
        with suppress(InputError):  # it is on the screen
            self.exit(self._words())

    def _behind_ports(self, kinds: dict[str, tuple[str, ...]]) -> list[Uri]:
        return [Uri(kind, port.rest) for port in self._ports for kind in kinds.get(port.scheme, ())]

    def _words(self) -> list[str]:
        hardware = [*self._headset.words(), *self._robot.words()]
        return [self._action.chosen, self._preset.chosen, *hardware]

    def _update(self) -> None:
        kind = _robot_kind(self._preset.chosen)
        self._robot.offer([str(uri) for uri in self._behind_ports(_ROBOTS) if uri.scheme == kind])
        for part in (self._headset, self._robot):
            part.typed.display = part.choices.chosen == _TYPED
        # A demo's synthetic person can only wear and drive emulators.
        if {self._headset.choices.chosen, self._robot.choices.chosen} != {_EMULATED}:
            self._action.disable_option_at_index(0)
        elif self._action.get_option_at_index(0).disabled:
            self._action.enable_option_at_index(0)
        try:
            command = (f"$ {plain(command_line(self._words()))}\n", "bold $success")
            about = f"{_ACTIONS[self._action.chosen]}\n{self._presets[self._preset.chosen]}"
            self._command.update(Content.assemble(command, about))
        except InputError as error:
            self._command.update(Content.styled(f"✗ {plain(str(error))}", "$warning"))


def command_line(words: list[str]) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["neurohelm", *words])


@cache
def _robot_kind(preset: str) -> str:
    tables = tomllib.loads(preset_files()[preset].read_text(encoding="utf-8"))
    return Uri.parse(tables["robot"]["uri"]).scheme
