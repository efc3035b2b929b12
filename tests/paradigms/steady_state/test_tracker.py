"""Starts and stops, on synthetic recordings whose responses begin and end at known times."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from flicker import samples_of, watching

from neurohelm.decoding.fitting import fit_model, prepare
from neurohelm.decoding.model import Model
from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GAZES = ("rest", "13", "rest", "17") * 2 + ("rest",)


def steady(**keys):
    return parse_decoder({"paradigm": "ssvep", "frequencies": [13, 17], **keys})


def train(recording, rename=None):
    runs = prepare(steady(), [recording], rename or {})
    return Model.from_bytes(fit_model(steady(), runs).to_bytes())


@cache
def model():
    return train(watching(("rest", "13", "17") * 3, uv=5))


def decode(recording, model, **keys):
    return list(build_decoder(steady(**keys), recording.stream, model).decode(recording.chunks()))


def delays(decisions):
    """The median seconds to start and to stop. Each gaze gets its own command and no other."""
    found = []
    for number in range(1, len(GAZES), 2):
        begun = 6 * number + 1
        held = [d for d in decisions if begun < d.t < begun + 11 and d.intent]
        assert {d.intent for d in held} == {GAZES[number]}
        found.append((held[0].t - begun, held[-1].t + decisions[1].t - decisions[0].t - begun - 5))
    return np.median(found, axis=0)


def test_a_new_model_is_quick_and_knows_how_quick():
    assert (model().settings["method"], model().settings["step"]) == ("tracker", 0.1)
    start, stop = delays(decode(watching(GAZES, uv=5, seed=1), model()))
    assert start < 1.2
    assert stop < 0.7
    figures = model().validation.figures
    assert figures["median seconds to start"] == pytest.approx(start, abs=0.35)
    assert figures["median seconds to stop"] == pytest.approx(stop, abs=0.35)
    assert figures["share of gazes answered"] > 0.9


@pytest.mark.parametrize(("step", "rate"), [(0.05, 128), (0.25, 128), (0.1, 250)])
def test_any_step_and_rate_keep_the_phase(step, rate):
    start, stop = delays(decode(watching(GAZES, rate, uv=6, seed=1), model(), step=step))
    assert start < 1.2
    assert stop < 0.9


def test_an_untrained_command_ends_long_before_the_window_empties():
    assert delays(decode(watching(GAZES, uv=6, seed=1), None))[1] < 0.9


def test_a_command_does_not_outlast_the_gaze_in_loud_noise():
    recording = watching(["13", "rest"], uv=5, seed=1)
    data = samples_of(recording)
    data[:, 6 * 128 :] += np.random.default_rng(0).normal(0, 40, (4, 6 * 128))
    decisions = decode(Recording.of(recording.stream, data), model())
    assert not any(d.problem for d in decisions)
    assert 5.5 < max(d.t for d in decisions if d.intent) < 7


def test_background_alone_gives_no_command():
    assert not any(d.intent for d in decode(watching(["rest"] * 10, seed=2), model()))


def test_a_model_that_never_saw_rest_still_stops():
    restless = train(watching(("13", "17") * 3, uv=5))
    assert delays(decode(watching(GAZES, uv=5, seed=1), restless))[1] < 0.7


def test_labels_that_name_no_frequency_get_the_matched_method():
    named = train(watching(("rest", "13", "17") * 2, uv=5), {"13": "left"})
    assert named.settings["method"] == "matched"
    assert any("slower" in note for note in named.notes)
    assert "left" in {d.intent for d in decode(watching(["13"], uv=5, seed=1), named)}


def test_a_model_without_its_templates_is_called_damaged():
    arrays = {k: v for k, v in model().arrays.items() if k != "template_noise"}
    with pytest.raises(InputError, match="damaged"):
        decode(watching(["13"]), replace(model(), arrays=arrays))


@pytest.mark.parametrize(
    ("frequencies", "words"),
    [([6, 9, 14.4, 16], ["6, 9 Hz lies in the alpha", "3 x 6 and 2 x 9"]), ([13, 17, 21], [])],
)
def test_poor_frequencies_are_warned_of(frequencies, words):
    notes = build_decoder(steady(frequencies=frequencies), watching(["13"]).stream).notes
    assert len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes, strict=True))
