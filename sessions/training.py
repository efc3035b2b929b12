"""Training a session's decoder on labelled recordings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..decoding.drift import with_levels
from ..decoding.fitting import fit_model, prepare
from ..decoding.model import Model
from ..decoding.montage import find
from ..decoding.paradigm import DecoderSettings, check_commands, get_paradigm
from ..decoding.trials import Progress, Run, quietly
from ..protocols.files import recordings_in
from ..protocols.files.convert import as_recording, from_array
from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .config import Session
from .own_classifier import OwnClassifier, decoder_for

SYNTHETIC = "This model was trained on synthetic signals, and knows no real person."


def is_labelled(given: Any) -> bool:
    """Whether it is the pair (array, labels), and not two recordings."""
    if not (isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], np.ndarray)):
        return False
    return not (isinstance(given[1], np.ndarray) and given[1].ndim >= 2 and given[1].shape[-1] > 3)


def open_for(session: Session, given: Any) -> Recording:
    """A path, MNE object, data frame or array, with [device] filling in what it does not say."""
    device = session.device
    if is_labelled(given):
        return from_array(given[0], device.rate, device.channels, given[1], device.unit)
    keys = "rate", "unit", "channels", "columns", "stream"
    options = {key: getattr(device, key) for key in keys}
    recording = as_recording(given, **options)
    paradigm = get_paradigm(session.decoder.paradigm)
    word: str = getattr(paradigm, "auxiliary", None) or ""
    roles = recording.roles if word and find(paradigm.electrodes, recording.stream) else ()
    if wanted := {r.name: "eeg" for r in roles if r.role == "ignore" and word in r.name.lower()}:
        options["columns"] = wanted | dict(device.columns or {})
        return as_recording(given, **options)
    return recording


def open_all(
    session: Session, given: Iterable[Any], seen: set[object] | None = None
) -> list[tuple[Path | None, Recording]]:
    """Each recording, with its path if it has one. A BIDS folder stands for its recordings.

    None may come twice, nor be among those `seen` by an earlier call.
    """
    opened, seen = [], set() if seen is None else seen
    for each in given:
        for one in recordings_in(Path(each)) if isinstance(each, str | PathLike) else [each]:
            path = one if isinstance(one, Path) else None
            if (key := path.resolve() if path else id(one)) in seen:
                raise InputError(
                    f"{path or 'A recording'} is named twice, so it would be tested on itself. "
                    "Name it once."
                )
            seen.add(key)
            opened.append((path, open_for(session, one)))
    return opened


def train(
    session: Session,
    recordings: Sequence[Recording],
    progress: Progress | None = None,
    own: OwnClassifier | None = None,
) -> Model:
    """`progress(stage, share)` is called as the work goes on."""
    progress = progress or quietly
    progress("Checking the channels", 0.0)
    runs = prepare(session.decoder, recordings, session.labels, session.device.mains)
    progress("Checking the channels", 1.0)
    return train_on(session, session.decoder, runs, progress, own)


def train_on(
    session: Session,
    settings: DecoderSettings,
    runs: Sequence[Run],
    progress: Progress,
    own: OwnClassifier | None = None,
) -> Model:
    """A model of prepared runs, with its date and the levels that show a later drift."""
    model = with_levels((own.fit if own else fit_model)(settings, runs, progress), runs)
    notes = [SYNTHETIC] if any(is_synthetic(run.recording) for run in runs) else []
    known = decoder_for(settings, runs[0].source.stream, model).labels
    try:
        check_commands(known, list(session.commands))
    except InputError as error:  # the model is valid, and another [commands] may suit it
        notes.append(str(error))
    return replace(model, created=_date(runs), notes=(*model.notes, *notes))


def _date(runs: Sequence[Run]) -> datetime:
    """Of the newest recording. One that gives no date counts as made now."""
    now = datetime.now().astimezone().replace(microsecond=0)
    dates = (run.recording.started or now for run in runs)
    return min(max(date if date.tzinfo else date.astimezone() for date in dates), now)


def is_synthetic(recording: Recording) -> bool:
    return any("synthetic" in n for n in recording.notes)
