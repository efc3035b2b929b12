"""Synthetic recordings in which each label sets the size of a 10 Hz and a 22 Hz rhythm."""

from dataclasses import replace

import edfio
import numpy as np

from neurohelm.decoding.fitting import fit_model, prepare
from neurohelm.decoding.model import Model
from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording

RATE = 128
SIZES_UV = {"rest": (12, 6), "move": (4, 2), "count": (4, 14), "sing": (14, 16)}


def rhythms(labels, seconds=4, channels=("C3", "Cz", "C4"), seed=0, sizes=SIZES_UV, name="a.edf"):
    """The rhythms are on the first channel, and weakly on the others."""
    rng, length = np.random.default_rng(seed), seconds * RATE
    t = np.arange(length * len(labels)) / RATE
    alpha, beta = np.repeat([sizes[label] for label in labels], length, axis=0).T
    wave = alpha * np.sin(2 * np.pi * 10 * t) + beta * np.sin(2 * np.pi * 22 * t)
    data = rng.normal(0, 5, (len(channels), len(t))) + 0.2 * wave
    data[0] += wave
    trials = [Marker(i * length, label, seconds) for i, label in enumerate(labels)]
    return Recording.of(StreamInfo(name, RATE, tuple(channels)), data, trials)


def altered(recording, change):
    """With `change` applied, in place, to a copy of the samples."""
    data = recording.read(0, recording.samples).copy()
    change(data)
    return replace(recording, read=lambda start, stop: data[:, start:stop])


def trained(recordings, rename=None, **keys):
    """A model that has been through its file."""
    settings = parse_decoder(keys)
    model = fit_model(settings, prepare(settings, recordings, rename or {}))
    return Model.from_bytes(model.to_bytes())


def decoded(model, recording, size=4096, **keys):
    decoder = build_decoder(
        parse_decoder({"paradigm": model.paradigm, **keys}), recording.stream, model
    )
    return list(decoder.decode(recording.chunks(size)))


def share_right(decisions, recording):
    """Of the windows that end in the last second of a trial."""
    return np.mean(
        [
            decision.label == trial.label
            for trial in recording.markers
            for decision in decisions
            if 0 <= trial.index / RATE + trial.duration_s - decision.t < 1
        ]
    )


def write_edf(path, recording):
    rows = zip(recording.stream.channels, recording.read(0, recording.samples), strict=True)
    signals = [
        edfio.EdfSignal(x.astype(float), RATE, label=n, physical_dimension="uV") for n, x in rows
    ]
    notes = [edfio.EdfAnnotation(m.index / RATE, m.duration_s, m.label) for m in recording.markers]
    edfio.Edf(signals, annotations=notes).write(path)
    return path
