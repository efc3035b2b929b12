"""Warnings about the choice of frequencies, and about trials that do not match them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...decoding.montage import listed
from .settings import SteadySettings
from .spectrum import OFF_MAINS_HZ, WindowSpec

ALPHA_HZ = (8.0, 12.0)


def mismatches(settings: SteadySettings, labels: Sequence[str]) -> tuple[str, ...]:
    notes = []
    if strange := [label for label in labels if label not in (*settings.labels, *settings.idle)]:
        notes.append(
            f"Trials labelled {listed(map(repr, strange))} match no frequency. They are learnt "
            f"from the response at {listed(settings.labels)} Hz; if they have another, add it to "
            "decoder.frequencies."
        )
    elif unseen := [label for label in settings.labels if label not in labels]:
        notes.append(f"There are no trials of {listed(unseen)} Hz, so the model leaves that out.")
    return tuple(notes)


def cautions(settings: SteadySettings, spec: WindowSpec, trained: bool) -> tuple[str, ...]:
    stimuli = np.sort(np.concatenate(list(settings.stimuli.values())))
    notes = [
        f"{hz:g} Hz lies in the mains notch at {mains:g} Hz. Choose another frequency, or set "
        "device.mains if yours is the other one."
        for hz in stimuli
        for mains in spec.mains
        if abs(hz - mains) < OFF_MAINS_HZ
    ]
    if (np.diff(stimuli) < 0.5 / settings.window).any():
        notes.append("Two frequencies are too close for this window. Lengthen decoder.window.")
    if not trained and (alpha := _in_alpha(settings)):
        notes.append(
            f"The response to {listed(alpha)} Hz lies in the alpha band (8 to 12 Hz), so a relaxed "
            "person may give commands. Calibrate first, or choose frequencies from 13 Hz up."
        )
    if shared := _collisions(settings):
        notes.append(
            f"Targets share a harmonic, and may be confused: {listed(shared, 3)}. Choose "
            "frequencies whose multiples differ."
        )
    return tuple(notes)


def _in_alpha(settings: SteadySettings) -> list[str]:
    """The frequencies whose first or second harmonic lies there."""
    harmonics = range(1, min(settings.harmonics, 2) + 1)
    return [
        f"{hz:g}"
        for hz in settings.frequencies
        if any(ALPHA_HZ[0] <= n * hz <= ALPHA_HZ[1] for n in harmonics)
    ]


def _collisions(settings: SteadySettings) -> list[str]:
    """Harmonics of different targets that a window cannot tell apart."""
    lines = [
        (n * hz, target, f"{n} x {hz:g}" if n > 1 else f"{hz:g}", n)
        for key, frequencies in settings.stimuli.items()
        for target, hz in enumerate(frequencies)
        for n in range(1, (settings.harmonics if key == "frequencies" else 1) + 1)
    ]
    return [
        f"{a[2]} and {b[2]} Hz"
        for a, b in combinations(lines, 2)
        if a[1] != b[1] and a[3] != b[3] and abs(a[0] - b[0]) < 0.5 / settings.window
    ]
