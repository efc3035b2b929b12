"""`neurohelm inspect`: what a recording holds."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...protocols.text import printable
from ...runtime.errors import InputError
from .options import AsJson

if TYPE_CHECKING:
    from ...protocols.files.summary import RecordingSummary
    from ...protocols.recording import Recording

RecordingFile = Annotated[Path, typer.Argument(metavar="FILE", help="A recording of any format.")]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate, if missing or wrong."),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help="V, mV, uV, nV, or the microvolts per count."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=ROLE",
        help="What a column or channel is: eeg, marker, label, time or ignore. Repeatable.",
    ),
]
StreamName = Annotated[
    str | None,
    typer.Option("--stream", metavar="NAME|N", help="Which stream of an XDF file to read."),
]

_MOST_LABELS = 30


def inspect(
    file: RecordingFile,
    rate: Rate = None,
    unit: Unit = None,
    columns: Columns = None,
    stream: StreamName = None,
    as_json: AsJson = False,
) -> None:
    """Describe a recording: its rate, channels and labels, and what each column was taken for."""
    from dataclasses import asdict

    from ...protocols.files import recordings_in
    from ...protocols.files.summary import summarise

    file, *others = recordings_in(file)
    summary = summarise(opened(file, rate, unit, columns, stream))
    if others:
        names = ", ".join(path.name for path in others[:5]) + ", ..." * (len(others) > 5)
        summary.notes.insert(0, f"This is {file.name}. The folder has {len(others)} more: {names}")
    if as_json:
        print(json.dumps(asdict(summary)))
        print_notes(summary.notes)
        return
    text = "\n".join(map(printable, [str(file), *_describe(summary)]))
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe lacks most letters
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def opened(
    file: Path, rate: float | None, unit: str | None, columns: list[str] | None, stream: str | None
) -> "Recording":
    """A recording, read as the options `Rate`, `Unit`, `Columns` and `StreamName` say."""
    from ...protocols.files import open_recording

    roles = {}
    for given in columns or ():
        name, equals, role = given.rpartition("=")
        if not equals:
            raise InputError(f'--column {given!r} has no role. Write it as --column "Trig=marker".')
        roles[name.strip()] = role.strip().lower()
    return open_recording(file, rate=rate, unit=unit, columns=roles, stream=stream)


def print_notes(notes: list[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def _describe(summary: "RecordingSummary") -> list[str]:
    lines = [
        f"{len(summary.channels)} EEG channels at {summary.rate:g} Hz, "
        f"{summary.samples:,} samples, {summary.seconds:,.1f} s"
    ]
    if summary.gaps:
        lines.append(f"Gaps: {summary.gaps:,}, with {summary.samples_lost:,} samples missing")
    if summary.started:
        lines.append(f"Started: {summary.started[:19].replace('T', ' ')}")
    # An EEG channel is shown under the name that sessions use.
    eeg = iter(summary.std_uv.items())
    rows = [("column", "read as", "std (uV)", "why")]
    for column in summary.columns:
        name, spread = next(eeg) if column.role == "eeg" else (column.name, None)
        shown = name if name == column.name else f"{name} ({column.name})"
        size = "" if spread is None else f"{spread:,.1f}" if spread else "flat"
        rows.append((shown, column.role + "?" * (not column.certain), size, column.reason))
    width = max(len(row[0]) for row in rows)
    lines += ["", *(f"{a:<{width}}  {b:<7}  {c:>10}  {d}" for a, b, c, d in rows)]
    lines += ["", f"{'events':>7}  label" if summary.events else "No events."]
    for label, count in list(summary.labels.items())[:_MOST_LABELS]:
        lines.append(f"{count:>7,}  {label if len(label) <= 70 else label[:67] + '...'}")
    if (more := len(summary.labels) - _MOST_LABELS) > 0:
        lines.append(f"{'':>7}  and {more} more labels, which --json lists")
    if summary.notes:
        lines += ["", *(f"note: {note}" for note in summary.notes)]
    return lines
