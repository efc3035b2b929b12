from dataclasses import replace

import numpy as np
import pytest
from blinking import FOREHEAD, Sitting, decode, intents, train

from neurohelm.decoding import fitting
from neurohelm.decoding.paradigm import build_decoder, get_paradigm, parse_decoder
from neurohelm.decoding.trials import read_trials
from neurohelm.paradigms.selector.settings import NEEDS
from neurohelm.protocols.files import open_recording
from neurohelm.runtime.errors import InputError

SETTINGS = parse_decoder({"paradigm": "selector"})


def calibration():
    sitting = Sitting(seed=1)
    for number in (1, 5, 9):
        sitting.selection(NEEDS[number - 1], [number])
    return sitting.selection("rest")


@pytest.fixture(scope="module")
def model():
    return train(calibration().recording(), paradigm="selector")


def test_it_decides_once_per_flash_and_stops_when_an_item_is_clear(model):
    sitting = Sitting().selection("help", [3], rounds=3)
    decisions = decode(model, sitting.recording())
    flashes = [marker.index / 250 for marker in sitting.markers if not marker.duration_s]
    assert [d.t - 1.0 for d in decisions] == pytest.approx(flashes)
    first = next(number for number, d in enumerate(decisions) if d.intent)
    assert decisions[first].intent == "help"
    assert decisions[first].evidence["help"] >= 0.99
    assert list(decisions[first].evidence) == [*NEEDS, "rest"]
    assert decisions[first + 1].evidence["help"] < 0.2
    assert first >= 9
    assert model.usable
    assert max(model.plots[0].series["wanted flash"]) > 80


def test_the_session_describes_the_board_and_any_model_serves_it(model):
    recording = Sitting().selection("c", [2, 3], flashes=4).recording()
    assert set(intents(decode(model, recording, mode="matrix", items=list("abcd")))) == {"c"}
    for_matrix = replace(
        model, settings={**model.settings, "mode": "matrix", "items": list("abcd")}
    )
    assert build_decoder(SETTINGS, FOREHEAD, for_matrix).labels[:9] == NEEDS


@pytest.mark.parametrize("wanted", [(), range(1, 10)], ids=["nobody", "blinks at everything"])
def test_nothing_is_selected_without_a_wish(model, wanted):
    decisions = decode(model, Sitting().selection("rest", wanted, rounds=10).recording())
    assert len(decisions) == 90
    assert intents(decisions) == []


def test_one_blink_selects_only_where_one_round_is_all_there_is(model):
    recording = Sitting().selection("lamp", [4], rounds=1).recording()
    assert intents(decode(model, recording, rounds=5)) == []
    assert [d.intent for d in decode(model, recording, rounds=1)] == [None] * 8 + ["lamp"]


@pytest.mark.parametrize("between", ["pause", "rounds", "cancel?"])
def test_evidence_starts_afresh(model, between):
    sitting = Sitting().flash(1, blink=True).flash(2)
    if between == "pause":
        sitting.wait(4)
    elif between == "rounds":
        sitting.flash(1).flash(2).flash(1).flash(2).flash(1).flash(2)
    else:
        sitting.flash(between)
    decisions = decode(model, sitting.flash(2).recording(), items=["a", "b"], rounds=4)
    assert decisions[1].evidence["a"] > 0.9
    assert decisions[-1].evidence["a"] == pytest.approx(decisions[-1].evidence["rest"])


def test_a_blink_after_the_question_cancels(model):
    sitting = Sitting().flash("cancel?").flash("cancel?", blink=True).flash("S 10").flash("R  1")
    assert [d.intent for d in decode(model, sitting.recording())] == [None, "cancel"]


def test_a_faulty_epoch_gives_no_evidence_and_no_selection(model):
    def spoil(data):
        data[:, 850:900] = np.nan
        return data

    recording = Sitting().flash(1, blink=True).flash(1, blink=True).recording(spoil)
    sound, spoilt = decode(model, recording, items=["a", "b"], rounds=1)
    assert spoilt.problem
    assert (spoilt.scores, spoilt.intent) == ({}, None)
    assert spoilt.evidence == pytest.approx(sound.evidence)


def test_it_goes_on_with_one_of_two_electrodes(model):
    recording = Sitting().selection("tv", [8]).recording(lambda data: data * [[1], [0]])
    assert intents(decode(model, recording))[0] == "tv"


def test_decisions_do_not_depend_on_the_chunking_and_date_from_their_last_sample(model):
    recording = Sitting().selection("tv", [8], rounds=1).recording()
    chunks = [replace(chunk, arrived=50 + chunk.end / 250) for chunk in recording.chunks(7)]
    pieces = list(build_decoder(SETTINGS, FOREHEAD, model).decode(chunks))
    assert [d.scores for d in pieces] == [d.scores for d in decode(model, recording)]
    assert [d.arrived for d in pieces] == pytest.approx([50 + d.t for d in pieces])


@pytest.mark.parametrize("method", ["pulse", "lda", "network"])
def test_every_method_learns_negative_blinks(method):
    if method == "network":
        pytest.importorskip("tensorflow")
    model = train(calibration().recording(np.negative), paradigm="selector", method=method)
    if method == "network":
        assert model.arrays["network_weights0"].shape == (2 * 20, 64)
    recording = Sitting().selection("food", [2], rounds=5).recording(np.negative)
    assert set(intents(decode(model, recording))) == {"food"}


def test_one_selection_is_enough_to_train_on():
    model = train(Sitting().selection("tv", [8], rounds=5).recording(), paradigm="selector")
    assert model.usable
    assert "contiguous blocks" in model.validation.split


def test_a_person_who_never_answers_gives_an_unusable_model():
    sitting = Sitting().selection("door").selection("tv").selection("lamp")
    assert not train(sitting.recording(), paradigm="selector").usable


@pytest.mark.parametrize(
    ("label", "message"), [("fod", "Did you mean 'food'"), ("rest", "0 wanted and 27 unwanted")]
)
def test_unfit_recordings_are_refused(label, message):
    with pytest.raises(InputError, match=message):
        train(Sitting().selection(label).recording(), paradigm="selector")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"items": ["a", "a"]}, "twice"),
        ({"items": ["a", "cancel"]}, "cannot name an item"),
        ({"items": ["a", "rest"]}, "cannot name an item"),
        ({"items": ["a", "b", "c"], "mode": "matrix"}, "square"),
        ({"rounds": 0}, "decoder.rounds"),
    ],
)
def test_unfit_boards_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        parse_decoder({"paradigm": "selector", **keys})


def test_selections_spliced_from_real_blinks(data):
    items = ["door", "window", "radio", "lamp", "phone", "tv", "food", "toilet", "help"]
    keys = {"paradigm": "selector", "mode": "matrix", "items": items}
    settings, answer = parse_decoder(keys), get_paradigm("selector").answer
    files = [open_recording(p) for p in sorted(data.glob("eyes-selector-spliced/matrix*.edf"))]
    model = fitting.fit_model(settings, fitting.prepare(settings, files[:8], {}))
    for recording in files[8:16]:
        (trial,) = read_trials(recording, {}, None)
        assert answer(settings, trial, decode(model, recording, **keys)) == trial.label
