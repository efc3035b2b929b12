import asyncio
import json
import runpy
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from calibrating import Sitting, quick_session
from rhythms import RATE, rhythms, write_edf
from sklearn.base import clone
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from neurohelm.paradigms.power import LogPower
from neurohelm.protocols.files import open_recording
from neurohelm.sessions import (
    DataWarning,
    EpochClassifier,
    InputError,
    decode,
    evaluate,
    load_model,
    load_session,
    read,
    run_session,
    save_model,
    train,
)
from neurohelm.sessions.own_classifier import decoder_for

EXAMPLES = Path(__file__).parents[2] / "examples" / "python"
TURNS, NAMES = ["rest", "move"] * 8, ["C3", "Cz", "C4"]
SESSION = {"decoder": {"paradigm": "motor", "method": "bandpower"}}
FOR_ARRAYS = {**SESSION, "device": {"rate": RATE, "channels": NAMES}}


def log_variance(X):
    return np.log(X.var(axis=-1))


OWN = make_pipeline(FunctionTransformer(log_variance), RidgeClassifier())


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    runs = {"earlier.edf": rhythms(TURNS), "later.edf": rhythms(TURNS[:6], seed=1)}
    return [write_edf(folder / name, run) for name, run in runs.items()]


@pytest.fixture(scope="module")
def model(files):
    return train(SESSION, files[0])


def epochs_of(path):
    return read(path).get_data().reshape(3, -1, 4 * RATE).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("train_and_decode", "move"),
        ("cross_validate", "accuracy 1.00"),
        ("own_pipeline", "intents {'move': 3}"),
        ("callback", "the robot is safe"),
    ],
)
def test_the_examples_run(files, script, words, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *map(str, files)])
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert words in printed
    assert "permits 0" not in printed


def test_a_person_is_found_from_any_folder(tmp_path, monkeypatch, capsys):
    (lab := tmp_path / "lab").mkdir()
    monkeypatch.chdir(lab)
    Sitting(quick_session("person.name=ada")).complete()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["person", str(lab / "quick.toml"), "ada"])
    with pytest.warns(DataWarning, match=r"Using the model .*ada"):
        runpy.run_path(str(EXAMPLES / "person.py"))
    live, offline = capsys.readouterr().out.splitlines()
    assert "double-blink" in live and live.partition(" ")[2] == offline.partition(" ")[2]
    sys.argv[2] = "adda"
    with pytest.raises(SystemExit, match=r"no person adda; there is ada. Searched .*lab.people"):
        runpy.run_path(str(EXAMPLES / "person.py"))


def test_decode_gives_the_commands_lines_also_inside_a_running_loop(files, model, neurohelm):
    async def notebook():
        return decode(SESSION, files[1], model)

    save_model(model, "a.model")
    printed = neurohelm("decode", "motor", files[1], "--model", "a.model").stdout
    frame = asyncio.run(notebook())
    assert frame.to_dict("records") == [json.loads(line) for line in printed.splitlines()]
    assert set(frame["intent"]) == {None, "move"}


@pytest.mark.filterwarnings("ignore::neurohelm.sessions.DataWarning")
def test_every_kind_of_recording_is_decoded_alike(files, model):
    raw, expected = read(files[1]), decode(SESSION, files[1], model)
    for given in (raw, raw.get_data(), raw.get_data() * 1e6, raw.to_data_frame()):
        assert list(decode(FOR_ARRAYS, given, model)["label"]) == list(expected["label"])


@pytest.mark.filterwarnings("ignore::neurohelm.sessions.DataWarning")
def test_epochs_and_arrays_with_labels_train_a_model(files):
    for given in (read(files[0], epochs=True), (epochs_of(files[0]), np.array(TURNS))):
        model = train(FOR_ARRAYS, given)
        assert (model.labels, model.usable) == (("move", "rest"), True)


def test_what_the_commands_warn_of_is_a_warning(files):
    with pytest.warns(DataWarning, match="no idle trials"):
        train({**SESSION, "labels": {"rest": "still"}}, files[0])
    with pytest.warns(DataWarning, match="Dropped 1 of 16 epochs"):
        read(files[0], epochs=(-1, 2))


def test_evaluate_sets_a_users_classifier_beside_ours(files):
    people = {"ada": files[0], "bo": [read(files[1])]}
    rows = evaluate(SESSION, people, methods="bandpower", classifier=OWN, split="across")
    assert list(rows["method"]) == ["FunctionTransformer + RidgeClassifier", "bandpower"]
    assert min(rows["balanced_accuracy"]) == 1
    assert list(rows["people"][0]) == ["ada", "bo"]


def test_a_model_file_holds_no_code_so_the_classifier_is_passed_in(files):
    model = train(SESSION, files[0], classifier=OWN)
    save_model(model, "own.model")
    assert not hasattr(OWN, "classes_")
    with pytest.raises(InputError, match="holds no code"):
        decode(SESSION, files[1], "own.model")
    again = decode(SESSION, files[1], load_model("own.model", classifier=model.classifier))
    assert again.equals(decode(SESSION, files[1], model))
    assert evaluate(SESSION, files[1], model)["method"][0].endswith("RidgeClassifier")
    other = clone(OWN).fit(epochs_of(files[0]), [0, 1] * 8)
    with pytest.raises(InputError, match="knows 0, 1"):
        decode(SESSION, files[1], load_model("own.model", classifier=other))


class Tiring:
    """Stands in for a fitted classifier, and goes wrong at its tenth window."""

    def __init__(self, later):
        self.later, self.calls = later, 0

    def predict_proba(self, X):
        self.calls += 1
        return [[0.5, 0.5]] if self.calls < 10 else self.later()


class Waiting:
    def predict_proba(self, X):
        time.sleep(0.011)
        return [[0.5, 0.5]]


def test_a_classifier_that_goes_wrong_ends_the_session_and_one_that_waits_gets_a_worker(files):
    model = train(SESSION, files[0], classifier=OWN)
    session = {**SESSION, "device": {"uri": f"file:{files[1]}"}}
    for later, cause in [
        (lambda: [[np.nan, 1]], "NaN"),
        (lambda: [[1]], "2 probabilities"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ]:
        with pytest.raises(InputError, match=cause):
            run_session(session, model=replace(model, classifier=Tiring(later)), speed="max")
    settings, stream = load_session(SESSION).decoder, open_recording(files[1]).stream
    assert decoder_for(settings, stream, replace(model, classifier=Waiting())).heavy


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda path: train(SESSION, [path, str(path)]), "named twice"),
        (lambda path: train(SESSION, 5), "is no recording"),
        (lambda path: train(SESSION, path, classifier=RidgeClassifier()), "windows of shape"),
        (lambda path: train(SESSION, path, band=(8, 30)), "your own classifier"),
        (lambda path: train(SESSION, path, classifier=OWN, band=8), "low, high"),
        (lambda path: read(path, epochs=(4, 1)), "tmin, tmax"),
        (lambda path: decode(read(path), SESSION), "session comes first"),
        (lambda path: decode(SESSION, path, OWN), "must be a Model"),
        (lambda path: train("gesture", path, classifier=OWN), "single events"),
        (lambda path: evaluate(SESSION, path, split="latter"), "later"),
        (lambda path: EpochClassifier(SESSION).fit(epochs_of(path), TURNS), "rate="),
        (lambda path: EpochClassifier("selector").fit(epochs_of(path), TURNS), "Use evaluate"),
        (lambda path: EpochClassifier(SESSION, 512).fit(epochs_of(path), TURNS), "window="),
    ],
)
def test_bad_input_names_its_cause(files, call, cause):
    with pytest.raises(InputError, match=cause):
        call(files[0])


def test_a_pipeline_takes_our_decoder_and_its_estimators(files):
    X = epochs_of(files[0])
    decoder = make_pipeline(
        FunctionTransformer(np.negative), EpochClassifier(SESSION, RATE, np.array(NAMES))
    )
    assert cross_val_score(decoder, X, TURNS, cv=2, scoring="roc_auc").min() == 1
    inner = make_pipeline(FunctionTransformer(lambda X: X.var(axis=-1)), LogPower())
    assert cross_val_score(inner, X, TURNS, cv=2).min() == 1
