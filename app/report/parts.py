"""The sections that any model and any recording get."""

import itertools
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from ...decoding.model import Model, Plot
from ...protocols.messages import Floats
from ...protocols.recording import Recording
from ...robots.report import ReportTable, duration
from . import charts

SEGMENT_S = 2.0
MOST_SEGMENTS = 100
MOST_SPECTRA = 7
TOP_HZ = 48.0


@dataclass(frozen=True)
class ReportSection:
    title: str
    facts: Mapping[str, object] = field(default_factory=dict[str, object])
    notes: Sequence[str] = ()
    charts: Sequence[Markup] = ()
    tables: Sequence[ReportTable] = ()
    verdict: str = ""
    row: Sequence[Markup] = ()  # small charts, side by side


@dataclass(frozen=True)
class ReportPage:
    """`lead` is for the reader, and is printed. `details` are folded away."""

    title: str
    about: Mapping[str, str]
    lead: Sequence[ReportSection]
    details: Sequence[ReportSection] = ()
    synthetic: bool = False


def model_sections(model: Model) -> list[ReportSection]:
    scores = model.validation
    facts = {
        "decoder": f"{model.paradigm}, {model.settings.get('method')}",
        "verdict": "beats chance" if model.usable else "NOT better than chance",
        "balanced accuracy": f"{scores.balanced_accuracy:.0%}",
        "chance": f"{scores.chance:.0%}",
        "threshold": f"{model.threshold:.3g}",
        **{name: f"{value:.2f}" for name, value in scores.figures.items()},
    }
    notes = [
        f"Trained on {', '.join(model.channels)} at {model.rate:g} Hz. "
        f"Validation: {scores.split} ({scores.trials}).",
        *model.notes,
    ]
    table = confusion("Confusion in validation", scores.labels, scores.confusion)
    sections = [ReportSection("Model", facts, notes, tables=[table])]
    if model.plots:
        sections.append(
            ReportSection("What the model learnt", charts=[*map(charts.plot, model.plots)])
        )
    return sections


def confusion(caption: str, labels: Sequence[str], counts: Sequence[Sequence[int]]) -> ReportTable:
    """Each row of `counts` ends with the trials that got no answer."""
    rows = [
        [label, *row, f"{row[number] / sum(row):.0%}" if sum(row) else ""]
        for number, (label, row) in enumerate(zip(labels, counts, strict=True))
    ]
    head = ["true \\ decoded", *labels, "no answer", "right"]
    return ReportTable(caption, head, rows, is_confusion=True)


def signal_sections(recording: Recording) -> list[ReportSection]:
    """For EEG that no session of ours recorded."""
    stream = recording.stream
    facts = {
        "length": duration(recording.samples / stream.rate),
        **({"with its gaps": duration(recording.seconds)} if recording.gaps else {}),
        "rate": f"{stream.rate:g} Hz",
        "channels": len(stream.channels),
        "events": len(recording.markers),
    }
    spans: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for marker in recording.markers:
        onset = marker.index / stream.rate
        spans[marker.label].append((onset, onset + marker.duration_s))
    lanes = [(label, charts.BLUE, spans[label]) for label in sorted(spans)[:30]]
    drawn = [charts.lanes(lanes, recording.seconds)] if lanes else []
    everything = {"all": [(0.0, recording.seconds)]}
    drawn += spectra("Spectra by label", recording, spans) or spectra(
        "Spectrum", recording, everything
    )
    notes = [f"Channels: {', '.join(stream.channels)}.", *recording.notes]
    return [ReportSection("Recording", facts, notes, drawn)]


def spectra(
    title: str,
    recording: Recording,
    spans: Mapping[str, Iterable[tuple[float, float]]],
    channels: Sequence[int] | None = None,
) -> list[Markup]:
    """The median spectrum over each label's spans, averaged over channels. No chart, or one."""
    rate = recording.stream.rate
    length = max(2, round(SEGMENT_S * rate))
    hz = np.fft.rfftfreq(length, 1 / rate)
    shown = (hz >= 1) & (hz <= TOP_HZ)
    series: dict[str, list[float]] = {}
    for label in sorted(spans):
        starts = _segment_starts(recording, spans[label], length)
        segments = (recording.read(start, start + length).astype(float) for start in starts)
        picked = (segment[channels or slice(None)] for segment in segments)
        powers = [_power(segment, rate) for segment in picked if np.isfinite(segment).all()]
        if powers and len(series) < MOST_SPECTRA:
            series[label] = (10 * np.log10(np.median(powers, axis=0)[shown] + 1e-12)).tolist()
    if not series or not shown.any():
        return []
    axes = "frequency (Hz)", "power (dB re 1 µV²/Hz)"
    return [charts.plot(Plot("line", title, *axes, hz[shown].tolist(), series))]


def is_synthetic(notes: Iterable[str]) -> bool:
    """Recordings and models say so in a note."""
    return any(" is synthetic" in note or "on synthetic" in note for note in notes)


def figure(value: float) -> str:
    return f"{value:.0f}" if value == round(value) or abs(value) >= 100 else f"{value:.1f}"


def _segment_starts(
    recording: Recording, spans: Iterable[tuple[float, float]], length: int
) -> list[int]:
    """Stored positions of some whole segments in the spans. The gaps' lengths cost nothing."""
    edges = [0, *(position for position, _ in recording.gaps), recording.samples]
    lost = [0, *itertools.accumulate(samples for _, samples in recording.gaps)]
    firsts = [edge + before for edge, before in zip(edges, lost, strict=False)]
    starts: list[int] = []
    for span in spans:
        first, last = (round(t * recording.stream.rate) for t in span)
        for part in range(max(bisect_right(firsts, first) - 1, 0), bisect_right(firsts, last)):
            stop = min(last - lost[part], edges[part + 1])
            starts += range(max(first - lost[part], edges[part]), stop - length + 1, length)
    return starts[:: 1 + len(starts) // MOST_SEGMENTS]


def _power(data: Floats, rate: float) -> Floats:
    taper = np.hanning(data.shape[1])
    transform = np.fft.rfft((data - data.mean(axis=1, keepdims=True)) * taper)
    return 2 * np.mean(np.abs(transform) ** 2, axis=0) / (rate * np.sum(taper**2))
