"""All that a plug-in may rely on. The modules behind these names can move."""

from ..decoding.decoder import Classifier, Decoder, Windower
from ..decoding.evidence import Accumulator, EvidenceClassifier
from ..decoding.model import Fit, Model, Plot, Validation
from ..decoding.montage import Source
from ..decoding.paradigm import Cues, DecoderSettings, Paradigm, PlannedDecoder
from ..decoding.trials import Run
from ..decoding.windows import Plan
from ..headsets.base import Block, Device, DeviceContext
from ..protocols.messages import (
    Chunk,
    Cue,
    Decision,
    Features,
    Floats,
    Halt,
    Marker,
    Permit,
    Scene,
    StreamInfo,
    Telemetry,
    Window,
)
from ..protocols.uri import Uri
from ..robots.base import Report, Robot, RobotKind, RobotSettings
from ..robots.context import SessionContext
from ..robots.envelope import Breach, Envelope
from ..runtime.clock import Clock
from ..runtime.errors import InputError, LinkError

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
    "EvidenceClassifier",
    "Features",
    "Fit",
    "Floats",
    "Halt",
    "InputError",
    "LinkError",
    "Marker",
    "Model",
    "Paradigm",
    "Permit",
    "Plan",
    "PlannedDecoder",
    "Plot",
    "Report",
    "Robot",
    "RobotKind",
    "RobotSettings",
    "Run",
    "Scene",
    "SessionContext",
    "Source",
    "Stage",
    "StreamInfo",
    "Telemetry",
    "Uri",
    "Validation",
    "Window",
    "Windower",
]
