from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from rhythms import SIZES_UV, altered, decoded, rhythms, share_right

from neurohelm.decoding.drift import DriftMeter
from neurohelm.decoding.model import Model
from neurohelm.sessions.config import parse_session
from neurohelm.sessions.model_check import check_cues, check_model
from neurohelm.sessions.training import train

SESSION = parse_session("test", {"decoder": {"paradigm": "mental", "smoothing": 0}})
TURNS = ["rest", "count"] * 5
CALIBRATION = rhythms(TURNS + TURNS[:4], channels=("Fp1",))


def later(sizes=SIZES_UV, seed=1):
    return rhythms(TURNS, channels=("Fp1",), seed=seed, sizes=sizes)


@pytest.fixture(scope="module")
def model():
    return Model.from_bytes(train(SESSION, [CALIBRATION]).to_bytes())


def test_a_check_takes_about_a_minute(model):
    cues = check_cues(SESSION, model)
    assert set(cues.labels) == {"rest", "count"}
    assert 50 < len(cues.labels) * cues.repeats * (cues.trial_s + cues.pause_s) < 70


def test_a_model_that_works_is_refreshed_with_the_new_trials(model):
    check = check_model(SESSION, model, [later()], [CALIBRATION])
    assert (check.verdict, check.before.right, check.after) == ("works", 10, None)
    assert check.refreshed.validation.trials == model.validation.trials + 10
    assert check_model(SESSION, model, [later()]).refreshed is None


def test_a_refresh_restores_a_model_whose_rhythms_have_changed(model):
    changed = {"rest": (5, 12), "count": (1, 30)}
    check = check_model(SESSION, model, [later(changed)], [CALIBRATION])
    assert (check.before.verdict, check.verdict) == ("fails", "works")
    unseen = later(changed, seed=2)
    assert share_right(decoded(check.refreshed, unseen, smoothing=0), unseen) > 0.8


def test_a_signal_without_the_tasks_fails_and_keeps_the_old_model(model):
    check = check_model(SESSION, model, [later(dict.fromkeys(TURNS, (12, 6)))], [CALIBRATION])
    assert (check.verdict, check.refreshed) == ("fails", None)
    assert "calibrate again" in check.advice


def test_a_model_knows_its_age(model):
    assert (model.age(), model.of_another_day(model.created)) == ("new", False)
    old = replace(model, created=datetime(2026, 3, 1, 23, 0, tzinfo=UTC))
    assert old.age(old.created + timedelta(hours=1.5)) == "1 hour old"
    assert old.of_another_day(old.created + timedelta(hours=1.5))
    assert old.age(old.created + timedelta(days=3)) == "3 days old"
    assert replace(model, created=None).age() == "of unknown age"


@pytest.mark.parametrize(("gain", "warnings"), [(1, 0), (1.3, 0), (3, 1), (0.3, 1)])
def test_drift_is_reported_once(model, gain, warnings):
    def scaled(data):
        data *= gain

    recording = altered(later(), scaled)
    meter = DriftMeter(model, recording.stream)
    said = [text for chunk in recording.chunks(64) if (text := meter.push(chunk))]
    assert len(said) == warnings
    assert all("Fp1" in text and ("above" if gain > 1 else "below") in text for text in said)
    assert not DriftMeter.can_watch(replace(model, arrays={}))
