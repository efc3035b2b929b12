from enum import StrEnum
from typing import Annotated

import typer

from ..client import give_order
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
    raise typer.Exit(give_order(order.value, as_json))
