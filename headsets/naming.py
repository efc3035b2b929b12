"""Names for a headset's channels, with notes for the user on what was assumed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..protocols.channels import tidy
from ..protocols.files.roles import StoredChannel, assign_roles, role_notes
from ..protocols.messages import Floats
from ..protocols.recording import ChannelRole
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


def stream_roles(
    settings: DeviceSettings, channels: Sequence[StoredChannel], probe: Floats | None = None
) -> list[ChannelRole]:
    """What each channel of a live stream is, as for a file. `probe` is (channels, samples)."""
    named = len(settings.channels or ())
    roles = assign_roles(channels, probe, settings.columns, named)
    eeg = sum(role.role == "eeg" for role in roles)
    if not eeg or (eeg < named and _are_numbers([channel.name for channel in channels])):
        roles = [r if r.reason == "as asked" else ChannelRole(r.name, "eeg", "") for r in roles]
    if not any(role.role == "eeg" for role in roles):
        raise InputError("device.columns leaves no channel of EEG. Give one the role eeg.")
    return [replace(role, role="ignore") if role.role == "time" else role for role in roles]


def _are_numbers(labels: Sequence[str]) -> bool:
    return all(not label.strip() or label.strip().isdigit() for label in labels)


def choose_eeg(
    settings: DeviceSettings,
    sender: str,
    labels: Sequence[str],
    roles: Sequence[ChannelRole] | None = None,
) -> tuple[list[int], Named]:
    """For a sender that may name its channels: the rows to read, and their names.

    A caller that gives `roles` reads the trigger channels itself.
    """
    if roles is None:
        found = stream_roles(settings, [StoredChannel(label, "uV") for label in labels])
        roles = [role if role.role == "eeg" else replace(role, role="ignore") for role in found]
    rows = [row for row, role in enumerate(roles) if role.role == "eeg"]
    notes = tuple(role_notes(roles))
    if _are_numbers([labels[row] for row in rows]):
        names, more = name_inputs(settings, sender, len(rows))
        return rows[: len(names)], (names, notes + more)
    seen: Counter[str] = Counter()
    unique = []
    for row in rows:
        name = printable(tidy(labels[row])) or f"ch{row + 1}"
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return rows, (tuple(unique), notes)
