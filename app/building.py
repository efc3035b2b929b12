"""From the options of a command to a session that is ready to start."""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..protocols.text import printable
from ..runtime.errors import InputError

if TYPE_CHECKING:
    from ..decoding.model import Model
    from ..runtime.clock import Clock
    from ..sessions.config import Session
    from ..sessions.live import LiveSession

_DRIVE_SECTIONS = ("robot", "safety", "output")


@dataclass(frozen=True)
class Recipe:
    """Plain values, so that it can be handed to the session's own process."""

    session: str
    overrides: list[str] | None = None
    device: str | None = None
    robot: str | None = None
    model: Path | None = None
    speed: str = "1"
    faults: Path | None = None
    demo: bool = False
    person: str | None = None

    def build(self) -> "LiveSession":
        from ..sessions.faults.injector import Injector
        from ..sessions.faults.plan import FaultPlan, load_plan
        from ..sessions.launch import with_model
        from ..sessions.live import LiveSession
        from .page import attach_page

        clock, session = self.clock(), self.load()
        plan = load_plan(self.faults) if self.faults else None
        if self.model or self.demo:
            live = LiveSession(session, clock, self.model_for(session))
        else:
            live, notes = with_model(session, clock)
            for text in notes:
                print(printable(text), file=sys.stderr)  # the session's log is not open yet
        attach_page(live)
        if plan:
            Injector(live, plan)
        elif self.demo and not live.robot.real:
            Injector(live, FaultPlan()).offer_keys()
        return live

    def load(self) -> "Session":
        from ..sessions.config import load_session
        from ..sessions.synthetic import emulated

        overrides = list(self.overrides or ())
        if self.person is not None:  # quoted, or the name 007 would be a number
            overrides.append(f"person.name={json.dumps(self.person, ensure_ascii=False)}")
        # A session file's script is no such request: the presets have one, and `init` copies it.
        if self.demo or any(key.replace(" ", "").startswith("demo.script=") for key in overrides):
            overrides.insert(0, "demo.real_robot=true")
        session = load_session(self.session, overrides, self.device, self.robot)
        if self.demo:
            return emulated(session, device=not self.device, robot=not self.robot)
        return session

    def clock(self) -> "Clock":
        return _clock(self.speed)

    def model_for(self, session: "Session") -> "Model | None":
        from ..decoding.model import load_model
        from ..decoding.paradigm import needs_model
        from ..sessions.synthetic import train_on_the_spot
        from .progress import progress_bar

        if self.model:
            return load_model(self.model)
        wanted = needs_model(session.decoder) and session.robot.needs_decoder
        if self.demo and wanted and session.device.uri.startswith("sim:"):
            with progress_bar() as progress:
                return train_on_the_spot(session, progress)
        return None


def build_drive(uri: str, source: str | None, overrides: list[str] | None) -> "LiveSession":
    from ..runtime.clock import Clock
    from ..sessions.config import NONE, load_session, parse_session
    from ..sessions.live import LiveSession

    bare = {"decoder": {"paradigm": "none"}, "device": {"uri": NONE}}
    given = load_session(source or bare, overrides, robot=uri)
    kept = {name: keys for name, keys in given.tables.items() if name in _DRIVE_SECTIONS}
    session = parse_session("drive", kept | bare).placed(given.version, given.folder)
    live = LiveSession(session, Clock())
    if not live.gate.envelope.keys:
        raise InputError(f"{uri} has no keys to drive it with. Use `neurohelm run`.")
    return live


def build_recording(
    device: str, markers: str | None, overrides: list[str] | None, speed: str
) -> "LiveSession":
    from ..sessions.config import NONE, load_session
    from ..sessions.live import LiveSession

    bare = {"decoder": {"paradigm": "none"}, "output": {"markers": markers}}
    session = replace(load_session(bare, overrides, device, NONE), name="eeg")
    if not session.has_headset:
        raise InputError("There is nothing to record. Name a headset, as in cyton:/dev/ttyUSB0.")
    live = LiveSession(session, _clock(speed))
    live.context.hold("record", "this session only records")
    return live


def _clock(speed: str) -> "Clock":
    from ..sessions.launch import clock_for

    try:
        return clock_for("max" if speed.lower() == "max" else float(speed))
    except ValueError:
        raise InputError(f"--speed takes a number or max, not {speed!r}.") from None
