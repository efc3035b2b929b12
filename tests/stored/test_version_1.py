"""Files as the first release wrote them, from the synthetic person. Never regenerate them.

`decisions.json` holds what each model decided on the recording. It may change with a correction
to a decoder, and only then.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from neurohelm.app.report import render
from neurohelm.decoding.model import load_model
from neurohelm.decoding.paradigm import build_decoder
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker
from neurohelm.sessions import load_session
from neurohelm.sessions.calibration.ledger import Ledger
from neurohelm.sessions.faults.plan import load_plan
from neurohelm.sessions.replay import replay

STORED = Path(__file__).parent / "v1"
RECORDING = STORED / "recording.xdf"
PARADIGMS = ("ssvep", "motor", "gesture", "selector", "mental")


def decided(paradigm):
    """Every tenth decision, and each that holds an intent."""
    flashes = tuple(Marker(250 + 300 * n, f"S  {n % 6 + 1}") for n in range(7))
    recording = replace(open_recording(RECORDING), markers=flashes)
    model = load_model(STORED / f"{paradigm}.model")
    decoder = build_decoder(load_session(paradigm).decoder, recording.stream, model)
    decisions = enumerate(decoder.decode(recording.chunks()))
    return [[d.t, d.intent, d.scores] for n, d in decisions if d.intent or n % 10 == 3]


def test_the_session_file_and_the_fault_plan_keep_their_meaning():
    session = load_session(STORED / "session.toml")
    assert session.device.channels == ("Fp1", "Fp2", "C3", "C4", "O1", "O2")
    assert (session.decoder.paradigm, session.decoder.step) == ("gesture", 0.1)
    assert session.labels == {"two": "double-blink"}
    steps = {label: [s.command for s in plan.steps()] for label, plan in session.commands.items()}
    assert steps == {
        "triple-blink": ["takeoff", "land"],
        "double-blink": ["forward", "turn-around"],
    }
    assert (session.robot.max_height, session.safety.long_hold) == (1.5, 4)
    faults = load_plan(STORED / "faults.toml").fault
    assert [(f.kind, f.at, f.target) for f in faults] == [
        ("silence", 10.5, None),
        ("crash", 13.5, "classifier"),
    ]


def test_the_recording_opens_whole_here_and_in_pyxdf():
    recording = open_recording(RECORDING)
    assert (recording.samples, recording.stream.rate) == (3630, 250)
    assert recording.notes == ("The signal is synthetic: the headset was emulated.",)
    assert [lost for _, lost in recording.gaps] == [120]
    samples = recording.read(0, recording.samples)
    assert samples[0].std() == pytest.approx(45.38, abs=0.01)
    streams, _ = pyxdf.load_xdf(RECORDING)
    (eeg,) = (stream for stream in streams if stream["info"]["type"] == ["EEG"])
    np.testing.assert_array_equal(eeg["time_series"].T, samples)


def test_the_recording_replays_and_is_reported():
    again = replay(RECORDING)
    assert (again.decisions, again.first_difference) == (142, None)
    assert "the classifier actor crashed" in render(RECORDING)


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_each_model_decides_as_it_did(paradigm):
    then = json.loads((STORED / "decisions.json").read_text())[paradigm]
    assert any(scores for _, _, scores in then)
    for (t, intent, scores), now in zip(then, decided(paradigm), strict=True):
        assert now == [pytest.approx(t), intent, pytest.approx(scores, abs=1e-3)]
    assert paradigm in render(STORED / f"{paradigm}.model")


def test_the_calibration_can_go_on():
    keys = ['device.channels=["C3", "C4"]', f"person.folder={json.dumps(str(STORED / 'people'))}"]
    ledger = Ledger.open(load_session("motor", [*keys, "person.name=sample"]), 1, "more")
    assert sorted(entry.label for entry in ledger.kept) == ["move", "rest"]
    assert ledger.recording.name == "run-2.xdf"
