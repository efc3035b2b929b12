"""Trains on a calibration's trials, says what came of it, and points out the suspect ones."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from ...decoding.model import Model, Validation, save_model
from ...decoding.paradigm import build_decoder, get_paradigm
from ...decoding.trials import Progress, Trial
from ...protocols.recording import Recording
from ...runtime.errors import InputError
from ..config import Session
from ..model_check import check_model
from ..people import Outcome, cues_of, next_numbered
from ..training import open_for, train
from .ledger import CheckLedger, Entry, Ledger

READY_ACCURACY = 0.7
READY_RECALL = 0.5  # of the weakest label
FAIR_TRY = 2  # times the usual number of trials, before a paradigm is given up
ODD_SIZE = 3.0  # times the usual peak, or as many times smaller
FEWEST_PEERS = 4
_CHECKED: dict[str, tuple[Outcome, str]] = {
    "works": ("ready", "Ready."),
    "unsure": ("record-more", "Not sure."),
    "fails": ("decayed", "Calibrate again."),
}


@dataclass(frozen=True)
class Assessment:
    outcome: Outcome
    headline: str
    advice: str
    model: Path | None = None
    usable: bool = False
    misread: dict[Entry, str] = field(default_factory=dict)  # what the model takes them for


def assess(session: Session, ledger: Ledger, progress: Progress) -> Assessment:
    """Blocks. Writes the model, also one that did not beat chance."""
    kept, path = ledger.kept, next_numbered(ledger.folder, "model", ".model")
    try:
        if not kept:
            raise InputError("Every trial is left out. Take some back, or record more.")
        if isinstance(ledger, CheckLedger):
            return _assess_check(session, ledger, path, progress)
        recordings = {p: open_for(session, p) for p in dict.fromkeys(e.recording for e in kept)}
        model = train(session, list(recordings.values()), progress)
        save_model(model, path)
    except InputError as error:
        return Assessment("record-more", "No model yet.", str(error))
    cues, counts = cues_of(session), Counter(entry.label for entry in kept)
    if lacking := [
        label for label in cues.labels if label in session.commands and not counts[label]
    ]:
        advice = f"No trial of {', '.join(lacking)} is left."
        return Assessment("record-more", "Record more.", advice, path)
    tried_enough = len(kept) >= FAIR_TRY * cues.repeats * len(cues.labels)
    words = judge(model.validation, session.decoder.paradigm, tried_enough)
    misread = _misread(session, model, recordings, kept, progress) if model.usable else {}
    return Assessment(*words, path, model.usable, misread)


def _assess_check(
    session: Session, ledger: CheckLedger, path: Path, progress: Progress
) -> Assessment:
    """A refreshed model is written to `path`."""
    new, *earlier = (open_for(session, each) for each in (ledger.recording, *ledger.earlier))
    check = check_model(session, ledger.model, [new], earlier, progress)
    if check.refreshed:
        save_model(check.refreshed, path)
    outcome, headline = _CHECKED[check.verdict]
    model = path if check.refreshed else ledger.model_path
    return Assessment(outcome, headline, check.advice, model, check.verdict != "fails")


def judge(scores: Validation, paradigm: str, tried_enough: bool) -> tuple[Outcome, str, str]:
    """The outcome, its headline and the advice."""
    score = (
        f"On {scores.counts} that it had not seen, the decoder was right "
        f"{scores.balanced_accuracy:.0%} of the time; guessing gives {scores.chance:.0%}."
    )
    if scores.usable and scores.balanced_accuracy >= READY_ACCURACY:
        rows = enumerate(zip(scores.labels, scores.confusion, strict=True))
        weak = [label for i, (label, row) in rows if row[i] < READY_RECALL * sum(row)]
        if not weak:
            return "ready", "Ready.", score + _response_times(scores)
        advice = f"But it mostly misses {', '.join(weak)}. If that lasts, choose another label."
        return "record-more", "Record more.", f"{score} {advice}"
    why = "That is too little to steer with." if scores.usable else "That could be luck."
    if not tried_enough:
        advice = "Check the electrodes and the suspect trials first."
        return "record-more", "Record more.", f"{score} {why} {advice}"
    other = get_paradigm(paradigm).instructions.alternative
    advice = f"More trials are unlikely to help. Try another day, or the {other} paradigm."
    return "unsuited", "This paradigm does not suit this person.", f"{score} {why} {advice}"


def _response_times(scores: Validation) -> str:
    start, stop = (scores.figures.get(f"median seconds to {edge}") for edge in ("start", "stop"))
    if start is None or stop is None:
        return ""
    return (
        f" A command starts about {start:.1f} s after you look, and stops {stop:.1f} s after you "
        "look away."
    )


def suspicions(entries: Sequence[Entry], misread: dict[Entry, str]) -> list[str]:
    """For each trial, why it deserves a look, or an empty string."""
    peaks: defaultdict[str | None, list[float]] = defaultdict(list)
    for entry in entries:
        peaks[entry.label].append(entry.peak_uv)
    usual = {label: median(own) for label, own in peaks.items() if len(own) >= FEWEST_PEERS}

    def suspicion(entry: Entry) -> str:
        if not entry.label:
            return ""
        if misread.get(entry, entry.label) != entry.label:
            return f"looks like {misread[entry]}"
        usual_uv = usual.get(entry.label, entry.peak_uv)
        if entry.peak_uv > ODD_SIZE * usual_uv:
            return "large: moved?"
        if entry.peak_uv < usual_uv / ODD_SIZE:
            return "weak: missed?"
        return entry.fault

    return [suspicion(entry) for entry in entries]


def _misread(
    session: Session,
    model: Model,
    recordings: dict[Path, Recording],
    kept: Sequence[Entry],
    progress: Progress,
) -> dict[Entry, str]:
    """The trials that the model gets wrong although it has learnt from them."""
    settings, paradigm = session.decoder, get_paradigm(session.decoder.paradigm)
    misread = {}
    for done, (path, recording) in enumerate(recordings.items()):
        progress("Looking for suspect trials", done / len(recordings))
        decoder = build_decoder(settings, recording.stream, model, session.device.mains)
        if decoder.heavy:
            break
        decisions = list(decoder.decode(recording.chunks()))
        for entry in (entry for entry in kept if entry.recording == path):
            trial = Trial(entry.onset, entry.onset + entry.duration, entry.label or "")
            if (answer := paradigm.answer(settings, trial, decisions)) and answer != entry.label:
                misread[entry] = answer
    return misread
