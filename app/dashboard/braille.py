"""Drawing with braille characters: two by four dots to a cell, each dot about square."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.style import Style

from ...protocols.messages import Floats
from .text import Line

_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], np.uint8)


def characters(dots: NDArray[np.bool_]) -> list[str]:
    """One string for every four rows of dots."""
    codes = np.zeros((dots.shape[0] // 4, dots.shape[1] // 2), "<u4")
    for (row, column), bit in np.ndenumerate(_BITS):
        codes += dots[row::4, column::2] * bit
    codes = np.where(codes, codes + 0x2800, ord(" ")).astype("<u4")
    return [row.tobytes().decode("utf-32-le") for row in codes]


class Canvas:
    """Points are in dots, from the top left. A cell takes the colour that was drawn last."""

    def __init__(self, width: int, height: int) -> None:
        self._dots = np.zeros((4 * height, 2 * width), bool)
        self._inks = np.zeros((height, width), int)
        self._styles = [Style()]
        self._stamps: dict[tuple[int, int], str] = {}

    def path(self, points: Floats | Sequence[Sequence[float]], style: Style) -> None:
        """Join the (x, y) points with straight lines."""
        corners = np.asarray(points, float).reshape(-1, 2)
        # A wild position must not cost a million dots.
        reach = 4 * max(self._dots.shape)
        corners = corners[np.isfinite(corners).all(axis=1)].clip(-reach, reach)
        if not len(corners):
            return
        along = np.concatenate([[0], np.abs(np.diff(corners, axis=0)).max(axis=1).cumsum()])
        steps = np.append(np.arange(0, along[-1], 0.9), along[-1])
        x, y = (np.interp(steps, along, axis).round().astype(int) for axis in corners.T)
        inside = (x >= 0) & (x < self._dots.shape[1]) & (y >= 0) & (y < self._dots.shape[0])
        self._dots[y[inside], x[inside]] = True
        self._inks[y[inside] // 4, x[inside] // 2] = self._ink(style)

    def stamp(self, point: Floats, character: str, style: Style) -> None:
        """Put a character in the cell nearest to the point."""
        rows, columns = self._dots.shape
        x, y = np.clip(point, 0, [columns - 1, rows - 1]).round().astype(int)
        self._stamps[y // 4, x // 2] = character
        self._inks[y // 4, x // 2] = self._ink(style)

    def lines(self) -> list[Line]:
        rows = characters(self._dots)
        for (y, x), character in self._stamps.items():
            rows[y] = rows[y][:x] + character + rows[y][x + 1 :]
        lines: list[Line] = []
        for text, inks in zip(rows, self._inks, strict=True):
            edges = [0, *(np.flatnonzero(np.diff(inks)) + 1).tolist(), len(text)]
            lines.append([(text[a:b], self._styles[inks[a]]) for a, b in pairwise(edges)])
        return lines

    def _ink(self, style: Style) -> int:
        self._styles.append(style)
        return len(self._styles) - 1
