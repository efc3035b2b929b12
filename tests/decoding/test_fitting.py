from dataclasses import replace

import numpy as np
import pytest
from flicker import SCRIPT, samples_of, watching

from neurohelm.decoding.fitting import fit_model, prepare
from neurohelm.decoding.paradigm import build_decoder, monitor_decoder, needs_model, parse_decoder
from neurohelm.decoding.trials import Trial, hold_out, read_trials
from neurohelm.protocols.messages import Marker
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError


def ssvep(**keys):
    return parse_decoder({"paradigm": "ssvep", "frequencies": [13, 17], "step": 0.5, **keys})


def fit(*recordings, rename=None, **keys):
    return fit_model(ssvep(**keys), prepare(ssvep(**keys), recordings, rename or {}))


def labels_given(model, recording):
    decisions = build_decoder(ssvep(), recording.stream, model).decode(recording.chunks())
    return tuple(d.label for d in decisions if d.t % 6 == 5)


@pytest.fixture(scope="module")
def model():
    return fit(watching())


def test_a_model_follows_another_order_and_spelling(model):
    recording = watching(seed=1)
    stream = replace(recording.stream, channels=("EEG POZ-Ref", "oz.", "O2", "o1"))
    other = Recording.of(stream, samples_of(recording)[::-1])
    named = ssvep(channels=stream.channels)
    assert list(build_decoder(named, stream, model).decode(other.chunks())) == list(
        build_decoder(ssvep(), recording.stream, model).decode(recording.chunks())
    )


@pytest.mark.parametrize("rate", [125, 500])
def test_a_model_follows_another_rate(model, rate):
    recording = watching(rate=rate, seed=1)
    assert labels_given(model, recording) == SCRIPT
    assert "Resampling" in build_decoder(ssvep(), recording.stream, model).notes[0]


@pytest.mark.parametrize(
    ("stream", "keys", "words"),
    [
        ({"channels": ("O1", "O2", "Fp1")}, {}, "needs Oz, POz"),
        ({"rate": 64}, {}, "sampled at 64 Hz"),
        ({}, {"window": 1.0}, "decoder.window is 1.0, but .* 2.0"),
        ({}, {"frequencies": [13, 19]}, "decoder.frequencies"),
        ({}, {"paradigm": "assr"}, "is for ssvep"),
    ],
)
def test_an_unsound_use_is_refused_with_the_difference(model, stream, keys, words):
    with pytest.raises(InputError, match=words):
        build_decoder(ssvep(**keys), replace(watching().stream, **stream), model)


def test_the_session_may_change_the_step_and_the_threshold(model):
    decoder = build_decoder(ssvep(step=0.1, threshold=0.9), watching().stream, model)
    assert (decoder.step_s, decoder.classifier().threshold) == (0.1, 0.9)


def test_a_model_that_lacks_an_array_is_refused_before_the_session(model):
    arrays = {name: array for name, array in model.arrays.items() if name != "patterns"}
    with pytest.raises(InputError, match="damaged"):
        build_decoder(ssvep(), watching().stream, replace(model, arrays=arrays))


@pytest.mark.parametrize(
    ("recordings", "words"),
    [
        ([replace(watching(), markers=())], "No labelled trials"),
        ([replace(watching(), markers=(Marker(9, "S  1"),))], "decoder.epoch"),
        ([watching(["13"] * 6)], "one label"),
        ([watching(trial_s=1)], "Too little data"),
        ([watching(["13", "17"], trial_s=3)], "Too little data"),
        ([watching(), watching(channels=("O1", "O2"))], "different montages.*lacks Oz, POz"),
        ([replace(watching(), read=lambda a, b: np.zeros((4, b - a), "f4"))], "No channel"),
    ],
)
def test_data_that_cannot_teach_is_refused(recordings, words):
    with pytest.raises(InputError, match=words):
        fit(*recordings)


def test_a_dead_channel_and_nans_are_left_out_and_named():
    recording = watching()
    data = samples_of(recording)
    data[1], data[:, 1200] = 7.0, np.nan
    model = fit(Recording.of(recording.stream, data, recording.markers))
    assert model.channels == ("O1", "Oz", "POz")
    assert "O2 (a flat signal)" in model.notes[0]
    assert "invalid samples" in model.notes[1]
    assert model.usable


def test_one_long_trial_per_label_and_no_rest_train_with_warnings():
    model = fit(watching(["13"], trial_s=30), watching(["17"], trial_s=30, rate=256, seed=1))
    assert (model.labels, model.rate, model.usable) == (("13", "17"), 128, True)
    assert "blocks" in model.validation.split
    assert all(words in " ".join(model.notes) for words in ("no idle", "blocks", "resampled"))
    resting = watching(["rest"] * 5, seed=2)
    decisions = build_decoder(ssvep(), resting.stream, model).decode(resting.chunks())
    assert not any(decision.intent for decision in decisions)


def test_labels_can_be_merged():
    model = fit(watching(uv=5), rename={"13": "look", "17": "look"})
    given = np.array(labels_given(model, watching(uv=5, seed=1)))
    assert model.labels == ("look", "rest")
    assert np.mean(given == ["rest", "look", "look"] * 5) > 0.9


def test_scrambled_labels_are_not_usable():
    recording = watching()
    labels = np.random.default_rng(0).permutation(SCRIPT).tolist()
    markers = [replace(m, label=label) for m, label in zip(recording.markers, labels, strict=True)]
    assert not fit(replace(recording, markers=tuple(markers))).usable


def test_markers_become_trials_only_with_an_epoch():
    names = ["Stimulus/S  1", "S  2", "S  5"]
    markers = tuple(Marker(1280 * (i + 1), name) for i, name in enumerate(names))
    recording, rename = replace(watching(), markers=markers), {"S1": "rest", "S  5": "move"}
    assert read_trials(recording, rename, None) == ()
    expected = (Trial(6.5, 10.5, "rest"), Trial(26.5, 30.5, "move"))
    assert read_trials(recording, rename, (-3.5, 0.5)) == expected
    assert [t.label for t in read_trials(recording, {}, (0, 1))] == names


def test_every_trial_is_held_out_once():
    (run,) = prepare(ssvep(), [watching()], {})
    folds = [fold for (fold,) in hold_out([run])]
    assert sorted(t.start for fold in folds for t in fold.held_out) == [t.start for t in run.trials]
    assert all(set(fold.trials) == set(run.trials) - set(fold.held_out) for fold in folds)


def test_a_monitor_needs_no_model_and_decides_nothing():
    settings, recording = ssvep(method="matched"), watching(["13"])
    assert needs_model(settings)
    assert not needs_model(ssvep())
    with pytest.raises(InputError, match="needs a model"):
        build_decoder(settings, recording.stream)
    decisions = monitor_decoder(settings, recording.stream).decode(recording.chunks())
    assert {(d.label, d.intent, d.problem) for d in decisions} == {(None, None, None)}
