"""A panel turns what is known of the session into lines, and repaints only those that changed."""

from itertools import zip_longest

from rich.segment import Segment
from textual import events
from textual.content import Content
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

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def label(self, title: str, note: str = "") -> None:
        """Write on the top and the bottom border."""
        if (title, note) != self._labels:
            self._labels = (title, note)
            self.border_title = Content(plain(title))
            self.border_subtitle = Content(plain(note))

    def redraw(self, live: Live) -> None:
        width, height = self.size
        if not width:
            return
        lines = self.draw(live, width, height)
        if live.silent_s and self.greys_out:
            lines = [[(text, MUTED) for text, _ in line] for line in lines]
        pairs = enumerate(zip_longest(lines, self._lines))
        changed = [Region(0, y, width, 1) for y, (new, old) in pairs if new != old and y < height]
        self._lines = lines
        if changed:
            self.refresh(*changed)

    def render_line(self, y: int) -> Strip:
        base = self.rich_style
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(plain(text), base + style) for text, style in line if text])
        return strip.adjust_cell_length(self.size.width, base)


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
