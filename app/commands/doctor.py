"""`neurohelm doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...runtime.errors import InputError
from .emulate import Channels, split_names
from .inspect import Rate, Unit
from .options import AsJson, DeviceUri, Overrides

if TYPE_CHECKING:
    from ...sessions.doctor import Diagnosis


def doctor(
    target: Annotated[
        str | None,
        typer.Argument(metavar="URI|SESSION", help="A device, or a session that names one."),
    ] = None,
    device: DeviceUri = None,
    seconds: Annotated[float, typer.Option(min=2, max=600, help="How long to listen.")] = 10.0,
    channels: Channels = None,
    rate: Rate = None,
    unit: Unit = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Try a headset: its rate, loss, bursts, mains, and channels' quality and impedance."""
    import json
    from dataclasses import asdict

    from ...actors.gate.settings import SafetySettings
    from ...decoding.synthetic.person import Person
    from ...headsets.base import DeviceContext, DeviceSettings
    from ...protocols.settings import parse_section
    from ...protocols.uri import Uri
    from ...runtime.clock import Clock, VirtualClock
    from ...runtime.plugins import load_plugin
    from ...sessions.config import load_session
    from ...sessions.doctor import examine

    if not target and not device:
        raise InputError(
            "Name a device, as in `doctor cyton:COM3`. `neurohelm devices` lists them."
        )
    if target and not _is_session(target):
        target, device = None, target
    if overrides and not target:
        raise InputError("--set changes a session. With a URI, use --channels, --rate or --unit.")
    tables = load_session(target, overrides).tables if target else {}
    safety = parse_section(SafetySettings, "safety", tables.get("safety", {}))
    given = {"uri": device, "channels": split_names(channels), "rate": rate, "unit": unit}
    given = {key: value for key, value in given.items() if value is not None}
    settings = parse_section(DeviceSettings, "device", {**tables.get("device", {}), **given})
    uri = Uri.parse(settings.uri)
    clock = VirtualClock() if uri.scheme in ("sim", "file") else Clock()
    context = DeviceContext(clock, settings, Person(clock).source)
    headset = load_plugin("device", uri.scheme)(uri, context)
    if not clock.virtual:
        typer.echo(f"Listening to {uri} for {seconds:g} s. Sit still.", err=True)
    found = clock.run(examine(headset, settings, clock, seconds, safety.signal_timeout))
    print(json.dumps(asdict(found)) if as_json else "\n".join(_describe(found)))


def _is_session(target: str) -> bool:
    from ...protocols.uri import guess

    if target.endswith(".toml"):
        return True
    return not guess(target) and (":" not in target or Path(target).is_file())


def _describe(found: "Diagnosis") -> list[str]:
    from ...protocols.text import printable
    from ...sessions.impedance import in_words

    share = found.samples_lost / (found.samples + found.samples_lost)
    rate = f"{found.true_rate:.1f} Hz" if found.true_rate else "not measured"
    mains = f"{found.mains_hz:g} Hz, {found.mains_uv:g} uV" if found.mains_hz else "none found"
    width = max([9, *(len(channel.name) for channel in found.channels)])
    rows = {
        "rate": f"{rate} (declared: {found.declared_rate:g} Hz)",
        "lost": f"{found.samples_lost} samples ({share:.1%})",
        "delivery": "every {p50:g} ms, {max:g} ms at worst".format(**found.interval_ms),
        "mains": mains,
    }
    quality = {c.name: f"{c.state:9}{c.rms_uv:7.1f} uV" for c in found.channels}
    ohms = {name: f"{in_words(value):>12}" for name, value in (found.impedance_kohm or {}).items()}
    lines = [
        f"{found.device}, {found.seconds:.0f} s",
        *(f"  {name:{width}} {value}" for name, value in rows.items()),
        "",
        *(
            f"  {x:{width}} {quality.get(x, ''):19}{ohms.get(x, '')}".rstrip()
            for x in quality | ohms
        ),
        "",
        *(f"Note: {note}" for note in found.notes),
        *([f"- {advice}" for advice in found.advice] or ["Nothing needs fixing."]),
    ]
    return [printable(line) for line in lines]
