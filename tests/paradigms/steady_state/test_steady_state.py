import subprocess
import sys

import numpy as np
import pytest
from flicker import OCCIPITAL, SCRIPT, background, samples_of, watching
from sklearn.cross_decomposition import CCA

from neurohelm.decoding.fitting import fit_model, prepare
from neurohelm.decoding.model import Model, save_model
from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.decoding.trials import collect
from neurohelm.decoding.windows import Plan
from neurohelm.paradigms.steady_state.detectors import Cca
from neurohelm.paradigms.steady_state.estimators import WaveformNetwork
from neurohelm.paradigms.steady_state.hysteresis import Switch, without_peaks
from neurohelm.paradigms.steady_state.spectrum import Modality, WindowSpec
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Features, Window
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def steady(**keys):
    return parse_decoder({"paradigm": "ssvep", "frequencies": [13, 17], "step": 0.5, **keys})


def trained(settings, recording):
    return Model.from_bytes(fit_model(settings, prepare(settings, [recording], {})).to_bytes())


def decode(settings, recording, model=None):
    return list(build_decoder(settings, recording.stream, model).decode(recording.chunks()))


def at_trial_ends(decisions):
    return tuple(d.intent or "rest" for d in decisions if d.t % 6 == 0)


@pytest.mark.parametrize("method", ["whitened", "fbcca", "cca", "fft"])
def test_untrained_methods_follow_the_gaze_and_rest(method):
    decisions = decode(steady(method=method), watching(uv=5))
    assert at_trial_ends(decisions) == SCRIPT
    assert all(sum(d.scores.values()) == pytest.approx(1) for d in decisions)


@pytest.mark.parametrize("channels", [1, 8, 24])
@pytest.mark.parametrize("frequencies", [[3, 5, 7, 11], [13, 17, 21]])
def test_background_alone_gives_no_command(channels, frequencies):
    recording = watching(["rest"] * 10, channels=[f"E{i}" for i in range(channels)])
    assert not any(d.intent for d in decode(steady(frequencies=frequencies), recording))


@pytest.mark.parametrize("method", ["matched", "tangent", "fbcca"])
def test_trained_methods_carry_over_to_another_recording(method):
    model = trained(steady(method=method), watching(uv=5))
    assert model.usable
    assert at_trial_ends(decode(steady(), watching(uv=5, seed=1), model)) == SCRIPT
    (plot,) = model.plots
    assert plot.x[np.argmax(plot.series["17"])] == 17


def test_the_dense_network_has_the_theses_shape_and_fits_its_windows():
    pytest.importorskip("tensorflow")
    settings, network = steady(method="dense"), WaveformNetwork((250, 125), "tanh", epochs=50)
    runs = prepare(settings, [watching()], {})
    examples = collect(runs, Plan(((2, 20),), 2, 0.5), network.describe)
    arrays = network.fit(examples.values, examples.y).to_arrays()
    assert [arrays[f"network_biases{i}"].size for i in range(3)] == [250, 125, 3]
    assert network.score(examples.values, examples.y) > 0.95


def test_dtw_learns_a_strong_response_on_two_electrodes():
    settings = steady(method="dtw", window=0.5, step=0.15)
    model = trained(settings, watching(["13", "17"] * 2, trial_s=6, uv=30))
    decisions = decode(settings, watching(["17", "13"], uv=30, seed=1), model)
    assert model.channels == ("O1", "O2")
    assert np.mean([d.label == "17" for d in decisions if 2 < d.t < 6]) > 0.8
    assert np.mean([d.label == "13" for d in decisions if d.t > 8]) > 0.8


@pytest.mark.parametrize("train", [False, True])
def test_it_goes_on_when_an_electrode_dies(train):
    model, recording = trained(steady(), watching()) if train else None, watching(uv=7, seed=1)
    data = samples_of(recording)
    data[2, 1000:] = np.nan
    assert at_trial_ends(decode(steady(), Recording.of(recording.stream, data), model)) == SCRIPT


def test_one_channel_of_the_wrong_kind_is_decoded_with_a_warning():
    recording = watching(channels=["Fp1"], uv=8)
    assert "usual electrodes" in build_decoder(steady(), recording.stream).notes[0]
    assert at_trial_ends(decode(steady(), recording)) == SCRIPT
    assert trained(steady(), recording).usable


def test_cca_matches_scikit_learn():
    data, phase = background(4, 256, 128), 2 * np.pi * 13 * np.arange(256) / 128
    data -= data.mean(axis=1, keepdims=True)
    waves = np.column_stack([f(n * phase) for n in (1, 2) for f in (np.sin, np.cos)])
    x, y = CCA(1, tol=1e-12, max_iter=5000).fit_transform(data.T, waves)
    ours = Cca(Modality((13,), 2, (0, 1, 2, 3)), WindowSpec(128, 256, (1, 60), ()))(data[None])
    assert ours[0, 1] == pytest.approx(np.corrcoef(x.ravel(), y.ravel())[0, 1], abs=1e-4)


def test_harmonics_on_the_mains_or_past_nyquist_are_left_out():
    lines = WindowSpec(160, 320, (1, 90), (60,)).lines(Modality((20, 30), 3, (0,)))
    assert [line.hz for line in lines] == [20, 40, 30]


@pytest.mark.parametrize("responds", [(13, 17), (37, 43)], ids=["sight", "hearing"])
@pytest.mark.parametrize("train", [False, True])
def test_hybrid_takes_either_sense(responds, train):
    respond = {"13": responds[:1], "17": responds[1:]}
    recording = watching(channels=(*OCCIPITAL, "Cz", "T7"), respond=respond, uv=7)
    settings = steady(paradigm="hybrid", tones=[37, 43])
    model = trained(settings, recording) if train else None
    assert at_trial_ends(decode(settings, recording, model)) == SCRIPT


def test_the_switch_turns_on_above_110_and_off_below_90_percent():
    switch, window = Switch(("a", "b", "rest"), 1.1), Window(0, 0.0, np.zeros(0))
    steps = [(1, 1)] * 5 + [(1.09, 1), (1.2, 1), (1, 1), (0.9, 1), (2, 2)]
    intents = [switch.decide(Features(window, np.array(step))).intent for step in steps]
    assert intents == [None] * 6 + ["a", "a", None, None]


def test_the_hysteresis_method_sees_a_flicker_begin():
    settings = steady(method="hysteresis", window=1.0, step=0.2)
    decisions = decode(settings, watching(["rest", "17"], uv=20))
    assert {d.intent for d in decisions if 7.7 < d.t < 8.5} == {"17"}


def test_ica_cleaning_removes_a_spike_and_keeps_the_rest():
    clean = background(4, 500, 250)
    spiked = clean + np.outer([300, 200, 100, 50], np.arange(500) // 4 == 50)
    assert (without_peaks(spiked) - clean).std() < 0.2 * (spiked - clean).std()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"frequencies": [13, 64]}, "frequencies has 64 Hz.*Nyquist"),
        ({"paradigm": "hybrid", "tones": [40, 80]}, "tones has 80 Hz.*Nyquist"),
        ({"paradigm": "hybrid", "tones": [40]}, "one modulation rate for each"),
        ({"frequencies": [13, 13.0]}, "of its own"),
        ({"frequencies": [3, 5], "window": 0.5}, "too short"),
        ({"method": "fbca"}, "Did you mean 'fbcca'"),
        ({"channels": ["O1", "C3"]}, "names C3"),
    ],
)
def test_bad_settings_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        build_decoder(steady(**keys), watching(["13"]).stream)


def test_live_inference_loads_nothing_heavy():
    save_model(trained(steady(), watching()), "a.model")
    script = """
import sys
from neurohelm.decoding.model import load_model
from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.protocols.messages import StreamInfo
model = load_model("a.model")
build_decoder(parse_decoder(model.settings), StreamInfo("", model.rate, model.channels), model)
print(*{"sklearn", "pyriemann", "pandas", "tensorflow"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize("train", [False, True])
def test_real_eeg_gives_the_right_commands_and_none_at_rest(data, train):
    settings = steady(frequencies=[13, 17, 21], step=0.2)
    first, second = (open_recording(data / f"ssvep-exo/s03-run{n}.edf") for n in (1, 2))
    decisions = decode(settings, first, trained(settings, second) if train else None)
    given = {}
    for trial in first.markers:
        onset = trial.index / first.stream.rate
        intents = [d.intent for d in decisions if 3 < d.t - onset < 7 and d.intent]
        given.setdefault(trial.label == "rest", []).append((intents or ["rest"])[-1] == trial.label)
    assert np.mean(given[False]) > 0.85
    assert np.mean(given[True]) > 0.85
