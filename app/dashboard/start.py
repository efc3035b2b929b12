"""The start screen: choose what to do, with what and for whom, and get the command line for it."""

import asyncio
import shlex
import subprocess
import sys
from contextlib import suppress

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Input, OptionList, Static
from textual.widgets.option_list import Option

from ...protocols.uri import Uri
from ...runtime.errors import InputError, suggest
from ...runtime.plugins import Group, plugin_names
from ...sessions.ports import on_networks, serial_ports
from ..client import ask, find_session
from . import look
from .keys import is_stop
from .start_offers import Offer, lacks_model, offers, people_here
from .text import fit, plain, widest

# What a port looks like -> all that may be behind it.
_HEADSETS = {"cyton": ("cyton", "daisy"), "mindwave": ("mindwave",)}
_ROBOTS: dict[str, tuple[str, ...]] = {"rover": ("rover", "arm"), "tello": ("tello",)}
_STAND_INS = {"mambo": "tello"}  # takes the same commands
_TYPED = "Type one"
_ACTIONS = {
    "demo": "Watch a synthetic person drive an emulated robot. Needs no hardware.",
    "run": "Start a control session. Nothing moves until you arm it.",
    "calibrate": "Record cued trials and train a model. The session can start from there.",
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


class OptionChoice(Vertical):
    """The value of one option: the session's own, a likely one, or a typed one."""

    def __init__(self, title: str, option: str, example: str) -> None:
        super().__init__()
        self.border_title = title
        self.option = option
        self.choices = Choices("", {"": ""})
        self.typed = Input(placeholder=example, compact=True)
        self._offered: list[str] = []

    def compose(self) -> ComposeResult:
        yield from (self.choices, self.typed)

    def offer(self, own: str, likely: list[str]) -> None:
        """`own` names the choice that leaves the option out."""
        if [own, *likely] != self._offered:
            self._offered = [own, *likely]
            self.choices.offer({"": own} | {choice: choice for choice in (*likely, _TYPED)})

    @property
    def value(self) -> str | None:
        if self.choices.chosen != _TYPED:
            return self.choices.chosen or None
        if not self.typed.value.strip():
            raise InputError(f"Type the {self.option}, such as {self.typed.placeholder}.")
        return self.checked(self.typed.value.strip())

    def checked(self, text: str) -> str:
        return text


class UriChoice(OptionChoice):
    def __init__(self, title: str, group: Group, example: str) -> None:
        super().__init__(title, group, example)
        self._kinds = plugin_names(group)

    def checked(self, text: str) -> str:
        uri = Uri.parse(text)
        if uri.scheme not in self._kinds:
            hint = suggest(uri.scheme, self._kinds)
            raise InputError(f"There is no {self.option} {uri.scheme}. {hint}")
        return str(uri)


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
        self._offers = {str(number): offer for number, offer in enumerate(offers())}
        self._ports = [Uri.parse(port.uri) for port in serial_ports() + on_networks() if port.uri]
        self._advice: tuple[list[str], str] = ([], "")  # stands while this is the command

    def compose(self) -> ComposeResult:
        width = min(widest(offer.title for offer in self._offers.values()), 24) + 2
        rows = {key: fit(offer.title, width) + offer.about for key, offer in self._offers.items()}
        self._what = Choices("1 What to do", rows)
        self._headset = UriChoice("2 Headset", "device", "file:run1.edf")
        self._robot = UriChoice("3 Robot", "robot", "rover://HOST:PORT")
        self._person = OptionChoice("4 Person", "person", "ada").add_class("-narrow")
        self._options = (self._headset, self._robot, self._person)
        self._action = Choices("5 Start", {action: action for action in _ACTIONS})
        self._command, self._keys = Static(id="command"), Static(_KEYS, id="keys", markup=False)
        yield Static("[b $primary]neurohelm[/]  Live EEG to a robot, safely.", id="title")
        yield self._what
        yield Horizontal(*self._options, self._action)
        yield from (self._command, self._keys)

    def on_mount(self) -> None:
        self._person.offer("Unnamed", people_here())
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
        if self._offer.is_person:
            self.exit(self._words())
        elif selected.option_list is not self._action:
            self.screen.set_focus(selected.option_list)  # a repeated key must not skip a list
            self.screen.focus_next()
        else:
            self.run_worker(self._start(), exclusive=True)

    async def _start(self) -> None:
        """Leaves with the command, unless that would only be refused."""
        try:
            words = self._words()
        except InputError:  # it is on the screen
            return None
        try:
            values = [part.value for part in self._options]
            lacking = await asyncio.to_thread(lacks_model, self._offer.name, *values)
        except InputError as error:
            self._advice = words, f"✗ {error}"
        else:
            if not (lacking and words[0] == "run"):
                return self.exit(words)
            self._action.highlighted = list(_ACTIONS).index("calibrate")
            self._advice = self._words(), "It needs a model first. Enter begins the calibration."
        return self._update()

    @property
    def _offer(self) -> Offer:
        return self._offers[self._what.chosen]

    def _behind_ports(self, kinds: dict[str, tuple[str, ...]]) -> list[Uri]:
        return [Uri(kind, port.rest) for port in self._ports for kind in kinds.get(port.scheme, ())]

    def _words(self) -> list[str]:
        if self._offer.is_person:
            return ["start", self._offer.name]
        given = [(f"--{part.option}", value) for part in self._options if (value := part.value)]
        return [self._action.chosen, self._offer.name, *(word for pair in given for word in pair)]

    def _update(self) -> None:
        offer = self._offer
        own = "Emulated" if offer.is_preset else "As in the file"
        fitting = (offer.robot, _STAND_INS.get(offer.robot))
        robots = [str(uri) for uri in self._behind_ports(_ROBOTS) if uri.scheme in fitting]
        self._headset.offer(own, [str(uri) for uri in self._behind_ports(_HEADSETS)])
        self._robot.offer(own, robots)
        self.query_one(Horizontal).disabled = offer.is_person
        for part in self._options:
            part.typed.display = part.choices.chosen == _TYPED
        # A demo's synthetic person has no name, and can only wear and drive emulators.
        if any(part.choices.chosen for part in self._options):
            self._action.disable_option_at_index(0)
        elif self._action.get_option_at_index(0).disabled:
            self._action.enable_option_at_index(0)
        try:
            words = self._words()
        except InputError as error:
            self._command.update(Content.styled(f"✗ {plain(str(error))}", "$warning"))
            return
        about = f"{_ACTIONS.get(words[0], _ACTIONS['run'])}\n{plain(offer.about)}", ""
        if self._advice[0] == words:
            about = plain(self._advice[1]), "$warning"
        command = f"$ {plain(command_line(words))}\n", "bold $success"
        self._command.update(Content.assemble(command, about))


def command_line(words: list[str]) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["neurohelm", *words])
