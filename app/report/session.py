"""The sections on what happened in a recorded session."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from markupsafe import Markup

from ...decoding.model import Model
from ...decoding.paradigm import get_paradigm
from ...decoding.trials import read_trials
from ...protocols.journal_reader import Journal, Row
from ...protocols.messages import Decision
from ...protocols.recording import Recording
from ...protocols.uri import Uri
from ...robots.report import Findings, RecordedRun, ReportTable, duration
from ...sessions.replay import session_of
from . import charts
from .parts import (
    ReportPage,
    ReportSection,
    confusion,
    figure,
    is_synthetic,
    model_sections,
    spectra,
)

MOST_EVENTS = 2000
MOST_LANES = 32
MOST_HOLDS = 8
_NO_HOLDS = ("the session is ending", "reset by")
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
        for t, row in chain(journal.rows("events"), journal.rows("telemetry")):
            if row["type"] != "Telemetry":
                self._news[row["type"]].append((t, row))
        self._run = RecordedRun(journal, recording, self._session.robot)
        self.started, self.synthetic = (
            self._run.started,
            self._session.device.uri.startswith("sim:"),
        )
        name = self._session.person.name
        self.person = "not named" if name == "default" else name
        self.seconds = max([recording.seconds, *(t for t, _ in self._verdicts[-1:])])
        changes = [(t, row["state"]) for t, row in self._verdicts if row["kind"] == "state"]
        self._states = self._spans([(0.0, "DISARMED"), *changes])
        self.armed = "ARMED" in self._states
        self._intents = self._spans((row["t"], row["intent"]) for row in self._decisions)

    def page(self) -> ReportPage:
        findings = self.findings
        parts = (self._overview, self._timeline, self._decoding, self._quality, self._latency)
        details = [section for part in parts if (section := part())]
        if model := self._journal.model:
            details += model_sections(Model.from_bytes(model))
        facts = {name: str(rate) for name, rate in findings.proportions.items()}
        facts |= {name: figure(value) for name, value in findings.figures.items()}
        drawn = [charts.proportions(findings.proportions)] if findings.proportions else []
        lead = ReportSection(
            "",
            facts,
            [*findings.notes, *(x for x in self._recording.notes if not is_synthetic([x]))],
            drawn if self._session.robot_kind.report else self._path(),
            [*findings.tables, self._holds()],
            findings.verdict,
            [charts.plot(plot, small=True) for plot in findings.plots],
        )
        when = f"{self.started:%d %B %Y, %H:%M}" if self.started else "not known"
        about = {"person": self.person, **findings.about, "when": when}
        about["length"] = duration(self.seconds)
        return ReportPage(findings.title, about, [lead], details, self.synthetic)

    @cached_property
    def findings(self) -> Findings:
        """With what was not live or real, which a banner on a synthetic signal does not cover."""
        found, session = self._found(), self._session
        about = dict(found.about)
        if Uri.parse(session.robot.uri).is_sim:
            about["robot"] = f"simulated {about.get('robot', '')}".strip()
        if Uri.parse(session.device.uri).scheme == "file":
            about["signal"] = "replayed from a file"
        return replace(found, about=about)

    def _found(self) -> Findings:
        """The robot's own, or those that fit any robot."""
        own = self._session.robot_kind.report
        if not self.armed:
            verdict = "The gate was never armed, so the robot did nothing."
            return Findings("Recording", verdict=verdict, spectra=not own)
        return own(self._run) if own else self._driving()

    def _driving(self) -> Findings:
        permits = [t for t, row in self._verdicts if row["kind"] == "permit"]
        lease_s = self._session.safety.lease
        moved_s = sum(min(b - a, lease_s) for a, b in pairwise([*permits, self.seconds]))
        commands = sum(kind == "permit" for _, kind, _ in self._events())
        figures = {"commands carried out": commands, "time in motion (s)": round(moved_s)}
        scenes, verdict = self._news["Scene"], ""
        if any(row.get("goal") for _, row in scenes):
            figures["wall contacts"] = max(row.get("contacts", 0) for _, row in scenes)
            verdict = "The goal was not reached."
            if arrivals := [t for t, row in scenes if row.get("done")]:
                taken_s = arrivals[0] - self._states["ARMED"][0][0]
                figures["time to the goal (s)"] = round(taken_s)
                verdict = f"The goal was reached {duration(taken_s)} after arming."
        robot = Uri.parse(self._session.robot.uri).scheme
        return Findings("Driving", {"robot": robot}, verdict, figures=figures)

    def _holds(self) -> ReportTable:
        """Only what kept the robot from moving once it had been armed, or from being armed."""
        times, seconds = Counter[str](), defaultdict[str, float](float)
        states = [(t, row) for t, row in self._verdicts if row["kind"] == "state"]
        for (t, row), (end, _) in pairwise([*states, (self.seconds, {})]):
            reason = row["reason"]
            planned = any(words in reason for words in (*_NO_HOLDS, *self.findings.endings))
            if row["state"] != "ARMED" and not planned:
                times[reason] += 1
                seconds[reason] += end - t
        for _, row in self._verdicts:
            in_vain = row["state"] == "ARMED" or row["command"] == "arm"  # else the state says why
            if row["kind"] == "refusal" and in_vain:
                times[f"{row['command']} refused: {row['reason']}"] += 1
        rows = [
            [reason, count, duration(seconds[reason]) if reason in seconds else ""]
            for reason, count in times.most_common(MOST_HOLDS)
        ]
        return ReportTable(self.findings.holds_caption, ["reason", "times", "for how long"], rows)

    def _overview(self) -> ReportSection:
        session, about = self._session, self._journal.about
        kinds = Counter(row["kind"] for _, row in self._verdicts)
        facts = {
            "length": duration(self.seconds),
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
        return ReportSection("Session", facts, notes)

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
        chart = charts.lanes([lane for lane in lanes if lane[2]][:MOST_LANES], self.seconds)
        shown = (
            f"the first {MOST_EVENTS} of {len(events)}"
            if len(events) > MOST_EVENTS
            else len(events)
        )
        tables = [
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

    def _path(self) -> list[Markup]:
        scene: dict[str, Any] = {}
        trail, contacts = [], []
        for _, change in self._news["Scene"]:
            touched = change.get("contacts", 0) > scene.get("contacts", 0)
            scene |= {key: value for key, value in change.items() if value or key != "goal"}
            trail += [change["position"]] if change.get("position") else []
            contacts += trail[-1:] if touched else []
        return [charts.path(scene, trail, contacts)] if trail else []

    def _decoding(self) -> ReportSection | None:
        if not self._recording.samples:
            return None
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
        picks = [number for number, name in enumerate(names) if name in read]
        drawn = spectra(title, self._recording, spans, picks) if self.findings.spectra else []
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
        drawn = [charts.lanes(lanes[:MOST_LANES], self.seconds)] if lanes else []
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
        for (start, value), (end, _) in pairwise([*changes, (self.seconds, None)]):
            if value is not None:
                spans.setdefault(value, []).append((start, end))
        return spans

    def _share(self, spans: Iterable[tuple[float, float]]) -> float:
        return sum(end - start for start, end in spans) / (self.seconds or 1)
