"""Named people's sessions on this computer, so that a command in any folder finds a person.

One JSON line for each session, in the user's own data folder. It is not kept with the person's
calibrations, because a folder that came from someone else must not choose what is started.
"""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import AwareDatetime, BaseModel, ValidationError

from ..runtime.errors import InputError

MAX_BYTES = 8_000_000  # of its end are read: some 20,000 sessions
PEOPLE = "people"  # the default of person.folder


class Visit(BaseModel):
    """One session of one person, with what it takes to start it again."""

    version: Literal[1] = 1
    home: Path  # the person's folder; all paths are absolute
    when: AwareDatetime
    command: Literal["run", "calibrate"]
    folder: Path  # the working folder
    session: str  # a preset's name, or a file
    overrides: tuple[str, ...] = ()
    device: str | None = None
    robot: str | None = None
    model: Path | None = None
    recording: Path | None = None


def history_file() -> Path:
    folder = os.environ.get("NEUROHELM_HOME") or user_data_path("neurohelm", appauthor=False)
    return Path(folder, "sessions.jsonl")


def remember(visit: Visit) -> None:
    """Blocks, and raises OSError."""
    path = history_file()
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with path.open("ab") as file:  # the break comes first, so a line cut short spoils no other
        file.write(b"\n" + visit.model_dump_json().encode())


def known_people() -> dict[Path, list[Visit]]:
    """Each person's folder with their sessions, oldest first, and the working folder's people."""
    people: dict[Path, list[Visit]] = {home: [] for home in homes_in(Path(PEOPLE))}
    for visit in _visits():
        people.setdefault(visit.home, []).append(visit)
    # Deleting a person's folder removes the person.
    return {home: people[home] for home in sorted(people, key=_by_name) if home.is_dir()}


def find_person(name: str) -> tuple[Path, list[Visit]]:
    """By name, in any letter case, or by their folder. The working folder's person comes first."""
    people = known_people()
    named = [home for home in people if home.name.casefold() == name.casefold()]
    here = [home for home in named if home in homes_in(Path(PEOPLE))]
    homes = here or named or [home for home in people if home == Path(name).resolve()]
    if len(homes) > 1:
        listed = " or ".join(map(str, homes))
        raise InputError(f"More than one person is called {name}. Give the folder: {listed}")
    if not homes:
        raise InputError(no_person(name, list(people), [Path(PEOPLE), history_file()]))
    return homes[0], people[homes[0]]


def recordings_of(name: str) -> list[Path]:
    """Of the person's control sessions, oldest first, as far as they are still there."""
    paths = (visit.recording for visit in find_person(name)[1] if visit.command == "run")
    return [path for path in dict.fromkeys(paths) if path and path.is_file()]


def homes_in(folder: Path) -> list[Path]:
    try:
        inside = sorted(folder.resolve().iterdir(), key=_by_name)
        return [path for path in inside if path.is_dir() and not path.name.startswith(".")]
    except OSError:
        return []


def no_person(name: str, homes: list[Path], searched: list[Path]) -> str:
    others = ", ".join(dict.fromkeys(home.name for home in homes)) or "nobody yet"
    places = " and ".join(dict.fromkeys(str(path.resolve()) for path in searched))
    return f"There is no person {name}; there is {others}. Searched {places}."


def days_ago(when: datetime) -> str:
    """By the local calendar, so that last night is yesterday."""
    days = (datetime.now().date() - when.astimezone().date()).days
    return "today" if days < 1 else "yesterday" if days == 1 else f"{days} days ago"


def _visits() -> list[Visit]:
    visits = []
    with suppress(OSError), history_file().open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - MAX_BYTES))
        for line in file:
            with suppress(ValidationError):  # cut short, or from a newer release
                visits.append(Visit.model_validate_json(line))
    return visits


def _by_name(home: Path) -> tuple[str, Path]:
    return home.name.casefold(), home
