"""All that a plug-in may rely on. The modules behind these names can move."""

from ..decoding.decoder import Classifier, Decoder, Windower
from ..decoding.evidence import Accumulator, EvidenceClassifier
from ..decoding.model import Fit, Model, Plot, Validation
from ..decoding.montage import Source
from ..decoding.paradigm import Cues, DecoderSettings, Paradigm, PlannedDecoder
from ..decoding.quality import Limits
from ..decoding.stimulus import Instructions, Meter, Stimulus, Target
from ..decoding.synthetic.brain import Response
from ..decoding.synthetic.habit import Habit
from ..decoding.trials import Progress, Run, Trial
from ..decoding.windows import Plan
from ..headsets.base import Block, Device, DeviceContext
from ..protocols.messages import (
    Chunk,
    Cue,
    Decision,
    Features,
    Floats,
    Halt,
    Mark,
    Marker,
    Notice,
    Permit,
    Quality,
    Scene,
    StreamInfo,
    Telemetry,
    Window,
)
from ..protocols.uri import Uri
from ..robots.base import Heard, Report, Robot, RobotEmulator, RobotKind, RobotSettings
from ..robots.context import SessionContext
from ..robots.envelope import Breach, Envelope, Lasts
from ..robots.page_view import PageView
from ..runtime.clock import Clock
from ..runtime.errors import InputError, LinkError
from ..runtime.event_bus import EventBus

Stage = SessionContext  # its name in 0.1

__all__ = [
    "Accumulator",
    "Block",
    "Breach",
    "Chunk",
    "Classifier",
    "Clock",
    "Cue",
    "Cues",
    "Decision",
    "Decoder",
    "DecoderSettings",
    "Device",
    "DeviceContext",
    "Envelope",
    "EventBus",
    "EvidenceClassifier",
    "Features",
    "Fit",
    "Floats",
    "Habit",
    "Halt",
    "Heard",
    "InputError",
    "Instructions",
    "Lasts",
    "Limits",
    "LinkError",
    "Mark",
    "Marker",
    "Meter",
    "Model",
    "Notice",
    "PageView",
    "Paradigm",
    "Permit",
    "Plan",
    "PlannedDecoder",
    "Plot",
    "Progress",
    "Quality",
    "Report",
    "Response",
    "Robot",
    "RobotEmulator",
    "RobotKind",
    "RobotSettings",
    "Run",
    "Scene",
    "SessionContext",
    "Source",
    "Stage",
    "Stimulus",
    "StreamInfo",
    "Target",
    "Telemetry",
    "Trial",
    "Uri",
    "Validation",
    "Window",
    "Windower",
]
