"""Train on an MNE Raw, score the model on a later one, and list its decisions.

Usage: python train_and_decode.py EARLIER LATER
"""

import sys

from neurohelm.sessions import decode, evaluate, read, save_model, train

session = {"decoder": {"paradigm": "motor"}, "labels": {"left": "move", "right": "move"}}
earlier, later = read(sys.argv[1]), read(sys.argv[2])

model = train(session, earlier)
save_model(model, "motor.model")
print(evaluate(session, later, model)[["method", "trials", "balanced_accuracy"]])

decisions = decode(session, later, model)
print(decisions["intent"].value_counts())
