"""One request to the running session. Kept light, because `ctl stop` waits for its imports."""

import json
import socket
from typing import Any

from ..protocols.run_folder import HOST, Address, read_address, run_folder
from ..runtime.errors import InputError

TIMEOUT_S = 5.0


def find_session() -> Address:
    if not (address := read_address(run_folder())):
        raise _no_session()
    ask(address, "status")  # a killed session leaves its file behind
    return address


def ask(address: Address, op: str, **arguments: Any) -> dict[str, Any]:
    request = json.dumps({"token": address.token, "op": op, **arguments})
    try:
        with socket.create_connection((HOST, address.port), TIMEOUT_S) as connection:
            connection.sendall(f"{request}\n".encode())
            return json.loads(connection.makefile("rb").readline())
    except TimeoutError:
        raise InputError(
            f"The session (process {address.pid}) does not answer. "
            "If the robot still moves, use its own stop."
        ) from None
    except (OSError, ValueError):
        raise _no_session() from None


def _no_session() -> InputError:
    return InputError(
        f"No session is running in {run_folder()}. Start one with `neurohelm run`, "
        "or set NEUROHELM_RUN_DIR to its folder."
    )
