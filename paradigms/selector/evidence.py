"""From single flashes to a selection: Bayes' rule over the items and "nobody takes part"."""

import numpy as np
from numpy.typing import NDArray

from ...protocols.messages import Floats

MISSED = 0.1  # the share of wanted flashes that get no blink
# A restless person's stray blinks look deliberate. How many flashes get one is unknown, so every
# hypothesis is weighed under three rates. Blinks at other items then devalue those at the best.
STRAY_RATES = np.array([0.0, 0.2, 0.6])
STRAY_PRIOR = np.array([0.8, 0.17, 0.03])
MOST_PER_FLASH = 5.0  # in nats: one blink or artefact, however large, ends no selection early


class ItemEvidence:
    """`lit` is (flash codes, items): which items each flash shows."""

    def __init__(self, lit: NDArray[np.bool_], rounds: int) -> None:
        self._lit = np.pad(lit, ((0, 0), (0, 1)))  # the last hypothesis is that nothing is wanted
        self._rounds = rounds
        self.clear()

    def clear(self) -> None:
        self._log = np.tile(np.log(STRAY_PRIOR), (self._lit.shape[1], 1))
        self._flashes = 0

    def add(self, code: int, log_ratio: float) -> None:
        """`log_ratio` is how much likelier the epoch is with a deliberate blink than without.

        A flash that could not be scored has 0: it tells nothing, but it uses up the rounds.
        """
        ratio = np.exp(np.clip(log_ratio, -30, MOST_PER_FLASH))
        wanted = MISSED + (1 - MISSED) * ratio
        unwanted = 1 - STRAY_RATES + STRAY_RATES * ratio
        self._log += np.log(np.where(self._lit[code, :, None], wanted, unwanted))
        self._flashes += 1

    @property
    def spent(self) -> bool:
        return self._flashes >= self._rounds * len(self._lit)

    def probabilities(self) -> Floats:
        """Of each item, and last that none is wanted."""
        weights = np.exp(self._log - self._log.max()).sum(axis=1)
        return weights / weights.sum()

    def choice(self, threshold: float) -> int | None:
        """The item that is clear. After the last flash, few rounds must do with less."""
        if self.spent:
            threshold = min(threshold, 1 - 0.5**self._rounds)
        items = self.probabilities()[:-1]
        return int(items.argmax()) if items.max() >= threshold else None
