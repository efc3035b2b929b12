"""A person's response to each stimulus as a periodic waveform, and the filters that find it.

The signal is cut into blocks of a tenth of a second, and each block gives one Fourier coefficient
for each spectral line and channel. A template holds the response's coefficients. Its harmonics keep
their phase to the fundamental, so one unknown phase remains, which the tracker follows.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...decoding.evidence import softmax
from ...decoding.model import Arrays
from ...protocols.messages import Floats
from .spectrum import Modality, WindowSpec

Complex = NDArray[np.complexfloating[Any, Any]]

BLOCK_S = 0.1
BLOCKS = 20  # of a window, at most, that are read
PHASES = 24
COHERENT_BLOCKS = 15  # for this long the phase is taken as steady, while learning
NOISE_BLOCKS = 3  # the background is learnt at the bandwidth of this many blocks
ADAPTATION = 0.2  # the share of a window's own background in its spatial filters
RESCALING = 0.7  # and in the noise level of their outputs
TRUST = 1.3  # the weight of a block's evidence: real background is overestimated at the lines
ARTEFACT_DISCOUNT = 0.3  # a loud block's weight falls with this power of its loudness
# The signal-to-noise ratio of a block that is expected of a response. Without the lower limit a
# command would outlast the gaze in loud noise; without the upper, a lapse would end it.
WEAKEST, STRONG = 0.5, 1.2
HIDDEN = 0.12  # of the calibration's ratio, or of 1 if that is less
BURST = 5.0  # a block with this many times the noise of the window's quiet blocks hides it too


class ResponseTemplates:
    """The templates of `targets`: one for each target and modality, in that order."""

    def __init__(
        self, modalities: Sequence[Modality], spec: WindowSpec, targets: Sequence[int]
    ) -> None:
        self.targets, self.modalities = list(targets), len(modalities)
        lines = [
            (row * len(modalities) + column, line.hz, modality.frequencies[target], modality.rows)
            for row, target in enumerate(targets)
            for column, modality in enumerate(modalities)
            for line in spec.lines(modality)
            if line.target == target
        ]
        self.template, self.hz, base = (np.array([line[i] for line in lines]) for i in range(3))
        self._rows = [line[3] for line in lines]
        self._target = self.template // len(modalities)
        phases = 2 * np.pi * np.arange(PHASES) / PHASES
        self.turns = np.exp(-1j * np.outer(np.round(self.hz / base), phases))  # (lines, phases)
        self._rate, self._block = spec.rate, max(1, round(BLOCK_S * spec.rate))
        self.block_s = self._block / spec.rate
        self.blocks = min(BLOCKS, spec.samples // self._block)
        turned = np.outer(np.arange(self._block) / spec.rate, self.hz)
        self._waves = np.exp(-2j * np.pi * turned) / np.sqrt(self._block)

    def fit(self, stretches: Sequence[Floats], targets: Sequence[int]) -> Self:
        """From filtered (channels, samples), each with the target attended to, or -1 for none."""
        blocks = [self._coefficients(stretch) for stretch in stretches]
        lines, channels = blocks[0].shape[:2]
        self.noise = np.tile(np.eye(channels, dtype=complex), (lines, 1, 1))
        self.patterns = np.zeros((lines, channels), complex)
        for template in np.unique(self.template):
            (own,) = np.nonzero(self.template == template)
            rows, target = self._rows[own[0]], self.targets[template // self.modalities]
            parts = [block[np.ix_(own, rows)] for block in blocks]
            on = [part for part, t in zip(parts, targets, strict=True) if t == target]
            off = [part for part, t in zip(parts, targets, strict=True) if t != target]
            noise = _background(off or on)
            root = np.linalg.cholesky(noise)
            white = _pattern([np.linalg.solve(root, part) for part in on], self.turns[own])
            self.noise[np.ix_(own, rows, rows)] = noise
            self.patterns[np.ix_(own, rows)] = np.einsum("lcd,ld->lc", root, white)
        return self.from_arrays(self.to_arrays())

    def to_arrays(self) -> Arrays:
        learnt = {"template_noise": self.noise, "template_patterns": self.patterns}
        return {name: np.stack([array.real, array.imag]) for name, array in learnt.items()}

    def from_arrays(self, arrays: Mapping[str, Any]) -> Self:
        self.noise, self.patterns = (
            arrays[name][0] + 1j * arrays[name][1]
            for name in ("template_noise", "template_patterns")
        )
        self._read = np.array([np.isin(range(self.patterns.shape[1]), rows) for rows in self._rows])
        filters = np.linalg.solve(self.noise, self.patterns[..., None])[..., 0]
        energies = (self.patterns.conj() * filters).real.sum(axis=1)
        self.strengths = TRUST * np.bincount(self._target, energies)  # of each target, in a block
        return self

    def transform(self, X: Floats) -> tuple[Complex, Floats]:
        """(windows, channels, samples) -> outputs and energies, both (windows, lines, blocks).

        The log likelihood ratio of a response of amplitude `a` and phase `p` against background is
        the sum over its lines of `2 a Re(output * turns[p]) - a**2 * energy`. Phases are those at
        the window's end.
        """
        X = X[..., -self.blocks * self._block :]
        read = self._read & np.expand_dims(X.any(axis=-1), 1)  # a faulty channel is all zeros
        z = self._coefficients(X) * read[..., None]
        unread = np.eye(X.shape[1]) * ~read[..., None]
        typical = self.noise * (read[..., None] & read[..., None, :]) + unread
        centred = z - z.mean(axis=-1, keepdims=True)
        present = centred @ centred.conj().mT / self.blocks
        share = ADAPTATION * self.blocks / BLOCKS
        patterns = (self.patterns * read)[..., None]
        solved = np.linalg.solve(
            (1 - share) * typical + share * present, np.concatenate([patterns, z], axis=-1)
        )
        products = (patterns.conj() * solved).sum(axis=-2)
        energy, outputs = products[..., :1].real + 1e-12, products[..., 1:]
        power = (z.conj() * solved[..., 1:]).real.sum(axis=(1, 2))[:, None] + 1e-12
        noise = power - (np.abs(outputs) ** 2 / energy).sum(axis=1, keepdims=True)
        usual = np.quantile(noise, 0.25, axis=-1, keepdims=True) + 1  # few channels leave little
        loudness = outputs.var(axis=-1, keepdims=True) / energy
        # A small rise may be chance or the response's own onset. A large one is noise.
        level = np.maximum(1 + RESCALING * (loudness - 1), TRUST * loudness - 0.9)
        outputs, energy = outputs / level, energy / level

        weight = (
            TRUST / np.maximum(power / power.mean(axis=-1, keepdims=True), 1) ** ARTEFACT_DISCOUNT
        )
        total = (self._target[:, None] == self._target) @ energy * weight
        gain = np.clip(total, WEAKEST, np.maximum(STRONG, total / 3)) / total
        # Where noise would hide the response, it counts as surely absent.
        hidden = total < HIDDEN * np.minimum(self.strengths, 1)[self._target, None]
        hidden |= noise > BURST * usual
        outputs = np.where(hidden, 0, outputs * weight * np.sqrt(gain))
        return outputs, energy * weight * gain * np.where(hidden, 4, 1)

    def _coefficients(self, X: Floats) -> Complex:
        """(..., channels, samples) -> (..., lines, channels, blocks)"""
        count = X.shape[-1] // self._block
        blocks = X[..., X.shape[-1] - count * self._block :].reshape(*X.shape[:-1], count, -1)
        ago = np.outer(np.arange(count, 0, -1) * self.block_s, self.hz)
        parts = blocks @ self._waves.view(np.float64)
        return np.moveaxis(parts.view(np.complex128) * np.exp(2j * np.pi * ago), -1, -3)


def _sums(parts: Sequence[Any], length: int, stride: int = 1) -> Any:
    """The sums over runs of `length` blocks, on the last axis. A shorter part is one run."""
    view = np.lib.stride_tricks.sliding_window_view
    runs = [view(part, min(length, part.shape[-1]), -1)[..., ::stride, :] for part in parts]
    return np.concatenate([run.sum(axis=-1) for run in runs], axis=-1)


def _background(parts: Sequence[Complex]) -> Complex:
    """(lines, channels, channels): a covariance in which artefacts count little (Huber)."""
    z = _sums(parts, NOISE_BLOCKS) / np.sqrt(NOISE_BLOCKS)
    channels, count = z.shape[1:]

    def estimate(weighted: Complex) -> tuple[Complex, Floats]:
        noise = weighted @ z.conj().mT / count
        power = np.trace(noise, axis1=1, axis2=2).real[:, None, None] / channels
        noise += (1e-3 * power + 1e-12) * np.eye(channels)
        return noise, (z.conj() * np.linalg.solve(noise, z)).real.mean(axis=1, keepdims=True)

    noise, loudness = estimate(z)
    for _ in range(2):
        noise, loudness = estimate(z / np.maximum(loudness, 1))
    typical = np.median(loudness, axis=-1, keepdims=True) / (1 - 1 / (3 * channels))
    return noise * np.maximum(typical, 0.1)


def _pattern(parts: Sequence[Complex], turns: Complex) -> Complex:
    """(lines, channels), from whitened blocks of a response whose phase is unknown.

    Expectation-maximisation aligns short runs by their phase, and averages them. It starts from
    the fundamental and from the second harmonic, as either may be the stronger.
    """
    weights = [1 / np.maximum((abs(part) ** 2).mean(axis=1), 1) for part in parts]
    weighted = [part * weight[:, None] for part, weight in zip(parts, weights, strict=True)]
    sums, counts = _sums(weighted, COHERENT_BLOCKS, 3), _sums(weights, COHERENT_BLOCKS, 3)
    axes, sizes, _ = np.linalg.svd(sums / np.sqrt(counts[:, None]), full_matrices=False)
    excess = np.maximum(sizes[:, 0] ** 2 / sums.shape[-1] - 1, 0.1) / counts.mean(axis=1)
    principal = axes[..., 0] * np.sqrt(excess)[:, None]

    def aligned(line: int) -> tuple[float, Complex]:
        pattern = principal * np.where(np.arange(len(turns)) == line, 1, 0.1)[:, None]
        likelihood = 0.0
        for _ in range(15):
            match = 2 * (np.einsum("lcs,lc->sl", sums, pattern.conj()) @ turns).real
            energy = (abs(pattern) ** 2).sum(axis=1) @ counts
            likelihood = float((np.logaddexp.reduce(match, axis=1) - energy).sum())
            pattern = np.einsum("lcs,sl->lc", sums, softmax(match) @ turns.T)
            pattern /= counts.sum(axis=1)[:, None]
        return likelihood, pattern

    _, pattern = max(map(aligned, range(min(2, len(turns)))), key=lambda found: found[0])
    # Averaged noise remains in the pattern, and would pass for response.
    remainder = 1.5 * pattern.shape[1] / sum(part.shape[-1] for part in parts)
    power = (abs(pattern) ** 2).sum(axis=1, keepdims=True) + 1e-12
    return pattern * np.sqrt(np.maximum(1 - remainder / power, 0.05))
