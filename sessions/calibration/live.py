"""A session that records and cues, and can move nothing."""

from pathlib import Path

from ...decoding.model import load_model
from ...decoding.paradigm import get_paradigm
from ...protocols.messages import GateState, Operator, Verdict
from ...protocols.uri import Uri
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ..config import Session
from ..former_presets import for_model
from ..impedance import check_impedance
from ..live import LiveSession
from ..people import choose_model, home_of
from ..synthetic import emulated
from .guide import CalibrationGuide
from .ledger import Beginning, CheckLedger, Ledger
from .watch import OWN_HOLD

NAME = "calibration"  # of its task, its panel and its request


class LiveCalibration(LiveSession):
    """`attended` waits for the operator's word. `trials` is per label, and None is the usual.

    A "check" is of `model`, or else of the model that `run` would take.
    """

    def __init__(
        self,
        session: Session,
        clock: Clock,
        *,
        attended: bool,
        trials: int | None = None,
        beginning: Beginning = "as-needed",
        model: Path | None = None,
    ) -> None:
        if beginning == "check":
            model = model or _model_to_check(session)
            session = for_model(session, load_model(model))
            self.ledger: Ledger = CheckLedger(session, model, trials)
        else:
            self.ledger = Ledger.open(session, trials, beginning)
        # A synthetic person must not repeat the noise of an earlier sitting, or of the next run.
        seed = session.demo.seed + 1 + len(self.ledger.entries) + 1000 * (beginning == "check")
        staged = _staged(session, attended).changed("demo", seed=seed, script=[])
        super().__init__(
            staged, clock, decoding=False, robot_task=False, record=self.ledger.recording
        )
        if self.device.recorded:
            raise InputError(
                f"{session.device.uri} cannot follow cues. Calibrate with a headset, or learn "
                "from the file's own labels with `neurohelm train`."
            )
        if self.robot.real:
            raise InputError(
                f"A calibration must not reach a real robot, and {session.robot.uri} has no "
                "emulator. Name a stand-in with the same commands in --robot."
            )
        context = self.context_for(NAME)
        self.calibration = CalibrationGuide(
            session,
            context,
            self.ledger,
            self.quit,
            attended=attended,
            seed=seed if self.device.emulator else None,
        )
        self.add_task(NAME, self.calibration)
        context.panels[NAME] = self.calibration.view
        context.requests[NAME] = self.calibration.request
        context.hold(OWN_HOLD, "this is a calibration")
        if attended:
            context.bus.subscribe(Verdict, self._pause_at_a_stop)

    async def check(self) -> None:
        await super().check()
        # The test current drowns the EEG, so it comes before the recording begins.
        self.calibration.impedances = await check_impedance(self.device, self.session.device)

    def _pause_at_a_stop(self, verdict: Verdict) -> None:
        if verdict.kind == "state" and verdict.state is GateState.STOPPED:
            self.calibration.pause()
            self.order(Operator("reset"))  # it cannot be armed, and the next stop must be seen


def _model_to_check(session: Session) -> Path:
    if not (path := choose_model(session).path):
        raise InputError(f"{home_of(session)} holds no model to check. Leave out --check.")
    return path


def _staged(session: Session, attended: bool) -> Session:
    """On the robot's emulator, and waiting for the page where nothing else shows the stimuli."""
    stimulus = get_paradigm(session.decoder.paradigm).stimulus(session.decoder)
    needs_page = stimulus.targets or (stimulus.flashes and not attended)
    if needs_page and not session.page.needed and Uri.parse(session.device.uri).scheme != "sim":
        session = session.changed("page", needed="always")
    return emulated(session, device=False)
