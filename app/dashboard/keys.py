"""The operator's keys: one table serves the dispatch, the bottom line and the help."""

from dataclasses import dataclass

from .live import Live

ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}


@dataclass(frozen=True, slots=True)
class Key:
    key: str  # Textual's name for it
    action: str  # an action of the Dashboard
    name: str = ""
    meaning: str = ""  # for the help
    hint: str = ""  # for the bottom line


def is_stop(key: str) -> bool:
    """Space, whatever else is held. A terminal reports ctrl+space as ctrl+@."""
    return key.rpartition("+")[2] == "space" or key == "ctrl+@"


def operator_keys(live: Live) -> list[Key]:
    keys = [
        Key("a", "order('arm')", "a", "arm", "arm"),
        Key("d", "order('disarm')", "d", "disarm", "disarm"),
        Key("r", "order('reset')", "r", "reset after a stop", "reset"),
        Key("h", "drive('halt')", "h", "halt the motion", "halt"),
    ]
    if live.flies:
        keys += [
            Key("l", "drive('land')", "l", "land", "land"),
            Key("x", "cut_motors", "x", "cut the motors (asks first)"),
        ]
    keys += [
        Key("left_square_bracket", "threshold(-1)", "[ ]", "lower, raise the threshold"),
        Key("right_square_bracket", "threshold(1)"),
        Key("minus", "speed(-1)", "- +", "slower, faster"),
        Key("plus", "speed(1)"),
        Key("equals_sign", "speed(1)"),
        Key("tab", "next_view(1)", "tab", "the next view"),
        Key("shift+tab", "next_view(-1)"),
        Key("pagedown", "turn(1)", "PgDn", "more channels or events"),
        Key("pageup", "turn(-1)"),
        Key("question_mark", "help", "?", "this help", "help"),
    ]
    if live.page:
        keys.append(Key("o", "open_page", "o", "open the stimulus page"))
    if live.owns_session:
        return [*keys, Key("q", "quit", "q", "end the session", "quit"), Key("Q", "end_session")]
    return [
        *keys,
        Key("q", "quit", "q", "detach, which disarms", "detach"),
        Key("Q", "end_session", "Q", "end the session"),
    ]


def driving_keys(live: Live) -> dict[str, str]:
    """The robot's own keys, less any that would hide one of the operator's."""
    taken = {key.key for key in operator_keys(live)}
    offered = live.snapshot["about"]["keys"]
    return {key: offered[key] for key in offered if key not in taken and not is_stop(key)}
