import json
from dataclasses import replace
from pathlib import Path

import pytest
from flicker import SCRIPT, samples_of, watching, write_edf

from neurohelm.protocols.recording import Recording


@pytest.fixture(autouse=True)
def files(own_folders):
    Path("s.toml").write_text('[decoder]\nparadigm = "ssvep"\nfrequencies = [13, 17]\nstep = 0.5\n')
    write_edf("a.edf", watching(uv=5))


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_train_then_decode(neurohelm):
    done = neurohelm("train", "s.toml", "a.edf", "--out", "m", "--json")
    report = json.loads(done.stdout)
    assert (report["labels"], report["usable"]) == (["13", "17", "rest"], True)
    assert report["validation"]["balanced_accuracy"] > report["validation"]["chance"] == 1 / 3
    assert "Validating" in done.stderr
    write_edf("b.edf", replace(watching(uv=5, seed=1), markers=()))
    decided = lines(neurohelm("decode", "s.toml", "b.edf", "--model", "m"))
    assert [line["t"] for line in decided] == [2 + k / 2 for k in range(177)]
    assert tuple(line["intent"] or "rest" for line in decided if line["t"] % 6 == 0) == SCRIPT


def test_the_table_shows_labels_as_text_and_warns_of_a_command_without_one(neurohelm):
    changes = "--set", 'labels.13="[bold]up"', "--set", 'commands.21="left"'
    done = neurohelm("train", "s.toml", "a.edf", "--out", "m", *changes)
    assert "[bold]up" in done.stdout
    assert "Usable" in done.stdout
    assert "[commands] has the label '21'" in done.stderr


def test_decode_says_what_it_rejected_and_what_it_went_on_without(neurohelm):
    recording = watching(["13"] * 3)
    data = samples_of(recording)
    data[0, 256:], data[:, 1280:1408] = 0.0, 0.0
    done = neurohelm("decode", "s.toml", write_edf("b.edf", Recording.of(recording.stream, data)))
    (line,) = (line for line in lines(done) if line["t"] == 11)
    assert (line["scores"], line["label"], line["intent"]) == ({}, None, None)
    assert "without O1" in done.stderr
    assert "a flat signal" in done.stderr


def test_a_failed_training_leaves_the_old_model(neurohelm):
    Path("old.model").write_bytes(b"old")
    write_edf("b.edf", watching(["13"] * 5))
    done = neurohelm("train", "s.toml", "b.edf", "--out", "old.model", "--json", status=2)
    assert (done.stdout, Path("old.model").read_bytes()) == ("", b"old")
    assert "one label" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train s.toml a.edf --out a.edf", "is not a model"),
        ("train s.toml a.edf --out no/m", "no folder"),
        ("train s.toml a.edf ./a.edf --out m", "named twice"),
        ("decode s.toml a.edf --model a.edf", "not a neurohelm model"),
        ("decode s.toml a.edf --model none", "Cannot read the model"),
        ("decode s.toml a.edf --set decoder.frequencies=[70]", "Nyquist"),
    ],
)
def test_bad_input_exits_with_2(neurohelm, words, message):
    assert message in neurohelm(*words.split(), status=2).stderr
