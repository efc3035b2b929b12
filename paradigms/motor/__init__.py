"""Movement, or the intent to move, from the sensorimotor rhythms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...decoding.erd import VECTORS
from ...decoding.estimator import Estimator
from ...decoding.model import Fit
from ...decoding.montage import Source, thinned
from ...decoding.paradigm import Cues
from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.habit import Habit
from ...decoding.tangent import MOST_DIMENSIONS
from ...decoding.trials import Progress, Run
from ...decoding.windows import Plan
from ...protocols.messages import Floats, StreamInfo
from ..power import Csp, LogPower, TangentLda
from ..windowed import SPARE, Follower, Windowed, train_windows, unfollowed
from .epochs import describe_erd, mean_power, opposite
from .instructions import INSTRUCTIONS
from .methods import ErdNetwork, recentring
from .settings import MotorSettings
from .stimulus import stimulus
from .synthetic import habit

WIDE = ((8, 30),)
BANK = ((8, 13), (13, 20), (20, 30), (30, 40))


class Motor(Windowed[MotorSettings]):
    settings = MotorSettings
    instructions = INSTRUCTIONS
    methods = ("tangent", "csp", "bandpower", "erd")
    thesis = ("erd",)
    # Frontal and occipital channels would learn the gaze and the cue.
    electrodes = tuple(row + place for row in ("C", "FC", "CP") for place in "34z1256")

    def source(self, settings: MotorSettings, stream: StreamInfo, mains: float | None) -> Source:
        source = super().source(settings, stream, mains)
        if settings.channels or settings.method == "bandpower":
            return source
        if settings.method == "erd":
            return opposite(source, settings.hand or "right")
        return thinned(source, MOST_DIMENSIONS)

    def plan(self, settings: MotorSettings, rate: float) -> Plan:
        plan = Plan(WIDE, settings.window, settings.step, spare=SPARE)
        if settings.method == "erd":
            return replace(plan, bands=VECTORS[settings.vector].bands)
        if settings.method == "tangent":
            return replace(plan, bands=tuple(b for b in BANK if b[0] < 0.4 * rate) or WIDE, order=2)
        return plan

    def fit(self, settings: MotorSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        rate = runs[0].source.rate
        estimator, plan = self.estimator(settings, rate), self.plan(settings, rate)
        fit = train_windows(self, estimator, settings, plan, runs, progress).fit
        plots, notes = describe_erd(settings, runs, fit.validation.usable)
        return replace(fit, plots=plots, notes=(*fit.notes, *notes))

    def estimator(self, settings: MotorSettings, rate: float) -> Estimator:
        match settings.method:
            case "csp":
                return Csp()
            case "bandpower":
                return LogPower()
            case "erd":
                return ErdNetwork.of(settings.vector, rate, settings.curve_rate)
            case _:
                return TangentLda(ridge=10.0)

    def follower(self, settings: MotorSettings, typical: Floats, step_s: float) -> Follower:
        follows = settings.method == "tangent" and settings.drift
        return recentring(typical, step_s, settings.drift) if follows else unfollowed

    def averages(
        self, settings: MotorSettings, runs: Sequence[Run]
    ) -> Iterator[tuple[int, Estimator, list[dict[str, Floats]]]]:
        """For decoder.vector or else all seven: its estimator, and each run's averaged epochs."""
        for number in [settings.vector] if "vector" in settings.model_fields_set else VECTORS:
            network = ErdNetwork.of(number, runs[0].source.rate, settings.curve_rate)
            means = (mean_power(settings, [run], VECTORS[number].bands) for run in runs)
            yield number, network, [{k: network.of_power(v) for k, v in m.items()} for m in means]

    def stimulus(self, settings: MotorSettings) -> Stimulus:
        return stimulus(settings.hand)

    def habit(self, settings: MotorSettings, label: str, number: int) -> Habit:
        return habit(label)

    def cues(self, settings: MotorSettings, commanded: Sequence[str]) -> Cues:
        labels = dict.fromkeys([*settings.idle[:1], *(commanded or ["move"])])
        return Cues(tuple(labels), trial_s=settings.window + 3, pause_s=1.0, repeats=20)


PARADIGM = Motor()
