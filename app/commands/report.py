from pathlib import Path
from typing import Annotated

import typer

from ...runtime.errors import InputError


def report(
    file: Annotated[
        list[Path], typer.Argument(help="A recording or a model; several recordings; or a person.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Default: beside the file, as .html.")
    ] = None,
) -> None:
    """Write one HTML page on a recording or a model, or on the progress over several sessions."""
    from ..report import render, render_progress

    first = file[0]
    is_person = len(file) == 1 and not first.suffix and not first.exists()
    if is_person:
        beside = Path(f"{first.name}.html")
    else:
        beside = Path("progress.html") if len(file) > 1 else first.with_name(f"{first.stem}.html")
    out = out or beside
    if out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} exists and is no HTML page. Name another with --out.")
    page = render_progress(file) if len(file) > 1 else render(first)
    try:
        out.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot write {out}: {error.strerror}. Name another with --out."
        ) from error
    print(f"Wrote {out}")
