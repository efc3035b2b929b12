import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurohelm.decoding import model as model_file
from neurohelm.decoding.model import Model, Plot, Validation, load_model, save_model
from neurohelm.runtime.errors import InputError

MODEL = Model(
    paradigm="ssvep",
    channels=("O1",),
    rate=250.0,
    settings={"frequencies": [13]},
    labels=("13", "rest"),
    threshold=0.6,
    validation=Validation(1.0, 0.5, "by trial", 10, 0.004, ("13", "rest"), [[5, 0, 0], [0, 5, 0]]),
    arrays={"weights": np.arange(6.0).reshape(2, 3).T, "count": np.array(3)},
    plots=(Plot("bar", "Power", "band", "uV", ["1", "2"], {"rest": [1.0, 2.0]}),),
)


def repacked(changes):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(MODEL.to_bytes())) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name) or old.read(name))
    return out.getvalue()


def with_manifest(**changes):
    return repacked({"manifest.json": json.dumps(MODEL.manifest() | changes)})


def with_validation(**changes):
    return with_manifest(validation=MODEL.manifest()["validation"] | changes)


def with_weights(array):
    out = io.BytesIO()
    np.save(out, array)
    return repacked({"weights.npy": out.getvalue()})


def test_a_model_reads_back(tmp_path):
    save_model(MODEL, "a.model")
    loaded = load_model("a.model")
    assert replace(loaded, arrays={}) == replace(MODEL, arrays={})
    np.testing.assert_equal(loaded.arrays, MODEL.arrays)
    assert [path.name for path in tmp_path.iterdir()] == ["a.model"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "damaged"),
        (MODEL.to_bytes()[:-30], "damaged"),
        (with_manifest(version=2), "newer neurohelm"),
        (with_manifest(format="other"), "another format"),
        (with_manifest(rate="fast"), "rate"),
        (with_manifest(threshold=float("nan")), "threshold"),
        (with_validation(chance=float("nan")), "not shares"),
        (with_validation(confusion=[[]]), "confusion"),
        (with_manifest(plots=[{**MODEL.manifest()["plots"][0], "x": []}]), "axis"),
        (with_manifest(created="yesterday"), "created"),
        (with_weights(np.array([{}], dtype=object)), "other than numbers"),
        (with_weights(np.array([np.nan])), "NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(data, words):
    with pytest.raises(InputError, match=words):
        Model.from_bytes(data)


@given(st.integers(0, len(MODEL.to_bytes()) - 1), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(position, flip):
    data = bytearray(MODEL.to_bytes())
    data[position] ^= flip
    try:
        loaded = Model.from_bytes(bytes(data))
    except InputError:
        return
    assert loaded.to_bytes() == MODEL.to_bytes()


JSON = st.recursive(
    st.none() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


@given(st.sampled_from(sorted(MODEL.manifest())), JSON)
def test_any_value_in_the_manifest_is_refused_or_gives_a_model_that_saves(key, value):
    try:
        loaded = Model.from_bytes(with_manifest(**{key: value}))
    except InputError:
        return
    assert Model.from_bytes(loaded.to_bytes()).age() == loaded.age()


def test_the_size_limit_holds_for_what_a_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(model_file, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        Model.from_bytes(MODEL.to_bytes())


def test_a_broken_model_never_replaces_a_good_one():
    save_model(MODEL, "a.model")
    with pytest.raises(InputError, match="NaN"):
        save_model(replace(MODEL, arrays={"weights": np.array([np.nan])}), "a.model")
    assert load_model("a.model").to_bytes() == MODEL.to_bytes()
