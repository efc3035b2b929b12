"""The stimulus page: plain files, which the session serves as they are."""

import os
import sys
import threading
import webbrowser
from pathlib import Path

from ...actors.support.page_server import File
from ...paradigms.selector.settings import NEEDS
from ...robots.board.settings import BoardSettings
from ...runtime.errors import InputError, suggest
from ...sessions.background import board_display
from ...sessions.live import LiveSession
from ...sessions.page import add_page, need

MAX_PICTURE_BYTES = 5_000_000

_STATIC = Path(__file__).parent / "static"
# Not the system's table, which on Windows often calls JavaScript plain text.
_PICTURE_KINDS = {
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".webp": "image/webp",
}
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", **_PICTURE_KINDS}


def attach_page(live: LiveSession) -> None:
    """Call before `live.run`. A browser keeps real time, so at another speed there is no page."""
    settings = live.session.page
    if live.clock.virtual or not settings.serve:
        return
    files = {
        path.relative_to(_STATIC).as_posix(): File(_KINDS[path.suffix], path.read_bytes())
        for path in _STATIC.rglob("*")
        if path.suffix in _KINDS
    }
    display = board_display(live)
    pictures = _add_pictures(display.settings, files) if display else []
    opens = need(live) != "never" and _has_desktop() if settings.open is None else settings.open
    add_page(live, files, pictures, _open_in_browser if opens else None)


def _open_in_browser(url: str) -> None:
    # Some browsers return only when they are closed.
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _has_desktop() -> bool:
    """Whether somebody is starting the session by hand, on a machine with a screen."""
    graphical = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
    )
    return graphical and sys.stderr.isatty()


def _add_pictures(settings: BoardSettings, files: dict[str, File]) -> list[str | None]:
    """The name of each item's picture. The user's own join `files`."""
    names: list[str | None] = []
    for place, item in enumerate(settings.layout.items):
        picture = settings.pictures.get(item)
        if picture is None or picture in NEEDS:
            name = f"pictures/{picture or item.lower()}.svg"
        else:
            name = f"pictures/own-{place}"
            files[name] = _read_picture(item, picture)
        names.append(name if name in files else None)
    return names


def _read_picture(item: str, picture: str) -> File:
    path, key = Path(picture), f"robot.pictures.{item}"
    if not (kind := _PICTURE_KINDS.get(path.suffix.lower())):
        raise InputError(
            f"{key} = {picture!r} is neither a built-in picture nor a file that ends in "
            f"{', '.join(_PICTURE_KINDS)}. {suggest(picture, NEEDS)}"
        )
    try:
        if path.stat().st_size > MAX_PICTURE_BYTES:
            raise InputError(f"{key}: {path} is over {MAX_PICTURE_BYTES // 10**6} MB. Shrink it.")
        return File(kind, path.read_bytes())
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}. Check the path.") from None
