"""`neurohelm inspect`: what a recording holds."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...protocols.text import printable
from .options import AsJson

if TYPE_CHECKING:
    from ...protocols.files.summary import RecordingSummary

RecordingFile = Annotated[Path, typer.Argument(metavar="FILE", help="A recording of any format.")]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate, if missing or wrong."),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help="V, mV, uV, nV, or the microvolts per count."),
]

_MOST_LABELS = 30


def inspect(
    file: RecordingFile, rate: Rate = None, unit: Unit = None, as_json: AsJson = False
) -> None:
    """Describe a recording: its rate, channels and labels."""
    from dataclasses import asdict

    from ...protocols.files import open_recording
    from ...protocols.files.summary import summarise

    summary = summarise(open_recording(file, rate=rate, unit=unit))
    if as_json:
        print(json.dumps(asdict(summary)))
        print_notes(summary.notes)
        return
    text = "\n".join(map(printable, [str(file), *_describe(summary)]))
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe lacks most letters
    print(text.encode(encoding, "backslashreplace").decode(encoding))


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
    width = max(7, *map(len, summary.channels))
    lines += ["", f"{'channel':<{width}}  {'std (uV)':>10}"]
    for name, spread in summary.std_uv.items():
        lines.append(f"{name:<{width}}  {spread:>10,.1f}{'' if spread else '  flat'}")
    lines += ["", f"{'events':>7}  label" if summary.events else "No events."]
    for label, count in list(summary.labels.items())[:_MOST_LABELS]:
        lines.append(f"{count:>7,}  {label if len(label) <= 70 else label[:67] + '...'}")
    if (more := len(summary.labels) - _MOST_LABELS) > 0:
        lines.append(f"{'':>7}  and {more} more labels, which --json lists")
    if summary.notes:
        lines += ["", *(f"note: {note}" for note in summary.notes)]
    return lines
