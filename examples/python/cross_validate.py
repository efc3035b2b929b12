"""Cross-validate the motor decoder on MNE Epochs, with scikit-learn.

Usage: python cross_validate.py RECORDING
"""

import sys

from sklearn.model_selection import cross_val_score

from neurohelm.sessions import EpochClassifier, read

epochs = read(sys.argv[1], epochs=True)
moving = epochs.events[:, 2] != epochs.event_id["rest"]

scores = cross_val_score(EpochClassifier("motor"), epochs, moving, cv=2)
print(f"accuracy {scores.mean():.2f}")
