"""Movement, or the intent to move, from the sensorimotor rhythms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...decoding.decoder import Decoder
from ...decoding.erd import VECTORS
from ...decoding.estimator import Estimator
from ...decoding.model import Fit, Model
from ...decoding.montage import Source, thinned
from ...decoding.paradigm import Cues
from ...decoding.stimulus import Stimulus
from ...decoding.synthetic.habit import Habit
from ...decoding.tangent import MOST_DIMENSIONS
from ...decoding.trials import Examples, Progress, Run
from ...decoding.validation import Mask
from ...decoding.windows import Plan
from ...protocols.messages import Floats, StreamInfo
from ..power import Csp, LogPower, TangentLda
from ..windowed import SPARE, Follower, Windowed, train_windows, unfollowed
from . import effort
from .epochs import describe_erd, mean_power, opposite
from .instructions import INSTRUCTIONS
from .methods import AlignedTangent, ErdNetwork, contrasting, recentring
from .settings import MotorSettings
from .stimulus import stimulus
from .synthetic import habit
from .trials import REBOUND_S, confirmed, settled

WIDE = ((8, 30),)
BANK = ((8, 13), (13, 20), (20, 30), (30, 40))
TANGENT = ("aligned", "tangent")


class Motor(Windowed[MotorSettings]):
    settings = MotorSettings
    instructions = INSTRUCTIONS
    methods = ("aligned", "tangent", "csp", "bandpower", "erd")
    auxiliary = "emg"  # training also reads the channels with this in their names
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
        if settings.method in TANGENT:
            return replace(plan, bands=tuple(b for b in BANK if b[0] < 0.4 * rate) or WIDE, order=2)
        return plan

    def fit(self, settings: MotorSettings, runs: Sequence[Run], progress: Progress) -> Fit:
        rate = runs[0].source.rate
        estimator, plan = self.estimator(settings, rate), self.plan(settings, rate)
        runs, checked = confirmed(settings, runs)
        taught = settled(settings, runs) if settings.method == "aligned" else runs
        trained = train_windows(self, estimator, settings, plan, taught, progress)
        fit, rest = trained.fit, _rest(settings, trained.fit.labels)
        arrays = fit.arrays | ({} if rest is None else effort.at_rest(trained, rest))
        plots, notes = describe_erd(settings, runs, fit.validation.usable)
        notes = (*fit.notes, *checked, *_epoch_notes(settings), *notes)
        return replace(fit, arrays=arrays, plots=plots, notes=notes)

    def fit_params(self, settings: MotorSettings, examples: Examples, rows: Mask) -> dict[str, Any]:
        known = {"runs": examples.run[rows], "rest": _rest(settings, examples.labels)}
        return known if settings.method == "aligned" else {}

    def decoder(self, settings: MotorSettings, source: Source, model: Model | None) -> Decoder:
        if model and settings.effort and effort.KEY in model.arrays:  # older models lack it
            estimator = self.estimator(settings, source.rate)
            return effort.EffortDecoder(self, estimator, settings, source, model)
        return super().decoder(settings, source, model)

    def estimator(self, settings: MotorSettings, rate: float) -> Estimator:
        match settings.method:
            case "csp":
                return Csp()
            case "bandpower":
                return LogPower()
            case "erd":
                return ErdNetwork.of(settings.vector, rate, settings.curve_rate)
            case "tangent":
                return TangentLda(ridge=10.0)
            case _:
                return AlignedTangent()

    def follower(self, settings: MotorSettings, typical: Floats, step_s: float) -> Follower:
        follows = settings.method in TANGENT and settings.drift
        follow = recentring(typical, step_s, settings.drift) if follows else unfollowed
        contrasts = settings.method == "aligned" and settings.contrast
        return contrasting(follow, settings.contrast) if contrasts else follow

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
        return Cues(tuple(labels), trial_s=settings.window + 3, pause_s=REBOUND_S, repeats=20)


def _rest(settings: MotorSettings, labels: Sequence[str]) -> int | None:
    return next((i for i, label in enumerate(labels) if label in settings.idle), None)


def _epoch_notes(settings: MotorSettings) -> tuple[str, ...]:
    if settings.method == "erd" or not settings.epoch or settings.epoch[1] >= settings.window / 2:
        return ()
    return (
        f"decoder.epoch ends {settings.epoch[1]:g} s after the marker, so few windows hold the "
        'movement. That suits method = "erd". For this method, use epoch = [-1, 3].',
    )


PARADIGM = Motor()
