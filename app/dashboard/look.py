"""The colours. Each one goes with a word or a shape that says the same."""

from rich.style import Style
from textual.theme import Theme

BACKGROUND = "#11161d"
SURFACE = "#1b232e"
RULE = "#354252"
GREY = "#8696a9"
WHITE = "#d9e1ea"
BLUE = "#74b9e7"
GREEN = "#6fcf97"
AMBER = "#f0c05a"
RED = "#ff7070"
VIOLET = "#c39bf5"

TEXT = Style(color=WHITE)
STRONG = Style(color=WHITE, bold=True)
MUTED = Style(color=GREY)
FAINT = Style(color=RULE)
ACCENT = Style(color=BLUE)
KEY = Style(color=BLUE, bold=True)
GOOD = Style(color=GREEN)
WARNING = Style(color=AMBER)
BAD = Style(color=RED, bold=True)

THEME = Theme(
    name="neurohelm",
    primary=BLUE,
    success=GREEN,
    warning=AMBER,
    error=RED,
    foreground=WHITE,
    background=BACKGROUND,
    surface=SURFACE,
    variables={"rule": RULE, "grey": GREY},
)


def badge(colour: str) -> Style:
    return Style(color=BACKGROUND, bgcolor=colour, bold=True)
