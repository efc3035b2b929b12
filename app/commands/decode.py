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
    from ...sessions.config import load_session
    from ...sessions.offline import decode_lines
    from ...sessions.training import open_for
    from ..progress import warn

    loaded = load_session(session, overrides or ())
    trained = load_model(model) if model else None
    for line in decode_lines(loaded, open_for(loaded, file), trained, warn):
        print(json.dumps(line))
