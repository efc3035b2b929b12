from dataclasses import replace

import numpy as np
import pytest
from rhythms import RATE, SIZES_UV, altered, decoded, rhythms, share_right, trained, write_edf

from neurohelm.decoding.fitting import prepare
from neurohelm.decoding.paradigm import get_paradigm, parse_decoder
from neurohelm.decoding.trials import collect
from neurohelm.paradigms.motor import PARADIGM
from neurohelm.paradigms.motor.methods import AlignedTangent
from neurohelm.paradigms.motor.trials import settled
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError
from neurohelm.sessions import train

TURNS = ["rest", "move"] * 8
FOUR = ("C3", "Cz", "C4", "CP4")
LR = ("left", "right")
MOTOR, ALIGNED = parse_decoder({"paradigm": "motor", "method": "aligned"}), AlignedTangent()


@pytest.fixture(scope="module")
def model():
    return trained([rhythms(TURNS, channels=FOUR)], paradigm="motor", hand="right")


@pytest.mark.parametrize("method", ["aligned", "tangent", "csp", "bandpower"])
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


@pytest.mark.parametrize("method", ["aligned", "csp", "bandpower"])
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


def test_effort_answers_attempts_and_not_a_long_rest(model):
    later = rhythms(TURNS[:8], channels=FOUR, seed=1)
    decisions = decoded(model, later, effort=2)
    for trial in later.markers:
        end = trial.index / RATE + 4
        (last,) = (d for d in decisions if abs(d.t - end) < 0.1)
        assert last.intent == (trial.label if trial.label == "move" else None)
    assert [d.scores for d in decisions] == [d.scores for d in decoded(model, later)]
    rest = decoded(model, rhythms(["rest"], 90, FOUR, seed=2), effort=2)
    assert np.mean([bool(d.intent) for d in rest]) < 0.05


def test_a_model_from_before_the_effort_key_decides_as_it_did(model):
    old = replace(model, arrays={k: v for k, v in model.arrays.items() if k != "effort_at_rest"})
    later = rhythms(TURNS[:4], channels=FOUR, seed=1)
    assert decoded(old, later, effort=2) == decoded(old, later)


def test_left_is_told_from_right():
    def sides(labels, seed):
        weak = [{**SIZES_UV, side: (4, 2), other: (12, 6)} for side, other in (LR, LR[::-1])]
        c4, c3 = (rhythms(labels, 4, ["C"], seed + i, own) for i, own in enumerate(weak))
        data = np.vstack([each.read(0, each.samples) for each in (c3, c4)])
        return Recording.of(StreamInfo("cap", RATE, ("C3", "C4")), data, c3.markers)

    turns = ["rest", "left", "rest", "right"]
    model, later = trained([sides(turns * 5, 0)], paradigm="motor"), sides(turns * 2, 5)
    assert share_right(decoded(model, later), later) == 1
    intents = [d.intent for d in decoded(model, later, effort=2) if d.t % 4 < 0.1]
    assert intents == [None, "left", None, "right"] * 2


def test_runs_are_aligned_before_they_are_pooled():
    quiet = {"rest": (6, 3), "move": (4, 2)}
    loud = {"rest": (30, 15), "move": (20, 10)}
    runs = [rhythms(TURNS[:8], seed=i, sizes=sizes) for i, sizes in enumerate((quiet, loud))]
    examples = collect(prepare(MOTOR, runs, {}), PARADIGM.plan(MOTOR, RATE), ALIGNED.describe)

    def separation(**params):
        scores = np.diff(ALIGNED.fit(examples.values, examples.y, **params).logits(examples.values))
        move, rest = (scores[(examples.run == 0) & (examples.y == y)] for y in (0, 1))
        return rest.mean() - move.mean()

    assert separation(runs=examples.run) > 2 * separation()


def test_long_rests_are_learnt_from_after_the_rebound():
    (run,) = settled(MOTOR, prepare(MOTOR, [rhythms(["rest", "move"] * 4, seconds=9)], {}))
    assert [trial.start for trial in run.trials[:4]] == [0, 9, 21, 27]
    (short,) = settled(MOTOR, prepare(MOTOR, [rhythms(TURNS)], {}))
    assert short.trials[2].start == 8


@pytest.mark.filterwarnings("ignore::neurohelm.sessions.DataWarning")
def test_emg_confirms_rest_and_marks_each_movements_start(tmp_path):
    def muscle(data):
        data[3] = np.random.default_rng(0).normal(0, 3, data.shape[1])
        for start in (*range(7, 72, 12), 26):  # 1 s after each cue, and once in a rest
            data[3, start * RATE : (start + 2) * RATE] *= 20

    recording = altered(rhythms(TURNS[:12], 6, ("C3", "Cz", "C4", "EMG arm")), muscle)
    model = train({"decoder": {"paradigm": "motor"}}, write_edf(tmp_path / "a.edf", recording))
    assert (model.channels, model.validation.trials) == (("C3", "Cz", "C4"), 11)
    assert "confirms 5 of 6 rests" in model.notes[0]
    assert "6 movements, typically 1.0 s after the cue" in model.notes[0]


def test_an_epoch_that_ends_at_the_movements_start_is_pointed_out():
    recording = rhythms(TURNS)
    markers = tuple(Marker(m.index + 3 * RATE, m.label) for m in recording.markers)
    model = trained([replace(recording, markers=markers)], paradigm="motor", epoch=[-3, 0.5])
    assert "use epoch = [-1, 3]" in " ".join(model.notes)
