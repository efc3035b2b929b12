"""Binary files with triggers, sensors and sidecars, and the formats beside the usual ones."""

import json
from collections import Counter
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
from sample_files import MARKERS, NAMES, RATE, SIGNAL, noted, sample_file, whole

from neurohelm.protocols import xdf_writer as xdf
from neurohelm.protocols.files import open_recording, recordings_in
from neurohelm.protocols.files.summary import summarise
from neurohelm.protocols.messages import Marker
from neurohelm.runtime.errors import InputError

CODES = np.zeros(1000)
CODES[100:110], CODES[600:610] = 1, 2
NOISE = SIGNAL[0, ::-1].astype(float)


def test_one_file_of_each_kind_that_users_have(data):
    folder = data / "formats-users"
    for name, want in json.loads((folder / "expected.json").read_text()).items():
        got = summarise(open_recording(folder / name, rate=RATE if "options" in want else None))
        counts = (want["rate"], want["samples"], want["events"], len(want["channels"]))
        assert (got.rate, got.samples, got.events, len(got.channels)) == counts, name
        assert got.labels == want.get("labels", got.labels), name
        assert got.std_uv[got.channels[0]] == pytest.approx(want["first_channel_std_uV"], abs=0.01)


def edf_with(path, name, values, annotations=(), **header):
    rows = zip([*NAMES, name], [*SIGNAL.astype(float), values], strict=True)
    signals = [edfio.EdfSignal(row, RATE, label=n, physical_dimension="uV") for n, row in rows]
    edfio.Edf(signals, annotations=annotations, **header).write(path)
    return path


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("MARKER", CODES, [(100, "1"), (600, "2")]),
        ("Trigger", NOISE, []),
        ("Trigger", NOISE + 5000 * (CODES > 0), [(100, "1"), (600, "1")]),
    ],
)
def test_an_edf_trigger(tmp_path, name, values, expected):
    recording = open_recording(edf_with(tmp_path / "a.edf", name, values))
    assert recording.stream.channels == NAMES
    assert [(marker.index, marker.label) for marker in recording.markers] == expected


def test_analogue_pulses_beside_annotations_are_events_only_when_asked(tmp_path):
    go = [edfio.EdfAnnotation(1, None, "go")]
    path = edf_with(tmp_path / "a.edf", "Trigger", NOISE + 5000 * (CODES > 0), go)
    assert open_recording(path).markers == (Marker(250, "go"),)
    assert len(open_recording(path, columns={"Trigger": "marker"}).markers) == 3
    assert open_recording(path, columns={"Trigger": "eeg"}).stream.channels[-1] == "Trigger"


def test_events_in_unix_time_beside_an_edf(tmp_path):
    start = datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
    dated = {"recording": edfio.Recording(startdate=start.date()), "starttime": start.time()}
    (tmp_path / "a_events.csv").write_text(f"onset,label\n{start.timestamp() + 2},go\n")
    path = edf_with(tmp_path / "a.edf", "ECG", NOISE, **dated)
    assert open_recording(path).markers == (Marker(500, "go"),)


def test_stimulus_lines_in_a_fif_keep_their_names(tmp_path):
    info = mne.create_info([*NAMES, "left", "right"], RATE, ["eeg"] * 3 + ["stim"] * 2)
    data = np.vstack([SIGNAL * 1e-6, CODES == 1, CODES == 2])
    mne.io.RawArray(data, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    markers = open_recording(tmp_path / "a_raw.fif").markers
    assert markers == (Marker(100, "left"), Marker(600, "right"))


def foreign(header):
    return header.replace(b"neurohelm", b"amplifier")


@pytest.mark.parametrize(("name", "kind"), [("box", "Markers"), ("Trigger", "misc")])
def test_a_sampled_marker_stream_in_xdf(tmp_path, name, kind):
    (path := tmp_path / "a.xdf").write_bytes(
        xdf.file_header()
        + foreign(xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32"))
        + foreign(xdf.stream_header(2, name, kind, ["a"], RATE, "float32"))
        + xdf.numeric_samples(1, 50, SIGNAL)
        + xdf.numeric_samples(2, 50.2, CODES[None].astype(np.float32))
    )
    assert open_recording(path).markers == (Marker(150, "1"), Marker(650, "2"))


def test_no_part_of_our_recording_is_passed_over_in_silence(tmp_path):
    parts = [(NAMES, 0, 400), (NAMES[:2], 400, 600), (NAMES, 600, 1000)]
    (path := tmp_path / "a.xdf").write_bytes(
        xdf.file_header()
        + b"".join(
            xdf.stream_header(number, "cap", "EEG", names, RATE, "float32")
            + xdf.numeric_samples(number, start / RATE, SIGNAL[: len(names), start:stop])
            for number, (names, start, stop) in enumerate(parts, 1)
        )
    )
    recording = open_recording(path)
    assert (recording.samples, recording.gaps) == (800, ((400, 200),))
    np.testing.assert_array_equal(recording.read(399, 401), SIGNAL[:, [399, 600]])
    assert noted(recording, "2: cap (EEG, 2 channels at 250 Hz, 200 samples from 1.6 s)")
    np.testing.assert_array_equal(whole(open_recording(path, stream="2")), SIGNAL[:2, 400:600])
    with pytest.raises(InputError, match="no stream '3'"):
        open_recording(path, stream="3")


@pytest.mark.parametrize("suffix", [".ahdr", ".vhdr"])
def test_the_v_amps_hidden_channel(tmp_path, suffix):
    header = sample_file(tmp_path, ".vhdr")
    text = header.read_bytes().replace(b"Data Exchange", b"V-Amp Data")
    header.unlink()
    header.with_suffix(suffix).write_bytes(text)
    stored = np.vstack([SIGNAL * 10, np.ones(1000)]).T.astype("<f4")
    header.with_suffix(".eeg").write_bytes(stored.tobytes())
    recording = open_recording(header.with_suffix(".eeg"))
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-3)
    assert recording.markers == MARKERS


def test_bci2000_with_gains_and_states(tmp_path):
    recording = open_recording(sample_file(tmp_path, ".dat"))
    assert (recording.stream.rate, recording.stream.channels) == (RATE, NAMES)
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=0.006)
    assert recording.markers == (Marker(100, "300", 1.0),)
    assert recording.started == datetime(2008, 9, 4, 12, 59, 22, tzinfo=UTC)
    running = open_recording(tmp_path / "run.dat", columns={"Running": "label"})
    assert Marker(0, "1", 4.0) in running.markers


def test_eeglab_and_numpy_files(tmp_path):
    for suffix in (".set", ".npy"):
        recording = open_recording(sample_file(tmp_path, suffix), rate=RATE, channels=NAMES)
        assert recording.stream.channels == NAMES
        np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-3)


def test_a_bids_folder_and_its_channels_table(tmp_path):
    (folder := tmp_path / "sub-01/ses-a/eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    path = edf_with(folder / "sub-01_ses-a_task-x_eeg.edf", "E4", CODES)
    (tmp_path / "task-x_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nFp1\tVEOG\tuV\tgood\nCz\tEEG\tuV\tbad\nO2\tEEG\tuV\tgood\n"
        "E4\tTRIG\tn/a\tgood\n"
    )
    recording = open_recording(tmp_path)
    assert recording.stream.channels == ("Cz", "O2") and noted(recording, "bad: Cz")
    assert Counter(marker.label for marker in recording.markers) == {"1": 1, "2": 1}
    other = edf_with(folder / "sub-01_ses-a_task-y_eeg.edf", "E4", CODES)
    assert recordings_in(tmp_path) == [path, other]
    with pytest.raises(InputError, match="2 BIDS recordings"):
        open_recording(tmp_path)


@pytest.mark.parametrize("name", ["a.dat", "a.bin", "a.mat", "a.csv", "a.zip", "a"])
def test_an_unknown_binary_file_is_called_that(tmp_path, name):
    random = np.random.default_rng(0)
    contents = [random.bytes(5000), SIGNAL.tobytes(), b"PK\x03\x04" + random.bytes(99)]
    contents += [SIGNAL.astype("<i2").tobytes(), np.abs(SIGNAL + 60).astype("<i2").tobytes()]
    for content in contents:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=r"binary file|archive") as caught:
            open_recording(tmp_path / name)
        assert "CSV" not in str(caught.value)


@pytest.mark.parametrize(("kind", "rate"), [("Markers", 100), ("", 0)])
def test_each_sample_of_an_irregular_stream_of_codes_is_an_event(tmp_path, kind, rate):
    (path := tmp_path / "a.xdf").write_bytes(
        xdf.file_header()
        + foreign(xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32"))
        + foreign(xdf.stream_header(2, "PsychoPy", kind, ["a"], rate, "float32"))
        + xdf.numeric_samples(1, 50, SIGNAL)
        + b"".join(xdf.numeric_samples(2, t, np.full((1, 1), 7, np.float32)) for t in (51, 52))
    )
    assert open_recording(path).markers == (Marker(250, "7"), Marker(500, "7"))


@pytest.mark.parametrize(("more", "label"), [(("", ""), "event"), (("\tcue\tx", "\tgo\t1"), "go")])
def test_bids_events_need_no_trial_type(tmp_path, more, label):
    (tmp_path / "a_events.tsv").write_text("onset\tduration{}\n1\t2{}\n".format(*more))
    markers = open_recording(edf_with(tmp_path / "a.edf", "ECG", NOISE)).markers
    assert markers == (Marker(250, label, 2.0),)


def test_a_fif_whose_tags_form_a_circle_is_refused(tmp_path):
    raw = bytearray((path := sample_file(tmp_path, ".fif")).read_bytes())
    raw[68:72] = (36).to_bytes(4, "big")  # the third tag points to the second
    path.write_bytes(raw)
    with pytest.raises(InputError, match="circle"):
        open_recording(path)
