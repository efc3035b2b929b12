"""`neurohelm emulate`."""

import contextlib
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...runtime.errors import InputError
from .inspect import Columns, Rate, StreamName, Unit, opened

if TYPE_CHECKING:
    from ...robots.base import Heard

_NAMES = "cyton, daisy, ganglion, mindwave, thinkgear or rda; rover, arm, rehab, mambo or tello."
_REPEAT_AFTER_S = 1.0

Channels = Annotated[str | None, typer.Option(metavar="A,B,...", help="The electrodes, in order.")]


def split_names(text: str | None) -> tuple[str, ...] | None:
    return tuple(filter(None, map(str.strip, (text or "").split(",")))) or None


def emulate(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    recording: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Play this recording, round and round."),
    ] = None,
    channels: Channels = None,
    rate: Rate = None,
    unit: Unit = None,
    columns: Columns = None,
    stream: StreamName = None,
    flicker: Annotated[
        float | None,
        typer.Option(min=1, max=60, metavar="HZ", help="The synthetic brain watches this flicker."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Serve on this network port; 0 for any.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    pty: Annotated[bool, typer.Option("--pty", help="Serve on a pseudo-terminal.")] = False,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A fixed name for the pseudo-terminal.")
    ] = None,
) -> None:
    """Serve an emulated headset or robot on its real protocol, and print its URI."""
    from ...protocols.text import printable
    from ...runtime.clock import Clock
    from ...sessions import emulation

    kind, clock = emulation.kind_of(name), Clock()
    if kind in emulation.ROBOTS:
        if recording or channels or flicker:
            raise InputError(
                f"{kind} is a robot. --from, --channels and --flicker are for headsets."
            )
        emulator = emulation.robot_emulator(name, clock)
        emulator.listeners.append(_printer(clock.now()))
        hint = "Give that as --robot. What the robot is told follows."
    else:
        if recording and flicker:
            raise InputError("--flicker is for the synthetic brain. Leave it out with --from.")
        if (rate or unit) and not recording:
            raise InputError("--rate and --unit describe the file of --from. Or write rda?rate=HZ.")
        if recording:
            source = opened(recording, rate, unit, columns, stream)
        else:
            source = emulation.synthetic(clock, flicker)
        emulator = emulation.headset_emulator(name, clock, split_names(channels), source)
        hint = f"Give that as --device. Its electrodes are {', '.join(emulator.channels)}."

    def ready(uri: str) -> None:
        print(uri, flush=True)
        typer.echo(printable(f"{hint} Ctrl-C ends."), err=True)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        clock.run(emulation.serve(emulator, kind, emulation.Place(host, port, pty, link), ready))


def _printer(started: float) -> "Callable[[Heard], None]":
    """A lease is renewed many times a second, so the same order is shown only now and then."""
    from ...protocols.text import printable

    shown, shown_at = "", started

    def show(heard: "Heard") -> None:
        nonlocal shown, shown_at
        order = heard.command or heard.kind
        lease = f" (lease {heard.lease_s * 1000:.0f} ms)" if heard.lease_s else ""
        is_due = heard.at - shown_at >= _REPEAT_AFTER_S
        if order != shown or (is_due and heard.kind != "halt"):
            shown, shown_at = order, heard.at
            print(f"{heard.at - started:9.2f} s  {printable(order)}{lease}", flush=True)

    return show
