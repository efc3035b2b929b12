"""What the person is asked to do."""

from ...decoding.paradigm import DecoderSettings

_ACTS = {
    "ssvep": "Look at the {} Hz flicker",
    "assr": "Listen to the {} Hz tone",
    "hybrid": "Look at the {} Hz flicker, and listen to its tone",
    "motor": "{}: keep doing it, or imagining it",
    "gesture": "{}: once, now",
    "selector": "Blink whenever {} flashes",
    "mental": "{}: keep at it, in your head",
}
_RESTS = {
    "ssvep": "Rest: look away from the flickers",
    "hybrid": "Rest: look away from the flickers, and ignore the tones",
    "assr": "Rest: ignore the tones",
    "selector": "Rest: watch the board, and choose nothing",
}


def instruction(settings: DecoderSettings, label: str) -> str:
    if label in settings.idle:
        return _RESTS.get(settings.paradigm, "Rest: do nothing, and blink as usual")
    text = _ACTS.get(settings.paradigm, "{}").format(label)
    return text[:1].upper() + text[1:]
