"""Which channels of a stream a decoder reads, and at what rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..protocols.channels import canonical
from ..protocols.messages import StreamInfo
from ..runtime.errors import InputError
from .filters import Band


@dataclass(frozen=True)
class Source:
    """A stream as a decoder sees it. Windows hold the rows `picks`, at `rate`."""

    stream: StreamInfo
    picks: tuple[int, ...]
    rate: float
    mains: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.stream.channels[pick] for pick in self.picks)

    def require(self, bands: Iterable[Band]) -> None:
        """Refuse bands that the stream cannot carry as the decoder knows them."""
        have = self.stream.rate
        for low, high in bands:
            top = min(high or self.rate, 0.45 * self.rate) if have < 0.95 * self.rate else 0.0
            if (needed := max(low or 0.0, top)) >= have / 2:
                raise InputError(
                    f"This decoder, made for {self.rate:g} Hz, reads up to {needed:g} Hz, but "
                    f"{self.stream.name} is sampled at {have:g} Hz and holds nothing above "
                    f"{have / 2:g} Hz. Record faster, or calibrate with this headset."
                )


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def find(names: Sequence[str], stream: StreamInfo) -> dict[str, int]:
    """The row of each name that the stream has, however it is spelt there."""
    exact = {name: row for row, name in enumerate(stream.channels)}
    loose = {canonical(name): row for name, row in reversed(exact.items())}
    rows = {name: exact.get(name, loose.get(canonical(name))) for name in names}
    return {name: row for name, row in rows.items() if row is not None}


def choose(
    stream: StreamInfo, named: Sequence[str] | None, usual: Sequence[str], mains: float | None
) -> Source:
    """The channels named in the session, else the paradigm's usual ones, else all."""
    rows, notes = find(named or usual, stream), ()
    if missing := [name for name in named or () if name not in rows]:
        raise InputError(
            f"decoder.channels names {listed(missing)}, but {stream.name} has "
            f"{listed(stream.channels)}. Choose among those, or name them in device.channels."
        )
    picks = tuple(dict.fromkeys(rows.values())) if named else tuple(sorted(set(rows.values())))
    if not picks:
        picks = tuple(range(len(stream.channels)))
        if usual:
            notes = (
                f"None of this paradigm's usual electrodes ({listed(usual, 4)}) is present, so "
                f"it is decoded from {listed(stream.channels)}. Expect it to work less well.",
            )
    elif len(stream.channels) == 1 and usual:
        notes = (f"Decoding from one channel, {stream.channels[0]}, with none to fall back on.",)
    return Source(stream, picks, stream.rate, mains, notes)


def thinned(source: Source, most: int) -> Source:
    """With no more than `most` channels, spread evenly over those that it has."""
    count = len(source.picks)
    if count <= most:
        return source
    kept = tuple(source.picks[round(i * (count - 1) / max(most - 1, 1))] for i in range(most))
    fewer = replace(source, picks=kept)
    note = (
        f"Reading {most} of {count} channels ({listed(fewer.channels, 4)}). "
        "Choose others with decoder.channels."
    )
    return replace(fewer, notes=(*source.notes, note))


def adapt(stream: StreamInfo, channels: Sequence[str], rate: float, mains: float | None) -> Source:
    """The stream in a model's channel order and at its rate."""
    rows = find(channels, stream)
    if missing := [name for name in channels if name not in rows]:
        raise InputError(
            f"The model needs {listed(missing)}, but {stream.name} has only "
            f"{listed(stream.channels)}. Calibrate with this headset first."
        )
    notes = ()
    if stream.rate != rate:
        notes = (f"Resampling from {stream.rate:g} Hz to the model's {rate:g} Hz.",)
    return Source(stream, tuple(rows[name] for name in channels), rate, mains, notes)
