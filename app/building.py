"""From the options of `run` and `demo` to a session that is ready to start."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..runtime.errors import InputError

if TYPE_CHECKING:
    from ..decoding.model import Model
    from ..runtime.clock import Clock
    from ..sessions.config import Session
    from ..sessions.live import LiveSession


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

    def build(self) -> "LiveSession":
        from ..sessions.faults.injector import Injector
        from ..sessions.faults.plan import FaultPlan, load_plan
        from ..sessions.live import LiveSession
        from .page import attach_page

        clock, session = self.clock(), self.load()
        plan = load_plan(self.faults) if self.faults else None
        live = LiveSession(session, clock, self.model_for(session))
        attach_page(live)
        if plan:
            Injector(live, plan)
        elif self.demo and not live.robot.real:
            Injector(live, FaultPlan()).offer_keys()
        return live

    def load(self) -> "Session":
        from ..sessions.config import load_session
        from ..sessions.synthetic import emulated

        session = load_session(self.session, self.overrides, self.device, self.robot)
        if self.demo:
            return emulated(session, device=not self.device, robot=not self.robot)
        return session

    def clock(self) -> "Clock":
        from ..sessions.launch import clock_for

        try:
            return clock_for("max" if self.speed.lower() == "max" else float(self.speed))
        except ValueError:
            raise InputError(f"--speed takes a number or max, not {self.speed!r}.") from None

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
