from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_files import MARKERS, NAMES, RATE, SIGNAL

from neurohelm.protocols.files.convert import as_recording, from_array, to_array, to_epochs, to_raw
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.runtime.errors import InputError

STARTED = datetime(2025, 3, 4, 5, 6, 7, tzinfo=UTC)
RECORDING = replace(Recording.of(StreamInfo("run", RATE, NAMES), SIGNAL, MARKERS), started=STARTED)


def test_to_mne_and_back():
    raw = to_raw(RECORDING)
    np.testing.assert_allclose(raw.get_data(units="uV"), SIGNAL, atol=1e-4)
    again = as_recording(raw)
    assert (again.stream.channels, again.markers, again.started) == (NAMES, MARKERS, STARTED)
    cropped = as_recording(raw.crop(0.2))
    assert cropped.markers[0] == Marker(50, "left", 1.0)
    np.testing.assert_allclose(to_array(cropped), SIGNAL[:, 50:], atol=1e-4)


def test_epochs_both_ways(tmp_path):
    stacked = SIGNAL.reshape(3, 4, RATE).transpose(1, 0, 2)
    recording = from_array(stacked, RATE, NAMES, ["a", "b", "a", 7])
    epochs = to_epochs(recording)
    np.testing.assert_allclose(epochs.get_data(units="uV"), stacked, atol=1e-4)
    assert len(epochs["a"]) == 2
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for source in (epochs, tmp_path / "a-epo.fif"):
        assert as_recording(source).markers == recording.markers
        np.testing.assert_allclose(to_array(as_recording(source)), SIGNAL, atol=1e-4)


@pytest.mark.parametrize(
    "labels",
    [
        [(1, 2, 13)],
        np.array([[1, 2, 13.0]]),
        mne.Annotations([1], [2], ["13"]),
        np.repeat([np.nan, 13, 13, np.nan], RATE),
        np.repeat(["", "13", "13", ""], RATE).tolist(),
    ],
    ids=["rows", "array of rows", "annotations", "a number a sample", "a text a sample"],
)
def test_an_arrays_trials_in_every_form(labels):
    assert from_array(SIGNAL, RATE, NAMES, labels).markers == (Marker(RATE, "13", 2.0),)


def test_mnes_events_count_samples_and_other_labels_are_refused():
    assert from_array(SIGNAL, RATE, NAMES, np.array([[300, 0, 7]])).markers == (Marker(300, "7"),)
    for labels in (["a", "b"], ["abc"], [(1, 2)], [(np.nan, 1, "a")], 5):
        with pytest.raises(InputError, match="one for each sample"):
            from_array(SIGNAL, RATE, NAMES, labels)


def test_an_epochs_trial_begins_at_its_event():
    info = mne.create_info(list(NAMES), RATE, "eeg")
    epochs = mne.EpochsArray(SIGNAL[None] * 1e-6, info, tmin=-1, verbose="error")
    assert as_recording(epochs).markers == (Marker(250, "1", 3.0),)


def test_a_data_frame_of_mnes():
    for index in (None, "time"):
        recording = as_recording(to_raw(RECORDING).to_data_frame(index=index))
        assert (recording.stream.rate, recording.stream.channels) == (RATE, NAMES)
        np.testing.assert_allclose(to_array(recording), SIGNAL, atol=1e-4)


@pytest.mark.parametrize(
    ("source", "rate", "message"),
    [(SIGNAL.T, RATE, "last axis"), (SIGNAL, None, "sampling rate"), ({}, RATE, "no recording")],
)
def test_what_cannot_be_converted_is_refused(source, rate, message):
    with pytest.raises(InputError, match=message):
        as_recording(source, rate=rate)


@given(
    st.dictionaries(st.integers(1, 999), st.sampled_from([3, 250, 9000, 10**9]), max_size=5),
    st.integers(0, 999),
)
def test_markers_stay_with_their_samples_when_gaps_are_shortened(gaps, position):
    def index(recording):
        return position + sum(lost for at, lost in recording.gaps if at <= position)

    long = replace(RECORDING, gaps=tuple(sorted(gaps.items())))
    short = replace(long, markers=(Marker(index(long), "a"),)).with_short_gaps(2)
    assert short.markers == (Marker(index(short), "a"),) and short.seconds <= 4 + len(gaps)
