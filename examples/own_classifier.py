"""Your own classifier behind neurohelm's gate.

    python own_classifier.py          drives the simulated rover from a Python generator
    python own_classifier.py --lsl    only sends; run `neurohelm run own_classifier.toml` beside it

`classify` makes its probabilities up. Put your own in its place.
"""

import random
import sys
import time
from collections.abc import Iterator

LABELS = ["left", "forward", "rest"]


def classify(seconds: float) -> Iterator[list[float]]:
    began = time.monotonic()
    while (t := time.monotonic() - began) < seconds:
        best = random.uniform(0.8, 0.95)
        wanted = LABELS[int(t / 2) % len(LABELS)]
        yield [best if label == wanted else (1 - best) / 2 for label in LABELS]
        time.sleep(0.1)


def drive(seconds: float) -> None:
    from neurohelm.sessions import run_session

    settings = {
        "decisions": {"labels": LABELS},
        "commands": {"left": "left", "forward": "forward"},
        "robot": {"uri": "rover:sim"},
    }
    summary = run_session(settings, decisions=classify(seconds), arm=True)
    print(summary.intents, summary.permits, "permits")


def send(seconds: float) -> None:
    import pylsl

    info = pylsl.StreamInfo("my-classifier", "Decisions", len(LABELS), 0, "float32", "example")
    info.set_channel_labels(LABELS)
    outlet = pylsl.StreamOutlet(info)
    for probabilities in classify(seconds):
        outlet.push_sample(probabilities)


if __name__ == "__main__":
    if "--lsl" in sys.argv:
        send(seconds=600)
    else:
        drive(seconds=4)
