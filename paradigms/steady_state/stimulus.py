"""Flickers and tones, one target for each label."""

from collections.abc import Sequence
from itertools import starmap, zip_longest

from ...decoding.stimulus import Stimulus, Target


def targets(
    labels: Sequence[str], flickers_hz: Sequence[float] = (), tones_hz: Sequence[float] = ()
) -> Stimulus:
    return Stimulus(tuple(starmap(Target, zip_longest(labels, flickers_hz, tones_hz))))
