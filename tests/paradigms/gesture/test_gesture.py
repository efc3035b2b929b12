from dataclasses import replace

import numpy as np
import pytest
from blinking import FOREHEAD, Sitting, decode, intents, train

from neurohelm.decoding.paradigm import build_decoder, get_paradigm, parse_decoder
from neurohelm.decoding.trials import read_trials
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError

ALL = ["blink", "double-blink", "triple-blink", "left-wink", "right-wink", "eyes-closed"]
SETTINGS = parse_decoder({"paradigm": "gesture"})


def calibration(labels=ALL, repeats=6, stream=FOREHEAD):
    return Sitting(stream, seed=1).gestures([*labels, "rest"] * repeats)


@pytest.fixture(scope="module")
def model():
    return train(calibration().recording(), paradigm="gesture")


def test_each_gesture_gives_its_intent_once(model):
    recording = Sitting().gestures(ALL * 2).recording()
    decisions = decode(model, recording)
    assert intents(decisions) == ALL * 2
    assert model.usable
    assert np.diff([d.t for d in decisions]) == pytest.approx(0.08)
    answer = get_paradigm("gesture").answer
    assert [answer(SETTINGS, t, decisions) for t in read_trials(recording, {}, None)] == ALL * 2


def test_natural_blinks_command_nothing(model):
    assert intents(decode(model, Sitting().wait(90).recording())) == []


def test_decisions_do_not_depend_on_the_chunking(model):
    recording = Sitting().gestures(ALL[:2]).recording()
    whole, pieces = (decode(model, recording, size) for size in (4096, 7))
    assert [(d.t, d.scores, d.intent) for d in whole] == [(d.t, d.scores, d.intent) for d in pieces]


def test_a_gesture_survives_skipped_windows_and_carries_their_time(model):
    recording = Sitting().gestures(ALL).recording()
    decoder = build_decoder(SETTINGS, FOREHEAD, model)
    windower, classifier = decoder.windower(), decoder.classifier()
    chunks = [replace(chunk, arrived=100 + chunk.end / 250) for chunk in recording.chunks(10)]
    windows = [window for chunk in chunks for window in windower.push(chunk)]
    decisions = [classifier.decide(decoder.features(window)) for window in windows[::3]]
    assert intents(decisions) == ALL
    assert [d.arrived for d in decisions] == pytest.approx([100 + d.t for d in decisions])


@pytest.mark.parametrize("gain", [-1.0, 8.0])
def test_the_sign_and_size_of_blinks_are_learnt(gain):
    model = train(calibration(repeats=4).recording(lambda x: gain * x / 2), paradigm="gesture")
    assert intents(decode(model, Sitting().gestures(ALL).recording(lambda x: gain * x / 2))) == ALL
    peak = max(model.plots[0].series["blink"], key=abs)
    assert peak == pytest.approx(85 * gain, rel=0.35)


def test_a_model_serves_another_rate_and_channel_order(model):
    other = StreamInfo("other", 128.0, ("O1", "FP2", "FP1"))
    assert intents(decode(model, Sitting(other).gestures(ALL).recording())) == ALL


def test_one_channel_that_clips_tells_double_from_triple_blinks():
    mindwave, blinks = StreamInfo("MindWave", 512.0, ("Fp1",), 450.0), ALL[:3]

    def clip(data):
        return np.clip(data + 6 * np.maximum(data - 40, 0), -450, 450)

    model = train(calibration(blinks, stream=mindwave).recording(clip), paradigm="gesture")
    recording = Sitting(mindwave).gestures(blinks * 3).recording(clip)
    assert (recording.read(0, recording.samples) == 450).sum() > 512
    decisions = decode(model, recording)
    assert intents(decisions) == blinks * 3
    assert not any(d.problem for d in decisions)


def test_a_gesture_with_a_hole_in_it_is_not_taken_for_a_shorter_one(model):
    whole = Sitting().gestures(["triple-blink", "rest", "blink"]).recording()
    for second in (2.4, 2.6, 2.8, 3.0):
        decisions = decode(model, replace(whole, gaps=((round(second * 250), 25),)))
        assert any(d.problem for d in decisions)
        assert intents(decisions) == ["blink"], second


@pytest.mark.parametrize(
    ("hz", "size_uv", "named"),
    [(30, 300, "interference"), (3, 300, "restless"), (0, np.nan, "invalid")],
)
def test_a_disturbed_signal_is_a_problem_and_commands_nothing(model, hz, size_uv, named):
    def disturb(data):
        data[:, 500:2000] += size_uv * np.sin(2 * np.pi * hz * np.arange(1500) / 250)
        return data

    decisions = decode(model, Sitting().wait(9).gestures(["left-wink"]).recording(disturb))
    assert all(named in (d.problem or "") and not d.scores for d in decisions if 5.5 < d.t < 8)
    assert intents(decisions) == ["left-wink"]


@pytest.mark.parametrize(("keys", "delay_s"), [({}, 0.4), ({"pause": 1.0}, 1.0)])
def test_a_command_waits_only_as_long_as_the_gestures_need(keys, delay_s):
    model = train(calibration(ALL[:2], 4).recording(), paradigm="gesture", **keys)
    (made,) = [d for d in decode(model, Sitting().gestures(["blink"]).recording()) if d.intent]
    peak_s = 2.45
    assert made.t - peak_s == pytest.approx(delay_s + 0.15, abs=0.2)


def test_scrambled_labels_give_an_unusable_model():
    sitting = calibration()
    labels = sitting.random.permutation([marker.label for marker in sitting.markers])
    sitting.markers = [
        replace(m, label=str(x)) for m, x in zip(sitting.markers, labels, strict=True)
    ]
    assert not train(sitting.recording(), paradigm="gesture").usable


def test_one_long_trial_per_gesture_will_do():
    sitting = Sitting().gestures(["blink"] * 12 + ["double-blink"] * 12)
    sitting.markers = [Marker(500, "blink", 30), Marker(8000, "double-blink", 30)]
    model = train(sitting.recording(), paradigm="gesture")
    assert "contiguous blocks" in model.validation.split
    assert intents(decode(model, Sitting(seed=3).gestures(ALL[:2]).recording())) == ALL[:2]


def test_too_few_trials_are_refused_by_name():
    recording = Sitting().gestures(["blink", "blink", "left-wink"]).recording()
    with pytest.raises(InputError, match="Too little data for 'left-wink'"):
        train(recording, paradigm="gesture")


def test_a_model_with_wrong_arrays_is_refused(model):
    damaged = replace(model, arrays={**model.arrays, "builds": np.zeros((2, 9))})
    with pytest.raises(InputError, match="damaged"):
        build_decoder(SETTINGS, FOREHEAD, damaged)


@pytest.mark.parametrize("method", ["dtw", "network"])
def test_the_thesis_methods_decode_gestures(method):
    if method == "network":
        pytest.importorskip("tensorflow")
    labels = ["left-wink", "right-wink"]
    sitting = Sitting(seed=1).gestures(labels * 5)
    model = train(sitting.recording(), paradigm="gesture", method=method)
    if method == "network":
        assert [model.arrays[f"network_biases{i}"].size for i in (0, 1)] == [160, 80]
    assert intents(decode(model, Sitting().gestures(labels * 2).recording())) == labels * 2


def test_real_gestures_are_recognised_in_the_later_half(data):
    whole = open_recording(data / "eyes-gestures" / "s04.edf")
    half = len(whole.markers) // 2
    cut = whole.markers[half].index
    model = train(
        Recording.of(whole.stream, whole.read(0, cut), whole.markers[:half]), paradigm="gesture"
    )
    decisions, answer = decode(model, whole), get_paradigm("gesture").answer
    later = read_trials(whole, {}, None)[half:]
    assert np.mean([answer(SETTINGS, trial, decisions) == trial.label for trial in later]) > 0.9


@pytest.mark.parametrize("gain", [0.3, 0.4])
def test_a_weak_blink_is_never_taken_for_another_gesture(model, gain):
    recording = Sitting().gestures(["blink"] * 6).recording(lambda data: gain * data)
    assert set(intents(decode(model, recording))) <= {"blink"}
