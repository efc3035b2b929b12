import json
from datetime import UTC, datetime
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from sample_files import NAMES, SIGNAL, sample_file

from neurohelm.protocols.files import open_recording

SESSION = next((Path(__file__).parents[1] / "stored/v1").glob("*.xdf"))
STARTED = datetime(2026, 12, 21, 15, 45, 59, tzinfo=UTC)


def test_inspect_json_keeps_notes_off_standard_output(tmp_path, neurohelm):
    done = neurohelm("inspect", sample_file(tmp_path, ".edf"), "--json", "--rate", 125)
    facts = json.loads(done.stdout)
    assert (facts["rate"], facts["channels"], facts["samples"]) == (125, list(NAMES), 1000)
    assert (facts["events"], facts["labels"]) == (2, {"left": 1, "S  1": 1})
    assert facts["std_uv"]["Cz"] == pytest.approx(SIGNAL[1].std(), rel=1e-4)
    assert "rate is 250 Hz" in done.stderr


def test_a_label_cannot_steer_the_terminal(tmp_path, neurohelm):
    (tmp_path / "run_events.csv").write_text("onset,label\n1,\x1b[2Jgo\n")
    shown = neurohelm("inspect", sample_file(tmp_path, ".edf")).stdout
    assert "3 EEG channels at 250 Hz" in shown and "1  \\x1b[2Jgo" in shown


def test_export_overwrites_only_when_asked(tmp_path, neurohelm):
    path = sample_file(tmp_path, ".edf")
    (tmp_path / "copy.eeg").write_text("precious")
    assert "copy.eeg exists" in neurohelm("export", path, "--out", "copy.vhdr", status=2).stderr
    assert (tmp_path / "copy.eeg").read_text() == "precious"
    neurohelm("export", path, "--out", "copy.vhdr", "--overwrite")
    assert (tmp_path / "copy.eeg").stat().st_size == SIGNAL.nbytes
    assert "itself" in neurohelm("export", path, "--out", path, "--overwrite", status=2).stderr


def test_inspect_says_what_each_column_is_and_an_option_overrides_it(tmp_path, neurohelm):
    rows = (f"{i / 250},{x},{y},{'ab'[i > 9]}\n" for i, (x, y, _) in enumerate(SIGNAL.T))
    (tmp_path / "a.csv").write_text("time,C3,GyroX,Mood\n" + "".join(rows))
    shown = [" ".join(line.split()) for line in neurohelm("inspect", "a.csv").stdout.splitlines()]
    assert {"GyroX ignore named as a motion sensor", "Mood label? it holds a few words"} < {*shown}
    options = ("--column", "GyroX=eeg", "--column", "mood=ignore", "--json")
    facts = json.loads(neurohelm("inspect", "a.csv", *options).stdout)
    assert (facts["channels"], facts["events"]) == (["C3", "GyroX"], 0)
    assert facts["columns"][2] == {
        "name": "GyroX",
        "role": "eeg",
        "reason": "as asked",
        "certain": True,
    }
    assert "has no role" in neurohelm("inspect", "a.csv", "--column", "C3", status=2).stderr


@pytest.mark.parametrize("out", ["a.edf", "a.vhdr", "a_raw.fif"])
def test_mne_sees_what_a_session_did_and_when(tmp_path, neurohelm, out):
    neurohelm("export", SESSION, "--out", out)
    raw = mne.io.read_raw(tmp_path / out, verbose="error")
    assert raw.info["meas_date"] == STARTED
    seen = {a["description"].removeprefix("Comment/"): a for a in reversed(list(raw.annotations))}
    assert seen["gate/armed"]["onset"] == pytest.approx(0.52, abs=0.01)
    assert seen["command/takeoff"]["onset"] == pytest.approx(5.0, abs=0.01)
    assert seen["intent/double-blink"]["onset"] == pytest.approx(8.12, abs=0.1)
    assert seen["command/forward"]["duration"] > 0.5
    assert seen["BAD_ACQ_SKIP"]["duration"] == pytest.approx(0.48, abs=1e-4)
    assert [m.label for m in open_recording(tmp_path / out).markers] == ["BAD_ACQ_SKIP"]


def test_mne_bids_reads_an_export_and_the_data_set_grows(tmp_path, neurohelm):
    neurohelm("export", SESSION, "--out", "study", "--subject", "ada", "--task", "fly")
    people = tmp_path / "study/participants.tsv"
    people.write_text("participant_id\tage\nsub-ada\t36\n")
    again = (
        "export",
        sample_file(tmp_path, ".edf"),
        "--out",
        "study",
        "--session",
        "a",
        "--run",
        2,
    )
    neurohelm(*again)
    assert "exists" in neurohelm(*again, status=2).stderr
    assert people.read_text() == "participant_id\tage\nsub-ada\t36\nsub-01\tn/a\n"

    path = mne_bids.BIDSPath("ada", task="fly", datatype="eeg", root=tmp_path / "study")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert raw.info["meas_date"] == STARTED and "command/takeoff" in raw.annotations.description
    first = open_recording(SESSION).read(0, 2000)
    np.testing.assert_allclose(raw.get_data(stop=2000, units="uV"), first, atol=0.01)
    path = mne_bids.BIDSPath("01", "a", "bci", run="02", datatype="eeg", root=tmp_path / "study")
    assert list(mne_bids.read_raw_bids(path, verbose="error").annotations.onset) == [0.4, 2.0]
    assert "The folder has 1 more" in neurohelm("inspect", "study").stdout
    assert "letters and digits" in neurohelm(*again, "--subject", "../x", status=2).stderr
