"""A word in letters several rows high, for a person who sits back from the screen."""

from functools import lru_cache
from pathlib import Path

from .text import plain

_SMALLEST = 9  # pixels; a cell is one wide and two high
_CELLS = " ▀▄█"
_LAST_SCRIPT = "\u052f"  # the font has Latin, Greek and Cyrillic


@lru_cache(maxsize=64)
def large_text(text: str, width: int, height: int) -> tuple[str, ...]:
    """At most `height` rows of `width` cells, or none where the text would not be legible."""
    import matplotlib
    import numpy as np
    from PIL import Image, ImageDraw, ImageFont

    text = plain(text).strip().upper()
    if not text or max(text) > _LAST_SCRIPT or len(text) > width:
        return ()
    face = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf")
    for size in range(min(3 * height, 28), _SMALLEST - 1, -1):
        font = ImageFont.truetype(face, size)
        left, top, right, bottom = map(int, font.getbbox(text, mode="1"))
        rows = (bottom - top + 1) // 2
        if right - left <= width and rows <= height:
            image = Image.new("1", (width, 2 * rows))
            corner = ((width - right - left) // 2, -top)
            ImageDraw.Draw(image).text(corner, text, 1, font)
            ink = np.array(image, dtype=bool)
            return tuple("".join(_CELLS[n] for n in row) for row in ink[::2] + 2 * ink[1::2])
    return ()
