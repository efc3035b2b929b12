"""`neurohelm devices`."""

from typing import Annotated

import typer

from .options import AsJson

_NOTHING = """\
No {sought} found. Plug in the dongle, or pair the headset.
--bluetooth looks for a Ganglion or a Mambo, and --lsl for streams on the network.
With no hardware, try `neurohelm doctor sim:cyton`."""


def devices(
    bluetooth: Annotated[
        bool, typer.Option("--bluetooth", help="Also scan for Bluetooth LE devices.")
    ] = False,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also ask the local network for LSL streams.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the ports where a headset or a robot is likely to be."""
    import asyncio
    import json
    from dataclasses import asdict

    from ...protocols.text import printable
    from ...sessions import ports

    found = ports.on_networks() + ports.serial_ports()
    if bluetooth:
        found += asyncio.run(ports.bluetooth_devices())
    if lsl:
        found += ports.lsl_streams()
    if as_json:
        print(json.dumps({"devices": [asdict(each) for each in found]}))
        return
    width = max((len(each.uri or each.address) for each in found), default=0)
    for each in found:
        print(printable(f"{each.uri or each.address:{width}}  {each.what}"))
        if each.advice:
            print(f"  {each.advice}")
    if any(each.uri for each in found):
        print("\nThese are guesses. Try a headset with `neurohelm doctor URI`.")
    else:
        print(_NOTHING.format(sought="likely port" if found else "port"))
