"""The electrodes' impedances, for `doctor` and the start of a calibration."""

from dataclasses import dataclass

from ..decoding.montage import listed
from ..headsets.base import Device, DeviceSettings
from ..runtime.errors import LinkError

OPEN_KILOHMS = 5000.0  # this much or more is no contact at all


@dataclass(frozen=True)
class Impedances:
    kilohms: dict[str, float]  # by electrode, at most OPEN_KILOHMS; empty if the attempt failed
    high: tuple[str, ...]  # the electrodes over device.impedance_limit
    advice: tuple[str, ...]  # empty when all is well

    def __str__(self) -> str:
        return ", ".join(f"{name} {in_words(value)}" for name, value in self.kilohms.items())


def in_words(kilohms: float) -> str:
    return "no contact" if kilohms >= OPEN_KILOHMS else f"{kilohms:.0f} kOhm"


async def check_impedance(device: Device, settings: DeviceSettings) -> Impedances | None:
    """Measure a closed device, in about a second for each electrode. None where it cannot.

    A link that fails is reported in `advice`. Raises InputError as `Device.open` does.
    """
    try:
        measured = await device.impedance() if settings.impedance_limit else None
    except LinkError as error:
        return Impedances({}, (), (f"The impedance was not measured: {error}.",))
    if measured is None:
        return None
    kilohms = {name: round(min(value, OPEN_KILOHMS), 1) for name, value in measured.items()}
    limit = settings.impedance_limit
    if not (high := tuple(name for name, value in kilohms.items() if value > limit)):
        return Impedances(kilohms, (), ())
    advice = f"The impedance of {listed(high)} is over {limit:g} kOhm. Part the hair, and add gel."
    if len(high) == len(kilohms):
        advice += " As all are high, check the bias or ground electrode first."
    return Impedances(
        kilohms, high, (f"{advice} For dry electrodes, raise device.impedance_limit.",)
    )
