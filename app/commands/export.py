"""`neurohelm export`: a recording in a format that other tools read."""

from pathlib import Path
from typing import Annotated

import typer

from ...protocols.text import printable
from ...runtime.errors import InputError
from .inspect import Columns, Rate, RecordingFile, StreamName, Unit, opened, print_notes

Out = Annotated[
    Path,
    typer.Option(
        "--out",
        metavar="PATH",
        help="Ends in .edf, .vhdr (BrainVision), .fif or .csv. A folder is a BIDS data set.",
    ),
]


def export(
    file: RecordingFile,
    out: Out,
    rate: Rate = None,
    unit: Unit = None,
    columns: Columns = None,
    stream: StreamName = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
    bids: Annotated[
        bool, typer.Option("--bids", help="Add it to the data set --out.", rich_help_panel="BIDS")
    ] = False,
    subject: Annotated[
        str, typer.Option(metavar="LABEL", help="As in sub-01.", rich_help_panel="BIDS")
    ] = "01",
    task: Annotated[
        str, typer.Option(metavar="LABEL", help="As in task-bci.", rich_help_panel="BIDS")
    ] = "bci",
    session: Annotated[
        str | None, typer.Option(metavar="LABEL", help="As in ses-a.", rich_help_panel="BIDS")
    ] = None,
    run: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="As in run-01.", rich_help_panel="BIDS")
    ] = None,
) -> None:
    """Write a recording as EDF+, BrainVision, FIF, CSV or BIDS, with what its session did."""
    from ...protocols.files.actions import actions_without_eeg, session_actions, with_markers
    from ...protocols.files.bids_export import BidsName
    from ...protocols.files.export import export_actions, export_recording

    is_bids = bids or out.is_dir() or not out.suffix
    name = BidsName(subject.removeprefix("sub-"), task, session, run) if is_bids else None
    try:
        recording = opened(file, rate, unit, columns, stream)
    except InputError:
        if (actions := actions_without_eeg(file)) is None:
            raise
        export_actions(actions, out, overwrite=overwrite)
        print(f"Wrote {printable(str(out))}")
        return
    target = name.header_in(out) if name else out
    if target.exists() and target.samefile(file):
        raise InputError(f"{target} is the recording itself. Choose another name.")
    notes = list(recording.notes)
    try:
        recording = with_markers(recording, session_actions(file, recording))
    except InputError as error:  # the EEG is worth saving without them
        notes.append(f"Left out what the session did: {error}")
    written, more = export_recording(recording, out, overwrite=overwrite, bids=name)
    print_notes(notes + more)
    for path in written:
        print(f"Wrote {printable(str(path))}")
