from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from flicker import background, chunked
from hypothesis import given, settings
from hypothesis import strategies as st

from neurohelm.decoding.montage import adapt, choose
from neurohelm.decoding.quality import Limits
from neurohelm.decoding.windows import BandWindower, Plan
from neurohelm.protocols.messages import Chunk, Marker, StreamInfo

RATE = 256
STREAM = StreamInfo("test", RATE, ("O1", "O2", "Oz"), full_scale_uv=187_500)
PLAN = Plan(((8, 30), (1, None)), 1.0, 0.2)
EPOCHS = Plan(((None, None),), 1.0, None, tag={"S  1": 1, "S  2": 2}.get, lead_s=0.25)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def eeg(seconds=8):
    return background(3, seconds * RATE, RATE)


def run(chunks, plan=PLAN, source=None):
    windower = BandWindower(plan, source or choose(STREAM, None, (), None))
    return [window for chunk in chunks for window in windower.push(chunk)], windower


def rejected(windows):
    return [window for window in windows if window.problem]


@settings(max_examples=15)
@given(
    cuts=st.lists(st.integers(0, 1536), max_size=40),
    plan=st.sampled_from([replace(PLAN, spare=0.5), EPOCHS]),
    rate=st.sampled_from([256, 250]),
)
def test_windows_do_not_depend_on_chunking(cuts, plan, rate):
    data = (eeg(6) + 2e4 + 80 * np.sin(2 * np.pi * 50 * np.arange(1536) / RATE)).astype("f4")
    data[0, 400], data[1, 900:1100] = np.nan, 5.0
    markers = (Marker(100, "S  1"), Marker(600, "S  2"))
    edges, source = sorted([0, *cuts, 1536]), adapt(STREAM, STREAM.channels, rate, None)
    pieces = [
        Chunk(STREAM, a, data[:, a:b], tuple(m for m in markers if a <= m.index < b))
        for a, b in pairwise(edges)
    ]
    whole, _ = run([Chunk(STREAM, 0, data, markers)], plan, source)
    assert whole
    for one, other in zip(whole, run(pieces, plan, source)[0], strict=True):
        assert (one.end, one.problem, one.bad) == (other.end, other.problem, other.bad)
        assert one.data.tobytes() == other.data.tobytes()


def test_windows_end_on_the_grid_and_read_no_later_sample():
    data = eeg()
    windows, _ = run(chunked(STREAM, data, 10))
    assert [w.end for w in windows] == [256 + round(k * 0.2 * RATE) for k in range(36)]
    data[:, windows[10].end :] += 50
    changed, _ = run(chunked(STREAM, data, 10))
    assert np.array_equal(windows[10].data, changed[10].data)
    assert not np.array_equal(windows[11].data, changed[11].data)


def test_arrival_is_dated_back_to_the_end_of_the_window():
    (window,), _ = run([Chunk(STREAM, 0, eeg()[:, :288].astype("f4"), arrived=10.0, stopwatch=3.0)])
    assert (window.arrived, window.stopwatch) == (10 - 32 / RATE, 3.0)


@pytest.mark.parametrize("mains", [50, 60])
def test_offsets_and_strong_mains_are_normal(mains):
    hum = 1000 * np.sin(2 * np.pi * mains * np.arange(8 * RATE) / RATE)
    windows, windower = run(chunked(STREAM, eeg() + 60_000 + hum, 25))
    assert not rejected(windows)
    assert windows[-1].data[1].std() < 12
    assert windower.quality().mains_hz == mains
    assert {channel.state for channel in windower.quality().channels} == {"good"}


def test_an_offset_does_not_ring():
    plain, offset = (run(chunked(STREAM, eeg() + dc, 64))[0][0] for dc in (0, 40_000))
    np.testing.assert_allclose(plain.data, offset.data, atol=0.02)


@pytest.mark.parametrize(("lost", "bridged"), [(1, True), (5, True), (6, False), (400, False)])
def test_only_a_gap_under_20_ms_is_bridged(lost, bridged):
    data = eeg()
    after = chunked(STREAM, data[:, 700 + lost :], 10, 700 + lost)
    windows, windower = run(chunked(STREAM, data[:, :700], 10) + after)
    lacking = [w.end for w in windows if 700 < w.end < 700 + lost + RATE]
    assert [w.end for w in rejected(windows)] == ([] if bridged else lacking)
    assert lacking
    assert windower.problem is None


def test_a_new_connection_starts_afresh():
    data = eeg()
    again = chunked(STREAM, data[:, 1024:] + 9000, 16, 1024, connection=1)
    windows, _ = run(chunked(STREAM, data[:, :1024], 16) + again)
    assert [w.end for w in rejected(windows)] == [1075, 1126, 1178, 1229]
    assert max(np.abs(w.data).max() for w in windows) < 100


FAULTS = {
    "invalid": (np.nan, 1),
    "railed": (187_000.0, 1),
    "flat": (3.0, 128),
    "detached": (900 * np.sin(np.arange(128) / 2), 128),
}


@pytest.mark.parametrize("state", FAULTS)
def test_a_fault_rejects_its_windows_and_then_passes(state):
    (value, length), data = FAULTS[state], eeg()
    data[1, 701 : 701 + length] = value
    _, during = run(chunked(STREAM, data[:, : 730 + length], 10))
    assert "O2" in during.problem
    assert [c.state for c in during.quality().channels] == ["good", state, "good"]
    windows, after = run(chunked(STREAM, data, 10))
    assert all(w.problem for w in windows if w.end - RATE < 701 + length <= w.end)
    assert not any(w.problem for w in windows if w.end <= 701 or w.end > 1400)
    assert all(np.isfinite(w.data).all() for w in windows)
    assert after.problem is None


def test_less_than_half_a_second_frozen_is_not_flat():
    data = eeg()
    data[1, 701:828] = 3.0
    assert not rejected(run(chunked(STREAM, data, 10))[0])


def test_it_goes_on_without_a_spare_electrode_but_not_without_two():
    data, plan = eeg(), replace(PLAN, spare=0.5)
    data[2] = np.inf
    windows, windower = run(chunked(STREAM, data, 10), plan)
    assert {(w.problem, w.bad) for w in windows} == {(None, (2,))}
    assert not windows[-1].data[:, 2].any()
    assert [channel.used for channel in windower.quality().channels] == [True, True, False]
    data[0] = 0.0
    assert all(window.problem for window in run(chunked(STREAM, data, 10), plan)[0])


def test_a_paradigm_can_allow_winks_that_clip():
    data = eeg()
    data[0, 700:777] += 3000 * np.hanning(77)
    source = choose(replace(STREAM, full_scale_uv=2000), None, (), None)
    chunks = chunked(STREAM, data.clip(-2000, 2000), 10)
    assert rejected(run(chunks, PLAN, source)[0])
    tolerant = replace(PLAN, limits=Limits(detached_uv=5000, rail_s=0.4))
    assert not rejected(run(chunks, tolerant, source)[0])


def test_the_headsets_doubt_rejects_the_windows_that_it_touches():
    chunks = chunked(STREAM, eeg(), 10)
    chunks[70] = replace(chunks[70], fault="no contact")
    windows, _ = run(chunks)
    assert [w.end for w in rejected(windows)] == [717, 768, 819, 870, 922]
    assert run(chunks[:71])[1].problem == "no contact"


def test_epochs_lock_to_markers_even_late_ones_and_never_to_trial_labels():
    data = eeg()
    data[:, 600] += 200
    chunks = chunked(STREAM, data, 10)
    markers = (Marker(600, "S  2"), Marker(610, "S  1", 2.0), Marker(620, "other"))
    chunks[90] = replace(chunks[90], markers=markers)
    (window,), _ = run(chunks, EPOCHS)
    assert (window.tag, window.end, window.problem) == (2, 792, None)
    assert window.data[0, 0].argmax() == 64


def lossy(data, every, lost=1):
    starts = range(0, data.shape[1] - every, every)
    return [Chunk(STREAM, at, data[:, at : at + every - lost].astype("f4")) for at in starts]


@pytest.mark.parametrize("mains", [50, 60, 59.7, 51.1])
def test_regular_gaps_do_not_mix_the_hum_down(mains):
    data = eeg() + 1000 * np.sin(2 * np.pi * mains * np.arange(8 * RATE) / RATE)
    bridged, whole = run(lossy(data, 26))[0], run(lossy(data, 26, lost=0))[0]
    assert not rejected(bridged)
    assert (bridged[-2].data[0] - whole[len(bridged) - 2].data[0]).std() < 1.5  # a line gives 80


def test_too_much_bridging_rejects_the_window():
    assert all("being lost" in window.problem for window in run(lossy(eeg(), 16))[0])


def test_exactly_20_ms_is_bridged():
    stream, data = replace(STREAM, rate=200), eeg()
    chunks = chunked(stream, data[:, :700], 10) + chunked(stream, data[:, 704:], 10, 704)
    assert not rejected(run(chunks, source=choose(stream, None, (), None))[0])


@pytest.mark.parametrize(("hum", "mains"), [(1500, 50), (1500, 50.3), (40, 59.8), (0, 50)])
def test_hum_over_the_amplifiers_noise_is_no_eeg(hum, mains):
    data = eeg()
    data[1, 512:1280] = np.random.default_rng(0).normal(0, 0.3, 768)
    data += hum * np.sin(2 * np.pi * mains * np.arange(8 * RATE) / RATE)
    windows, windower = run(chunked(STREAM, data, 10))
    assert all("no EEG" in w.problem and "O2" in w.problem for w in windows if 900 < w.end < 1500)
    assert windower.problem is None and not any(w.problem for w in windows if w.end < 512)
