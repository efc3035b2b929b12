"""The parts of each trained method, which training and live control both build from."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...decoding.decoder import Decoder
from ...decoding.estimator import Estimator
from ...decoding.filters import MAINS_HZ
from ...decoding.model import Arrays
from ...decoding.montage import Source
from ...decoding.windows import Plan
from ...runtime.errors import InputError
from .decoder import TrainedSteadyDecoder
from .detectors import DETECTORS, DetectorBank
from .estimators import DetectorRegression, MatchedFilters, WaveformDtw, WaveformNetwork
from .settings import SteadySettings
from .spectrum import Modality, WindowSpec
from .templates import ResponseTemplates
from .tracker import TrackingDecoder

EXAMPLE_STEP_S = 0.2  # windows closer than this add no knowledge


@dataclass(frozen=True)
class SteadyMethod:
    """The method that `settings` name, for one source and one model's labels."""

    settings: SteadySettings
    plan: Plan
    source: Source
    modalities: Sequence[Modality]
    labels: Sequence[str]

    @property
    def spec(self) -> WindowSpec:
        """A model's lines must not depend on the mains of the day, so it avoids both."""
        return WindowSpec.of(self.plan, self.source.rate, MAINS_HZ)

    @property
    def example_step_s(self) -> float:
        """Between the windows that the estimator learns from."""
        step = self.settings.step
        return max(step, EXAMPLE_STEP_S) if self.settings.method == "tracker" else step

    def target(self, label: str) -> int:
        """The index of a label's frequency, or -1."""
        return self.settings.labels.index(label) if label in self.settings.labels else -1

    def estimator(self) -> Estimator:
        """What classifies whole windows."""
        method, spec = self.settings.method, self.spec
        weight = min(self.example_step_s, self.settings.window) / EXAMPLE_STEP_S
        stride = max(1, int(spec.rate / (2.5 * (spec.band[1] or spec.rate))))
        if method in DETECTORS:
            return DetectorRegression(DetectorBank(method, self.modalities, spec), 0.03 * weight)
        if method == "dense":
            return WaveformNetwork((250, 125), "tanh", epochs=50, stride=stride)
        if method == "dtw":
            return WaveformDtw(k=5, warp=0.04, stride=stride)
        if method == "hysteresis":
            raise InputError(
                "The hysteresis method has nothing to train. Use it without a model, or remove "
                "decoder.method to train the default."
            )
        lines = [line for modality in self.modalities for line in spec.lines(modality)]
        targets = [self.target(label) for label in self.labels]
        return MatchedFilters(lines, spec, targets, method != "tangent", weight)

    def templates(self) -> ResponseTemplates:
        active = [label for label in self.labels if label not in self.settings.idle]
        return ResponseTemplates(self.modalities, self.spec, [self.target(x) for x in active])

    def decoder(self, arrays: Arrays, threshold: float) -> Decoder:
        if self.settings.method == "tracker":
            return self.tracking_decoder(arrays, threshold)
        idle, estimator = self.settings.idle, self.estimator().from_arrays(arrays, self.labels)
        rests = set(self.labels) & set(idle)
        guard = None if rests else DetectorBank("whitened", self.modalities, self.spec)
        return TrainedSteadyDecoder(
            self.plan, self.source, self.labels, idle, estimator, guard, threshold
        )

    def tracking_decoder(self, arrays: Arrays, threshold: float) -> TrackingDecoder:
        templates = self.templates().from_arrays(arrays)
        whole = self.estimator().from_arrays(arrays, self.labels)
        return TrackingDecoder(
            self.plan, self.source, self.labels, self.settings.idle, templates, whole, threshold
        )
