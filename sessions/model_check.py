"""Models age: a one-minute check of whether one still works, and its refresh with those trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..decoding.fitting import fit_model, prepare
from ..decoding.model import Model
from ..decoding.paradigm import Cues, DecoderSettings, get_paradigm, settings_of
from ..decoding.trials import Progress, hold_out, quietly
from ..protocols.recording import Recording
from ..runtime.errors import InputError
from .config import Session
from .evaluation.comparison import Candidate
from .evaluation.scoring import Tally
from .training import train_on

CHECK_S = 60.0
LUCK = 0.1  # a model works if guessing does as well less often than this
DECAY = 0.05  # it fails if an intact one does as badly less often than this
MOST_EXPECTED = 0.9  # no model is expected to repeat a faultless validation


@dataclass(frozen=True)
class CheckScore:
    """A model's answers to new trials. A minute holds few, so the verdict can be "unsure"."""

    verdict: Literal["works", "unsure", "fails"]
    right: int
    trials: int
    chance: float  # from 0 to 1

    def __str__(self) -> str:
        return (
            f"{self.right} of {self.trials} new trials right (guessing gives "
            f"{round(self.chance * self.trials, 1):g})"
        )


@dataclass(frozen=True)
class ModelCheck:
    before: CheckScore  # of the model as it was
    after: CheckScore | None  # of `refreshed` on held-out new trials, unless `before` works
    refreshed: Model | None  # the one to use from now on; None where there is no better
    advice: str  # all of it, for the user

    @property
    def verdict(self) -> str:
        """Of the model to use: "works", "unsure" or "fails"."""
        return (self.after or self.before).verdict


def check_cues(session: Session, model: Model) -> Cues:
    """About a minute of trials, of the kind that the model was calibrated on."""
    settings, paradigm = settings_of(model, session.decoder), get_paradigm(model.paradigm)
    cues = paradigm.cues(settings, list(session.commands))
    if not paradigm.learns_labels:  # its trials are whole selections, and any items will do
        count = max(2, round(CHECK_S / (cues.trial_s + cues.pause_s)))
        return replace(cues, labels=cues.labels[:count], repeats=1)
    trial_s, pause_s = min(cues.trial_s, settings.window + 4), min(cues.pause_s, 2.0)
    repeats = round(CHECK_S / (trial_s + pause_s) / len(model.labels))
    return replace(
        cues, labels=model.labels, trial_s=trial_s, pause_s=pause_s, repeats=max(2, repeats)
    )


def check_model(
    session: Session,
    model: Model,
    new: Sequence[Recording],
    earlier: Sequence[Recording] = (),
    progress: Progress = quietly,
) -> ModelCheck:
    """Score a model on the `new` trials, and train it again on those and the `earlier` ones.

    `earlier` are the recordings that it was trained on. Where the model has decayed and they no
    longer help, the new trials alone may make the refreshed model.
    """
    settings = settings_of(model, session.decoder).model_copy(
        update={"threshold": session.decoder.threshold}
    )
    candidate = Candidate(settings, session.labels, session.device.mains)
    progress("Checking the model", 0.0)
    before = _score(candidate.tally(model, candidate.unseen(new)), model, settings)
    progress("Checking the model", 1.0)
    advice = f"{_SAID[before.verdict]}: {before}."
    try:
        runs = prepare(settings, [*earlier, *new], session.labels, session.device.mains)
        old = [run for run in runs if not any(run.recording is each for each in new)]
        fresh = runs[len(old) :]
        if before.verdict == "works":
            refreshed = train_on(session, settings, runs, progress) if old else None
            if refreshed and refreshed.usable:
                return ModelCheck(before, None, refreshed, f"{advice} It is refreshed.")
            return ModelCheck(before, None, None, advice)
        for kept in (old, []) if old else ([],):
            folds = hold_out(fresh, 2 if kept else 3)
            held = (candidate.tally(fit_model(settings, kept + f, progress), f) for f in folds)
            after = _score(sum(held, Tally()), model, settings)
            helps = kept and after.verdict == "unsure" and after.right >= before.right
            if not (helps or after.verdict == "works"):
                continue
            if (refreshed := train_on(session, settings, kept + fresh, progress)).usable:
                advice += f" Refreshed, it gets {after}.{_NEXT[after.verdict]}"
                return ModelCheck(before, after, refreshed, advice)
        advice += " A refresh does not help."
    except InputError as error:
        advice += f" It cannot be refreshed: {error}"
    return ModelCheck(before, None, None, advice + _NEXT[before.verdict])


_SAID = {
    "works": "The model still works",
    "unsure": "The model may have decayed",
    "fails": "The model no longer works",
}
_NEXT = {
    "works": "",
    "unsure": " So few trials cannot tell: check again, or calibrate.",
    "fails": " Check the electrodes, and calibrate again.",
}


def _score(tally: Tally, model: Model, settings: DecoderSettings) -> CheckScore:
    trials, paradigm = tally.answers.total(), get_paradigm(model.paradigm)
    if not trials:
        raise InputError("The check holds no labelled trials. Run it again.")
    right = sum(count for (truth, said), count in tally.answers.items() if truth == said)
    labels = model.labels if paradigm.learns_labels else paradigm.cues(settings, ()).labels
    truths = [truth for truth, _ in tally.answers.elements()]
    # Where labels are uneven, always giving the commonest beats a fair guess.
    commonest = max(map(truths.count, set(truths))) / trials if paradigm.learns_labels else 0.0
    chance = max(1 / len(labels), commonest)
    expected = min(model.validation.balanced_accuracy, MOST_EXPECTED)
    if 1 - _at_least(right + 1, trials, expected) < DECAY or right <= chance * trials:
        return CheckScore("fails", right, trials, chance)
    beats_luck = _at_least(right, trials, chance) < LUCK
    return CheckScore("works" if beats_luck else "unsure", right, trials, chance)


def _at_least(right: int, trials: int, share: float) -> float:
    """The binomial probability of so many right answers or more."""
    from scipy.special import bdtrc

    return float(bdtrc(right - 1, trials, share)) if right <= trials else 0.0
