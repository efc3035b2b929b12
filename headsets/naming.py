"""Names for a headset's channels, with notes for the user on what was assumed."""

from collections import Counter
from collections.abc import Sequence

from ..protocols.channels import is_other_signal, tidy
from ..protocols.text import printable
from ..runtime.errors import InputError
from .base import DeviceSettings

OUR_SOURCE = "neurohelm:"  # begins the source_id of the LSL streams that we publish

Named = tuple[tuple[str, ...], tuple[str, ...]]


def name_inputs(settings: DeviceSettings, headset: str, inputs: int) -> Named:
    """For a headset that names none. Inputs that device.channels leaves unnamed are not read."""
    if not (names := settings.channels):
        note = f"{headset} does not name its electrodes. List them, in order, in device.channels."
        return tuple(f"ch{number}" for number in range(1, inputs + 1)), (note,)
    if len(names) > inputs:
        raise InputError(
            f"device.channels has {len(names)} names, but {headset} has {inputs} inputs. "
            "Give one name for each input in use, in order."
        )
    if len(names) < inputs:
        return names, (f"Reading the first {len(names)} of {inputs} inputs, as device.channels.",)
    return names, ()


def choose_eeg(
    settings: DeviceSettings, sender: str, labels: Sequence[str]
) -> tuple[list[int], Named]:
    """For a sender that may name its channels: the rows to read, and their names."""
    if all(not label.strip() or label.strip().isdigit() for label in labels):
        names, notes = name_inputs(settings, sender, len(labels))
        return list(range(len(names))), (names, notes)
    others = [label for label in labels if is_other_signal(label)]
    if len(others) == len(labels):
        others = []
    rows = [row for row, label in enumerate(labels) if label not in others]
    seen: Counter[str] = Counter()
    unique = []
    for row in rows:
        name = printable(tidy(labels[row])) or f"ch{row + 1}"
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    notes = (f"Left out what is not EEG: {', '.join(map(repr, others))}.",) if others else ()
    return rows, (tuple(unique), notes)
