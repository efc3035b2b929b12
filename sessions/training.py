"""Training a session's decoder on labelled recordings."""

from collections.abc import Sequence
from pathlib import Path

from ..decoding.fitting import fit_model, prepare
from ..decoding.model import Model
from ..decoding.paradigm import check_commands
from ..decoding.trials import Progress, quietly
from ..protocols.files import open_recording
from ..protocols.recording import Recording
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
    model = fit_model(session.decoder, runs, progress)
    check_commands(model.labels, list(session.commands))
    return model
