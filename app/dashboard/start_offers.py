"""What the start screen lists: the applications, this folder's session files, people, presets."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...protocols.toml import read_toml
from ...protocols.uri import Uri
from ...runtime.errors import InputError
from ...sessions.config import FORMAT_VERSION
from ...sessions.history import PEOPLE, days_ago, homes_in, known_people
from ...sessions.people import UNNAMED, NoModel, choose_model
from ...sessions.presets import APPLICATIONS, describe_presets, preset_files
from ..building import Recipe

MOST_FILES = 50


@dataclass(frozen=True)
class Offer:
    title: str
    about: str
    name: str  # on the command line
    robot: str = ""  # the scheme of its robot
    is_preset: bool = False
    is_person: bool = False


def offers() -> list[Offer]:
    about, paths = describe_presets(), preset_files()
    titles = {preset: purpose.capitalize() for purpose, preset in APPLICATIONS.items()}

    def preset(name: str) -> Offer:
        robot = _paradigm_and_robot(paths[name])[1]
        return Offer(titles.get(name, name), about[name], name, robot, is_preset=True)

    variants = [preset(name) for name in about if name not in titles]
    return [*map(preset, titles), *_session_files(), *_people(), *variants]


def people_here() -> list[str]:
    return [home.name for home in homes_in(Path(PEOPLE)) if home.name != UNNAMED]


def lacks_model(session: str, device: str | None, robot: str | None, person: str | None) -> bool:
    """Blocks. Raises InputError where the session could not be started for another reason."""
    try:
        choose_model(Recipe(session, device=device, robot=robot, person=person).load())
    except NoModel:
        return True
    return False


def _session_files() -> list[Offer]:
    found = []
    for path in sorted(Path().glob("*.toml"))[:MOST_FILES]:
        with suppress(InputError, KeyError, TypeError, AttributeError):  # some other TOML file
            paradigm, robot = _paradigm_and_robot(path)
            about = f"This folder's session file, with the {paradigm} decoder."
            found.append(Offer(path.name, about, path.name, robot))
    return found


def _people() -> list[Offer]:
    people = {home: visits[-1] for home, visits in known_people().items() if visits}
    names = Counter(home.name.casefold() for home in people)
    return [
        Offer(
            home.name,
            f"Start {Path(last.session).stem} as {days_ago(last.when)}, in {last.folder}",
            home.name if names[home.name.casefold()] == 1 else str(home),
            is_person=True,
        )
        for home, last in people.items()
    ]


def _paradigm_and_robot(path: Path) -> tuple[str, str]:
    tables = {name.lower(): table for name, table in read_toml(path, FORMAT_VERSION).items()}
    decoder = {key.lower(): value for key, value in tables["decoder"].items()}
    return decoder["paradigm"], Uri.parse(tables.get("robot", {}).get("uri", "rover:sim")).scheme
