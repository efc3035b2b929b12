"""A panel turns what is known of the session into lines, and repaints only those that changed."""

from functools import cached_property
from itertools import zip_longest

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.content import Content
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..live import Live
from ..look import MUTED
from ..text import Line, plain


class Panel(Widget):
    """Whatever text `draw` and `label` are given is shown as it is, and never acted on."""

    greys_out = True  # while the session is silent, so that old news does not look good

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[Line] = []
        self._labels = ("", "")
        self._drawn_from: object = None
        self._width = 0

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def basis(self, live: Live) -> object:
        """A panel that is dear to draw names what it draws from, and rests while that is equal."""
        return object()

    def label(self, title: str, note: str = "") -> None:
        """Write on the top and the bottom border."""
        if (title, note) != self._labels:
            self._labels = (title, note)
            self.border_title = Content(plain(title))
            self.border_subtitle = Content(plain(note))

    def redraw(self, live: Live) -> None:
        width, height = self.size
        drawn_from = (self.basis(live), width, height, bool(live.silent_s))
        if not width or drawn_from == self._drawn_from:
            return
        self._drawn_from, self._width = drawn_from, width
        lines = self.draw(live, width, height)
        if live.silent_s and self.greys_out:
            lines = [[(text, MUTED) for text, _ in line] for line in lines]
        pairs = enumerate(zip_longest(lines, self._lines))
        changed = [Region(0, y, width, 1) for y, (new, old) in pairs if new != old and y < height]
        self._lines = lines
        if changed:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        base = self._base_style
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(plain(text), base + style) for text, style in line if text])
        return strip.adjust_cell_length(self._width or self.size.width, base)

    def on_resize(self) -> None:
        self._width, self._drawn_from = 0, None

    def get_line_filters(self) -> list[LineFilter]:
        # The palette has no ANSI colours, and looking for them costs a tenth of a frame.
        return [f for f in super().get_line_filters() if not isinstance(f, ANSIToTruecolor)]

    @cached_property
    def _base_style(self) -> Style:
        return self.rich_style


class Paged(Panel):
    """A panel with more rows than fit, moved by the page keys and the mouse wheel."""

    def __init__(self) -> None:
        super().__init__()
        self.first = 0
        self._rows = 1

    def window(self, total: int, rows: int) -> slice:
        """The part of `total` items to show in `rows`."""
        self._rows = max(rows, 1)
        self.first = max(0, min(self.first, total - rows))
        return slice(self.first, self.first + rows)

    def turn(self, pages: int) -> None:
        self.first += pages * self._rows

    def on_mouse_scroll_down(self, _: events.MouseScrollDown) -> None:
        self.first += 1

    def on_mouse_scroll_up(self, _: events.MouseScrollUp) -> None:
        self.first -= 1
