import numpy as np
import pytest
from flicker import background
from scipy import signal

from neurohelm.decoding.filters import FilterBank, Resampler, butterworth, find_mains


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize(
    ("band", "rate", "edges", "kind"),
    [
        ((8, 30), 250, [8, 30], "bandpass"),
        ((0.1, 30), 1000, [0.1, 30], "bandpass"),
        ((5, None), 250, 5, "highpass"),
        ((5, 90), 125, 5, "highpass"),
        ((None, 20), 500, 20, "lowpass"),
    ],
)
def test_the_bank_matches_scipy(order, band, rate, edges, kind):
    data = background(2, 3000, rate)
    bank = FilterBank([butterworth(order, band, rate)], 2, rate, 50)
    ours = np.hstack([bank.run(data[:, i : i + 37])[0] for i in range(0, 3000, 37)])
    theirs = signal.sosfilt(signal.butter(order, edges, kind, fs=rate, output="sos"), data)
    theirs = signal.lfilter(*signal.iirnotch(50, 12.5, rate), theirs)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("mains", [50, 60, None])
def test_mains_is_found_only_where_there_is_some(mains):
    hum = 20 * np.sin(2 * np.pi * (mains or 0) * np.arange(500) / 250)
    assert find_mains(background(4, 500, 250) + hum + 30_000, 250) == mains


@pytest.mark.parametrize("rate", [125, 256, 1000])
def test_resampling_keeps_a_tone(rate):
    resample = Resampler(rate, 250, 250)
    out = resample(np.sin(2 * np.pi * 20 * np.arange(resample.needs) / rate))
    spectrum = np.abs(np.fft.rfft(out)) / 125
    assert spectrum[20] == pytest.approx(1, abs=0.01)
    assert np.delete(spectrum, 20).max() < 0.01


def test_resampling_does_not_fold_a_high_tone_down():
    resample = Resampler(1000, 125, 125)
    assert resample(np.sin(2 * np.pi * 110 * np.arange(resample.needs) / 1000)).std() < 0.01
