import pytest

from neurohelm.protocols.channels import canonical, is_other_signal
from neurohelm.protocols.text import read_text
from neurohelm.runtime.errors import InputError


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("a = 1\r\n# café".encode(encoding))
    assert read_text(tmp_path / "a", 100) == "a = 1\n# café"


def test_what_is_no_small_text_is_refused(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(50)))
    cases = [
        ("binary", 10, "limit"),
        ("binary", 99, "not a text"),
        ("no", 9, "exist"),
        ("", 9, "folder"),
    ]
    for name, limit, cause in cases:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, limit)


def test_spellings_of_an_electrode_match():
    spellings = ["FP1", "Fp1.", "EEG Fp1-Ref", " fp1 ", "EEG FP1-LE", "EEG.Fp1", "Fp1-A1A2"]
    assert set(map(canonical, spellings)) == {"Fp1"}
    assert [canonical(name) for name in ("T3", "Poz.", "Fp1-F7")] == ["T7", "POz", "FP1-F7"]


def test_other_signals_are_told_from_eeg():
    assert all(map(is_other_signal, ["VEOGu", "ECG1", "Right AUX", "STI 014", "AccX", "CQ_AF3"]))
    assert not any(map(is_other_signal, ["POL Fp1", "EXG Channel 0", "10L", "E12", "A1"]))
