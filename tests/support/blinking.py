"""Synthetic recordings of a person who blinks, for the gesture and selector tests."""

import numpy as np

from neurohelm.decoding import fitting
from neurohelm.decoding.model import Model
from neurohelm.decoding.paradigm import build_decoder, parse_decoder
from neurohelm.decoding.synthetic.brain import GESTURES, Brain, Response
from neurohelm.protocols.messages import Marker, StreamInfo
from neurohelm.protocols.recording import Recording

FOREHEAD = StreamInfo("forehead", 250.0, ("Fp1", "Fp2"))


class Sitting:
    def __init__(self, stream=FOREHEAD, seed=0):
        self.stream, self.markers = stream, []
        self.random = np.random.default_rng(seed)
        self._brain = Brain(stream.rate, stream.channels, seed, Response)
        self._blocks, self._taken = [], 0
        self.wait(2)

    def wait(self, seconds):
        self._blocks.append(self._brain.take(round(seconds * self.stream.rate)))
        self._taken += self._blocks[-1].shape[1]
        return self

    def make(self, gesture):
        self._brain.gesture(gesture, self.random.uniform(0.2, 0.35), self.random.uniform(0.9, 1.15))

    def gestures(self, labels, seconds=2.5):
        for label in labels:
            self.markers.append(Marker(self._taken, label, seconds))
            if label in GESTURES:
                self.make(label)
            self.wait(seconds)
        return self

    def flash(self, marker, blink=False):
        """`marker` is a flash's number, or any text."""
        self.markers.append(
            Marker(self._taken, marker if str(marker) == marker else f"S{marker:3d}")
        )
        if blink:
            self.make("blink")
        return self.wait(1.2)

    def selection(self, label, wanted=(), flashes=9, rounds=3):
        self.markers.append(Marker(self._taken, label, rounds * flashes * 1.2))
        for _ in range(rounds):
            for number in self.random.permutation(flashes) + 1:
                self.flash(number, number in wanted)
        return self

    def recording(self, change=lambda data: data):
        return Recording.of(self.stream, change(np.hstack(self._blocks)), self.markers)


def train(recording, **keys):
    """The model as it comes back from its file."""
    settings = parse_decoder(keys)
    model = fitting.fit_model(settings, fitting.prepare(settings, [recording], {}))
    return Model.from_bytes(model.to_bytes())


def decode(model, recording, size=4096, **keys):
    settings = parse_decoder({"paradigm": model.paradigm, **keys})
    return list(build_decoder(settings, recording.stream, model).decode(recording.chunks(size)))


def intents(decisions):
    return [decision.intent for decision in decisions if decision.intent]
