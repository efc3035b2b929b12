"""Whether a full-screen program would have a keyboard and a screen."""

import sys
from typing import TextIO


def has_terminal() -> bool:
    """Textual draws on standard error, but on Windows on standard output."""
    screen = sys.stdout if sys.platform == "win32" else sys.stderr
    return _is_terminal(sys.stdin) and _is_terminal(screen)


def _is_terminal(stream: TextIO | None) -> bool:
    if not stream or not stream.isatty():
        return False
    if sys.platform == "win32":  # NUL is a tty there too
        import ctypes
        import msvcrt

        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        return bool(ctypes.WinDLL("kernel32").GetConsoleMode(handle, ctypes.byref(mode)))
    return True
