"""One self-contained HTML page on a recording, on several, or on a model."""

import math
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import jinja2
import numpy as np

from ...decoding.model import load_model
from ...protocols.files import open_recording
from ...protocols.journal_reader import Journal, NotOurs
from ...protocols.messages import StreamInfo
from ...protocols.recording import Recording
from ...robots.report import ReportTable
from ...runtime.errors import InputError
from ...sessions.replay import session_of
from .parts import ReportPage, is_synthetic, model_sections, signal_sections
from .progress import SessionRow, progress_page
from .session import SessionLog

LONG_TABLE = 16  # rows; a longer table of few columns is set in several, to fit one page


def render(path: Path, opened: Callable[[Path], Recording] = open_recording) -> str:
    if path.suffix == ".model" or zipfile.is_zipfile(path):
        model = load_model(path)
        synthetic = is_synthetic(model.notes)
        return _html(ReportPage("Model", {}, model_sections(model), (), synthetic), path.name)
    try:
        page = _log(path, opened).page()
    except NotOurs:
        recording = opened(path)
        page = ReportPage(
            "Recording", {}, signal_sections(recording), (), is_synthetic(recording.notes)
        )
    return _html(page, path.name)


def render_progress(paths: Sequence[Path]) -> str:
    """A recording that cannot be read is named on the page, and the others are still shown."""
    rows: list[SessionRow] = []
    left_out: list[str] = []
    for path in dict.fromkeys(path.resolve() for path in paths):
        try:
            log = _log(path, open_recording)
        except NotOurs:
            left_out.append(f"{path.name} is no recording of a session.")
        except InputError as error:
            left_out.append(str(error))
        else:
            findings = replace(log.findings, plots=(), tables=())
            if log.started:
                facts = log.person, log.started, log.seconds, log.synthetic, log.armed
                rows.append(SessionRow(*facts, findings))
            else:
                left_out.append(f"{path.name} does not say when it was recorded.")
    if not rows:
        raise InputError(
            "A report on several files needs recordings of sessions. " + " ".join(left_out[:3])
        )
    return _html(progress_page(rows, left_out), "")


def _log(path: Path, opened: Callable[[Path], Recording]) -> SessionLog:
    if not path.is_file():
        opened(path)  # names what is wrong, unless it is a folder of EEG
        raise NotOurs(str(path))
    journal = Journal(path)
    if session_of(journal).has_headset:
        return SessionLog(journal, opened(path))
    return SessionLog(journal, Recording.of(StreamInfo("no headset", 1.0, ()), np.zeros((0, 0))))


def _html(page: ReportPage, file: str) -> str:
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(page=page, file=file, pieces=_pieces)


def _pieces(table: ReportTable) -> list[Sequence[Sequence[object]]]:
    """A table's rows, in as many columns as suit it."""
    rows = table.rows
    count = min(math.ceil(len(rows) / LONG_TABLE), 3) if table.narrow else 1
    length = math.ceil(len(rows) / count)
    return [rows[first : first + length] for first in range(0, len(rows), length)]
