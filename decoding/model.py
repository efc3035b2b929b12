"""A trained model, and its file: a zip of manifest.json and .npy arrays, with no pickle."""

import io
import json
import math
import os
import uuid
import zipfile
import zlib
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, TypeAdapter, ValidationError

from ..runtime.errors import InputError

FORMAT, VERSION = "neurohelm-model", 1
MAX_BYTES = 256 * 2**20
MAX_MANIFEST_BYTES = 16 * 2**20
SIGNIFICANCE = 0.02

Arrays = dict[str, NDArray[Any]]  # what an estimator has learnt


@dataclass(frozen=True)
class Plot:
    """A chart for the report. Each series has one value per `x`: numbers, or the bars' names."""

    kind: Literal["line", "bar"]
    title: str
    x_label: str
    y_label: str
    x: list[float] | list[str]
    series: dict[str, list[float]]


@dataclass(frozen=True)
class Validation:
    """Scores on trials that the model was not fitted on. Shares run from 0 to 1."""

    balanced_accuracy: float
    chance: float
    split: str  # in plain words
    trials: int
    p_value: float  # of doing as well by luck
    labels: tuple[str, ...]
    confusion: list[list[int]]  # rows are true labels; a last, extra column counts "no answer"
    figures: dict[str, float] = field(default_factory=dict)  # further ones, named in plain words

    @property
    def counts(self) -> str:
        """What the scores are a share of."""
        return "single flashes" if self.split.startswith("single flashes") else "trials"

    @property
    def usable(self) -> bool:
        return self.p_value <= SIGNIFICANCE and self.balanced_accuracy > self.chance


@dataclass(frozen=True, kw_only=True)
class Fit:
    """What a paradigm learns."""

    labels: tuple[str, ...]  # all that it scores, idle ones included
    validation: Validation
    threshold: float
    arrays: dict[str, Any] = field(default_factory=dict, repr=False)  # of finite numbers
    # The paradigm's own, JSON-able. Under "settings" go any [decoder] keys that training chose.
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    plots: tuple[Plot, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()  # warnings and advice for the user


@dataclass(frozen=True, kw_only=True)
class Model(Fit):
    paradigm: str
    channels: tuple[str, ...]
    rate: float
    settings: dict[str, Any]  # the [decoder] table, with its method and defaults filled in
    created: AwareDatetime | None = None  # of its newest trials, where known, or else its training
    # A user's own fitted classifier. It is code, so it never goes into the file.
    classifier: Any = field(default=None, compare=False, repr=False)

    def age(self, now: datetime | None = None) -> str:
        """In words, such as "3 days old"."""
        if self.created is None:
            return "of unknown age"
        minutes = ((now or datetime.now().astimezone()) - self.created).total_seconds() / 60
        for unit, length in (("day", 1440), ("hour", 60), ("minute", 1)):
            if (count := int(minutes / length)) > 0:
                return f"{count} {unit}{'s' * (count > 1)} old"
        return "new"

    def of_another_day(self, now: datetime | None = None) -> bool:
        """By the local calendar. A model of unknown age counts."""
        now = now or datetime.now().astimezone()
        return self.created is None or self.created.astimezone(now.tzinfo).date() != now.date()

    @property
    def usable(self) -> bool:
        """Whether it beat chance in validation."""
        return self.validation.usable

    def manifest(self) -> dict[str, Any]:
        described = _MODEL.dump_python(
            self, mode="json", exclude={"arrays", "classifier"}, warnings=False
        )
        return {"format": FORMAT, "version": VERSION, **described, "arrays": list(self.arrays)}

    def to_bytes(self) -> bytes:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            # ZipInfo's fixed date makes equal models equal files.
            archive.writestr(
                zipfile.ZipInfo("manifest.json"), json.dumps(self.manifest(), indent=1)
            )
            for name, array in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(
                        member, np.asarray(array, order="C"), (1, 0), allow_pickle=False
                    )
        return packed.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes, name: str = "The model") -> "Model":
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _unpack(archive, name)
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        except _DAMAGE as error:
            cause = str(error).strip("\"'")
        raise InputError(
            f"{name} is damaged, or is not a neurohelm model ({cause}). "
            "Make a new one with `neurohelm train` or `neurohelm calibrate`."
        )


_MODEL = TypeAdapter(Model)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    TypeError,
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
)


def model_of(fit: Fit, **described: Any) -> Model:
    # Laid out as a loaded model's are, or a replay could differ from its session in the last bit.
    arrays = {name: np.array(array, order="C") for name, array in fit.arrays.items()}
    learnt = {f.name: getattr(fit, f.name) for f in fields(Fit)} | {"arrays": arrays}
    return Model(**learnt, **described)


def load_model(path: Path | str, classifier: Any = None) -> Model:
    """Read a model file. One of your own `classifier` needs that passed in, as it was fitted."""
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise _too_large(str(path))
            data = file.read(MAX_BYTES)
    except OSError as error:
        raise InputError(
            f"Cannot read the model {path}: {error.strerror}. Check the path, or make one with "
            "`neurohelm train`."
        ) from error
    return replace(Model.from_bytes(data, str(path)), classifier=classifier)


def save_model(model: Model, path: Path | str) -> None:
    """Replace `path` in one step, and only with a file that reads back."""
    path, data = Path(path), model.to_bytes()
    Model.from_bytes(data, "The new model")
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def may_replace(path: Path) -> bool:
    """False where a model would overwrite something else, such as a recording."""
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError:
        return True  # absent, or else writing will say what is wrong
    return not head or b"manifest.json" in head or path.suffix == ".model"


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {MAX_BYTES >> 20} MB for a model. Is it one?")


def _unpack(archive: zipfile.ZipFile, name: str) -> Model:
    if (
        sum(member.file_size for member in archive.infolist()) > MAX_BYTES
        or archive.getinfo("manifest.json").file_size > MAX_MANIFEST_BYTES
    ):
        raise _too_large(name)
    manifest = json.loads(archive.read("manifest.json"))
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise ValueError("its manifest is of another format")
    if not isinstance(version := manifest.get("version"), int):
        raise ValueError("its manifest has no version")
    if version > VERSION:
        raise InputError(
            f"{name} has format version {version}, and this neurohelm reads up to {VERSION}. "
            "It comes from a newer neurohelm: upgrade, or train the model again."
        )
    if len(set(manifest["arrays"])) < len(manifest["arrays"]):
        raise ValueError("its manifest lists an array twice")
    arrays = {key: _array(archive.read(f"{key}.npy"), key) for key in manifest["arrays"]}
    model = _MODEL.validate_python({**manifest, "arrays": arrays, "classifier": None})
    if not (0 < model.rate < 1e6 and model.channels and model.labels):
        raise ValueError("it lacks a rate, channels or labels")
    if not math.isfinite(model.threshold):
        raise ValueError("its threshold is not a number")
    scores = model.validation
    if not all(0 <= x <= 1 for x in (scores.balanced_accuracy, scores.chance, scores.p_value)):
        raise ValueError("its validation scores are not shares")
    if [len(row) for row in scores.confusion] != [len(scores.labels) + 1] * len(scores.labels):
        raise ValueError("its confusion matrix does not fit its labels")
    if any(len(row) != len(plot.x) for plot in model.plots for row in plot.series.values()):
        raise ValueError("a plot's series does not fit its axis")
    return model


def _array(data: bytes, name: str) -> np.ndarray:
    """Unlike np.load, this allocates no more than the file holds, whatever its header claims."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "biuf":
        raise ValueError(f"{name} holds something other than numbers")
    array = np.frombuffer(data, dtype, offset=stream.tell())
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.reshape(shape, order="F" if fortran else "C").copy()
