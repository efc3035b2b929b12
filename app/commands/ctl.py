import json
from enum import StrEnum
from typing import Annotated

import typer

from ...protocols.text import printable
from . import options


class Order(StrEnum):
    STATUS = "status"
    ARM = "arm"
    DISARM = "disarm"
    STOP = "stop"
    RESET = "reset"
    QUIT = "quit"
    ACKNOWLEDGE = "acknowledge"  # the needs board's alarm
    CANCEL = "cancel"  # the needs board's choice


def ctl(order: Annotated[Order, typer.Argument()], as_json: options.AsJson = False) -> None:
    """Give the running session an order. Exits with 1 where it is refused."""
    from ..client import ask, find_session

    reply = ask(find_session(), order.value)
    if as_json:
        print(json.dumps(reply))
    elif reply["ok"]:
        print(printable(f"{reply['state']}: {reply['reason']}"))
        for alarm in reply["alarms"]:
            print(printable(f"alarm: {alarm}"))
    if not reply["ok"]:
        typer.echo(f"neurohelm: {printable(reply['error'])}", err=True)
    if not reply["ok"] or (order is Order.ARM and reply["state"] not in ("ARMED", "HOLD")):
        raise typer.Exit(1)
