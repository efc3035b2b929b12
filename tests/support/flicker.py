"""Synthetic recordings of someone who watches flickers or hears tones."""

import edfio
import numpy as np

from neurohelm.protocols.messages import Chunk, Marker, StreamInfo
from neurohelm.protocols.recording import Recording

OCCIPITAL = ("O1", "O2", "Oz", "POz")
SCRIPT = ("rest", "13", "17") * 5


def background(channels, samples, rate, seed=0):
    """Correlated 1/f noise of about 10 uV."""
    white = np.random.default_rng(seed).normal(size=(channels, samples))
    pink = np.fft.irfft(
        np.fft.rfft(white) / np.sqrt(np.fft.rfftfreq(samples, 1 / rate) + 1), samples
    )
    pink += 0.5 * pink.mean(axis=0)
    return 10 * pink / pink.std()


def watching(script=SCRIPT, rate=128, channels=OCCIPITAL, trial_s=5, uv=3.0, seed=0, respond=None):
    """A second of nothing, then a trial, for each label. `respond` gives a label's frequencies."""
    length = (trial_s + 1) * rate
    data, markers = background(len(channels), len(script) * length, rate, seed), []
    t, gains = np.arange(trial_s * rate) / rate, np.resize([1.0, 0.3, 0.8, -0.4], len(channels))
    for number, label in enumerate(script):
        start = number * length + rate
        markers.append(Marker(start, label, trial_s))
        for hz in () if label == "rest" else respond[label] if respond else [float(label)]:
            wave = uv * np.sin(2 * np.pi * hz * t + number)
            data[:, start : start + len(t)] += np.outer(gains, wave)
    return Recording.of(StreamInfo("synthetic", rate, tuple(channels)), data, markers)


def samples_of(recording):
    return recording.read(0, recording.samples).copy()


def chunked(stream, data, size, start=0, **fields):
    pieces = range(0, data.shape[1], size)
    return [Chunk(stream, start + i, data[:, i : i + size].astype("f4"), **fields) for i in pieces]


def write_edf(path, recording):
    stream = recording.stream
    signals = [
        edfio.EdfSignal(row.astype(float), stream.rate, label=name, physical_dimension="uV")
        for row, name in zip(samples_of(recording), stream.channels, strict=True)
    ]
    notes = [
        edfio.EdfAnnotation(marker.index / stream.rate, marker.duration_s or None, marker.label)
        for marker in recording.markers
    ]
    edfio.Edf(signals, annotations=notes).write(path)
    return path
