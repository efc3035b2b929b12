"""One self-contained HTML page on a recording or a model."""

import zipfile
from pathlib import Path

import jinja2

from ...decoding.model import Model, load_model
from ...protocols.files import open_recording
from ...protocols.journal_reader import Journal, NotOurs
from .parts import ReportSection, model_sections, signal_sections
from .session import SessionLog


def render(path: Path) -> str:
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(title=path.name, sections=_sections(path))


def _sections(path: Path) -> list[ReportSection]:
    if path.suffix == ".model" or zipfile.is_zipfile(path):
        return model_sections(load_model(path))
    recording = open_recording(path)
    try:
        journal = Journal(path)
    except NotOurs:
        return signal_sections(recording)
    sections = SessionLog(journal, recording).sections()
    return sections + (model_sections(Model.from_bytes(journal.model)) if journal.model else [])
