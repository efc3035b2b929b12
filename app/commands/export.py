"""`neurohelm export`: a recording in a format that other tools read."""

from pathlib import Path
from typing import Annotated

import typer

from ...protocols.text import printable
from ...runtime.errors import InputError
from .inspect import Rate, RecordingFile, Unit, print_notes


def export(
    file: RecordingFile,
    out: Annotated[
        Path,
        typer.Option("--out", metavar="FILE", help="Ends in .edf, .vhdr (BrainVision) or .csv."),
    ],
    rate: Rate = None,
    unit: Unit = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
) -> None:
    """Write a recording's EEG and events as EDF+, BrainVision or CSV."""
    from ...protocols.files import open_recording
    from ...protocols.files.export import export_recording

    recording = open_recording(file, rate=rate, unit=unit)
    if out.exists() and out.samefile(file):
        raise InputError(f"{out} is the recording itself. Choose another name.")
    written, notes = export_recording(recording, out, overwrite=overwrite)
    print_notes([*recording.notes, *notes])
    for path in written:
        print(f"Wrote {printable(str(path))}")
