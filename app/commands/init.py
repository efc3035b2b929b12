import re
from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError, suggest


def init(
    preset: Annotated[str, typer.Argument(help="The preset to start from.")] = "ssvep",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: PRESET.toml.")] = None,
    show_all: Annotated[bool, typer.Option("--list", help="List the presets.")] = False,
) -> None:
    """Write a session file to edit, from a preset."""
    from ...sessions.presets import describe_presets, preset_files

    if show_all:
        for name, description in describe_presets().items():
            print(f"{name:<15} {description}")
        return
    presets = preset_files()
    if preset not in presets:
        raise InputError(f"There is no preset {preset!r}. {suggest(preset, presets)}")
    from ...sessions.config import FORMAT_VERSION

    version = b"version = %d" % FORMAT_VERSION
    out = out or Path(f"{preset}.toml")
    try:
        with out.open("xb") as file:
            file.write(re.sub(rb"(?m)^version = \d+", version, presets[preset].read_bytes()))
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Name another with --out."
        ) from error
    print(f"Wrote {out}. Try it with: neurohelm demo {out}")
