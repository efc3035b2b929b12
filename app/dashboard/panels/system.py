"""The actor tree, the session's figures and the event log."""

from itertools import islice

from ....protocols.control import ActorView, LogLine
from .. import look
from ..live import Live
from ..text import Line, fit, minutes, sentence, spread, widest, wrap
from .base import Paged, Panel

_LEVELS = {"warning": ("~", look.WARNING), "alarm": ("!", look.BAD)}


class Actors(Panel):
    def basis(self, live: Live) -> object:
        return live.snapshots // 6  # figures that change at every frame cannot be read

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        actors, latency = _fitting(live.snapshot["actors"], height), live.snapshot["latency_ms"]
        figures = " ".join(
            f"{name} {value:.{1 if value < 10 else 0}f}" for name, value in latency.items()
        )
        self.label("Actors · restarts, queue, dropped", figures and f"latency {figures} ms")
        names = [_branch(actors, row) + actor["name"] for row, actor in enumerate(actors)]
        name_width = min(widest(names), width - 21)
        return [
            spread([(fit(name, name_width), look.TEXT), *_state(actor)], _load(actor), width)
            for name, actor in zip(names, actors, strict=True)
        ]


def _fitting(actors: list[ActorView], rows: int) -> list[ActorView]:
    """Where the tree is too long, leave out healthy workers, those with no real queue first."""
    healthy = [
        actor
        for actor in actors
        if actor["state"] == "running"
        and not (actor["strategy"] or actor["restarts"] or actor["dropped"])
    ]
    healthy.sort(key=lambda actor: (actor["capacity"] or 0) > 1)
    left_out = healthy[: max(0, len(actors) - rows)]
    return [actor for actor in actors if actor not in left_out]


def _branch(actors: list[ActorView], row: int) -> str:
    def goes_on(depth: int) -> bool:
        later = (actor["depth"] for actor in actors[row + 1 :] if actor["depth"] <= depth)
        return next(later, None) == depth

    own = actors[row]["depth"]
    trunk = "".join("│ " if goes_on(depth) else "  " for depth in range(1, own))
    return trunk + ("├ " if goes_on(own) else "└ ") if own else ""


def _state(actor: ActorView) -> Line:
    if actor["state"] == "running":
        return [(" ✓", look.GOOD)]
    return [(f" {actor['state']}", look.BAD if actor["state"] == "stopped" else look.WARNING)]


def _load(actor: ActorView) -> Line:
    restarts = (f"{actor['restarts']:>2}", look.WARNING if actor["restarts"] else look.MUTED)
    if actor["strategy"]:
        return [restarts, (f" {actor['strategy']:>14}", look.MUTED)]
    queued, capacity, dropped = actor["queued"] or 0, actor["capacity"], actor["dropped"]
    queue = f"{queued}/{capacity}" if capacity else ""
    return [
        restarts,
        (
            f" {queue:>9}",
            look.WARNING if capacity and queued > max(1, capacity / 2) else look.MUTED,
        ),
        (f" {'' if dropped is None else dropped:>4}", look.WARNING if dropped else look.MUTED),
    ]


class Figures(Panel):
    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        about, counts = live.snapshot["about"], live.snapshot["counts"]
        self.label(f"Session · {about['session']}")
        rows = [
            *(("alarm", alarm) for alarm in live.snapshot["status"]["alarms"]),
            *((name.replace("_", " "), f"{count:,}") for name, count in counts.items()),
            ("device", about["device"]),
            ("robot", about["robot"]),
            ("recording", about["recording"] or "none"),
        ]
        indent = widest(name for name, _ in rows) + 1
        return [
            [
                (fit("" if row else name, indent), look.MUTED),
                (text, look.BAD if name == "alarm" else look.TEXT),
            ]
            for name, value in rows
            for row, text in enumerate(wrap(value, width - indent))
        ]


class Events(Paged):
    """The newest first."""

    def basis(self, live: Live) -> object:
        return self.first, len(live.log), live.log[-1] if live.log else None

    def draw(self, live: Live, width: int, height: int) -> list[Line]:
        # Entries may wrap, so half a panel of them is a step that seldom skips one.
        start = self.window(len(live.log), max(1, height // 2)).start
        self.label("Events", f"{start} newer, PgUp" if start else "")
        entries = islice(reversed(live.log), start, start + height)
        return [line for entry in entries for line in _entry(entry, width)]


def _entry(entry: LogLine, width: int) -> list[Line]:
    mark, style = _LEVELS.get(entry["level"], (" ", look.TEXT))
    lead = f"{minutes(entry['t']):>5} " + (f"{fit(entry['source'], 10)} " if width >= 70 else "")
    indent = widest([lead])
    first, *rest = wrap(sentence(entry["text"]), width - indent - 2)
    return [
        [(lead, look.MUTED), (f"{mark} {first}", style)],
        *([(" " * (indent + 2) + text, style)] for text in rest),
    ]
