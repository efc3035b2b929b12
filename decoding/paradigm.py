"""The interface of a paradigm, and the way from a session's [decoder] table to a Decoder."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from ..protocols.channels import canonical
from ..protocols.messages import Decision, Features, Floats, StreamInfo, Window
from ..protocols.settings import Section, parse_section
from ..runtime.errors import InputError, suggest
from ..runtime.plugins import load_plugin, plugin_names
from .decoder import Classifier, Decoder, Windower
from .evidence import decision
from .model import Fit, Model
from .montage import Source, adapt, choose
from .stimulus import Instructions, Stimulus
from .synthetic.habit import Habit, mental_task
from .trials import Progress, Run, Trial, in_blocks
from .windows import BandWindower, Plan


class DecoderSettings(Section):
    """The keys of [decoder] that all paradigms have. Each subclasses it, with its own defaults."""

    # Keys that may differ from those a model was trained with.
    free: ClassVar[frozenset[str]] = frozenset({"step", "threshold", "false_per_minute", "epoch"})

    paradigm: str
    method: str | None = None
    window: float = Field(default=2.0, ge=0.1, le=30)
    step: float = Field(default=0.2, ge=0.01, le=30)
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    idle: tuple[str, ...] = ("rest",)
    epoch: tuple[float, float] | None = None
    threshold: float | None = Field(default=None, gt=0)
    false_per_minute: float = Field(default=0.5, ge=0)

    @model_validator(mode="after")
    def _epoch_runs_forwards(self) -> Self:
        if self.epoch and self.epoch[0] >= self.epoch[1]:
            raise ValueError(
                "epoch is [start, end] in seconds from the marker, so start comes first"
            )
        return self


S = TypeVar("S", bound=DecoderSettings)


@dataclass(frozen=True)
class Cues:
    """What a calibration asks of the person: each label `repeats` times."""

    labels: tuple[str, ...]
    trial_s: float
    pause_s: float
    repeats: int


class Paradigm(ABC, Generic[S]):
    """Register an instance in the entry-point group `neurohelm.paradigms`.

    `fit` and `decoder` get settings whose `method` is filled in; `decoder` gets those of the
    model, with `threshold` filled in from it unless the session gives one.
    """

    settings: type[S]
    methods: tuple[str, ...]  # the first is the default with a model
    untrained: tuple[str, ...] = ()  # those that need none; the first is the default without
    thesis: tuple[str, ...] = ()  # those that come from a thesis, for comparisons
    electrodes: tuple[str, ...] = ()  # read by default where present; none means all
    fewest_labels = 2  # one will do where unlabelled time gives the other class
    learns_labels = True  # False where one model serves any labels, as a selector's any items
    presenter: str | None = None  # the kind of robot that flashes its items, and its default robot
    instructions = Instructions()

    @abstractmethod
    def plan(self, settings: S, rate: float) -> Plan:
        """The filters, windows and quality limits, for windows at `rate`."""

    @abstractmethod
    def fit(self, settings: S, runs: Sequence[Run], progress: Progress) -> Fit:
        """Learn from the runs' trials, and validate. All runs give the same channels and rate."""

    @abstractmethod
    def decoder(self, settings: S, source: Source, model: Model | None) -> Decoder:
        """`model` is None only for an untrained method. Subclass PlannedDecoder for the result."""

    @abstractmethod
    def cues(self, settings: S, commanded: Sequence[str]) -> Cues:
        """`commanded` are the labels of the session's [commands], which may be none."""

    def source(self, settings: S, stream: StreamInfo, mains: float | None) -> Source:
        """The channels to read where no model says."""
        return choose(stream, settings.channels, self.electrodes, mains)

    def units(self, settings: S, runs: Sequence[Run]) -> list[Run]:
        """The runs, with trials as validation and evaluation hold them out."""
        return in_blocks(runs, settings.window + 2 * settings.step)

    def answer(self, settings: S, trial: Trial, decisions: Sequence[Decision]) -> str | None:
        """The label that a whole run's decisions give to one trial of it, for evaluation."""
        first = min(trial.start + settings.window, trial.end - settings.step)
        votes = Counter(d.label for d in decisions if d.label and first <= d.t <= trial.end)
        return votes.most_common(1)[0][0] if votes else None

    def stimulus(self, settings: S) -> Stimulus:
        """What the stimulus page presents."""
        return Stimulus()

    def instruction(self, settings: S, label: str) -> str:
        """What the person is told to do for a label."""
        words = self.instructions
        text = (words.rest if label in settings.idle else words.act).format(label)
        return text[:1].upper() + text[1:]

    def habit(self, settings: S, label: str, number: int) -> Habit:
        """What the synthetic person does for a label, the `number`th that is not idle."""
        return mental_task(number)


class PlannedDecoder(Decoder):
    """A decoder whose windows follow a Plan. `extract` and `classifier` remain to be written."""

    def __init__(
        self, plan: Plan, source: Source, labels: Sequence[str], idle: Sequence[str]
    ) -> None:
        source.require(plan.bands)
        self.plan, self.source = plan, source
        self.labels, self.idle, self.notes = tuple(labels), tuple(idle), source.notes
        self.window_s, self.step_s = plan.window_s, plan.step_s

    def windower(self) -> Windower:
        return BandWindower(self.plan, self.source)


@cache
def get_paradigm(name: str) -> Paradigm[Any]:
    return load_plugin("paradigm", name)


def parse_decoder(values: Mapping[str, Any]) -> DecoderSettings:
    names = {key: values.get(key) for key in ("paradigm", "method")}
    values = {**values, **{k: v.strip().lower() for k, v in names.items() if isinstance(v, str)}}
    name = values.get("paradigm")
    if not isinstance(name, str):
        raise InputError(
            "decoder.paradigm is missing, or is not a name in quotes. Under [decoder], set it to "
            f"one of: {', '.join(plugin_names('paradigm'))}."
        )
    paradigm = get_paradigm(name)
    settings = parse_section(paradigm.settings, "decoder", values)
    if settings.method not in (None, *paradigm.methods):
        hint = suggest(settings.method, paradigm.methods)
        raise InputError(f"Unknown decoder.method {settings.method!r} for {name}. {hint}")
    return settings


def needs_model(settings: DecoderSettings) -> bool:
    untrained = get_paradigm(settings.paradigm).untrained
    return settings.method not in untrained if settings.method else not untrained


def build_decoder(
    settings: DecoderSettings,
    stream: StreamInfo,
    model: Model | None = None,
    mains: float | None = None,
) -> Decoder:
    paradigm = get_paradigm(settings.paradigm)
    if model is None:
        if needs_model(settings):
            raise InputError(
                f"The {settings.method or settings.paradigm} decoder needs a model. Make one with "
                "`neurohelm calibrate` or `neurohelm train`, and pass it with --model."
            )
        settings = settings.model_copy(update={"method": settings.method or paradigm.untrained[0]})
        return paradigm.decoder(settings, paradigm.source(settings, stream, mains), None)
    settings = settings_of(model, settings)
    source = adapt(stream, model.channels, model.rate, mains)
    try:
        decoder = paradigm.decoder(settings, source, model)
        _rehearse(decoder, paradigm.plan(settings, model.rate), source)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(
            f"The model is damaged: its arrays do not fit its manifest ({error!r}). Train it again."
        ) from error
    return decoder


def _rehearse(decoder: Decoder, plan: Plan, source: Source) -> None:
    """Decode one window of noise, so that a model with missing parts fails before a session."""
    if isinstance(decoder, PlannedDecoder) and not decoder.heavy and not plan.tag:
        shape = len(decoder.plan.bands), len(source.picks), round(decoder.window_s * source.rate)
        noise = np.sin(np.arange(np.prod(shape), dtype=float) ** 2).reshape(shape)
        decoder.classifier().decide(decoder.features(Window(shape[2], decoder.window_s, noise)))


def settings_of(model: Model, session: DecoderSettings) -> DecoderSettings:
    """The model's settings, with the session's free keys. Any other difference is refused."""
    if model.paradigm != session.paradigm:
        raise InputError(
            f"The model is for {model.paradigm}, but decoder.paradigm is {session.paradigm}. "
            "Use the session that it was trained with, or train a new one."
        )
    trained = parse_decoder({**model.settings, "paradigm": model.paradigm})
    given = {key: getattr(session, key) for key in sorted(session.model_fields_set)}
    named = {canonical(name) for name in session.channels or ()}
    if any(named == set(map(canonical, own or ())) for own in (model.channels, trained.channels)):
        given.pop("channels", None)  # the same ones, in any order or spelling
    for key, value in given.items():
        if key not in session.free and value is not None and value != getattr(trained, key):
            raise InputError(
                f"decoder.{key} is {session.model_dump(mode='json')[key]}, but the model was "
                f"trained with {model.settings.get(key) or 'the default'}. Remove the key, or "
                "train again."
            )
    free = {key: value for key, value in given.items() if key in session.free}
    return trained.model_copy(update={**free, "threshold": session.threshold or model.threshold})


def check_commands(labels: Sequence[str], commanded: Sequence[str]) -> None:
    """Refuse a [commands] label that the decoder or model can never give."""
    for label in commanded:
        if label not in labels:
            raise InputError(
                f"[commands] has the label {label!r}, which the decoder lacks: it knows "
                f"{', '.join(labels)}. Change [commands], or train on trials of that label."
            )


class _Monitor(PlannedDecoder, Classifier):
    threshold = 1.0

    def extract(self, window: Window) -> Floats:
        return np.zeros(0)

    def classifier(self) -> Classifier:
        return self

    def decide(self, features: Features) -> Decision:
        return decision(features.window)


def monitor_decoder(
    settings: DecoderSettings, stream: StreamInfo, mains: float | None = None
) -> Decoder:
    """Judges the signal on the paradigm's channels, and decides nothing."""
    paradigm = get_paradigm(settings.paradigm)
    settings = settings.model_copy(update={"method": settings.method or paradigm.methods[0]})
    plan = paradigm.plan(settings, stream.rate)
    plan = replace(plan, bands=plan.bands[:1], window_s=1.0, step_s=0.1, tag=None)
    return _Monitor(plan, paradigm.source(settings, stream, mains), (), settings.idle)
