"""Training a session's decoder on labelled recordings."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ..decoding.drift import with_levels
from ..decoding.fitting import fit_model, prepare
from ..decoding.model import Model
from ..decoding.paradigm import DecoderSettings, build_decoder, check_commands
from ..decoding.trials import Progress, Run, quietly
from ..protocols.files import open_recording
from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .config import Session


def open_for(session: Session, path: Path) -> Recording:
    """A recording, with the session's [device] table filling in what the file does not say."""
    device = session.device
    return open_recording(path, rate=device.rate, unit=device.unit, channels=device.channels)


def train(
    session: Session, recordings: Sequence[Recording], progress: Progress | None = None
) -> Model:
    """`progress(stage, share)` is called as the work goes on."""
    progress = progress or quietly
    progress("Checking the channels", 0.0)
    runs = prepare(session.decoder, recordings, session.labels, session.device.mains)
    progress("Checking the channels", 1.0)
    return train_on(session, session.decoder, runs, progress)


def train_on(
    session: Session, settings: DecoderSettings, runs: Sequence[Run], progress: Progress
) -> Model:
    """A model of prepared runs, with its date and the levels that show a later drift."""
    model = with_levels(fit_model(settings, runs, progress), runs)
    model = replace(model, created=datetime.now().astimezone().replace(microsecond=0))
    known = build_decoder(settings, runs[0].source.stream, model).labels
    try:
        check_commands(known, list(session.commands))
    except InputError as error:  # the model is valid, and another [commands] may suit it
        return replace(model, notes=(*model.notes, str(error)))
    return model
