"""What gesture and selector share: where blinks show, and how large they may be."""

from collections.abc import Sequence

import numpy as np

from ..decoding.quality import Limits
from ..protocols.messages import Floats

FOREHEAD = ("Fp1", "Fp2", "Fpz", "AF3", "AF4", "AF7", "AF8")
MOST_CHANNELS = 10  # where the headset has none of those
RATE = 50  # Hz; blinks are described on this grid, whatever the headset's rate

# A wink that shifts an electrode reaches millivolts, and a MindWave clips at every firm blink.
ANY_BLINK = Limits(noisy_uv=250.0, detached_uv=4000.0, rail_s=0.5)


def limits_for(largest_uv: float) -> Limits:
    """Once calibration has shown the largest blink, far more than that is a loose electrode."""
    detached_uv = min(max(500.0, largest_uv), ANY_BLINK.detached_uv)
    return Limits(ANY_BLINK.noisy_uv, detached_uv, rail_s=ANY_BLINK.rail_s)


def sample_at(data: Floats, positions: Floats) -> Floats:
    """Linear interpolation along the last axis."""
    positions = np.clip(positions, 0, data.shape[-1] - 1)
    left = np.minimum(positions.astype(int), data.shape[-1] - 2)
    return data[..., left] + (positions - left) * (data[..., left + 1] - data[..., left])


def bin_means(data: Floats, bins: int) -> Floats:
    """The means of `bins` equal stretches of the last axis."""
    edges = np.linspace(0, data.shape[-1], min(bins, data.shape[-1]) + 1).round().astype(int)
    return np.add.reduceat(data, edges[:-1], axis=-1) / np.diff(edges)


def first_command(commands: Sequence[str], truth: str, idle: Sequence[str]) -> str:
    """What counts as the answer to a trial. Silence is right for any idle one."""
    return commands[0] if commands else truth if truth in idle else idle[0]
