"""`neurohelm attach`."""

import sys

from ...runtime.errors import InputError


def attach() -> None:
    """Open the dashboard on a running session. Leaving it with q disarms the robot."""
    from ..client import find_session
    from ..dashboard import show

    address = find_session()
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        raise InputError("The dashboard needs a terminal. From a script, use `neurohelm ctl`.")
    show(address, owns_session=False)
