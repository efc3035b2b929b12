from dataclasses import replace

import numpy as np
import pytest
from rhythms import RATE, altered, decoded, rhythms, share_right, trained

from neurohelm.decoding.paradigm import get_paradigm, parse_decoder
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.runtime.errors import InputError

TURNS = ["rest", "move"] * 8
FOUR = ("C3", "Cz", "C4", "CP4")


@pytest.fixture(scope="module")
def model():
    return trained([rhythms(TURNS, channels=FOUR)], paradigm="motor", hand="right")


@pytest.mark.parametrize("method", ["tangent", "csp", "bandpower"])
def test_each_method_decodes_a_new_recording_however_it_is_chunked(method):
    labels = ["rest", "move", "sing"] * 5
    model, later = (
        trained([rhythms(labels)], paradigm="motor", method=method),
        rhythms(labels[:6], seed=1),
    )
    decisions = decoded(model, later)
    assert model.usable
    assert share_right(decisions, later) == 1
    assert {decision.intent for decision in decisions} == {None, "move", "sing"}
    assert [d.scores for d in decoded(model, later, size=37)] == [d.scores for d in decisions]


@pytest.mark.parametrize("method", ["tangent", "csp", "bandpower"])
def test_decoding_goes_on_without_a_dead_channel(method):
    def dies(data):
        data[3, 20 * RATE :] = np.nan

    recording = altered(
        rhythms(TURNS + TURNS[:4], channels=FOUR), lambda data: dies(data[:, 30 * RATE :])
    )
    model = trained([recording], paradigm="motor", method=method)
    later = altered(rhythms(TURNS[:10], channels=FOUR, seed=1), dies)
    assert model.channels == FOUR
    assert share_right(decoded(model, later), later) > 0.9


def test_recentring_follows_a_rhythm_that_has_weakened(model):
    later = rhythms(TURNS, channels=FOUR, seed=1, sizes={"rest": (6.5, 3.2), "move": (2.2, 1.1)})
    assert share_right(decoded(model, later), later) > 0.9
    assert share_right(decoded(model, later, drift=0), later) < 0.8


def test_a_long_rest_is_not_taken_for_drift(model):
    decisions = decoded(model, rhythms(["rest"], seconds=120, channels=FOUR, seed=1))
    assert not any(decision.intent for decision in decisions)


def test_the_model_holds_the_curves_of_the_opposite_electrode(model):
    erd = model.plots[0]
    assert erd.title == "ERD at C3, 8-12 Hz"
    after = erd.x.index(min(erd.x, key=lambda x: abs(x - 2)))
    assert erd.series["move"][after] == pytest.approx(-87, abs=8)
    assert not model.notes


def test_a_person_with_no_erd_is_told():
    same = {"rest": (12, 6), "move": (12, 6)}
    model = trained([rhythms(TURNS, sizes=same)], paradigm="motor")
    assert not model.usable
    assert "No ERD at C3, C4" in model.notes[-1]


@pytest.mark.parametrize(
    ("keys", "present", "read"),
    [
        ({}, "Fp1 C3 Cz O1", "C3 Cz"),
        ({"method": "erd"}, "C4 C3", "C3"),
        ({"method": "erd", "hand": "left"}, "C3 C4", "C4"),
        ({"method": "erd", "hand": "left"}, "C3 C2", "C2"),
        ({"method": "erd", "channels": ["Cz"]}, "C3 Cz", "Cz"),
    ],
)
def test_the_channels_that_are_read(keys, present, read):
    stream = StreamInfo("cap", 250, tuple(present.split()))
    source = get_paradigm("motor").source(
        parse_decoder({"paradigm": "motor", **keys}), stream, None
    )
    assert source.channels == tuple(read.split())


def test_bandpower_reads_all_of_256_channels_and_the_default_a_part():
    names = [f"E{number}" for number in range(256)]
    recording = rhythms(TURNS[:6], seconds=3, channels=names)
    assert len(trained([recording], paradigm="motor", method="bandpower").channels) == 256
    assert "Reading 21 of 256" in " ".join(trained([recording], paradigm="motor").notes)
    with pytest.raises(InputError, match="takes up to 64"):
        trained([recording], paradigm="motor", channels=names)


def test_the_thesis_method_trains_from_the_robots_markers():
    pytest.importorskip("tensorflow")
    recording = rhythms(["rest", "rest", "move"] * 2, seconds=6)
    times = {"S  1": 0, "S  2": 6, "S  5": 14, "S  4": 17}
    markers = [Marker((lap + t) * RATE, name) for lap in (0, 18) for name, t in times.items()]
    model = trained(
        [replace(recording, markers=tuple(markers))],
        {"S5": "move", "S2": "rest"},
        paradigm="motor",
        method="erd",
        vector=2,
        curve_rate=64,
        epoch=[-3.5, 0.5],
    )
    assert (model.labels, model.channels, model.validation.trials) == (("move", "rest"), ("C3",), 4)
    shapes = [model.arrays[f"network_weights{layer}"].shape for layer in range(4)]
    assert shapes == [(256, 400), (400, 200), (200, 100), (100, 1)]
    assert model.plots[0].x[0] == -3.5
    said = {round(decision.t, 1): decision.label for decision in decoded(model, recording)}
    assert (said[6.4], said[14.4]) == ("rest", "move")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"method": "erd", "window": 1}, "first second"),
        ({"drift": 1}, "cancel"),
        ({"vector": 8}, "7"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        parse_decoder({"paradigm": "motor", **keys})


def test_real_movement_is_told_from_rest(data):
    runs = [open_recording(path) for path in sorted(data.glob("motor-cyton/*-move*.edf"))[:3]]
    model = trained(runs, {"left": "move", "right": "move"}, paradigm="motor")
    assert model.usable
    assert model.validation.balanced_accuracy > 0.75
