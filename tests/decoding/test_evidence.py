import numpy as np

from neurohelm.decoding.evidence import Accumulator, pick_threshold
from neurohelm.decoding.trials import Examples, Trial, fold_numbers
from neurohelm.decoding.validation import cross_validate, validate

LABELS = ("go", "rest")
GO, REST = np.array([1.0, 0.0]), np.array([0.0, 1.0])


def intents(scores, times=None):
    accumulator = Accumulator(LABELS, ("rest",), 0.2, 0.6)
    times = times or [0.2 * i for i in range(len(scores))]
    return [accumulator.add(t, row, 0.7) for t, row in zip(times, scores, strict=True)]


def examples(y, trial):
    trials = tuple(Trial(i, i + 1, "") for i in range(max(trial) + 1))
    count = np.arange(len(y))
    return Examples(LABELS, count, np.array(y), np.array(trial), count * 0.2, count * 0, trials)


def test_an_intent_needs_several_windows_and_survives_one_doubt():
    assert intents([GO] * 6 + [REST] * 3) == [None] * 3 + ["go"] * 4 + [None] * 2


def test_idle_is_never_an_intent():
    assert not any(intents([REST] * 20))


def test_skipped_windows_are_no_evidence():
    assert not any(intents([GO] * 6, [0, 0.2, 0.4, 5, 10, 15]))


def test_the_threshold_is_the_lowest_that_keeps_the_false_rate():
    scores = np.array([REST] * 300)
    scores[100:104] = GO  # evidence peaks at 0.74
    at_rest, accumulator = examples([1] * 300, [0] * 300), Accumulator(LABELS, ("rest",), 0.2, 0.6)
    assert pick_threshold(at_rest, scores, accumulator, ("rest",), 0.2, 0.5) == (0.75, 0)
    assert pick_threshold(at_rest, scores, accumulator, ("rest",), 0.2, 1.0) == (0.5, 1)


def test_no_trial_is_on_both_sides_of_a_split():
    trial = np.repeat(np.arange(12), 4)

    def fit_predict(train, test):
        assert not set(trial[train]) & set(trial[test])
        assert set(trial[train] % 2) == {0, 1}
        return np.ones((test.sum(), 2))

    assert cross_validate(examples(trial % 2, trial), fit_predict).all()


def test_folds_are_contiguous_within_each_label():
    assert fold_numbers(list("aaaabbbb"), 2).tolist() == [0, 0, 1, 1, 0, 0, 1, 1]


def test_usable_means_better_than_luck():
    truth, random = ["a", "b", "c"] * 8, np.random.default_rng(0)
    assert validate(truth, truth, "").usable
    assert sum(validate(truth, list(random.permutation(truth)), "").usable for _ in range(30)) <= 2
    assert not validate(["a", "b"] * 2, ["a", "b"] * 2, "").usable


def test_always_naming_the_commonest_label_scores_chance():
    scores = validate(["a"] * 18 + ["b"] * 2, ["a"] * 19 + [None], "")
    assert (round(scores.balanced_accuracy, 9), scores.usable) == (0.5, False)
    assert scores.confusion == [[18, 0, 0], [1, 0, 1]]
