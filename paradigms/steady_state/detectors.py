"""Detectors that need no training.

Each holds a target against the background beside it, and gives its strength in standard
deviations of what background alone would give. One rule then tells a response from rest,
whatever the person, the frequency or the number of channels.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ...decoding.evidence import softmax
from ...protocols.messages import Floats
from .spectrum import LineSpectrum, Modality, WindowSpec, loaded

REST_STRENGTH = 2.0  # at which a target is as likely as rest
SHARPNESS = 2.5


class Detector(ABC):
    @abstractmethod
    def __init__(self, modality: Modality, spec: WindowSpec) -> None: ...

    @abstractmethod
    def __call__(self, data: Floats) -> Floats:
        """(bands, channels, samples) -> (targets, figures): the strength, then its parts."""


class Whitened(Detector):
    """The power at each harmonic, once the background near it is made spatially white.

    That is Hotelling's T-squared with a local noise estimate (compare the minimum energy
    combination of Friman, Volosyak and Graeser, 2007).
    """

    def __init__(self, modality: Modality, spec: WindowSpec) -> None:
        lines, self._loading = spec.lines(modality), modality.loading
        self._spectrum = LineSpectrum(lines, spec)
        weights = np.zeros((len(modality.frequencies), len(lines)))
        for column, line in enumerate(lines):
            weights[line.target, column] = line.weight
        self._weights = weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def __call__(self, data: Floats) -> Floats:
        ratio, dof = self._against_background(*self._spectrum(data[0]))
        # The cube root of a gamma variable is close to normal (Wilson and Hilferty, 1931).
        variance = 1 / (9 * np.maximum(dof, 1.0))
        parts = self._weights * (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance)
        return np.column_stack([parts.sum(axis=1), parts])

    def _against_background(self, lines: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """Each line's power over that expected of background, and the gamma shape of that."""
        inverse = np.linalg.inv(loaded(noise, self._loading))
        power = (lines * (inverse @ lines)).sum(axis=(1, 2))
        whitened = inverse @ noise
        size = np.trace(whitened, axis1=1, axis2=2) + 1e-9
        fitted = np.minimum(size / self._spectrum.dof, 0.8)  # the estimate flatters itself
        shape = size**2 / ((whitened * whitened.mT).sum(axis=(1, 2)) + 1e-9)
        return power * (1 - fitted) / size, shape * (1 - fitted)


class Fft(Whitened):
    """The power at each harmonic over that beside it, averaged over the channels."""

    def _against_background(self, lines: Floats, noise: Floats) -> tuple[Floats, Floats]:
        power = np.diagonal(noise, axis1=1, axis2=2) + 1e-12
        count = (power > 1e-11).sum(axis=1) + 1e-9
        ratio = ((lines**2).sum(axis=2) / power).sum(axis=1) / count
        correlation = noise**2 / (power[:, :, None] * power[:, None, :])
        return ratio, count**2 / (correlation.sum(axis=(1, 2)) + 1e-9)


class Cca(Detector):
    """Canonical correlation with sines and cosines (Lin et al., 2006).

    With several bands it is filter-bank CCA, with the weights of Chen et al. (2015). The
    background is the same correlation at probe frequencies beside each target.
    """

    PROBES = (0.0, -4.0, -2.5, 2.5, 4.0)  # in frequency bins from the target

    def __init__(self, modality: Modality, spec: WindowSpec) -> None:
        lines, t = spec.lines(modality), np.arange(spec.samples) / spec.rate
        shape = len(modality.frequencies), len(self.PROBES), 2 * modality.harmonics
        self._references = np.zeros((spec.samples, *shape))
        for target, probe in np.ndindex(shape[:2]):
            own = np.array([line.hz for line in lines if line.target == target])
            phase = 2 * np.pi * np.outer(t, own + self.PROBES[probe] * spec.rate / spec.samples)
            basis = np.linalg.qr(np.hstack([np.sin(phase), np.cos(phase)]))[0]
            self._references[:, target, probe, : basis.shape[1]] = basis

    def __call__(self, data: Floats) -> Floats:
        bands, channels, samples = data.shape
        factor = np.linalg.cholesky(loaded(data @ data.mT, 1e-6))
        white = np.linalg.inv(factor) @ (data @ self._references.reshape(samples, -1))
        white = np.moveaxis(white.reshape(bands, channels, *self._references.shape[1:]), 1, -2)
        squared = np.linalg.eigvalsh(white.mT @ white)[..., -1].clip(1e-12, 1 - 1e-6)
        odds = -np.log1p(-squared)  # spreads correlations out where many channels crowd them
        total = np.tensordot(np.arange(1, bands + 1) ** -1.25 + 0.25, odds, 1)
        contrast = np.log(total[:, 0] / total[:, 1:].mean(axis=1))
        spread = 0.75 / np.sqrt(channels)  # fitted to 1/f noise
        return np.column_stack([contrast / spread, *np.sqrt(squared[:, :, 0])])


DETECTORS: dict[str, type[Detector]] = {"whitened": Whitened, "fbcca": Cca, "cca": Cca, "fft": Fft}


class EndDetector:
    """Whether the response in a window's earlier part goes on in its last `TAIL_S`.

    The earlier part gives the response's spatial pattern and phase, so a short tail is enough to
    tell, with no training.
    """

    TAIL_S, TAIL_SHARE = 0.6, 0.3
    AMPLITUDE = 0.7  # that a lasting response is expected to keep

    def __init__(self, modality: Modality, spec: WindowSpec) -> None:
        lines, self._loading = spec.lines(modality), modality.loading
        self._share = min(self.TAIL_SHARE, self.TAIL_S * spec.rate / spec.samples)
        self._spectrum = LineSpectrum(lines, spec, (1.0, self._share))
        targets = range(len(modality.frequencies))
        self._weights = np.array([[x.weight * (x.target == t) for x in lines] for t in targets])

    def __call__(self, data: Floats) -> Floats:
        """(channels, samples) -> for each target, the log likelihood ratio of going on to ended."""
        lines, noise = self._spectrum(data)
        tail = lines[..., 2:]
        head = (lines[..., :2] - np.sqrt(self._share) * tail) / np.sqrt(1 - self._share)
        inverse = np.linalg.inv(loaded(noise, self._loading))
        background = (inverse * noise).sum(axis=(1, 2))
        filters = inverse @ head
        filters *= 1 - np.minimum(background / self._spectrum.dof, 0.8)[:, None, None]
        power = (filters * head).sum(axis=(1, 2)) + 1e-12
        response = np.maximum(power - background, 0)
        weights = self._weights * response / power
        expected = self.AMPLITUDE * np.sqrt(self._share / (1 - self._share)) * weights @ response
        found = weights @ (filters * tail).sum(axis=(1, 2))
        return expected * (2 * found - expected) / (weights**2 @ power + 1e-9)


class DetectorBank:
    """One detector for each sense. Their strengths add up as independent evidence."""

    def __init__(self, method: str, modalities: Sequence[Modality], spec: WindowSpec) -> None:
        self.modalities, self.spec = modalities, spec
        self._members = [
            (DETECTORS[method](modality, spec), list(modality.rows)) for modality in modalities
        ]
        weights = np.array([modality.weight for modality in modalities])
        self._weights = weights / np.linalg.norm(weights)

    def figures(self, data: Floats) -> list[Floats]:
        return [detect(data[:, rows]) for detect, rows in self._members]

    def probabilities(self, data: Floats) -> Floats:
        """Of each target, and last of rest."""
        strengths = self._weights @ np.array([figures[:, 0] for figures in self.figures(data)])
        return softmax(SHARPNESS * np.append(strengths, REST_STRENGTH))
