"""Decoding a recording as the live path would."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..decoding.drift import DriftMeter
from ..decoding.model import Model
from ..decoding.paradigm import needs_model
from ..protocols.recording import Recording
from .config import Session
from .former_presets import for_model
from .own_classifier import decoder_for
from .people import UNNAMED, choose_model, find_model
from .training import is_synthetic

KEYS = ("t", "scores", "label", "intent", "problem")


def decode_lines(
    session: Session,
    recording: Recording,
    model: Model | None,
    warn: Callable[[Iterable[str]], None],
) -> Iterator[dict[str, Any]]:
    """One line of KEYS for each window. `warn` gets what the user should know, as it is found."""
    model = model or _persons_model(session, recording, warn)
    session = for_model(session, model)
    stream, mains = recording.stream, session.device.mains
    decoder = decoder_for(session.decoder, stream, model, mains)
    warn([*recording.notes, *decoder.notes])
    if model and not model.usable:
        warn(["This model did not beat chance in validation."])
    meter = DriftMeter(model, stream, mains) if model and DriftMeter.can_watch(model) else None
    windower, classifier = decoder.windower(), decoder.classifier()
    problems, spared = Counter[str | None](), set[int]()
    for chunk in recording.chunks(max(1, round(stream.rate))):
        for window in windower.push(chunk):
            decision = classifier.decide(decoder.features(window))
            yield {key: getattr(decision, key) for key in KEYS}
            problems[decision.problem] += 1
            spared.update(window.bad)
        if meter and (drift := meter.push(chunk)):
            warn([f"At {chunk.end / stream.rate:.0f} s: {drift}"])
            meter = None
    if not problems:
        warn([f"{stream.name} gave no window: it is too short, or holds nothing to decide on."])
    warn(
        f"Rejected {count} of {problems.total()} windows: {problem}."
        for problem, count in problems.most_common(5)
        if problem
    )
    names = [channel.name for channel in windower.quality().channels]
    warn(f"Went on without {names[i]} while it was faulty." for i in sorted(spared))


def _persons_model(
    session: Session, recording: Recording, warn: Callable[[Iterable[str]], None]
) -> Model | None:
    """That of `run`. A decoder that can do without one stays untrained until a person is named."""
    named = session.person.name != UNNAMED
    if not (named or needs_model(session.decoder)):
        return None
    if "uri" not in session.device.model_fields_set and not is_synthetic(recording):
        session = session.changed("device", uri="file:recording")  # any real headset will do
    found = choose_model(session) if named else find_model(session)
    warn(found.notes)
    return found.model
