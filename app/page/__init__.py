"""The stimulus page: plain files, which the session serves as they are."""

import os
import sys
import threading
import webbrowser
from pathlib import Path

from ...sessions.live import LiveSession
from ...sessions.page import add_page, need

_STATIC = Path(__file__).parent / "static"


def attach_page(live: LiveSession) -> None:
    """Call before `live.run`. A browser keeps real time, so at another speed there is no page."""
    settings = live.session.page
    if live.clock.virtual or not settings.serve:
        return
    opens = need(live) != "never" and _has_desktop() if settings.open is None else settings.open
    add_page(live, _STATIC, {}, _open_in_browser if opens else None)


def _open_in_browser(url: str) -> None:
    # Some browsers return only when they are closed.
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _has_desktop() -> bool:
    """Whether somebody is starting the session by hand, on a machine with a screen."""
    graphical = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
    )
    return graphical and sys.stderr.isatty()
