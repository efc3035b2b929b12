"""An OpenBCI Cyton behind its dongle."""

import re

import numpy as np

from ...protocols.messages import Samples
from ...runtime.clock import Clock
from ...runtime.link import Link
from ..base import SourceFactory
from ..paced import PacedEmulator
from . import wire as cyton

_RESET_S = 0.7
_UNHEARD = b"Failure: Communications timeout - Device failed to poll Host$$$"
_COMMAND = re.compile(rb"z...Z|~[0-6~]|.", re.DOTALL)
_REPLIES = {
    b"d": b"updating channel settings to default$$$",
    b"D": b"060110$$$",
    b"V": b"v3.1.2$$$",
}


class CytonEmulator(PacedEmulator):
    """Sixteen channels fit it with a Daisy. It streams on when its port is closed."""

    streaming = False
    powered = True  # when off, only the dongle answers

    def __init__(self, clock: Clock, source: SourceFactory, channels: tuple[str, ...]) -> None:
        self._has_daisy = self._uses_daisy = len(channels) == 16
        rate = cyton.DAISY_RATE_HZ if self._has_daisy else cyton.RATE_HZ
        super().__init__(clock, source, rate, channels)
        self.kilohms = [8.0] * len(channels)  # each electrode's impedance
        self.driven: set[int] = set()  # the channels whose lead-off current is on
        self._counter = self._sampled = 0

    async def obey(self, data: bytes, link: Link) -> None:
        if not self.powered:
            link.write(_UNHEARD)
            return
        for command in _COMMAND.findall(data):
            if command == cyton.START:
                self._counter = 0
                self.start(link)
            elif command == cyton.STOP:
                self.stop()
            elif command == cyton.RESET:
                self.stop()
                self._uses_daisy = self._has_daisy
                self.driven.clear()
                await self.clock.sleep(_RESET_S)
                link.write(self._banner())
            elif (reply := self._configure(command)) and not self.streaming:
                link.write(reply)

    def send(self, samples: Samples, link: Link) -> None:
        if not self.powered:
            self.stop()
            return
        counts = cyton.SCALE.counts(
            samples + self._drive(samples.shape[1]) if self.driven else samples
        )
        if self._uses_daisy:
            counts = cyton.split_daisy(counts)
            if self._counter == 0:  # the first pair has no earlier sample to be averaged with
                counts = np.pad(counts, ((0, 0), (2, 0)))
        elif self._has_daisy:
            counts = np.repeat(counts[:8], 2, axis=1)
        link.write(cyton.encode(counts, self._counter))
        self._counter += counts.shape[1]

    def _drive(self, samples: int) -> Samples:
        self._sampled += samples
        index = np.arange(self._sampled - samples, self._sampled)
        gain = cyton.DAISY_DRIVE_GAIN if self._has_daisy else 1.0
        wave = gain * cyton.DRIVE_NA * np.sin(2 * np.pi * cyton.DRIVE_HZ * index / self.rate)
        sizes = [
            (z + cyton.SERIES_KILOHMS) * (i in self.driven) for i, z in enumerate(self.kilohms)
        ]
        return np.outer(sizes, wave).astype(np.float32)

    def _configure(self, command: bytes) -> bytes | None:
        if len(command) == 5 and (channel := cyton.INPUTS.find(command[1])) >= 0:
            (self.driven.add if b"1" in command[2:4] else self.driven.discard)(channel)
            return b"Success: Lead off set for %d$$$" % (channel + 1)
        if len(command) == 2:
            if command != b"~~":  # a change of rate resets the amplifier
                self.driven.clear()
            return b"Success: Sample rate is 250Hz$$$"
        if command == cyton.WITH_DAISY:
            self._uses_daisy = self._has_daisy
            return b"16$$$" if self._has_daisy else b"no daisy to attach!8$$$"
        if command == cyton.WITHOUT_DAISY and self._uses_daisy:
            self._uses_daisy = False
            return b"daisy removed$$$"
        return _REPLIES.get(command)

    def _banner(self) -> bytes:
        return (
            b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            + (b"On Daisy ADS1299 Device ID: 0x3E\n" if self._has_daisy else b"")
            + b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
        )
