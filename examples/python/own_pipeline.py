"""Drive the emulated rover with a pyRiemann pipeline, behind the gate.

Usage: python own_pipeline.py EARLIER LATER
"""

import sys

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from neurohelm.sessions import run_session, train

session = {
    "device": {"uri": f"file:{sys.argv[2]}"},
    "decoder": {"paradigm": "motor"},
    "labels": {"left": "move", "right": "move"},
    "commands": {"move": "forward"},
    "robot": {"uri": "rover:sim"},
}
pipeline = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())

if __name__ == "__main__":  # a slow pipeline runs in a worker process, which imports this file
    model = train(session, sys.argv[1], classifier=pipeline, band=(8, 30))
    print(f"validated at {model.validation.balanced_accuracy:.0%}, threshold {model.threshold}")
    summary = run_session(session, model=model, arm=True, speed="max")
    print(f"intents {summary.intents}, permits {summary.permits}")
