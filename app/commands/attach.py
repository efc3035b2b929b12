"""`neurohelm attach`."""

from ...runtime.errors import InputError
from ...runtime.terminal import has_terminal


def attach() -> None:
    """Open the dashboard on a running session. Leaving it with q disarms the robot."""
    from ..client import find_session
    from ..dashboard import show

    address = find_session()
    if not has_terminal():
        raise InputError("The dashboard needs a terminal. From a script, use `neurohelm ctl`.")
    show(address, owns_session=False)
