"""Removing a file that another program may be reading, which Windows refuses meanwhile."""

import time
from contextlib import suppress
from pathlib import Path


def try_to_remove(path: Path) -> None:
    """Gives up in silence after 0.2 s."""
    for _ in range(20):
        with suppress(OSError):
            path.unlink(missing_ok=True)
            return
        time.sleep(0.01)
