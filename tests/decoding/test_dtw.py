import numpy as np
import pytest

from neurohelm.decoding.dtw import DtwClassifier


def textbook_distance(a, b, band):
    length = a.shape[1]
    cost = np.full((length + 1, length + 1), np.inf)
    cost[0, 0] = 0
    for i in range(length):
        for j in range(max(0, i - band), min(length, i + band + 1)):
            before = min(cost[i, j], cost[i, j + 1], cost[i + 1, j])
            cost[i + 1, j + 1] = np.square(a[:, i] - b[:, j]).sum() + before
    return np.sqrt(cost[-1, -1])


def bumps(*centres):
    return sum(np.exp(-0.5 * ((np.arange(60) - centre) / 1.5) ** 2) for centre in centres)[None]


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("warp", [0.0, 0.1, 0.5])
def test_the_pruned_search_finds_what_the_textbook_recurrence_finds(channels, warp):
    series = np.random.default_rng(0).normal(size=(50, channels, 20)).cumsum(axis=2)
    model = DtwClassifier(warp=warp).fit(series[:40], np.arange(40) // 20)
    for query in series[40:]:
        expected = np.array([textbook_distance(query, each, model.band) for each in series[:40]])
        indices, distances = model.nearest(query)
        assert list(indices) == list(np.argsort(expected)[:3])
        assert distances == pytest.approx(np.sort(expected)[:3])


def test_warping_recognises_a_slower_gesture():
    series = np.array([bumps(20), bumps(20, 30)])
    slower = bumps(20, 36)
    assert DtwClassifier(1, warp=0).fit(series, [0, 1]).predict([slower]) == 0
    assert DtwClassifier(1, warp=0.2).fit(series, [0, 1]).predict([slower]) == 1


def test_it_keeps_a_limited_number_of_templates_and_survives_storage():
    series = np.random.default_rng(1).normal(size=(35, 2, 16))
    model = DtwClassifier(per_class=10).fit(series, [0] * 30 + [1] * 5)
    assert np.bincount(model.to_arrays()["dtw_classes"]).tolist() == [10, 5]
    stored = DtwClassifier().from_arrays(model.to_arrays(), [0, 1])
    assert stored.predict_proba(series[-1:])[0] == pytest.approx([0, 1], abs=1e-6)
    assert stored.predict_proba(series[:2]) == pytest.approx(model.predict_proba(series[:2]))


def test_a_series_of_another_shape_never_reaches_the_compiled_code():
    model = DtwClassifier().fit(np.zeros((2, 2, 16)), [0, 1])
    with pytest.raises(ValueError, match=r"\(2, 16\)"):
        model.nearest(np.zeros((1, 16)))
