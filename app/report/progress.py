"""A report on several sessions: how they went over the days."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from ...robots.report import Findings, ReportTable, duration
from . import charts
from .parts import ReportPage, ReportSection, figure

MOST_FIGURES = 4


@dataclass(frozen=True)
class SessionRow:
    """All that is kept of one recording, so that many fit in memory."""

    person: str
    started: datetime
    seconds: float
    synthetic: bool
    armed: bool
    findings: Findings


def progress_page(rows: Sequence[SessionRow], left_out: Sequence[str]) -> ReportPage:
    """Sessions share a chart only if they are of one person and kind, and equally real."""
    rows = sorted(rows, key=lambda row: row.started.timestamp())
    if 0 < (unarmed := sum(not row.armed for row in rows)) < len(rows):
        rows = [row for row in rows if row.armed]  # each check of a model leaves one behind
        left_out = [*left_out, f"Sessions that were never armed: {unarmed}."]
    people = dict.fromkeys(row.person for row in rows)
    groups: defaultdict[str, list[SessionRow]] = defaultdict(list)
    for row in rows:
        parts = [row.findings.title, *(f"{k}: {v}" for k, v in row.findings.about.items())]
        parts += [row.person] * (len(people) > 1) + ["synthetic signal"] * row.synthetic
        groups[" · ".join(parts)].append(row)
    sections = [_section(title, group) for title, group in groups.items()]
    sections += [ReportSection("Left out", notes=left_out)] if left_out else []
    days = dict.fromkeys(f"{row.started:%d %B %Y}" for row in (rows[0], rows[-1]))
    about = {"person": ", ".join(people), "when": " to ".join(days), "sessions": str(len(rows))}
    return ReportPage("Progress", about, sections, synthetic=any(row.synthetic for row in rows))


def _section(title: str, rows: Sequence[SessionRow]) -> ReportSection:
    found = [row.findings for row in rows]
    rates = {
        name: [f.proportions.get(name) for f in found] for f in found for name in f.proportions
    }
    figures = {name: [f.figures.get(name) for f in found] for f in found for name in f.figures}
    # After a colon come the figures, which can be left out where rates stand beside it.
    results = [(f.verdict.partition(":")[0] if f.proportions else f.verdict) for f in found]
    results = [result.rstrip(".") for result in results]
    columns = {
        "when": [_unbroken(f"{row.started:%d %b %H:%M}") for row in rows],
        "length": [_unbroken(duration(row.seconds)) for row in rows],
        **{name: [str(x or "-") for x in values] for name, values in rates.items()},
        **({"result": results} if any(results) else {}),
        **{k: ["-" if x is None else figure(x) for x in values] for k, values in figures.items()},
    }
    table = ReportTable("Sessions", list(columns), list(zip(*columns.values(), strict=True)))
    if len(rows) < 2:
        return ReportSection(title, tables=[table])
    days = [f"{row.started:%d %b}" for row in rows]
    label = "share of trials (%), with its 95 % interval"
    shown = [item for item in figures.items() if any(item[1])][:MOST_FIGURES]
    return ReportSection(
        title,
        charts=[charts.over_sessions(days, label, rates)] if rates else [],
        row=[charts.over_sessions(days, name, {name: values}) for name, values in shown],
        tables=[table],
    )


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")
