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
    from collections import Counter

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
    windower, classifier = decoder.windower(), decoder.classifier()
    problems, spared = Counter[str | None](), set[int]()
    for chunk in recording.chunks(max(1, round(recording.stream.rate))):
        for window in windower.push(chunk):
            decision = classifier.decide(decoder.features(window))
            keys = "t", "scores", "label", "intent", "problem"
            print(json.dumps({key: getattr(decision, key) for key in keys}))
            problems[decision.problem] += 1
            spared.update(window.bad)
    if not problems:
        warn([f"{file} gave no window: it is too short, or holds nothing to decide on."])
    warn(
        f"Rejected {count} of {problems.total()} windows: {problem}."
        for problem, count in problems.most_common(5)
        if problem
    )
    names = [channel.name for channel in windower.quality().channels]
    warn(f"Went on without {names[i]} while it was faulty." for i in sorted(spared))
