"""The sections on what happened in a recorded session."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ...decoding.paradigm import get_paradigm
from ...decoding.trials import read_trials
from ...protocols.journal_reader import Journal, Row
from ...protocols.messages import Decision
from ...protocols.recording import Recording
from ...sessions.replay import session_of
from . import charts
from .parts import ReportSection, ReportTable, confusion, duration, spectra

MOST_EVENTS = 2000
MOST_LANES = 32
_STATE_COLOURS = {
    "ARMED": charts.GREEN,
    "HOLD": charts.ORANGE,
    "DISARMED": charts.GREY,
    "STOPPED": charts.RED,
}

Spans = dict[str, list[tuple[float, float]]]


class SessionLog:
    def __init__(self, journal: Journal, recording: Recording) -> None:
        self._journal, self._recording = journal, recording
        self._session = session_of(journal)
        self._decisions = [row for _, row in journal.rows("decisions")]
        self._verdicts = list(journal.rows("verdicts"))
        self._news: defaultdict[str, list[tuple[float, Row]]] = defaultdict(list)
        for t, row in (*journal.rows("events"), *journal.rows("telemetry")):
            self._news[row["type"]].append((t, row))
        self._seconds = max([recording.seconds, *(t for t, _ in self._verdicts[-1:])])
        changes = [(t, row["state"]) for t, row in self._verdicts if row["kind"] == "state"]
        self._states = self._spans([(0.0, "DISARMED"), *changes])
        self._intents = self._spans((row["t"], row["intent"]) for row in self._decisions)

    def sections(self) -> list[ReportSection]:
        parts = (self._overview, self._timeline, self._robot, self._decoding, self._quality)
        return [section for part in (*parts, self._latency) if (section := part())]

    def _overview(self) -> ReportSection:
        session, about = self._session, self._journal.about
        kinds = Counter(row["kind"] for _, row in self._verdicts)
        facts = {
            "length": duration(self._seconds),
            "armed": f"{self._share(self._states.get('ARMED', [])):.0%} of the time",
            "intents": sum(map(len, self._intents.values())),
            "permits": kinds["permit"],
            "refusals": kinds["refusal"],
            "holds": len(self._states.get("HOLD", [])),
            "samples lost": sum(row["samples"] for _, row in self._news["Gap"]),
        }
        notes = [
            f"{session.name}: {session.decoder.paradigm} on {session.device.uri}, driving "
            f"{session.robot.uri}. Started {about.get('started')}, "
            f"with neurohelm {about.get('release')}."
        ]
        if session.device.uri.startswith("sim:"):
            notes.append("The signal is synthetic, so these figures say nothing about people.")
        return ReportSection("Session", facts, [*notes, *self._recording.notes])

    def _timeline(self) -> ReportSection:
        permits: Spans = defaultdict(list)
        for t, row in self._verdicts:
            if row["kind"] == "permit":
                permits[row["command"]].append((t, t + self._session.safety.lease / 2))
        cues: Spans = defaultdict(list)
        for t, row in self._news["Cue"]:
            cues[row["label"]].append((t, t + row["duration_s"]))
        events = self._events()
        troubles = {
            kind: [(t, t) for t, its, _ in events if its == kind] for kind in ("refusal", "fault")
        }
        lanes = [
            *(
                (state, colour, self._states.get(state, []))
                for state, colour in _STATE_COLOURS.items()
            ),
            *((kind, charts.RED, spans) for kind, spans in troubles.items()),
            *((f"cue {label}", charts.GREY, cues[label]) for label in sorted(cues)),
            *((f"intent {x}", charts.BLUE, self._intents[x]) for x in sorted(self._intents)),
            *((f"permit {x}", charts.GREEN, permits[x]) for x in sorted(permits)),
        ]
        chart = charts.lanes([lane for lane in lanes if lane[2]][:MOST_LANES], self._seconds)
        reasons = Counter(
            (kind, text) for _, kind, text in events if kind not in ("permit", "ARMED", "notice")
        )
        shown = (
            f"the first {MOST_EVENTS} of {len(events)}"
            if len(events) > MOST_EVENTS
            else len(events)
        )
        tables = [
            ReportTable(
                "Why it did not move",
                ["what", "reason", "times"],
                [[*key, count] for key, count in reasons.most_common(20)],
            ),
            ReportTable(
                f"Every event ({shown})",
                ["seconds", "what", "reason"],
                [[f"{t:.2f}", *rest] for t, *rest in events[:MOST_EVENTS]],
                folded=True,
            ),
        ]
        return ReportSection("Timeline", charts=[chart], tables=tables)

    def _events(self) -> list[tuple[float, str, str]]:
        events: list[tuple[float, str, str]] = []
        permitted = None
        for t, row in self._verdicts:
            kind, command = row["kind"], row["command"]
            if kind == "state":
                events.append((t, row["state"], row["reason"]))
            elif kind == "refusal" or (kind == "permit" and command != permitted):
                events.append((t, kind, f"{command}: {row['reason']}"))
            permitted = {"permit": command, "halt": None}.get(kind, permitted)
        for t, row in self._news["Notice"]:
            is_fault = row["level"] == "alarm" or row["source"] == "faults"
            events.append((t, "fault" if is_fault else "notice", f"{row['source']}: {row['text']}"))
        events += [(t, "fault", row["text"]) for t, row in self._news["Alarm"] if row["text"]]
        events += [(t, "fault", f"a gap: {row['reason']}") for t, row in self._news["Gap"]]
        return sorted(events, key=lambda event: event[0])

    def _robot(self) -> ReportSection | None:
        scene: dict[str, Any] = {}
        trail = []
        for _, change in self._news["Scene"]:
            scene |= change
            trail += [change["position"]] if change.get("position") else []
        drawn = [charts.path(scene, trail)] if trail else []
        facts = scene.get("facts", {})
        if "repetitions" in facts:
            hits, tries = int(facts["hits"]), int(facts["hits"]) + int(facts["misses"])
            counts = {name: facts[name] for name in ("repetitions", "hits", "misses")}
            rate = f"{hits / tries:.0%}" if tries else "none"
            return ReportSection("Therapy", {**counts, "hit rate": rate}, charts=drawn)
        return ReportSection("The robot's path", charts=drawn) if drawn else None

    def _decoding(self) -> ReportSection | None:
        settings = self._session.decoder
        trials = read_trials(self._recording, self._session.labels, settings.epoch)
        spans: Spans = defaultdict(list)
        for trial in trials:
            spans[trial.label].append((trial.start, trial.end))
        title = "Spectra of the labelled trials"
        if not trials:
            title = "Spectra by what was decoded"
            decoded = self._spans((row["t"], row["label"]) for row in self._decisions)
            lag_s = settings.window / 2  # a decision is about the window before it
            spans = {x: [(a - lag_s, b - lag_s) for a, b in found] for x, found in decoded.items()}
        names = self._recording.stream.channels
        read = {c["name"] for _, row in self._news["Quality"][-1:] for c in row["channels"]}
        drawn = spectra(
            title, self._recording, spans, [i for i, x in enumerate(names) if x in read]
        )
        tables = []
        if trials and any(row["label"] for row in self._decisions):
            decisions = [
                Decision(r["t"], r["scores"], r["label"], r["intent"]) for r in self._decisions
            ]
            answer, labels = get_paradigm(settings.paradigm).answer, sorted(spans)
            pairs = Counter((x.label, answer(settings, x, decisions)) for x in trials)
            counts = [[pairs[true, said] for said in labels] for true in labels]
            counts = [
                [*row, len(spans[x]) - sum(row)] for x, row in zip(labels, counts, strict=True)
            ]
            tables.append(confusion("Confusion on the recording's labelled trials", labels, counts))
        return ReportSection("Decoding", charts=drawn, tables=tables) if drawn or tables else None

    def _quality(self) -> ReportSection | None:
        states: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
        sizes: defaultdict[str, list[float]] = defaultdict(list)
        for t, row in self._news["Quality"]:
            for channel in row["channels"]:
                states[channel["name"]].append((t, channel["state"]))
                sizes[channel["name"]].append(channel["rms_uv"])
        rows, lanes = [], []
        for name, changes in states.items():
            troubles = {k: v for k, v in self._spans(changes).items() if k != "good"}
            shares = ", ".join(f"{state} {self._share(x):.1%}" for state, x in troubles.items())
            rows.append([name, f"{np.median(sizes[name]):.1f}", shares or "good throughout"])
            lanes += [(f"{name} {state}", charts.ORANGE, x) for state, x in troubles.items()]
        head = ["channel", "median µV RMS", "share of the time"]
        table = ReportTable("The decoder's channels", head, rows, folded=len(rows) > MOST_LANES)
        drawn = [charts.lanes(lanes[:MOST_LANES], self._seconds)] if lanes else []
        return ReportSection("Signal quality", charts=drawn, tables=[table]) if rows else None

    def _latency(self) -> ReportSection | None:
        ms = [1000 * row["latency_s"] for _, row in self._journal.rows("gate") if row["latency_s"]]
        if not ms:
            return None
        shares = {"median": 50, "99th percentile": 99, "longest": 100}
        facts = {name: f"{np.percentile(ms, share):.2f} ms" for name, share in shares.items()}
        notes = ["Real time from reading the newest sample to the gate's verdict."]
        return ReportSection("Latency", facts, notes, [charts.histogram(ms)])

    def _spans(self, values: Iterable[tuple[float, str | None]]) -> Spans:
        """For how long each value stood."""
        changes: list[tuple[float, str | None]] = []
        for t, value in values:
            if not changes or value != changes[-1][1]:
                changes.append((t, value))
        spans: Spans = {}
        for (start, value), (end, _) in pairwise([*changes, (self._seconds, None)]):
            if value is not None:
                spans.setdefault(value, []).append((start, end))
        return spans

    def _share(self, spans: Iterable[tuple[float, float]]) -> float:
        return sum(end - start for start, end in spans) / self._seconds
