"""Methods side by side, within a person and across people; or one given model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

from ...decoding.fitting import fit_model, prepare
from ...decoding.model import Model
from ...decoding.montage import listed
from ...decoding.paradigm import (
    DecoderSettings,
    get_paradigm,
    needs_model,
    parse_decoder,
    settings_of,
)
from ...decoding.trials import Run, hold_out, read_trials
from ...protocols.recording import Recording
from ...runtime.errors import InputError, suggest
from ..config import Session
from ..own_classifier import OwnClassifier, decoder_for
from .scoring import Tally, score
from .splits import People, Split, across, within
from .workers import Workers

SPLITS = ("both", "within", "later", "across")
WITHIN, LATER, ACROSS = "within a person", "on later data", "across people"
UNTRAINED, GIVEN = "untrained", "given model"


@dataclass
class _Result:
    """Of one method under one way of splitting the data."""

    method: str
    split: str
    people: dict[str, Tally] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # why folds are missing from the figures

    def described(self) -> dict[str, Any]:
        scored = {person: tally for person, tally in self.people.items() if tally.answers}
        return {
            "method": self.method,
            "split": self.split,
            **(sum(scored.values(), Tally()).figures() if scored else {}),
            "people": {person: tally.figures() for person, tally in scored.items()},
            "problems": list(dict.fromkeys(self.problems)),
        }


@dataclass(frozen=True)
class Candidate:
    """What it takes to train and to score one method. With a `model`, that one is scored."""

    settings: DecoderSettings
    rename: Mapping[str, str]
    mains: float | None
    model: Model | None = None
    own: OwnClassifier | None = None  # in place of the method

    def fit(self, runs: Sequence[Run]) -> Model:
        return (self.own.fit if self.own else fit_model)(self.settings, runs)

    def unseen(self, recordings: Sequence[Recording]) -> list[Run]:
        """With every trial held out."""
        settings, paradigm = self.settings, get_paradigm(self.settings.paradigm)
        runs = [
            Run(
                r,
                paradigm.source(settings, r.stream, self.mains),
                read_trials(r, self.rename, settings.epoch),
            )
            for r in recordings
        ]
        return [
            replace(run, trials=(), held_out=run.trials) for run in paradigm.units(settings, runs)
        ]

    def tally(self, model: Model | None, runs: Sequence[Run]) -> Tally:
        total, known = Tally(), set[str]()
        for run in runs:
            if run.held_out:
                decoder = decoder_for(self.settings, run.recording.stream, model, self.mains)
                decisions = list(decoder.decode(run.recording.chunks()))
                total += score(self.settings, run, decisions, decoder.events)
                known |= set(decoder.labels) - set(decoder.idle)
        asked = {truth for truth, _ in total.answers} - set(self.settings.idle)
        if asked and not asked & known:
            raise InputError(
                f"The trials are labelled {listed(sorted(asked))}, but the decoder knows "
                f"{listed(sorted(known))}. Rename them under [labels]."
            )
        return total


def assess(
    session: Session,
    people: People,
    model: Model | None,
    methods: Sequence[str],
    split: str,
    workers: Workers,
    own: OwnClassifier | None = None,
) -> list[dict[str, Any]]:
    """The results of a given model, or else of each method under each split."""
    if split not in SPLITS:
        raise InputError(f"Unknown split {split!r}. {suggest(split, SPLITS)}")
    if model and (methods or own or split != "both"):
        raise InputError(
            "A given model is only scored, so leave out methods, classifier and split."
        )
    setup = Candidate(session.decoder, session.labels, session.device.mains)
    if model:
        given = replace(setup, settings=settings_of(model, session.decoder), model=model)
        return _run([(given, GIVEN, _each(people))], workers)
    keys = session.decoder.model_dump(exclude_unset=True)
    chosen = _choose_methods(session.decoder, methods) if methods or not own else []
    setups = [replace(setup, own=own)] if own else []
    setups += [replace(setup, settings=parse_decoder(keys | {"method": m})) for m in chosen]
    return _compare(setups, people, split, workers)


def _choose_methods(settings: DecoderSettings, asked: Sequence[str]) -> list[str]:
    """Unasked, those from the theses are left out: most are slow, or need an extra."""
    paradigm = get_paradigm(settings.paradigm)
    if "all" in asked:
        return list(paradigm.methods)
    if asked or settings.method:
        return list(dict.fromkeys(asked or [str(settings.method)]))
    return [m for m in paradigm.methods if m == paradigm.methods[0] or m not in paradigm.thesis]


def _compare(
    setups: Sequence[Candidate], people: People, split: str, workers: Workers
) -> list[dict[str, Any]]:
    planned = []
    for setup in setups:
        if not (setup.own or needs_model(setup.settings)):
            planned.append((setup, UNTRAINED, _each(people)))
            continue
        if split != "across":
            splits = within(setup.settings, setup.rename, people, later=split == "later")
            planned.append((setup, LATER if split == "later" else WITHIN, splits))
        if split in ("across", "both") and len(people) > 1:
            planned.append((setup, ACROSS, across(people)))
    if not planned:
        raise InputError(
            "All the files are taken for one person's, so none can be tested across people. "
            "Start their names with a code such as s01-, or tell them apart with --person."
        )
    return _run(planned, workers)


def _each(people: People) -> list[Split]:
    return [Split((), {person: own}) for person, own in people.items()]


def _run(
    planned: Sequence[tuple[Candidate, str, list[Split]]], workers: Workers
) -> list[dict[str, Any]]:
    jobs = [partial(_attempt, setup, split) for setup, _, splits in planned for split in splits]
    outcomes = iter(workers.run("Evaluating", jobs))
    results = []
    for setup, name, splits in planned:
        result = _Result(setup.own.name if setup.own else str(setup.settings.method), name)
        for outcome in islice(outcomes, len(splits)):
            if isinstance(outcome, str):
                result.problems.append(outcome)
                continue
            for person, tally in outcome.items():
                result.people[person] = result.people.get(person, Tally()) + tally
        result.people = dict(sorted(result.people.items()))
        results.append(result)
    if not any(tally.answers for result in results for tally in result.people.values()):
        problems = [problem for result in results for problem in result.problems]
        raise InputError(
            problems[0] if problems else "Too few trials to hold any out. Record more."
        )
    return [result.described() for result in results]


def _attempt(setup: Candidate, split: Split) -> dict[str, Tally] | str:
    """One method that cannot be trained on one person must not cost the other results."""
    try:
        return _test(setup, split)
    except InputError as error:
        return str(error)


def _test(setup: Candidate, split: Split) -> dict[str, Tally]:
    settings, model = setup.settings, setup.model
    if split.train:
        runs = prepare(settings, split.train, setup.rename, setup.mains)
        if split.fold is not None:
            runs = next(islice(hold_out(runs), split.fold, None), None)
            if runs is None:
                return {}
            return dict.fromkeys(split.test, setup.tally(setup.fit(runs), runs))
        model = setup.fit(runs)
    return {person: setup.tally(model, setup.unseen(own)) for person, own in split.test.items()}
