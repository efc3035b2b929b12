"""Each person's calibrations on disk, and the search for a model that fits a session.

people/ada/motor-1/calibration.json, run-1.xdf, run-1_events.csv, model-1.model
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..decoding.model import Model, load_model
from ..decoding.paradigm import Cues, get_paradigm, needs_model, settings_of
from ..protocols.channels import canonical
from ..protocols.text import read_text
from ..protocols.uri import Uri
from ..runtime.errors import InputError
from .config import Session

VERSION = 1
MANIFEST = "calibration.json"
MAX_MANIFEST_BYTES = 100_000
MOST_REASONS = 3

Outcome = Literal["ready", "record-more", "unsuited"]


class Setup(BaseModel):
    """What must be the same for new trials to join those of a calibration."""

    headset: str  # with no address, as a port's name changes from day to day
    channels: tuple[str, ...]
    labels: tuple[str, ...]
    trial_s: float

    @classmethod
    def of(cls, session: Session) -> "Setup":
        uri, cues = Uri.parse(session.device.uri), cues_of(session)
        has_kinds = uri.scheme in ("sim", "brainflow")
        return cls(
            headset=f"{uri.scheme}:{uri.target.lower() if has_kinds else ''}",
            channels=tuple(sorted(map(canonical, session.device.channels or ()))),
            labels=tuple(sorted(cues.labels)),
            trial_s=cues.trial_s,
        )


class Manifest(BaseModel):
    version: Literal[1] = VERSION
    setup: Setup
    repeats: int  # the trials wanted of each label
    outcome: Outcome | None = None  # None until the trials, as they stand, have been trained on


@dataclass(frozen=True)
class FoundModel:
    model: Model | None
    path: Path | None
    passed_over: tuple[str, ...]  # the newer calibrations, each with why

    @property
    def notes(self) -> list[str]:
        """Which model it is, and why not a newer one."""
        reasons = [f"Passed over {reason}." for reason in self.passed_over[:MOST_REASONS]]
        return [*reasons, f"Using the model {self.path}"] if self.model else reasons


def cues_of(session: Session) -> Cues:
    return get_paradigm(session.decoder.paradigm).cues(session.decoder, list(session.commands))


def home_of(session: Session) -> Path:
    """`Ada` and `ada` are one person, on every system."""
    root, name = Path(session.person.folder).expanduser(), session.person.name
    known = (path for path in _listing(root) if path.name.casefold() == name.casefold())
    return next(known, root / name)


def numbered(folder: Path, stem: str, suffix: str = "") -> dict[int, Path]:
    """The paths `stem-N.suffix` in a folder, oldest first."""
    form = re.compile(rf"{re.escape(stem)}-([0-9]+){re.escape(suffix)}")
    matches = ((form.fullmatch(path.name), path) for path in _listing(folder))
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def next_numbered(folder: Path, stem: str, suffix: str = "") -> Path:
    """A name that holds nothing yet. A start that failed leaves an empty folder to use."""
    taken = numbered(folder, stem, suffix)
    used = (number for number, path in taken.items() if not path.is_dir() or _listing(path))
    return folder / f"{stem}-{max(used, default=0) + 1}{suffix}"


def calibrations(session: Session) -> list[Path]:
    """The person's calibrations of this paradigm, newest first."""
    folders = numbered(home_of(session), session.decoder.paradigm).values()
    return [folder for folder in reversed(folders) if folder / MANIFEST in _listing(folder)]


def read_manifest(folder: Path) -> Manifest:
    try:
        return Manifest.model_validate_json(read_text(folder / MANIFEST, MAX_MANIFEST_BYTES))
    except ValidationError:
        raise InputError(f"{MANIFEST} is damaged, or comes from a newer neurohelm") from None


def find_model(session: Session) -> FoundModel:
    """The newest model that fits and beat chance.

    Failing that, a decoder that cannot do without gets the newest that fits. The gate keeps such
    a model from a real robot.
    """
    passed_over: list[str] = []
    fallback = None
    for folder in calibrations(session):
        try:
            model, path = _fitting_model(session, folder)
        except InputError as misfit:
            passed_over.append(f"{folder}: {str(misfit).rstrip('.')}")
            continue
        found = FoundModel(model, path, tuple(passed_over))
        if model.usable:
            return found
        if needs_model(session.decoder):
            fallback = fallback or found
        passed_over.append(f"{folder}: its model did not beat chance")
    return fallback or FoundModel(None, None, tuple(passed_over))


def choose_model(session: Session) -> FoundModel:
    """As `find_model`, but raises InputError where the session cannot run without one."""
    found = find_model(session)
    if not found.model and needs_model(session.decoder) and session.robot.needs_decoder:
        lack = (
            f"The {session.decoder.paradigm} decoder needs a model, and {home_of(session)} holds "
            "none that fits."
        )
        fix = "Make one with `neurohelm calibrate`, choose another --person, or pass --model."
        raise InputError(" ".join([lack, *found.notes, fix]))
    return found


def _fitting_model(session: Session, folder: Path) -> tuple[Model, Path]:
    then, now = read_manifest(folder).setup, Setup.of(session)
    # A file does not say which headset it came from, so any real one may fit.
    if then.headset.startswith("sim:") if now.headset == "file:" else then.headset != now.headset:
        raise InputError(f"it was recorded with {then.headset}, not {now.headset}")
    if now.headset != "file:" and then.channels != now.channels:
        raise InputError("it was recorded with other device.channels")
    if not (models := numbered(folder, "model", ".model")):
        raise InputError("it has no model yet")
    path = models[max(models)]
    model, decoder = load_model(path), session.decoder
    settings_of(model, decoder)
    lacking = set(now.labels) - set(model.labels) - set(decoder.idle)
    if lacking and get_paradigm(decoder.paradigm).learns_labels:
        raise InputError(f"its model lacks {', '.join(sorted(lacking))}")
    return model, path


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
