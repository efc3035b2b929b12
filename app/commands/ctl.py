from enum import StrEnum
from typing import Annotated

import typer

from ...protocols.control import ORDERS
from ..client import give_order
from . import options

OrderName = StrEnum("OrderName", list(ORDERS))
_HELP = "; ".join(f"{name}: {order.help}" for name, order in ORDERS.items()) + "."


def ctl(
    order: Annotated[OrderName, typer.Argument(help=_HELP, metavar="ORDER")],
    as_json: options.AsJson = False,
) -> None:
    """Give the running session an order. Exits with 1 where it is refused."""
    raise typer.Exit(give_order(order.value, as_json))
