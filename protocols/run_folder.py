"""How `ctl` and `attach` find the running session: a file that only its user can read."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..runtime.errors import InputError
from ..runtime.removal import try_to_remove

HOST = "127.0.0.1"
_ADDRESS_FILE = "session.json"


class Address(NamedTuple):
    port: int
    token: str
    pid: int


def run_folder() -> Path:
    if chosen := os.environ.get("NEUROHELM_RUN_DIR"):
        return Path(chosen)
    import platformdirs

    # Not the runtime folder: it is absent over cron and in containers, and the log lives here too.
    return platformdirs.user_state_path("neurohelm", appauthor=False)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for one session. The system frees the lock however the process ends."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = os.open(folder / "session.lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise _unusable(folder, error) from error
    try:
        _lock(lock)
    except OSError:
        os.close(lock)
        raise InputError(
            f"A session is already running in {folder}. End it with `neurohelm ctl quit`, "
            "or give this one another folder with NEUROHELM_RUN_DIR."
        ) from None
    try:
        try_to_remove(folder / _ADDRESS_FILE)
        yield
    finally:
        try_to_remove(folder / _ADDRESS_FILE)  # one that stays leads to no session
        os.close(lock)


def write_address(folder: Path, address: Address) -> None:
    draft = folder / f"{_ADDRESS_FILE}.new"
    try:
        draft.unlink(missing_ok=True)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(json.dumps(address._asdict()).encode())
        draft.replace(folder / _ADDRESS_FILE)
    except OSError as error:  # without the file, nobody could give a stop
        raise _unusable(folder, error) from error


def read_address(folder: Path) -> Address | None:
    try:
        address = Address(**json.loads((folder / _ADDRESS_FILE).read_bytes()))
        return address if isinstance(address.port, int) and 0 < address.port < 65536 else None
    except (OSError, ValueError, TypeError, RecursionError):
        return None


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot use the run folder {folder}: {error.strerror}. Set NEUROHELM_RUN_DIR."
    )


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
