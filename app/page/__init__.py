"""The stimulus page: plain files, which the session serves as they are."""

import contextlib
import multiprocessing
import os
import sys
import threading
import webbrowser
from collections.abc import Mapping
from pathlib import Path

from ...robots.page_view import Role
from ...sessions.live import LiveSession
from ...sessions.page import add_page, need
from .qr import describe_pages

_STATIC = Path(__file__).parent / "static"


def attach_page(live: LiveSession, tokens: Mapping[Role, str] | None = None) -> None:
    """Call before `live.run`. A browser keeps real time, so at another speed there is no page.

    With the `tokens` and the port of an earlier session, that one's open pages come back.
    """
    settings = live.session.page
    if live.clock.virtual or not settings.serve:
        return
    opens = need(live) != "never" and _has_desktop() if settings.open is None else settings.open
    # Behind the dashboard the terminal is not this process's to write to.
    shows_codes = settings.network and not multiprocessing.parent_process()

    def on_listening(url: str, urls: Mapping[Role, str]) -> None:
        # In threads: some browsers return only when they are closed, and a terminal may block.
        if opens:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        if shows_codes:
            threading.Thread(target=_print_codes, args=(urls,), daemon=True).start()

    add_page(live, _STATIC, opens, on_listening, tokens)


def _print_codes(urls: Mapping[Role, str]) -> None:
    with contextlib.suppress(OSError, ValueError):
        sys.stderr.write(describe_pages(urls, codes=True, colour=sys.stderr.isatty()) + "\n")


def _has_desktop() -> bool:
    """Whether somebody is starting the session by hand, on a machine with a screen."""
    graphical = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
    )
    return graphical and sys.stderr.isatty()
