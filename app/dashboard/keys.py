"""The operator's keys. A binding's description is for the footer, its tooltip for the help."""

from textual.binding import Binding

from .live import Live

ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}


def _key(keys: str, action: str, meaning: str = "", hint: str = "", name: str = "") -> Binding:
    # With priority, so that neither a view nor a robot's keys can hide it.
    return Binding(
        keys, action, hint, bool(hint), key_display=name or None, priority=True, tooltip=meaning
    )


OPERATOR_KEYS = [
    _key("space", "stop", "emergency stop, everywhere", "STOP"),
    _key("a", "order('arm')", "arm", "arm"),
    _key("d", "order('disarm')", "disarm", "disarm"),
    _key("r", "order('reset')", "reset after a stop", "reset"),
    _key("h", "drive('halt')", "halt the motion", "halt"),
    _key("l", "land", "land", "land"),
    _key("x", "cut_motors", "cut the motors (asks first)"),
    _key("left_square_bracket", "threshold(-1)", "lower, raise the threshold", name="[ ]"),
    _key("right_square_bracket", "threshold(1)"),
    _key("minus", "speed(-1)", "slower, faster", name="- +"),
    _key("plus,equals_sign", "speed(1)"),
    _key("question_mark", "help", "this help", "help", "?"),
    _key("q", "end_own_session", "end the session", "quit"),
    _key("q", "detach", "detach, which disarms", "detach"),
    _key("Q", "end_session", "end an attached session"),
    _key("tab", "next_view(1)", "the next view", "view"),
    _key("shift+tab", "next_view(-1)"),
    _key("pagedown", "turn(1)", "more channels or events", name="PgDn"),
    _key("pageup", "turn(-1)"),
    _key("m", "check_model", "check the model, in a minute"),
    _key("o", "open_page", "open the stimulus page"),
]


def is_stop(key: str) -> bool:
    """Space, whatever else is held. A terminal reports ctrl+space as ctrl+@."""
    return key.rpartition("+")[2] == "space" or key == "ctrl+@"


def is_offered(action: str, live: Live) -> bool:
    """Whether a binding's action means anything in this session."""
    match action.partition("(")[0]:
        case "order" | "drive" | "speed":
            return live.has_robot
        case "threshold":
            return live.mode == "run"
        case "land" | "cut_motors":
            return live.has_robot and live.flies
        case "check_model":
            return bool(live.model.get("check_offered"))
        case "open_page":
            return bool(live.page)
        case "end_own_session":
            return live.owns_session
        case "detach":
            return not live.owns_session
        case _:
            return True


def operator_keys(live: Live) -> list[Binding]:
    return [binding for binding in OPERATOR_KEYS if is_offered(binding.action, live)]


def driving_keys(live: Live) -> dict[str, str]:
    """The robot's own keys, less any that would hide one of the operator's."""
    # The model's check gives its key up at the first arming.
    lasting = (binding for binding in operator_keys(live) if binding.action != "check_model")
    taken = {key for binding in lasting for key in binding.key.split(",")}
    offered = live.snapshot["about"]["keys"] if live.has_robot else {}
    return {key: offered[key] for key in offered if key not in taken and not is_stop(key)}
