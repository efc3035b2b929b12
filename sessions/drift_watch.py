"""Raises an alarm while the live signal has drifted from the model's calibration."""

from contextlib import suppress

from ..decoding.drift import DriftMeter
from ..decoding.model import Model
from ..protocols.messages import Alarm, Chunk, StreamInfo
from ..robots.context import SessionContext
from ..runtime.errors import InputError

SOURCE = "drift"


def watch_drift(context: SessionContext, model: Model, mains: float | None) -> None:
    """The alarm holds nothing: the decoder may well go on working."""
    stream: StreamInfo | None = None
    meter: DriftMeter | None = None
    shown = False

    def take(chunk: Chunk) -> None:
        nonlocal stream, meter, shown
        if chunk.stream != stream:
            stream, meter = chunk.stream, None
            with suppress(InputError):  # the decoder says why a stream does not suit the model
                meter = DriftMeter(model, stream, mains)
        if meter:
            meter.push(chunk)
        if shown != bool(warning := meter and meter.warning):
            shown = not shown
            context.bus.publish(Alarm(SOURCE, warning))

    if DriftMeter.can_watch(model):
        context.bus.subscribe(Chunk, take, batched=True)
