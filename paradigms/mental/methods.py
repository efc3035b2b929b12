"""The default method's running average."""

import numpy as np

from ...decoding.evidence import softmax
from ...protocols.messages import Floats
from ..windowed import Follower


def smoothing(labels: int, smoothing_s: float) -> Follower:
    """A task lasts many windows, so their probabilities are averaged with a fading memory."""
    total, last = np.zeros(labels), 0.0

    def follow(t: float, logits: Floats) -> Floats:
        nonlocal total, last
        kept = np.exp((last - t) / smoothing_s) if t > last else 0.0
        total, last = kept * np.nan_to_num(total) + softmax(logits), t
        return total / total.sum()

    return follow
