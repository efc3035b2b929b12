import pickle
from dataclasses import replace

import numpy as np
import pytest
from rhythms import altered, decoded, rhythms, share_right, trained

from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.decoding.tsfresh_features import Prices
from neurohelm.paradigms.mental.fresh import Chosen
from neurohelm.runtime.errors import InputError

TASKS = ["rest", "count", "sing"]


def tracks(labels, seconds=8, **keys):
    return rhythms(labels, seconds, channels=("Fp1",), **keys)


@pytest.mark.parametrize("method", ["ensemble", "tangent", "bandpower"])
def test_tasks_are_decoded_from_one_channel(method):
    model, later = (
        trained([tracks(TASKS * 5)], paradigm="mental", method=method),
        tracks(TASKS, seed=1),
    )
    assert model.usable
    assert not model.notes
    assert share_right(decoded(model, later), later) == 1
    assert model.plots[0].x[0] in ("Fp1 8-13 Hz", "Fp1 20-30 Hz")


def test_tangent_ignores_a_change_of_gain():
    def louder(data):
        data *= 2.5

    model, later = (
        trained([tracks(TASKS * 5)], paradigm="mental", method="tangent"),
        altered(tracks(TASKS, seed=1), louder),
    )
    assert share_right(decoded(model, later), later) == 1


def test_a_mislabelled_track_is_pointed_out_and_can_be_mended():
    recording = tracks(TASKS * 6)
    markers = list(recording.markers)
    markers[4] = replace(markers[4], label="sing")
    recordings = [replace(recording, markers=tuple(markers))]

    (note,) = trained(recordings, paradigm="mental").notes
    assert "'sing' track at 32-40 s of a.edf" in note
    assert "looks like 'count'" in note
    assert '{"a.edf@36" = ""}' in note
    for label, trials in (("count", 18), ("", 17)):
        mended = trained(recordings, paradigm="mental", relabel={"a.edf@36": label})
        assert (mended.validation.balanced_accuracy, mended.validation.trials) == (1, trials)


def test_a_track_that_is_not_there_is_reported():
    model = trained([tracks(TASKS * 5)], paradigm="mental", relabel={"b.edf@36": ""})
    assert "no such track" in model.notes[0]
    with pytest.raises(InputError, match="a second inside it"):
        parse_decoder({"paradigm": "mental", "relabel": {"third": "rest"}})


def test_tsfresh_runs_only_its_chosen_features_in_a_decoder_that_pickles(monkeypatch):
    def cost_ms(signal, names):  # measured costs would make the choice depend on the load
        return 1.0 if names[0].startswith(("autocorrelation", "cid_ce", "number_")) else 99.0

    pytest.importorskip("tsfresh")
    monkeypatch.setattr("neurohelm.decoding.tsfresh_features._time_ms", cost_ms)
    recording, later = tracks(TASKS[:2] * 2, seconds=2), tracks(TASKS[:2], seconds=2, seed=1)
    keys = {"paradigm": "mental", "method": "tsfresh", "window": 0.5, "step": 0.4}
    model = trained([recording], **keys, selection="top", keep=4)
    decoder = pickle.loads(pickle.dumps(build_decoder(parse_decoder(keys), later.stream, model)))
    decoder.warm_up()
    assert decoder.heavy
    assert len(model.details["features"]) == len(model.plots[0].x) == 4
    assert share_right(list(decoder.decode(later.chunks())), later) == 1
    with pytest.raises(InputError, match="damaged"):
        decoded(replace(model, details={"features": model.details["features"][:2]}), later)


@pytest.mark.parametrize(
    ("selection", "classifier", "columns"),
    [("fresh", "svm", [3, 5]), ("top", "forest", [5]), ("pca", "knn", [0, 2, 3, 4, 5])],
)
def test_selections_keep_to_the_budget(selection, classifier, columns):
    pytest.importorskip("tsfresh")
    y = np.arange(60) % 2
    values = np.random.default_rng(0).normal(size=(60, 6)) + np.outer(y, [0, 9, 0, 2, 0, 9])
    values[0, 3] = np.nan
    keys = {"selection": selection, "classifier": classifier, "keep": 1, "budget_ms": 10}
    prices = Prices(dict(zip("abcdef", range(6), strict=True)), [1, 11, 1, 1, 1, 1])
    method = Chosen(
        parse_decoder({"paradigm": "mental", **keys}), [(0, x) for x in "abcdef"], prices
    )
    arrays = method.fit(values, y).to_arrays()
    assert list(arrays["columns"]) == columns
    assert method.score(values, y) > 0.9
