"""One request to the running session. Kept light, because `ctl stop` waits for its imports."""

import json
import socket
import sys
from typing import Any

from ..protocols.control import ORDERS
from ..protocols.run_folder import HOST, Address, read_address, run_folder
from ..protocols.text import printable
from ..runtime.errors import InputError

TIMEOUT_S = 5.0


def find_session() -> Address:
    ask(address := _address(), "status")  # a killed session leaves its file behind
    return address


def give_order(order: str, as_json: bool = False, **arguments: Any) -> int:
    """Prints the reply, and returns the exit status."""
    # A paused session must find a stop waiting when it wakes, but never an order to arm.
    reply = ask(_address() if ORDERS[order].safe else find_session(), order, **arguments)
    if as_json:
        print(json.dumps(reply))
    elif reply["ok"]:
        print(printable(f"{reply['state']}: {reply['reason']}"))
        for alarm in reply["alarms"]:
            print(printable(f"alarm: {alarm}"))
    if not reply["ok"]:
        print(f"neurohelm: {printable(reply['error'])}", file=sys.stderr)
        return 1
    return int(order == "arm" and reply["state"] not in ("ARMED", "HOLD"))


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


def _address() -> Address:
    if not (address := read_address(run_folder())):
        raise _no_session()
    return address


def _no_session() -> InputError:
    return InputError(
        f"No session is running in {run_folder()}. Start one with `neurohelm run`, "
        "or set NEUROHELM_RUN_DIR to its folder."
    )
