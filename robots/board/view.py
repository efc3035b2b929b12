"""The needs board's part of the stimulus page."""

from pathlib import Path

from ...protocols.messages import GateState
from ...runtime.errors import InputError, suggest
from ..page_view import PageView
from .settings import BoardSettings
from .words import words

MAX_PICTURE_BYTES = 5_000_000
STATE_PHRASES = {
    GateState.ARMED: "working",
    GateState.HOLD: "paused",
    GateState.STOPPED: "stopped",
    GateState.DISARMED: "off",
}
_FOLDER = Path(__file__).with_name("page")
_BUILT_IN = sorted(path.stem for path in _FOLDER.glob("pictures/*.svg"))
_SUFFIXES = (".svg", ".png", ".jpg", ".jpeg", ".webp")


def board_view(settings: BoardSettings) -> PageView:
    files: dict[str, bytes] = {}
    tables = words(settings.language)
    setup = {
        "pictures": _add_pictures(settings, files),
        "flashes": settings.layout.rounds > 0,
        "phrases": {name: settings.phrase(name) for name in tables["phrases"]},
        # The gate gives its reasons in English, so another language gets the board's own words.
        "states": {state.value: name for state, name in STATE_PHRASES.items()},
        "english": settings.language.lower().partition("-")[0] == "en",
        **settings.model_dump(
            include={"language", "speak", "flash_seconds", "cancel_seconds", "down_seconds"}
        ),
    }
    own = {name: text for name, text in settings.phrases.items() if name not in tables["phrases"]}
    return PageView(
        _FOLDER,
        setup,
        files,
        {"wearer": ("acknowledge", "cancel"), "carer": ("acknowledge",)},
        settings.language,
        tables["page"] | own,
    )


def _add_pictures(settings: BoardSettings, files: dict[str, bytes]) -> dict[str, str]:
    """Cell -> the name of its picture. The user's own join `files`."""
    names: dict[str, str] = {}
    for number, cell in enumerate(settings.cells):
        picture = settings.pictures.get(cell)
        if picture is not None and picture not in _BUILT_IN:
            names[cell] = f"pictures/own-{number}{Path(picture).suffix.lower()}"
            files[names[cell]] = _read_picture(cell, picture)
        elif (name := picture or cell.lower()) in _BUILT_IN:
            names[cell] = f"pictures/{name}.svg"
    return names


def _read_picture(item: str, picture: str) -> bytes:
    path, key = Path(picture), f"robot.pictures.{item}"
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{key} = {picture!r} is neither a built-in picture nor a file that ends in "
            f"{', '.join(_SUFFIXES)}. {suggest(picture, _BUILT_IN)}"
        )
    try:
        if path.stat().st_size > MAX_PICTURE_BYTES:
            raise InputError(f"{key}: {path} is over {MAX_PICTURE_BYTES // 10**6} MB. Shrink it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}. Check the path.") from None
