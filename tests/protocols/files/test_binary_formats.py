import json
import struct

import edfio
import numpy as np
import pytest
import pyxdf
from sample_files import MARKERS, NAMES, RATE, SIGNAL, WRITERS, noted, sample_file, whole, write_xdf

from neurohelm.protocols import xdf_writer as xdf
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.files.summary import summarise
from neurohelm.protocols.files.xdf import read_streams
from neurohelm.protocols.messages import Marker
from neurohelm.runtime.errors import InputError


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def patch(path, place, new):
    raw = path.read_bytes()
    path.write_bytes(raw[:place] + new + raw[place + len(new) :])


def test_real_files_of_other_tools(data):
    for name, want in json.loads((data / "formats/expected.json").read_text()).items():
        if want["rate"] == 1:
            with pytest.raises(InputError, match="too few to be raw EEG"):
                open_recording(data / "formats" / name)
            continue
        got = summarise(open_recording(data / "formats" / name))
        assert (got.rate, got.samples, got.events) == (
            want["rate"],
            want["samples"],
            want["events"],
        )
        # The clinical file has two more electrodes, which it files under POL.
        assert len(got.channels) == len(want["channels"]) + 2 * ("clinical" in name), name
        assert got.std_uv[got.channels[0]] == pytest.approx(want["first_channel_std_uV"], abs=0.01)


@pytest.mark.parametrize("suffix", WRITERS)
def test_reads_what_libraries_write(tmp_path, suffix):
    recording = open_recording(sample_file(tmp_path, suffix))
    assert (recording.stream.rate, recording.stream.channels) == (RATE, NAMES)
    assert (recording.markers, recording.notes) == (MARKERS, ())
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=0.002)
    np.testing.assert_allclose(recording.read(249, 613), SIGNAL[:, 249:613], atol=0.002)


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_cut_short_loads_up_to_the_damage(tmp_path, suffix):
    path = sample_file(tmp_path, suffix)
    stored = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    stored.write_bytes(stored.read_bytes()[: stored.stat().st_size * 2 // 3 + 1])
    recording = open_recording(path)
    assert 250 <= recording.samples < 750 and noted(recording, "cut short")
    np.testing.assert_allclose(whole(recording), SIGNAL[:, : recording.samples], atol=0.002)


@pytest.mark.parametrize(("place", "claim"), [(236, b"99999999"), (252, b"9999"), (1120, b"-5  ")])
def test_an_absurd_edf_header_is_refused(tmp_path, place, claim):
    patch(path := sample_file(tmp_path, ".edf"), place, claim)
    with pytest.raises(InputError, match=r"run\.edf claims"):
        open_recording(path)


def test_edf_with_an_open_count_nul_padding_and_a_decimal_comma(tmp_path):
    patch(path := sample_file(tmp_path, ".edf"), 236, b"-1\0\0\0\0\0\0" + b"1,0     ")
    np.testing.assert_allclose(whole(open_recording(path)), SIGNAL, atol=0.002)


def test_interrupted_edf_has_a_gap(tmp_path):
    patch(path := sample_file(tmp_path, ".edf"), 192, b"EDF+D")
    replace_in(path, b"+3\x14\x14", b"+5\x14\x14")
    assert open_recording(path).gaps == ((750, 500),)


def test_edf_keeps_only_the_eeg_and_scales_it(tmp_path):
    row = SIGNAL[0].astype(float)
    signals = [
        edfio.EdfSignal(row / 1000, RATE, label="EEG Fp1-Ref", physical_dimension="mV"),
        edfio.EdfSignal(np.tile(row, 2), 2 * RATE, label="ECG", physical_dimension="uV"),
        edfio.EdfSignal(row[:4], 1, label="Skin", physical_dimension="degC"),
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    recording = open_recording(tmp_path / "night.edf")
    assert (recording.stream.channels, recording.stream.rate) == (("Fp1",), RATE)
    assert noted(recording, "ECG, Skin")
    np.testing.assert_allclose(whole(recording)[0], row, atol=0.01)


def test_a_given_unit_does_not_spoil_a_file_that_knows_its_own(tmp_path):
    recording = open_recording(sample_file(tmp_path, ".edf"), unit="V", rate=500)
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=0.002)
    assert recording.stream.rate == 500 and noted(recording, "rate is 250")


@pytest.mark.parametrize("as_text", [False, True])
def test_vectorised_and_renamed_brainvision(tmp_path, as_text):
    path = sample_file(tmp_path, ".vhdr")
    replace_in(path, b"=MULTIPLEXED", b"=VECTORIZED\nSkipColumns=1\nDecimalSymbol=,")
    path.with_suffix(".eeg").unlink()
    (tmp_path / "NEW.EEG").write_bytes((SIGNAL * 10).tobytes())
    if as_text:
        replace_in(path, b"=BINARY", b"=ASCII")
        rows = (" ".join(["name", *map(str, row * 10)]).replace(".", ",") for row in SIGNAL)
        (tmp_path / "NEW.EEG").write_text("\n".join(rows))
    recording = open_recording(path.rename(tmp_path / "new.vhdr"))
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=0.002)
    assert recording.markers == MARKERS


def test_a_brainvision_pause_is_a_gap_that_moves_later_markers(tmp_path):
    path = sample_file(tmp_path, ".vhdr")
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk8=New Segment,,1,1,0,20240101120000000000\n")
        file.write("Mk9=New Segment,,251,1,0,20240101120003000000\n")
    recording = open_recording(path)
    assert (recording.gaps, recording.markers[1].index) == (((250, 500),), 1000)


def test_our_xdf_opens_in_pyxdf_without_a_warning(tmp_path, caplog):
    write_xdf(path := tmp_path / "run.xdf", lost=700)
    eeg, cues, _ = pyxdf.load_xdf(path)[0]
    assert not [record for record in caplog.records if record.levelname != "INFO"]
    np.testing.assert_array_equal(eeg["time_series"].T, SIGNAL)
    assert eeg["time_stamps"][600] == pytest.approx(1300 / RATE)
    assert cues["time_series"][0] == ["left", "1.0"]
    recording = open_recording(path)
    assert (recording.gaps, recording.stream.full_scale_uv) == (((600, 700),), 500)
    assert read_streams(path)[2].rows == [("{}",)]


def test_xdf_resumes_at_the_boundary_after_damage(tmp_path):
    path = sample_file(tmp_path, ".xdf")
    patch(path, path.read_bytes().index(xdf.BOUNDARY) + 16, b"\x07")
    recording = open_recording(path)
    assert recording.gaps == ((100, 100),) and noted(recording, "damaged")


def test_xdf_markers_follow_clock_offsets_through_jitter_and_a_gap(tmp_path):
    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    times = 50 + np.arange(1000) / RATE + np.random.default_rng(0).normal(0, 0.003, 1000)
    times[600:] += 2
    rows = (struct.pack("<Bd3f", 8, t, *row) for t, row in zip(times, SIGNAL.T, strict=True))
    header = xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32")
    (path := tmp_path / "lab.xdf").write_bytes(
        xdf.file_header()
        + header.replace(b"neurohelm", b"amplifier")
        + xdf.stream_header(2, "cues", "Markers", ["cue"], 0, "string")
        + chunk(4, 2, struct.pack("<dd", 1050, -1000))
        + chunk(3, 1, struct.pack("<BI", 4, 1000) + b"".join(rows))
        + xdf.string_samples(2, [(1051.0, ["go"]), (1055.0, ["stop"])])
    )
    recording = open_recording(path)
    np.testing.assert_array_equal(whole(recording), SIGNAL)
    [(position, lost)] = recording.gaps
    assert position == 600 and lost == pytest.approx(500, abs=2)
    assert recording.markers == (Marker(250, "go"), Marker(750 + lost, "stop"))
