from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError


def report(
    file: Annotated[Path, typer.Argument(help="A recording or a model.")],
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Default: beside the file, as .html.")
    ] = None,
) -> None:
    """Write one self-contained HTML page on a recording or a model."""
    from ..report import render

    out = out or file.with_name(f"{file.stem}.html")
    if out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} exists and is no HTML page. Name another with --out.")
    page = render(file)
    try:
        out.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Name another with --out."
        ) from error
    print(f"Wrote {out}")
