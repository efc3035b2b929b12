"""`read`, `train`, `evaluate` and `decode` for scripts and notebooks, on the commands' code.

A *session* is a Session, a file, a preset's name or a dict of sections. A *recording* is a path,
an MNE Raw or Epochs, a data frame, or an array of (channels, samples) or (epochs, channels,
samples). An array takes its rate and names from [device]; the pair `(array, labels)` has trials.
"""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..decoding.model import Model
from ..protocols.files.convert import as_recording, to_epochs, to_raw
from ..protocols.files.roles import Overrides
from ..runtime.errors import InputError
from . import training
from .arguments import ModelLike, SessionLike, as_model, as_session
from .evaluation.comparison import assess
from .evaluation.splits import gather
from .evaluation.workers import Workers
from .former_presets import for_model
from .offline import KEYS, decode_lines
from .own_classifier import KEY, OwnClassifier

if TYPE_CHECKING:
    from pandas import DataFrame


class DataWarning(UserWarning):
    """What the commands print as a warning: something was assumed, repaired or left out."""


def read(
    path: Any,
    *,
    epochs: bool | tuple[float, float] = False,
    rate: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    columns: Overrides | None = None,
    stream: str | None = None,
) -> Any:
    """A recording of any format as an MNE Raw, in volts, with its trials as annotations.

    With `epochs` it is an MNE Epochs: of the labelled trials, or from `(tmin, tmax)` seconds
    around each. The other arguments say what the file does not, as the keys of [device] do.
    """
    if not (isinstance(epochs, bool) or (_is_pair(epochs) and epochs[0] < epochs[1])):
        raise InputError(f"epochs is True, or (tmin, tmax) in seconds, not {epochs!r:.40}.")
    recording = as_recording(
        path, rate=rate, unit=unit, channels=channels, columns=columns, stream=stream
    )
    notes = list(recording.notes)
    span = () if isinstance(epochs, bool) else epochs
    result = (
        to_raw(recording, notes) if epochs is False else to_epochs(recording, *span, notes=notes)
    )
    _warn(notes)
    return result


def train(
    session: SessionLike,
    recordings: Any,
    *,
    classifier: Any = None,
    band: tuple[float, float] | None = None,
) -> Model:
    """Fit and validate a model on one labelled recording, or a list of them.

    `classifier` is your own scikit-learn classifier or Pipeline, in place of the paradigm's. It
    gets (windows, channels, samples) in µV, causally band-passed to `band` in Hz.
    """
    loaded = as_session(session)
    opened = [recording for _, recording in training.open_all(loaded, _listed(recordings))]
    _warn(note for recording in opened for note in recording.notes)
    model = training.train(loaded, opened, own=_own(classifier, band))
    _warn(model.notes)
    return model


def evaluate(
    session: SessionLike,
    recordings: Any,
    model: ModelLike = None,
    *,
    methods: Sequence[str] | str = (),
    split: Literal["both", "within", "later", "across"] = "both",
    classifier: Any = None,
    band: tuple[float, float] | None = None,
    jobs: int = 1,
) -> "DataFrame":
    """Score a model, or else methods, with a row for each method and split, as `evaluate --json`.

    `recordings` may be a dict from each person's name to theirs. A `classifier`, as for `train`,
    is scored beside the `methods` that you name.
    """
    from pandas import DataFrame

    given = as_model(model)
    loaded = for_model(as_session(session), given)
    methods = [methods] if isinstance(methods, str) else methods
    if isinstance(recordings, Mapping):
        named = [(str(who), each) for who, own in recordings.items() for each in _listed(own)]
    else:
        named = [(None, each) for each in _listed(recordings)]
    people, notes = gather(loaded, named, None)
    own = _own(classifier, band)
    rows = assess(loaded, people, given, methods, split, Workers(jobs), own)
    if given and KEY in given.details:
        rows = [row | {"method": given.details[KEY]["name"]} for row in rows]
    _warn([*notes, *(f"{r['method']}, {r['split']}: {p}" for r in rows for p in r["problems"])])
    return DataFrame(rows)


def decode(session: SessionLike, recording: Any, model: ModelLike = None) -> "DataFrame":
    """What the live path would decide, a row a window: t, scores, label, intent and problem.

    `t` is seconds to the window's end, `scores` holds dicts, and no label or intent is None.
    Without `model`, it takes the person's, as `run` does.
    """
    from pandas import DataFrame

    loaded, notes = as_session(session), list[str]()
    opened = training.open_for(loaded, recording)
    lines = decode_lines(loaded, opened, as_model(model), notes.extend)
    frame = DataFrame(list(lines), columns=list(KEYS), dtype=object).astype({"t": float})
    _warn(notes)
    return frame


def _own(classifier: Any, band: tuple[float, float] | None) -> OwnClassifier | None:
    if band is None:
        return None if classifier is None else OwnClassifier(classifier)
    if classifier is None:
        raise InputError("band is for your own classifier. Pass one, or leave band out.")
    if not (_is_pair(band) and 0 < band[0] < band[1]):
        raise InputError(f"band is (low, high) in Hz, with low above 0, not {band!r:.40}.")
    return OwnClassifier(classifier, (float(band[0]), float(band[1])))


def _is_pair(given: Any) -> bool:
    is_two = isinstance(given, list | tuple | np.ndarray) and len(given) == 2
    return is_two and all(isinstance(part, Real) and math.isfinite(part) for part in given)


def _listed(recordings: Any) -> list[Any]:
    """Epochs, frames and arrays can be iterated too, but each is one recording."""
    several = isinstance(recordings, list | tuple | set | Iterator) and not hasattr(
        recordings, "info"
    )
    return list(recordings) if several and not training.is_labelled(recordings) else [recordings]


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
