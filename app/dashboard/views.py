"""The views that tab steps through. To add one, subclass `View` and list it in `VIEWS`."""

from typing import Any, ClassVar, Protocol, cast

from textual.app import ComposeResult
from textual.widget import Widget

from .calibration import LAYOUT, Guide, Trials
from .live import Live
from .needs_board import BOARD_KEYS, NeedsBoard
from .panels.base import Paged, Panel
from .panels.evidence import EvidencePanel
from .panels.help import MARKER_KEYS, DrivingKeys, Help, MarkerKeys
from .panels.robot import RobotPanel
from .panels.signal import SignalPanel
from .panels.spectrum import Spectrum
from .panels.system import Actors, Events, Figures


class _Sender(Protocol):
    def send(self, op: str, **arguments: Any) -> None: ...


class View(Widget):
    """What fills the screen between the gate's banner and the keys."""

    title: ClassVar[str]
    parts: ClassVar[tuple[type[Panel], ...]] = ()
    # A key of the snapshot's `panels`. The view is offered while that is there and not None,
    # and comes to the front when it appears.
    panel: ClassVar[str | None] = None
    modes: ClassVar[tuple[str, ...]] = ("run", "calibrate", "drive", "record")

    def is_offered(self, live: Live) -> bool:
        has_panel = not self.panel or live.snapshot["panels"].get(self.panel) is not None
        return has_panel and live.mode in self.modes

    def compose(self) -> ComposeResult:
        for part in self.parts:
            yield part()

    def redraw(self, live: Live) -> None:
        """Called for every snapshot while the view is in front."""
        for part in self.query(Panel):
            part.redraw(live)

    def press(self, key: str, live: Live) -> bool:
        """Take a key that is not one of the operator's. True keeps it from driving the robot."""
        return False

    def send(self, op: str, **arguments: Any) -> None:
        """Make a request of the session. A refusal is shown to the operator."""
        cast(_Sender, self.app).send(op, **arguments)

    def turn(self, pages: int) -> None:
        for part in self.query(Paged).nodes[:1]:
            part.turn(pages)


class Overview(View):
    title = "Overview"
    modes = ("run",)
    parts = (SignalPanel, RobotPanel, EvidencePanel, Spectrum, Actors, Events)


class DriveView(View):
    title = "Drive"
    modes = ("drive",)
    parts = (RobotPanel, DrivingKeys, Events)


class RecordView(View):
    title = "Record"
    modes = ("record",)
    parts = (SignalPanel, MarkerKeys, Events)

    def press(self, key: str, live: Live) -> bool:
        if is_marker := key in MARKER_KEYS:
            self.send("mark", label=key)
        return is_marker


class CalibrationView(View):
    title = "Calibrate"
    panel = "calibration"
    parts = (Guide, NeedsBoard, Trials, SignalPanel)
    DEFAULT_CSS = LAYOUT

    def redraw(self, live: Live) -> None:
        panels = live.snapshot["panels"]
        cueing = panels["calibration"]["phase"] in ("countdown", "trial")
        self.set_class(cueing, "-cueing")
        self.set_class(cueing and "board" in panels, "-flashing")
        super().redraw(live)

    def press(self, key: str, live: Live) -> bool:
        if request := self.query_one(Trials).press(key, live) or Guide.press(key, live):
            self.send("calibration", **request)
        return True


class BoardView(View):
    title = "Board"
    panel = "board"
    modes = ("run",)
    parts = (NeedsBoard,)

    def press(self, key: str, live: Live) -> bool:
        op = BOARD_KEYS.get(key, "")
        if offered := op in live.snapshot["about"]["requests"]:
            self.send(op)
        return offered


class SignalView(View):
    title = "Signal"
    modes = ("run", "calibrate", "record")
    parts = (SignalPanel, Spectrum)


class SystemView(View):
    title = "System"
    parts = (Actors, Figures, Events)


class HelpView(View):
    title = "Help"
    parts = (Help,)


VIEWS: list[type[View]] = [
    Overview,
    DriveView,
    RecordView,
    CalibrationView,
    BoardView,
    SignalView,
    SystemView,
    HelpView,
]
