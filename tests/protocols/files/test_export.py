import mne
import numpy as np
import pytest
from sample_files import MARKERS, NAMES, RATE, SIGNAL, whole, write_xdf

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.files.actions import with_markers
from neurohelm.protocols.files.export import export_recording
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording

EVENTS = (*MARKERS, Marker(520, "=1+1, é", 0.5))


@pytest.mark.parametrize("name", ["out.edf", "out.vhdr", "out.fif", "out.csv"])
@pytest.mark.parametrize(("rate", "samples"), [(250, 997), (256, 1000)])
def test_an_export_reads_back_the_same(tmp_path, name, rate, samples):
    signal = SIGNAL[:, :samples]
    original = Recording.of(StreamInfo("run", rate, NAMES), signal, EVENTS)
    assert export_recording(original, tmp_path / name)[1] == []
    again = open_recording(tmp_path / name)
    assert (again.stream.rate, again.stream.channels, again.markers) == (rate, NAMES, EVENTS)
    np.testing.assert_allclose(whole(again), signal, atol=0.002)
    if name.endswith(".csv"):
        assert ',"\'=1+1, é"' in (tmp_path / name).read_text(encoding="utf-8")
        return
    raw = mne.io.read_raw(tmp_path / name, verbose="error")
    assert (raw.info["sfreq"], tuple(raw.ch_names)) == (rate, NAMES)
    np.testing.assert_allclose(raw.get_data() * 1e6, signal, atol=0.002)
    np.testing.assert_allclose(raw.annotations.onset, [m.index / rate for m in EVENTS], atol=1e-5)
    assert [d.split("/")[-1] for d in raw.annotations.description] == [m.label for m in EVENTS]


def test_a_gap_is_filled_and_marked_where_the_format_has_none(tmp_path):
    write_xdf(tmp_path / "run.xdf", lost=RATE)
    for name in ("out.edf", "out.csv"):
        export_recording(open_recording(tmp_path / "run.xdf"), tmp_path / name)
    assert open_recording(tmp_path / "out.csv").gaps == ((600, RATE),)
    (tmp_path / "out_events.csv").unlink()
    filled = open_recording(tmp_path / "out.edf")
    assert filled.markers[-1] == Marker(600, "BAD_ACQ_SKIP", 1.0)
    np.testing.assert_allclose(filled.read(850, 1250), SIGNAL[:, 600:], atol=0.002)


def test_memory_follows_the_samples_across_a_gap_of_days(tmp_path):
    write_xdf(tmp_path / "run.xdf", lost=3 * 86_400 * RATE)
    recording = open_recording(tmp_path / "run.xdf")
    late = with_markers(recording, [Marker(3 * 86_400 * RATE + 700, "late")])
    assert "Shortened 1 long gaps" in export_recording(late, tmp_path / "out.vhdr")[1][0]
    again = open_recording(tmp_path / "out.vhdr")
    assert (again.samples, again.markers[-1]) == (1250, Marker(950, "late"))
