"""The needs board's part of the stimulus page."""

from pathlib import Path

from ....paradigms.selector.settings import NEEDS
from ....robots.board.display import Display
from ....robots.board.settings import BoardSettings
from ....robots.page_view import PageView
from ....runtime.errors import InputError, suggest

MAX_PICTURE_BYTES = 5_000_000
_FOLDER = Path(__file__).with_name("page")
_SUFFIXES = (".svg", ".png", ".jpg", ".jpeg", ".webp")


def board_view(display: Display) -> PageView:
    settings, files = display.settings, {}
    setup = {
        "pictures": _add_pictures(settings, files),
        "flashes": settings.layout.rounds > 0,
        "down": settings.phrase("down"),
        "acknowledge": settings.phrase("acknowledge"),
        **settings.model_dump(
            include={"language", "speak", "flash_seconds", "cancel_seconds", "down_seconds"}
        ),
    }
    view = PageView(
        _FOLDER, setup, files, {"wearer": ("acknowledge", "cancel"), "carer": ("acknowledge",)}
    )
    display.listeners.append(lambda: view.show(display.view()))
    view.show(display.view())
    view.on_screen = lambda flash: setattr(display, "screen", flash)
    return view


def _add_pictures(settings: BoardSettings, files: dict[str, bytes]) -> list[str | None]:
    """The name of each item's picture. The user's own join `files`."""
    names: list[str | None] = []
    for place, item in enumerate(settings.layout.items):
        picture = settings.pictures.get(item)
        if picture is None or picture in NEEDS:
            need = picture or item.lower()
            names.append(f"pictures/{need}.svg" if need in NEEDS else None)
        else:
            name = f"pictures/own-{place}{Path(picture).suffix.lower()}"
            files[name] = _read_picture(item, picture)
            names.append(name)
    return names


def _read_picture(item: str, picture: str) -> bytes:
    path, key = Path(picture), f"robot.pictures.{item}"
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{key} = {picture!r} is neither a built-in picture nor a file that ends in "
            f"{', '.join(_SUFFIXES)}. {suggest(picture, NEEDS)}"
        )
    try:
        if path.stat().st_size > MAX_PICTURE_BYTES:
            raise InputError(f"{key}: {path} is over {MAX_PICTURE_BYTES // 10**6} MB. Shrink it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}. Check the path.") from None
