from pathlib import Path
from typing import Annotated

import typer

from .options import ModelFile, Overrides, SessionName


def decode(
    session: SessionName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    model: ModelFile = None,
    overrides: Overrides = None,
) -> None:
    """Print what the live path would decide, one JSON line per window."""
    import json

    from ...decoding.model import load_model
    from ...decoding.paradigm import build_decoder
    from ...sessions.config import load_session
    from ...sessions.training import open_for
    from ..progress import warn

    loaded = load_session(session, overrides or ())
    trained = load_model(model) if model else None
    recording = open_for(loaded, file)
    decoder = build_decoder(loaded.decoder, recording.stream, trained, loaded.device.mains)
    warn([*recording.notes, *decoder.notes])
    if trained and not trained.usable:
        warn(["This model did not beat chance in validation."])
    windows = 0
    for decision in decoder.decode(recording.chunks()):
        line = {
            "t": decision.t,
            "scores": decision.scores,
            "label": decision.label,
            "intent": decision.intent,
            "problem": decision.problem,
        }
        print(json.dumps(line))
        windows += 1
    if not windows:
        warn(
            [
                f"{file} gave no window: it is too short, or lacks the markers that the decoder needs."
            ]
        )
