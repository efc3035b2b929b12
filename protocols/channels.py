"""Channel names: one electrode under its many spellings, and what is not EEG at all."""

import re

_PREFIX = re.compile(r"^(?:EEG|RAW|POL)[\s._:-]+(?=[A-Z])", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-:_]\s*(?:\w*REF\w*|LE|AVG?|CAR|(?:[AM][12][+/]?){1,2})$", re.IGNORECASE
)
_ELECTRODE = re.compile(r"(FP|AF|F[CT]?|C[PB]?|TP?|PO?|O|I|N|A|M)(Z|[1-9]|10)")
_RENAMED_IN_10_10 = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_PLACEHOLDER = re.compile(r"(?:(?:E[EX]G)?[ _-]*(?:ch|chan|channel)?[ _-]*\d+)?", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"eog|ecg|ekg|emg|ppg|gsr|pleth|pulse|s[ap]o2|resp|flow|snor|thora|abdo|photic|gyro|accel"
    r"|aux|status|trig|marker|event|annot|counter|interpolated|battery|timestamp|impedance"
    r"|(?<![a-z])(?:acc|mag|mot|temp|temperature|eda|erg|sti|stim|trg|[ce]q|dc|sync|light|pol"
    r"|position|packet|validation)[xyz]?(?![a-z])",
    re.IGNORECASE,
)


def tidy(name: str) -> str:
    """`EEG Fp1-Ref` and `Fp1.` become `Fp1`. A bipolar pair such as `Fp1-F7` stays a pair."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", name.strip().rstrip(". ")))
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


def is_other_signal(name: str) -> bool:
    """Whether the name says that this is no EEG: `ECG1`, `Right AUX`, `Status`."""
    return not is_electrode(name) and bool(_OTHER_SIGNAL.search(name))
