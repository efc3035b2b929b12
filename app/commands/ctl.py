from enum import StrEnum
from typing import Annotated

import typer

from ...protocols.control import ORDERS
from ...runtime.errors import InputError
from ..client import give_order
from . import options

OrderName = StrEnum("OrderName", list(ORDERS))
_HELP = "; ".join(f"{name}: {order.help}" for name, order in ORDERS.items()) + "."


def ctl(
    order: Annotated[OrderName, typer.Argument(help=_HELP, metavar="ORDER")],
    argument: Annotated[str | None, typer.Argument(help="For mark and drive.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Give the running session an order. Exits with 1 where it is refused."""
    name = ORDERS[order.value].argument
    if (name is None) != (argument is None):
        wanted = f"a {name}, as in `ctl {order.value} left`" if name else "no argument"
        raise InputError(f"The order {order.value} takes {wanted}.")
    raise typer.Exit(give_order(order.value, as_json, **({name: argument} if name else {})))
