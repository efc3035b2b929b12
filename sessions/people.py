"""Each person's calibrations on disk, and the search for a model that fits a session.

people/ada/motor-1/calibration.json, run-1.xdf, run-1_events.csv, model-1.model
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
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
from .former_presets import for_model
from .history import homes_in, known_people, no_person

VERSION = 1
MANIFEST = "calibration.json"
MAX_MANIFEST_BYTES = 100_000
MOST_REASONS = 3
UNNAMED = "default"

Outcome = Literal["ready", "record-more", "unsuited", "decayed"]  # the last only of a check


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
    absence: str | None = None  # that there is no such person

    @property
    def notes(self) -> list[str]:
        """Which model it is, and why not a newer one."""
        reasons = [f"Passed over {reason}." for reason in self.passed_over[:MOST_REASONS]]
        if self.absence:
            return [f"{self.absence} The decoder runs untrained."]
        return [*reasons, f"Using the model {self.path}"] if self.model else reasons


@dataclass(frozen=True)
class KeptModel:
    paradigm: str
    path: Path
    made: datetime
    outcome: Outcome | None


class NoModel(InputError):
    """The decoder needs a model, and the person has none that fits."""


def cues_of(session: Session) -> Cues:
    return get_paradigm(session.decoder.paradigm).cues(session.decoder, list(session.commands))


def home_of(session: Session) -> Path:
    """`Ada` and `ada` are one person, on every system."""
    roots, name = _roots(session), session.person.name
    homes = (path for root in roots for path in _listing(root))
    known = (path for path in homes if path.name.casefold() == name.casefold())
    return next(known, next((root for root in roots if root.is_dir()), roots[0]) / name)


def _roots(session: Session) -> list[Path]:
    return session.places(Path(session.person.folder).expanduser())


def _absence(session: Session) -> str | None:
    """In words, where the session names a person who is not there."""
    name, roots = session.person.name, _roots(session)
    if name == UNNAMED or home_of(session).is_dir():
        return None
    told = no_person(name, [home for root in roots for home in homes_in(root)], roots)
    if any(home.name.casefold() == name.casefold() for home in known_people()):
        return f"{told} A person of that name is in another folder: see `neurohelm people`."
    return told


def newest_models(home: Path) -> list[KeptModel]:
    """A person's newest model of each paradigm."""
    kept = []
    for paradigm in sorted({path.name.rpartition("-")[0] for path in _listing(home)}):
        for folder in reversed(numbered(home, paradigm).values()):
            with suppress(InputError, ValueError):  # damaged, or with no model yet
                models = numbered(folder, "model", ".model")
                path, outcome = models[max(models)], read_manifest(folder).outcome
                kept.append(KeptModel(paradigm, path, made_at(load_model(path), path), outcome))
                break
    return kept


def made_at(model: Model, path: Path) -> datetime:
    """A model of the first release holds no date, so its file's must do."""
    return model.created or datetime.fromtimestamp(path.stat().st_mtime).astimezone()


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
    return fallback or FoundModel(None, None, tuple(passed_over), _absence(session))


def choose_model(session: Session) -> FoundModel:
    """As `find_model`, but raises NoModel where the session cannot run without one."""
    found = find_model(session)
    if not found.model and needs_model(session.decoder) and session.robot.needs_decoder:
        lack = (
            f"The {session.decoder.paradigm} decoder needs a model, and {home_of(session)} holds "
            "none that fits."
        )
        fix = "Make one with `neurohelm calibrate`, choose another --person, or pass --model."
        if found.absence:
            raise NoModel(f"{found.absence} `neurohelm calibrate` adds a person, with a model.")
        raise NoModel(" ".join([lack, *found.notes, fix]))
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
    model = load_model(path)
    session = for_model(session, model)
    now, decoder = Setup.of(session), session.decoder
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
