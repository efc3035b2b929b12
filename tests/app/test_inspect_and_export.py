import json

import pytest
from sample_files import NAMES, SIGNAL, sample_file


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
