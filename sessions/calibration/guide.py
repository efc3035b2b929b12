"""Leads a person through a calibration. The dashboard sees it as a panel, and steers it."""

import asyncio
import contextlib
import random
import threading
from collections.abc import Callable, Mapping
from typing import Any, Literal

from ...decoding.paradigm import get_paradigm, needs_model
from ...protocols.messages import Alarm, Notice
from ...robots.context import SessionContext
from ...runtime.errors import InputError, suggest
from ..config import Session
from ..impedance import Impedances
from .assessment import Assessment, assess, suspicions
from .ledger import CheckLedger, Entry, Ledger
from .watch import OWN_HOLD, Watch

TICK_S = 0.05
CONTACT_S = 2.0  # of good signal on every electrode, before an unattended calibration begins
CONTACT_PATIENCE_S = 15.0  # after which it does without an electrode that can be spared
FIRST_COUNTDOWN_S = 3.0
VERDICT_ON_SIGNAL_S = 0.3  # the news of a trial's last samples takes so long to come
FLUSH_S = 1.0  # until the recorder has written the last trial
SHUFFLED_ROUNDS = 2  # together, or the last cue of each round could be foreseen

Phase = Literal["contact", "countdown", "trial", "waiting", "paused", "training", "verdict"]


class _Abandoned(Exception):
    """Ends a training whose session is over."""


class CalibrationGuide:
    """A background task. Unattended, it begins by itself and ends the session at the verdict."""

    def __init__(
        self,
        session: Session,
        context: SessionContext,
        ledger: Ledger,
        end: Callable[[str], None],
        *,
        attended: bool,
        seed: int | None,
    ) -> None:
        self._session, self._context, self._ledger = session, context, ledger
        self._clock, self._cues, self._watch = context.clock, ledger.cues, Watch(context)
        self._end, self._attended = end, attended
        self._random = random.Random(seed)
        self.impedances: Impedances | None = None  # where the headset can measure them
        self._phase: Phase = "contact"
        self._text = "Waiting for the headset"
        self._cue = ""  # in a word or two, during a countdown and its trial
        self._span: tuple[float, float] | None = None  # of the countdown or the trial
        self._share = 0.0  # of the training
        self._paused = False
        self._going_on = False  # the operator's word, at the contact check and the verdict
        self._assessment: Assessment | None = None
        self._wants_to_start = False
        self._save_failed = False

    async def __call__(self, _: SessionContext) -> None:
        try:
            await self._check_contact()
            while True:
                await self._record()
                await self._train()
                await self._give_verdict()
        finally:
            if self._watch.newest:
                with contextlib.suppress(OSError):  # its alarm has sounded
                    self._ledger.save()

    # For the operator

    def view(self) -> dict[str, Any]:
        ledger, assessment = self._ledger, self._assessment
        remarks = suspicions(ledger.entries, assessment.misread if assessment else {})
        left_s, share = None, self._share
        if self._span:
            left_s = max(0.0, self._span[1] - self._clock.now())
            share = 1 - left_s / max(self._span[1] - self._span[0], TICK_S)
        verdict = self._verdict
        return {
            "person": self._session.person.name,
            "folder": str(ledger.folder),
            "phase": self._phase,
            "text": self._text,
            "preface": self._preface,
            "impedance": self.impedances
            and {"text": str(self.impedances), "advice": " ".join(self.impedances.advice)},
            "cue": self._cue if self._span else "",
            "left_s": left_s,
            "share": share,
            "labels": self._cues.labels,
            "captions": self._captions,
            "owed": ledger.owed().total(),
            "owed_s": ledger.owed().total() * (self._cues.trial_s + self._cues.pause_s),
            "trials": [
                {"label": e.label, "cue": e.cue, "redone": e.redone, "suspect": remark}
                for e, remark in zip(ledger.entries, remarks, strict=True)
            ],
            "verdict": verdict
            and {
                "outcome": verdict.outcome,
                "headline": verdict.headline,
                "advice": verdict.advice,
                "model": verdict.model and str(verdict.model),
                "usable": verdict.usable,
            },
            "start": self._wants_to_start,
        }

    def request(self, request: Mapping[str, Any]) -> None:
        match request.get("action"):
            case "go":
                self._go()
            case "pause":
                self.pause()
            case "more" if self._phase == "verdict":
                self._ledger.want_more()
                self._going_on = True
            case "start" if self._verdict and self._verdict.usable:
                self._wants_to_start = True
                self._end("the calibration is complete")
            case "redo":
                self._ledger.relabel(self._entry(request), None, redo=True)
            case "leave-out":
                self._ledger.relabel(self._entry(request), None)
            case "relabel":
                if (label := request.get("label")) not in self._cues.labels:
                    hint = suggest(str(label), self._cues.labels)
                    raise InputError(f"There is no label {label!r:.40}. {hint}")
                self._ledger.relabel(self._entry(request), label)
            case action:
                raise InputError(f"The calibration cannot do {action!r:.40} now.")

    def pause(self) -> None:
        self._paused = self._phase in ("countdown", "trial", "waiting", "paused")

    @property
    def _verdict(self) -> Assessment | None:
        """None also once a trial has been changed since."""
        return self._assessment if self._ledger.manifest.outcome else None

    @property
    def _preface(self) -> str:
        """What to know before the first trial."""
        decoder = self._session.decoder
        if isinstance(self._ledger, CheckLedger):
            age = self._ledger.model.age()
            return f"The model is {age}. A minute of trials tests it, and refreshes it."
        if needs_model(decoder):
            return ""
        return (
            f"The {decoder.paradigm} decoder needs no training: `neurohelm run` works without. "
            "A calibration fits it to this person."
        )

    def _go(self) -> None:
        if self._phase == "contact" and (problem := self._watch.problem):
            raise InputError(f"Not yet: {problem}.")
        self._paused, self._going_on = False, self._phase in ("contact", "verdict")

    def _entry(self, request: Mapping[str, Any]) -> Entry:
        number, entries = request.get("trial"), self._ledger.entries
        if self._phase == "training":
            raise InputError("Wait for the training to end.")
        if not isinstance(number, int) or not 1 <= number <= len(entries):
            raise InputError(f"There is no trial {number!r:.40}.")
        return entries[number - 1]

    # The steps

    async def _check_contact(self) -> None:
        ledger, watch = self._ledger, self._watch
        if self._preface:
            self._say(self._preface)
        if self.impedances:
            self._say(f"impedance: {self.impedances}")
            for advice in self.impedances.advice:
                self._say(advice, "warning")
        if ledger.entries:
            self._say(f"going on from {len(ledger.entries)} trials in {ledger.folder}")
        self._going_on, valid_s, good_s = False, 0.0, 0.0
        while not self._going_on:
            await self._tick()
            problem, faults = watch.problem, _in_words(watch.faulty)
            valid_s = 0.0 if problem else valid_s + TICK_S
            good_s = 0.0 if problem or faults else good_s + TICK_S
            text = f"Not ready: {problem}" if problem else "Every electrode has contact"
            self._show("contact", f"Check {faults}" if faults and not problem else text)
            if not self._attended and (good_s >= CONTACT_S or valid_s >= CONTACT_PATIENCE_S):
                break

    async def _record(self) -> None:
        label, countdown_s = None, max(FIRST_COUNTDOWN_S, self._cues.pause_s)
        while owed := self._ledger.owed():
            label = label if label and owed[label] else self._draw(owed)
            while hindrance := self._hindrance():
                countdown_s = max(FIRST_COUNTDOWN_S, countdown_s)
                if self._paused:
                    self._show("paused", "Paused")
                else:
                    self._show("waiting", f"Waiting: {hindrance}")
                await self._tick()
            self._cue = self._in_a_word(label)
            self._show("countdown", f"Get ready. Next: {self._instruction(label)}", countdown_s)
            if not await self._spoilt_before(self._clock.now() + countdown_s):
                countdown_s = self._cues.pause_s
                label = None if await self._trial(label) else label

    async def _trial(self, label: str) -> bool:
        """Whether it was kept."""
        ledger, watch, seconds = self._ledger, self._watch, self._cues.trial_s
        text, done = self._instruction(label), len(ledger.entries)
        self._say(f"trial {done + 1} of {done + ledger.owed().total()}, {seconds:g} s. {text}")
        self._show("trial", text, seconds)
        onset, ends = watch.begin_trial(), self._clock.now() + seconds
        self._context.cue(label, seconds)
        try:
            spoilt = await self._spoilt_before(ends + VERDICT_ON_SIGNAL_S)
        finally:
            if self._clock.now() < ends:
                self._context.cue(label, 0.0)
        if spoilt:
            self._say(f"trial {done + 1} will be repeated: {spoilt}", "warning")
        else:
            peak_uv, fault = watch.peak_uv, _in_words(watch.faults)
            ledger.add(Entry(ledger.recording, onset, seconds, label, label, False, peak_uv, fault))
        return not spoilt

    async def _train(self) -> None:
        ledger, abandoned = self._ledger, threading.Event()
        self._share, self._paused = 0.0, False
        self._show("training", "Training")

        def progress(text: str, share: float) -> None:
            if abandoned.is_set():
                raise _Abandoned
            self._text, self._share = text, share

        await self._clock.sleep(FLUSH_S)
        while ledger.unsaved:
            await self._tick()
        try:
            self._assessment = await self._clock.offload(assess, self._session, ledger, progress)
        finally:
            abandoned.set()
        ledger.conclude(self._assessment.outcome)

    async def _give_verdict(self) -> None:
        assert self._assessment
        self._going_on = False
        self._show("verdict", self._assessment.headline)
        if not self._attended:
            self._end("the calibration is complete")
        while not self._going_on or self._verdict:
            self._going_on = False
            await self._tick()

    # Their parts

    def _draw(self, owed: Mapping[str, int]) -> str:
        """A label of the rounds now due, so that the labels stay balanced throughout."""
        later = (max(owed.values()) - 1) // SHUFFLED_ROUNDS * SHUFFLED_ROUNDS
        return self._random.choice([label for label in owed for _ in range(owed[label] - later)])

    def _instruction(self, label: str) -> str:
        decoder = self._session.decoder
        return get_paradigm(decoder.paradigm).instruction(decoder, self._captions.get(label, label))

    @property
    def _captions(self) -> dict[str, str]:
        """What the person sees for each label, where a board shows it as a picture."""
        if not (panel := self._context.panels.get("board")):
            return {}
        board, labels = panel(), self._cues.labels
        pairs = zip(board["items"], board["captions"], strict=False)
        return {item: caption for item, caption in pairs if caption and item in labels}

    def _in_a_word(self, label: str) -> str:
        decoder = self._session.decoder
        targets = get_paradigm(decoder.paradigm).stimulus(decoder).targets
        return f"{label} Hz" if any(target.label == label for target in targets) else label

    def _hindrance(self) -> str | None:
        return "paused" if self._paused else self._watch.problem

    async def _spoilt_before(self, moment: float) -> str | None:
        """Wait for the samples up to this moment. Returns at once what hinders them."""
        while not (hindrance := self._hindrance()) and not self._watch.has_reached(moment):
            await self._tick()
        return hindrance

    async def _tick(self) -> None:
        if self._watch.layout_changed:  # one recording cannot hold trials of two layouts
            self._end("the headset changed its channels or its rate")
            await asyncio.Future()
        if self._ledger.unsaved and self._watch.newest:
            await self._save()
        await self._clock.sleep(TICK_S)

    async def _save(self) -> None:
        problem = None
        try:
            await self._clock.offload(self._ledger.save)
        except OSError as error:
            problem = f"cannot write to {self._ledger.folder}: {error.strerror}"
        if bool(problem) != self._save_failed:
            self._save_failed = bool(problem)
            self._context.bus.publish(Alarm(OWN_HOLD, problem))

    def _show(self, phase: Phase, text: str, seconds: float | None = None) -> None:
        now = self._clock.now()
        if seconds is None and text != self._text:
            self._say(text)
        self._phase, self._text = phase, text
        self._span = None if seconds is None else (now, now + seconds)

    def _say(self, text: str, level: Literal["info", "warning"] = "info") -> None:
        self._context.bus.publish(Notice(level, "calibration", text))


def _in_words(faults: Mapping[str, str]) -> str:
    return ", ".join(f"{name} ({state})" for name, state in faults.items())
