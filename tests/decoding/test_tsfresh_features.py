import numpy as np
import pytest

from neurohelm.decoding.tsfresh_features import Prices, compute, rank
from neurohelm.runtime.errors import InputError


@pytest.fixture(autouse=True)
def tsfresh():
    return pytest.importorskip("tsfresh")


def test_direct_calls_give_what_tsfresh_extracts(tsfresh):
    import pandas

    signal = np.random.default_rng(0).normal(size=256)
    frame = pandas.DataFrame({"id": 0, "x": signal})
    table = tsfresh.extract_features(frame, column_id="id", n_jobs=0, disable_progressbar=True)
    expected = table.iloc[0].sample(frac=1, random_state=0)
    # tsfresh adds one default argument to the names of its results.
    names = [name[3:].removesuffix('__autolag_"AIC"') for name in expected.index]
    assert len(names) > 750
    np.testing.assert_allclose(compute(signal, names), expected.to_numpy())


def test_a_model_cannot_name_any_other_function():
    with pytest.raises(InputError, match="no feature 'set_property'"):
        compute(np.zeros(10), ["set_property"])


def test_the_budget_pays_once_for_a_shared_call_and_skips_what_is_too_dear():
    prices = Prices({"fft1": 0, "fft2": 0, "entropy": 1, "mean": 2}, [6.0, 9.0, 1.0])
    wanted = [(0, "fft1"), (0, "entropy"), (1, "fft1"), (0, "fft2"), (1, "mean")]
    assert prices.afford(wanted, 10) == [0, 3, 4]


def test_fresh_finds_the_one_feature_that_matters():
    classes = np.arange(90) % 3
    values = np.random.default_rng(0).normal(size=(90, 12))
    values[:, 10] += 3 * classes
    values[:, 2] = 1
    columns, p_values, relevant = rank(values, classes)
    assert (columns[0], relevant) == (10, 1)
    assert 2 not in columns
    assert p_values[0] < 1e-6
