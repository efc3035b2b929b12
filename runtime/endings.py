"""The ways in which the system ends a program: signals, and on Windows a closed console."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CONSOLE_EVENTS = {2: "the console was closed", 5: "the user logged off", 6: "Windows shut down"}
CONSOLE_GRACE_S = 4.8  # Windows ends the process after 5 s

End = Callable[[str], None]


@contextmanager
def ending_by(end: End) -> Iterator[None]:
    """Call `end(why)`, from any thread, in place of dying inside the block.

    A second signal changes nothing: the robot must get its time to land.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
                before = signal.signal(number, lambda n, _: end(signal.Signals(n).name))
                stack.callback(signal.signal, number, before or signal.SIG_DFL)
        done = threading.Event()
        if sys.platform == "win32":
            import ctypes

            kind = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
            handler = kind(lambda event: hold_console_event(event, end, done))
            register = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
            register(handler, True)
            stack.callback(register, handler, False)
        stack.callback(done.set)
        yield


def hold_console_event(event: int, end: End, done: threading.Event) -> bool:
    """Windows ends the process as soon as this returns. False leaves Ctrl-C to the signals."""
    if event not in _CONSOLE_EVENTS:
        return False
    end(_CONSOLE_EVENTS[event])
    done.wait(CONSOLE_GRACE_S)
    return True
