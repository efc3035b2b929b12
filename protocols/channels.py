"""Channel names: one electrode under its many spellings, and what other names stand for."""

import re

_PREFIX = re.compile(r"^(?:(?:EEG|RAW|POL)[\s._:-]+)+(?=[A-Z])", re.IGNORECASE)
_SUFFIX = re.compile(r"(?<=\w)[\s._-]+(?:values?|voltage|raw|eeg|signal)$", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-:_]\s*(?:\w*REF\w*|LE|AVG?|CAR|(?:[AM][12][+/]?){1,2})$", re.IGNORECASE
)
_ELECTRODE = re.compile(r"(FP|AF|F[CT]?|C[PB]?|TP?|PO?|O|I|N|A|M)(Z|[1-9]|10)")
_RENAMED_IN_10_10 = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PLACEHOLDER = re.compile(r"(?:(?:E[EX]G)?[ _-]*(?:ch|chan|channel)?[ _-]*\d+)?", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")

BODY_SIGNAL = "another signal of the body"
CLOCK = "a clock"
EVENT_DETAIL = "a detail of the events"
TRIGGER = "a trigger"
# Searched, in this order, in a name's lower-case words.
_MEANINGS = {
    EVENT_DETAIL: r"(?:marker|event|trig|stim|label)\w* ?"
    r"(?:index|idx|count|duration|onset|date|time|latency)",
    CLOCK: r"time ?stamp|\b(?:time|date|datetime|clock|millis|micros)\b",
    "contact quality": r"quality|impedance|contact|poor ?signal|headband|lead ?off|rawcq"
    r"|\w q\b|\bq \w|\b(?:[ce]q|qual|imp|hsi|loff|rssi)\b",
    "a battery": r"batt",
    "a motion sensor": r"gyro|accel|magnet|quaternion|\b(?:acc|acce|gyr|mag|mot|imu)[xyz]?\b"
    r"|\b(?:roll|pitch|yaw|position|[agm][xyz]|[xyz] dir|quat)\b|^q$",
    "a band power or a score": r"delta|theta|alpha|beta|gamma|attention|meditation|mellow"
    r"|concentration|blink|\b(?:pow|power|psd|fft|pm)\b",
    TRIGGER: r"\btrig|trigger|marker|event|annot|\bstim|^status$"
    r"|\b(?:sti|trg|ttl|din|mrk|marks?|cues?|tags?)\b",
    "a counter": r"counter|\b(?:index|idx|packet|package|pkt|seq|sequence|serial|frame)\b"
    r"|^(?:(?:sample|row)s? ?(?:id|number|num|no|nr|count|index)?|id|n|no|nr)$",
    BODY_SIGNAL: r"eog|ecg|ekg|emg|aux",
    "another sensor": r"ppg|gsr|pleth|pulse|\bs[ap] ?o\b|resp|flow|snor|thora|abdo|photic|optic"
    r"|heart|\b(?:temp|temperature|eda|erg|dc|light|pol|hr|bpm)\b",
    "bookkeeping": r"interpolat|status|not ?used|checksum|reserved|\b(?:sync|valid|validation"
    r"|other|digital|epoch|trial|run|block|subject|session|participant|user|device|file"
    r"|filename|fw|dt|rate|sfreq|unnamed)\b",
}


def tidy(name: str) -> str:
    """`EEG Fp1-Ref` and `Fp1.` become `Fp1`. A bipolar pair such as `Fp1-F7` stays a pair."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", name.strip().rstrip(". ")))
    short = _SUFFIX.sub("", bare)
    if _ELECTRODE.fullmatch(short.upper()) or is_placeholder(short):
        bare = short
    return bare or name.strip()


def canonical(name: str) -> str:
    """A key that is equal for all spellings of one electrode: its 10-10 name, where it has one."""
    bare = tidy(name).upper()
    if not _ELECTRODE.fullmatch(bare):
        return bare
    return _RENAMED_IN_10_10.get(bare, bare).replace("FP", "Fp").replace("Z", "z")


def is_electrode(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(tidy(name).upper()))


def is_placeholder(name: str) -> bool:
    """Whether the name only numbers the channel: `ch1`, `EXG Channel 0`, or none at all."""
    return bool(_PLACEHOLDER.fullmatch(name.strip()))


def words_of(name: str) -> str:
    """`MarkerValueInt` becomes `marker value int`. Digits and punctuation are dropped."""
    return " ".join(_WORD.findall(name)).lower()


def meaning_of(name: str) -> str | None:
    """What the name stands for if it is not EEG, such as "a battery"."""
    if is_electrode(name) or re.fullmatch(
        "(?i)FFT(?:[789]|10)h?", tidy(name)
    ):  # of the 10-5 system
        return None
    if name[:1] in "Qq" and is_electrode(name[1:]):
        return "contact quality"
    spellings = (words_of(name), words_of(name.lower()))
    found = (what for what, words in _MEANINGS.items() for s in spellings if re.search(words, s))
    return next(found, None)


def is_other_signal(name: str) -> bool:
    """Whether the name says that this is no EEG: `ECG1`, `Right AUX`, `Status`."""
    return meaning_of(name) is not None
